spectral_tail <- function(formula, data = NULL, ..., time = NULL, seed = NULL) {
  fit("spectral_tail", formula, data, time, seed, list(...))
}

hill <- function(formula, data = NULL, ..., time = NULL, seed = NULL) {
  fit("hill", formula, data, time, seed, list(...))
}

extremogram <- function(formula, data = NULL, ..., time = NULL, seed = NULL) {
  fit("extremogram", formula, data, time, seed, list(...))
}

extremal_index <- function(formula, data = NULL, ..., time = NULL, seed = NULL) {
  fit("extremal_index", formula, data, time, seed, list(...))
}

fit <- function(verb, formula, data, time, seed, arguments) {
  if (sum(nzchar(names(arguments))) < length(arguments)) {
    fail("The arguments after `data` must be named, as in quantile = 0.95.")
  }
  if (inherits(formula, "formula")) {
    request <- resolve_formula(formula, as_columns(data))
  } else if (is.character(formula) && length(formula) == 1) {
    request <- list(text = enc2utf8(formula), columns = as_columns(data))
  } else {
    if (!is.null(data)) fail("Pass a formula with its data, or the data alone.")
    data <- formula
    request <- list(columns = as_columns(data))
  }
  if (is.null(time)) time <- shared_time(c(list(data), request$columns))
  names_column <- length(time) == 1 && (is.character(time) || is.logical(time))
  if (names_column) arguments$time <- time
  arguments$seed <- if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

  sent <- call_python(
    "fit", verb, request$text, pack_columns(request$columns),
    if (!names_column && !is.null(time)) pack_column(time),
    lapply(arguments, pack_argument)
  )
  tables <- lapply(sent$tables, unpack_table)
  replicates <- matrix(
    as.double(unlist(sent$replicates)),
    ncol = length(sent$names), dimnames = list(NULL, sent$names)
  )
  structure(
    c(tables, list(replicates = replicates), sent[c("level", "brief", "summary", "python")]),
    class = c(paste0("tailspec_", verb), "tailspec")
  )
}
