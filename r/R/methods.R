text_of <- function(x, form) {
  saved <- x[[if (form == "brief") "brief" else "summary"]] # version 0.1 kept its text
  if (!is.null(saved) && reticulate::py_is_null_xptr(x$python)) return(saved)
  own_table <- function(why) c(utils::capture.output(print(x$tidy)), strwrap(why))
  tryCatch(
    call_python("text", python_of(x), form),
    tailspec_no_python = function(error) own_table("The findings in words need the Python package."),
    tailspec_refit = function(condition) own_table(condition$message)
  )
}

print.tailspec <- function(x, ...) {
  writeLines(text_of(x, "brief"))
  invisible(x)
}

print.tailspec_model <- function(x, ...) {
  writeLines(x$brief)
  invisible(x)
}

knit_print.tailspec_report <- function(x, ...) {
  if (!knitr::is_html_output(excludes = c("markdown", "gfm"))) return(print(x))
  tryCatch(
    knitr::asis_output(knitr::raw_html(call_python("text", python_of(x), "html"))),
    tailspec_refit = function(condition) print(x)
  )
}

summary.tailspec <- function(object, full = FALSE, ...) {
  text <- text_of(object, if (full) "full" else "short")
  structure(
    list(estimates = tidy(object), series = object$glance, text = text),
    class = "summary.tailspec"
  )
}

print.summary.tailspec <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

coef.tailspec <- function(object, ...) {
  if (is.null(object$tidy[["estimate"]])) fail("This result has no estimates; see tidy().")
  stats::setNames(object$tidy$estimate, colnames(object$replicates))
}

vcov.tailspec <- function(object, ...) {
  if (!NROW(object$replicates)) {
    fail("vcov needs the replicates of a verb's estimates; fit fewer series, with n_boot = 1000.")
  }
  stats::cov(object$replicates, use = "pairwise.complete.obs")
}

nobs.tailspec <- function(object, ...) {
  series <- object$glance
  if (is.null(series$nobs)) fail("This result has no observations of its own.")
  if (!is.null(series[["k"]])) series <- series[series$k == max(series$k), ]
  sum(series$nobs[series$tail == series$tail[1]])
}

confint.tailspec <- function(object, parm, level = object$level, simultaneous = FALSE, ...) {
  is_own <- identical(level, object$level) && isFALSE(simultaneous)
  if (is_own && !all(is.na(object$tidy$conf_low))) {
    bounds <- c(object$tidy$conf_low, object$tidy$conf_high)
  } else {
    bounds <- unlist(call_python("intervals", python_of(object), level, simultaneous))
  }
  shares <- paste(format(50 * c(1 - level, 1 + level), trim = TRUE, digits = 3), "%")
  bounds <- matrix(bounds, ncol = 2, dimnames = list(colnames(object$replicates), shares))
  if (missing(parm)) bounds else bounds[parm, , drop = FALSE]
}

# The option tailspec.names gives every table one style of column names.
in_style <- function(table, default = "python") {
  style <- getOption("tailspec.names", default)
  if (!identical(style, "python") && !identical(style, "broom")) {
    fail('The option tailspec.names must be "python" or "broom".')
  }
  both <- list(python = c("std_error", "conf_low", "conf_high", "p_value"))
  both$broom <- sub("_", ".", both$python)
  places <- (match(names(table), unlist(both)) - 1) %% length(both$python) + 1
  names(table)[!is.na(places)] <- both[[style]][places[!is.na(places)]]
  table
}

as.data.frame.tailspec <- function(x, row.names = NULL, optional = FALSE, ...) {
  in_style(as.data.frame(x$tidy, row.names = row.names))
}

tidy.tailspec <- function(x, conf.level = x$level, kind = "tail", ...) {
  table <- if (kind == "tail") x$tidy else ask(x, "tidy", list(kind = kind))
  if (!identical(conf.level, x$level)) {
    if (kind != "tail") fail("Give only one of conf.level and kind, or fit again at that level.")
    table[c("conf_low", "conf_high")] <- as.data.frame(unname(confint(x, level = conf.level)))
  }
  in_style(table, "broom")
}

glance.tailspec <- function(x, ...) {
  in_style(x$glance)
}
