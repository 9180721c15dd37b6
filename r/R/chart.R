# Python describes each plot as panels of marks; plot() and autoplot() only draw them.

chart_of <- function(x, choices) {
  from_saved <- function(error) {
    if (length(choices) || is.null(x$tidy$conf_low)) fail(error$message)
    if (inherits(error, "tailspec_refit")) warn("This plots the saved table. ", error$message)
    table_chart(x$tidy)
  }
  chart <- tryCatch(
    call_python("chart", python_of(x), lapply(choices, pack_argument)),
    tailspec_no_python = from_saved, tailspec_no_recipe = from_saved, tailspec_refit = from_saved
  )
  chart$panels <- lapply(chart$panels, function(panel) {
    panel$marks <- lapply(panel$marks, function(mark) {
      mark$data <- list2DF(lapply(mark$data, function(values) as.double(unlist(values))))
      mark$colour <- grDevices::adjustcolor(unlist(mark$colour), mark$alpha)
      mark
    })
    panel$marks <- Filter(function(mark) nrow(mark$data) > 0, panel$marks)
    panel
  })
  chart
}

# For a saved result that Python cannot make again.
table_chart <- function(table) {
  at <- -seq_len(nrow(table))
  keys <- intersect(c("series", "group", "tail", "method", "term", "of", "lag", "q"), names(table))
  if ("term" %in% keys) keys <- setdiff(keys, "lag")
  keys <- Filter(function(key) key == "term" || length(unique(table[[key]])) > 1, keys)
  mark <- function(kind, ...) {
    list(kind = kind, colour = "#0072B2", alpha = 1, size = 1, variant = 0, label = "",
      data = list(...))
  }
  marks <- list(
    mark("segments", x = table$conf_low, x2 = table$conf_high, y = at, y2 = at),
    mark("points", x = table$estimate, y = at)
  )
  ticks <- list(at = at, labels = do.call(paste, table[keys]))
  list(
    title = "", x_label = "estimate", y_label = "", x_scale = "linear", percent = "", caption = "",
    share_y = FALSE, includes_zero = FALSE, columns = 1,
    panels = list(list(title = "", marks = marks, y_ticks = ticks))
  )
}

marks_of <- function(panels) do.call(c, lapply(panels, `[[`, "marks"))

# One mark for each label.
legend_of <- function(chart) {
  marks <- Filter(function(mark) nzchar(mark$label), marks_of(chart$panels))
  marks[!duplicated(vapply(marks, `[[`, "", "label"))]
}

is_area <- function(mark) mark$kind %in% c("boxes", "ribbon")
shape_of <- function(mark) c(16, 0, 17, 5, 15, 1, 16)[mark$variant %% 7 + 1]
dash_of <- function(mark) c("solid", "dashed", "dotted", "dotdash")[mark$variant %% 4 + 1]
# A log return is shown as the change in price that it is.
percent_labels <- function(chart) {
  function(values) {
    paste0(if (isTRUE(chart$of_log_returns)) signif(100 * expm1(values), 3) else signif(100 * values, 6), "%")
  }
}
whole_breaks <- function(limits) unique(round(pretty(limits)))
