# Calls into Python. Only lists and scalars cross, which every reticulate can convert.

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "tailspec_error"))
}

call_python <- function(name, ...) {
  bridge <- tryCatch(reticulate::import("tailspec._r"), error = function(error) {
    fail(
      "The Python package tailspec could not be loaded. Install it, and point the environment ",
      "variable RETICULATE_PYTHON at that Python before R first uses it.\n",
      conditionMessage(error)
    )
  })
  outcome <- bridge[[name]](...)
  for (message in outcome$warnings) {
    warning(warningCondition(message, class = "tailspec_warning"))
  }
  if (!is.null(outcome$error)) fail(outcome$error)
  outcome$value
}

pack_column <- function(values) {
  if (inherits(values, "Date")) {
    list(kind = "date", values = as.double(values))
  } else if (inherits(values, "POSIXt")) {
    list(kind = "time", values = as.double(as.POSIXct(values)))
  } else if (is.numeric(values) || inherits(values, c("yearmon", "yearqtr", "difftime"))) {
    list(kind = "number", values = as.double(values))
  } else {
    coded <- factor(values)
    list(
      kind = if (is.factor(values)) "factor" else "text",
      values = as.double(coded),
      levels = as.list(enc2utf8(levels(coded)))
    )
  }
}

pack_argument <- function(value) {
  if (inherits(value, "difftime")) return(paste0(as.double(value, units = "secs"), "s"))
  if (is.matrix(value)) return(lapply(seq_len(nrow(value)), function(i) as.list(value[i, ])))
  if (is.factor(value)) return(as.character(value))
  if (is.atomic(value) && anyNA(value)) return(as.double(value))
  unname(value)
}

unpack_column <- function(sent) {
  values <- unlist(sent$values)
  switch(sent$kind,
    date = .Date(values),
    time = .POSIXct(values, tz = "UTC"),
    number = replace(values, is.nan(values), NA),
    values
  )
}

unpack_table <- function(columns) {
  table <- list2DF(lapply(columns, unpack_column))
  if ("position" %in% names(table)) table$position <- table$position + 1
  table
}
