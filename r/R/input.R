# Takes R's containers apart into columns and, where they have one, a time.

own_time <- function(data) {
  if (inherits(data, "zoo")) {
    # xts keeps its index as seconds, and its method restores their class.
    loadNamespace(if (inherits(data, "xts")) "xts" else "zoo")
    zoo::index(data)
  } else if (stats::is.ts(data)) {
    as.double(stats::time(data))
  }
}

as_columns <- function(data) {
  if (is.null(data)) return(list())
  if (is.list(data)) {
    if (is.null(names(data))) fail("A list of columns needs names.")
    return(Filter(function(column) !is.list(column) || inherits(column, "POSIXlt"), as.list(data)))
  }
  if (!is.atomic(data) || length(dim(data)) > 2) {
    fail("The data must be a data frame, a vector, a matrix, or a ts, zoo or xts series.")
  }
  if (is.null(dim(data))) return(list(x = if (is.null(own_time(data))) data else as.vector(unclass(data))))
  values <- unclass(data)
  names <- colnames(values)
  if (is.null(names)) names <- if (ncol(values) == 1) "x" else paste0("x", seq_len(ncol(values)))
  stats::setNames(lapply(seq_len(ncol(values)), function(j) as.vector(values[, j])), names)
}

# The time that all the time series among `objects` share, or NULL.
shared_time <- function(objects) {
  times <- unique(Filter(Negate(is.null), lapply(objects, own_time)))
  if (length(times) > 1) fail("The series have different times; merge them into one first.")
  if (length(times)) times[[1]]
}

pack_columns <- function(columns) {
  if (!length(columns)) fail("The formula's variables were not found; pass them as `data`.")
  columns <- lapply(columns, function(column) {
    if (is.null(own_time(column))) column else as.vector(unclass(column))
  })
  sizes <- vapply(columns, length, numeric(1))
  if (any(sizes != sizes[1])) {
    fail("The variables differ in length: ", toString(paste(names(sizes), "has", sizes)), ".")
  }
  unname(Map(function(name, column) c(name = name, pack_column(column)), enc2utf8(names(columns)), columns))
}
