plot.tailspec <- function(x, ...) {
  table <- x$tidy
  fits <- row_labels(table, c("series", "given", "group", "tail"))
  if (is.null(table$lag)) {
    plot_lagless(table, row_labels(table, c("series", "group", "tail", "method")), ...)
    return(invisible(x))
  }
  panels <- split(table, fits)
  if (length(panels) > 1) {
    old <- graphics::par(mfrow = grDevices::n2mfrow(min(length(panels), 4)))
    on.exit(graphics::par(old))
  }
  for (i in seq_along(panels)) plot_lags(panels[[i]], names(panels)[i], ...)
  invisible(x)
}

# The first of the columns, with those others that tell the rows apart.
row_labels <- function(table, columns) {
  varying <- Filter(function(name) length(unique(table[[name]])) > 1, columns[-1])
  labels <- do.call(paste, c(table[c(columns[1], varying)], sep = ", "))
  factor(labels, unique(labels))
}

# Okabe and Ito's colours, safe for colour-blind readers.
colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

# The caller's graphical parameters win over ours.
empty_plot <- function(defaults, ...) {
  given <- list(...)
  do.call(graphics::plot, c(list(NA), given, defaults[setdiff(names(defaults), names(given))]))
}

plot_lags <- function(table, title, ...) {
  has_x <- !is.null(table[["x"]])
  table$event <- if (has_x) paste("Theta", ifelse(table$x < 0, "<=", ">"), table$x) else table$method
  curve <- row_labels(table, if (has_x) c("event", "method") else "method")
  colour <- rep_len(colours, nrow(table))[match(table$event, unique(table$event))]
  symbol <- c(16, 0, 17)[match(table$method, unique(table$method))]
  at <- table$lag + (as.integer(curve) - (nlevels(curve) + 1) / 2) * 0.7 / max(nlevels(curve), 5)
  headroom <- 1 + 0.09 * ceiling(nlevels(curve) / 2) * (nlevels(curve) > 1)
  top <- headroom * max(table$estimate, table$conf_high, 0, na.rm = TRUE)
  empty_plot(list(
    xlim = range(at) + c(-0.2, 0.2), ylim = c(0, top), xaxt = "n", main = title,
    xlab = "lag (steps after the extreme)", ylab = "probability"
  ), ...)
  graphics::axis(1, unique(round(pretty(table$lag))))
  graphics::segments(at, table$conf_low, at, table$conf_high, col = colour)
  graphics::points(at, table$estimate, col = colour, pch = symbol)
  if (nlevels(curve) > 1) {
    first <- !duplicated(curve)
    graphics::legend(
      "top", levels(curve), col = colour[first], pch = symbol[first],
      ncol = 2, bty = "n", cex = 0.75
    )
  }
}

plot_lagless <- function(table, labels, ...) {
  names <- as.character(labels)
  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(names, "inches")) + 0.4, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  at <- rev(seq_along(names))
  empty_plot(list(
    xlim = range(table$estimate, table$conf_low, table$conf_high, na.rm = TRUE),
    ylim = c(0.5, length(at) + 0.5), yaxt = "n", xlab = table$term[1], ylab = ""
  ), ...)
  graphics::axis(2, at, names, las = 1)
  graphics::segments(table$conf_low, at, table$conf_high, at, col = colours[1])
  graphics::points(table$estimate, at, col = colours[1], pch = 16)
}
