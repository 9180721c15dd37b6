# Draws a chart with base graphics.

choice_names <- c("lag", "method", "series", "group", "tail", "of", "kind", "band")

# `at` stands for Python's x, which is the object's name here.
split_choices <- function(given, at) {
  is_choice <- seq_along(given) %in% which(names(given) %in% choice_names)
  list(choices = c(given[is_choice], if (!is.null(at)) list(x = at)), rest = given[!is_choice])
}

plot.tailspec <- function(x, ..., at = NULL) {
  given <- split_choices(list(...), at)
  chart <- chart_of(x, given$choices)
  unknown <- setdiff(names(given$rest), c(names(graphics::par(no.readonly = TRUE)),
    names(formals(graphics::plot.default))))
  if (length(unknown) || length(names(given$rest)) < length(given$rest)) {
    fail("plot takes only named choices and graphical parameters; got ", toString(unknown), ".")
  }
  panels <- chart$panels
  key <- legend_of(chart)
  n_key_rows <- if (length(key) > 1) ceiling(length(key) / 3) else 0
  names <- unlist(lapply(panels, function(panel) panel$y_ticks$labels))
  left <- max(3, 0.45 * nchar(names) + 1)
  if (length(panels) == 1) {
    old <- graphics::par(mar = c(4.2 + 1.2 * n_key_rows, left + 1.7, 4, 1))
    on.exit(graphics::par(old))
    title <- trimws(paste0(chart$title, "\n", panels[[1]]$title))
    labels <- list(main = title, xlab = chart$x_label,
      ylab = if (is.null(names)) chart$y_label else "", sub = chart$caption)
    draw_panel(panels[[1]], chart, utils::modifyList(labels, given$rest))
    draw_legend(key, graphics::grconvertX(0.5, "npc"), graphics::grconvertY(0, "nfc"))
    return(invisible(x))
  }
  old <- graphics::par(
    mfrow = c(ceiling(length(panels) / chart$columns), chart$columns),
    mar = c(2.2, left, 2.8, 0.5), oma = c(2 + 1.5 * n_key_rows + nzchar(chart$caption), 1.8, 2.2,
      0.3)
  )
  on.exit(graphics::par(old))
  outer <- utils::modifyList(list(main = chart$title, xlab = chart$x_label, ylab = chart$y_label),
    given$rest)
  for (panel in panels) {
    heading <- paste(strwrap(panel$title, 20 + 60 / chart$columns^2), collapse = "\n")
    draw_panel(panel, chart, utils::modifyList(given$rest,
      list(main = heading, xlab = "", ylab = "")))
  }
  graphics::mtext(c(outer$main, outer$xlab, outer$ylab, chart$caption), c(3, 1, 2, 1),
    c(0.6, 0.4, 0.4, 1.6), TRUE, cex = 0.85)
  draw_legend(key, graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"))
  invisible(x)
}

range_of <- function(panels, columns, also = NULL) {
  values <- unlist(lapply(marks_of(panels),
    function(mark) mark$data[intersect(columns, names(mark$data))]))
  values <- c(values[is.finite(values)], also)
  if (length(values)) range(values) else c(0, 1)
}

draw_axis <- function(side, ticks, scale, labels) {
  limits <- graphics::par("usr")[2 * side - 1:0]
  if (!is.null(ticks)) {
    graphics::axis(side, unlist(ticks$at), unlist(ticks$labels), las = 2, cex.axis = 0.8)
  } else if (scale == "time") {
    graphics::axis.POSIXct(side, .POSIXct(limits, "UTC"))
  } else {
    at <- if (scale == "integer") whole_breaks(limits) else graphics::axTicks(side)
    graphics::axis(side, at, labels(at), las = 1)
  }
}

# The caller's graphical parameters win over ours.
draw_panel <- function(panel, chart, given) {
  ours <- list(
    x = NA, axes = FALSE, cex.main = 1, font.main = 1,
      log = if (chart$x_scale == "log") "x" else "",
    xlim = range_of(list(panel), c("x", "x2")),
    ylim = range_of(if (chart$share_y) chart$panels else list(panel), c("y", "y2"),
      if (chart$includes_zero) 0)
  )
  if (!is.null(panel$y_ticks)) ours$ylim <- ours$ylim + c(-0.4, 0.4)
  do.call(graphics::plot, utils::modifyList(ours, given))
  labels_of <- function(name) if (chart$percent == name) percent_labels(chart) else prettyNum
  draw_axis(1, panel$x_ticks, chart$x_scale, labels_of("x"))
  draw_axis(2, panel$y_ticks, "linear", labels_of("y"))
  graphics::box(bty = "l")
  for (mark in panel$marks) draw_mark(mark)
}

draw_mark <- function(mark) {
  data <- mark$data
  x <- data[["x"]]
  y <- data[["y"]]
  ends <- graphics::par("usr")[3:4]
  switch(mark$kind,
    points = graphics::points(x, y, col = mark$colour, pch = shape_of(mark), cex = mark$size),
    line = graphics::lines(x, y, col = mark$colour, lty = dash_of(mark), lwd = 1.5 * mark$size),
    segments = graphics::segments(x, y, data$x2, data$y2, col = mark$colour, lwd = 1.3 * mark$size),
    boxes = graphics::rect(x, pmax(y, ends[1]), data$x2, pmin(data$y2, ends[2]), col = mark$colour,
      border = NA),
    ribbon = for (run in split(data, cumsum(!stats::complete.cases(data)))) {
      run <- stats::na.omit(run)
      graphics::polygon(c(run$x, rev(run$x)), c(run$y, rev(run$y2)), col = mark$colour, border = NA)
    },
    vertical = graphics::abline(v = x, col = mark$colour, lty = dash_of(mark)),
    horizontal = graphics::abline(h = y, col = mark$colour, lty = dash_of(mark))
  )
}

draw_legend <- function(marks, x, y) {
  if (length(marks) < 2) return()
  is_line <- function(mark) !is_area(mark) && mark$kind != "points"
  symbol_of <- function(mark) {
    if (is_area(mark)) 15 else if (is_line(mark)) NA_real_ else shape_of(mark)
  }
  graphics::legend(
    x, y, vapply(marks, `[[`, "", "label"),
    col = vapply(marks, `[[`, "", "colour"),
    pch = vapply(marks, symbol_of, 0),
    pt.cex = ifelse(vapply(marks, is_area, TRUE), 2, 1),
    lty = vapply(marks, function(m) if (is_line(m)) dash_of(m) else "blank", ""),
    ncol = min(3, length(marks)), xjust = 0.5, yjust = 0, bty = "n", xpd = NA, cex = 0.85
  )
}
