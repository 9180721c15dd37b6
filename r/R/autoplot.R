# Draws a chart with ggplot2.

autoplot.tailspec <- function(object, ..., x = NULL) {
  given <- split_choices(list(...), x)
  do.call(refuse_dots, given$rest)
  chart <- chart_of(object, given$choices)
  titles <- make.unique(vapply(chart$panels, `[[`, "", "title"))
  layers <- Map(function(panel, title) {
    lapply(panel$marks, layer_of, factor(title, titles), chart$x_scale == "time")
  }, chart$panels, titles)
  key <- legend_of(chart)
  looks <- function(of, type) stats::setNames(vapply(key, of, type), vapply(key, `[[`, "", "label"))
  is_filled <- looks(is_area, TRUE)
  is_point <- looks(function(mark) mark$kind == "points", TRUE)[!is_filled]
  colours <- looks(function(mark) mark$colour[1], "")
  keys <- list(
    shape = unname(ifelse(is_point, looks(shape_of, 0)[!is_filled], NA)),
    linetype = unname(ifelse(is_point, "blank", looks(dash_of, "")[!is_filled]))
  )
  is_single <- length(titles) == 1
  ggplot2::ggplot() + do.call(c, layers) + scales_of(chart) +
    ggplot2::scale_fill_manual(NULL, values = colours, breaks = names(colours)[is_filled]) +
    ggplot2::scale_colour_manual(
      NULL, values = colours, breaks = names(colours)[!is_filled],
      guide = ggplot2::guide_legend(override.aes = keys)
    ) +
    list(
      if (chart$includes_zero) ggplot2::expand_limits(y = 0),
      if (!is_single) ggplot2::facet_wrap(
        "panel", ncol = chart$columns, scales = if (chart$share_y) "fixed" else "free",
        labeller = ggplot2::label_wrap_gen(20 + 60 / chart$columns^2)
      )
    ) +
    ggplot2::labs(
      title = chart$title, subtitle = if (is_single && nzchar(titles)) titles, x = chart$x_label,
      y = chart$y_label, caption = if (nzchar(chart$caption)) chart$caption
    ) +
    ggplot2::theme_minimal() +
    ggplot2::theme(
      legend.position = if (length(key) > 1) "bottom" else "none",
      plot.title = ggplot2::element_text(size = 11), panel.grid.minor = ggplot2::element_blank()
    )
}

scales_of <- function(chart) {
  axis <- function(name, scale, ...) {
    ticks <- lapply(chart$panels, `[[`, paste0(name, "_ticks"))
    if (!is.null(ticks[[1]])) {
      all_of <- function(part) unlist(lapply(unique(ticks), `[[`, part))
      return(scale(breaks = all_of("at"), labels = all_of("labels"),
        guide = ggplot2::guide_axis(angle = if (name == "x") 90)))
    }
    scale(labels = if (chart$percent == name) percent_labels(chart) else prettyNum, ...)
  }
  list(axis("y", ggplot2::scale_y_continuous), switch(chart$x_scale,
    time = NULL,
    log = axis("x", ggplot2::scale_x_log10),
    integer = axis("x", ggplot2::scale_x_continuous, breaks = whole_breaks),
    axis("x", ggplot2::scale_x_continuous)
  ))
}

layer_of <- function(mark, panel, is_time) {
  data <- cbind(mark$data, panel = panel, label = mark$label)
  for (name in intersect(c("x", "x2"), if (is_time) names(data))) {
    data[[name]] <- .POSIXct(data[[name]], "UTC")
  }
  width <- stats::setNames(list(0.5 * mark$size),
    if (utils::packageVersion("ggplot2") < "3.4") "size" else "linewidth")
  stroke <- c(width, linetype = dash_of(mark))
  how <- switch(mark$kind,
    points = list("point", c(x = "x", y = "y"),
      list(shape = shape_of(mark), size = 1.8 * mark$size)),
    line = list("path", c(x = "x", y = "y"), stroke),
    segments = list("segment", c(x = "x", y = "y", xend = "x2", yend = "y2"), width),
    boxes = list("rect", c(xmin = "x", xmax = "x2", ymin = "y", ymax = "y2"), NULL),
    ribbon = list("ribbon", c(x = "x", ymin = "y", ymax = "y2"), NULL),
    vertical = list("vline", c(xintercept = "x"), stroke),
    horizontal = list("hline", c(yintercept = "y"), stroke)
  )
  paint <- if (is_area(mark)) "fill" else "colour"
  mapped <- how[[2]]
  fixed <- as.list(how[[3]])
  if (nzchar(mark$label)) mapped[paint] <- "label" else fixed[[paint]] <- mark$colour
  mapping <- do.call(ggplot2::aes, lapply(mapped, as.symbol))
  geom <- getExportedValue("ggplot2", paste0("geom_", how[[1]]))
  do.call(geom, c(list(mapping = mapping, data = data, na.rm = TRUE), fixed))
}
