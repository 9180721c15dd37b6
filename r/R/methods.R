print.tailspec <- function(x, ...) {
  writeLines(x$brief)
  invisible(x)
}

summary.tailspec <- function(object, ...) {
  structure(
    list(estimates = tidy(object), series = glance(object), text = object$summary),
    class = "summary.tailspec"
  )
}

print.summary.tailspec <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

coef.tailspec <- function(object, ...) {
  stats::setNames(object$tidy$estimate, colnames(object$replicates))
}

vcov.tailspec <- function(object, ...) {
  if (!nrow(object$replicates)) fail("vcov needs the bootstrap; fit again with n_boot = 1000.")
  stats::cov(object$replicates, use = "pairwise.complete.obs")
}

nobs.tailspec <- function(object, ...) {
  series <- object$glance
  sum(series$nobs[series$tail == series$tail[1]])
}

confint.tailspec <- function(object, parm, level = object$level, simultaneous = FALSE, ...) {
  if (identical(level, object$level) && isFALSE(simultaneous) && nrow(object$replicates)) {
    bounds <- c(object$tidy$conf_low, object$tidy$conf_high)
  } else if (reticulate::py_is_null_xptr(object$python)) {
    fail("A fit that was saved and read back has only its own intervals; fit again for others.")
  } else {
    bounds <- unlist(call_python("intervals", object$python, level, simultaneous))
  }
  shares <- paste(format(50 * c(1 - level, 1 + level), trim = TRUE, digits = 3), "%")
  bounds <- matrix(bounds, ncol = 2, dimnames = list(colnames(object$replicates), shares))
  if (missing(parm)) bounds else bounds[parm, , drop = FALSE]
}

as.data.frame.tailspec <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$tidy, row.names = row.names)
}

tidy.tailspec <- function(x, conf.level = x$level, ...) {
  table <- x$tidy
  if (!identical(conf.level, x$level)) {
    table[c("conf_low", "conf_high")] <- as.data.frame(unname(confint(x, level = conf.level)))
  }
  dotted <- names(table) %in% c("std_error", "conf_low", "conf_high")
  names(table)[dotted] <- sub("_", ".", names(table)[dotted])
  table
}

glance.tailspec <- function(x, ...) {
  x$glance
}
