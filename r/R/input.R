# Takes R's containers apart into columns and, where they have them, a time and groups.

# A ts counts cycles, which are years if they look so, or have months or quarters.
counts_years <- function(series) {
  ends <- stats::tsp(series)
  ends[3] %in% c(4, 12) || (ends[1] >= 1000 && ends[2] <= 3000)
}

own_time <- function(data) {
  if (inherits(data, "zoo")) {
    # xts keeps its index as seconds, and its method restores their class.
    loadNamespace(if (inherits(data, "xts")) "xts" else "zoo")
    zoo::index(data)
  } else if (stats::is.ts(data)) {
    structure(as.double(stats::time(data)), class = if (counts_years(data)) "tailspec_years")
  }
}

# Without the time of a time series.
bare <- function(values) {
  if (inherits(values, "zoo") || stats::is.ts(values)) as.vector(unclass(values)) else values
}

split_matrix <- function(values, name) {
  names <- colnames(values)
  if (is.null(names)) names <- paste0(name, if (ncol(values) > 1) seq_len(ncol(values)))
  kept <- if (inherits(values, "integer64")) "integer64"
  values <- unclass(values)
  columns <- lapply(seq_along(names), function(j) structure(as.vector(values[, j]), class = kept))
  stats::setNames(columns, names)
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
  if (length(dim(data)) < 2) list(x = bare(data)) else split_matrix(data, "x")
}

# Those of dplyr::group_by, and a tsibble's key.
own_groups <- function(data) {
  key <- if (inherits(data, "tbl_ts")) names(attr(data, "key"))
  groups <- if (inherits(data, "grouped_df")) names(attr(data, "groups"))
  setdiff(c(key, groups), ".rows")
}

# Python decides whether they are dates. R puts an X before a name that starts with a digit.
own_row_names <- function(data) {
  names <- if (is.data.frame(data)) {
    attr(data, "row.names")
  } else if (is.atomic(data)) {
    if (is.matrix(data)) rownames(data) else names(data)
  }
  is_compact_date <- is.numeric(names) && length(names) && min(names) > 1e7
  if (is.character(names) || is_compact_date) sub("^X([0-9])", "\\1", names)
}

# What all the `objects` that have one share, or NULL.
shared <- function(objects, of) {
  found <- unique(Filter(Negate(is.null), lapply(objects, of)))
  if (length(found) > 1 && identical(of, own_time)) {
    fail("The series have different times; merge them into one first.")
  }
  if (length(found)) found[[1]]
}

checked_columns <- function(columns) {
  if (!length(columns)) fail("The formula's variables were not found; pass them as `data`.")
  parts <- Map(function(name, column) {
    if (NCOL(column) > 1) split_matrix(column, name) else stats::setNames(list(bare(column)), name)
  }, names(columns), columns)
  columns <- do.call(c, unname(parts))
  sizes <- vapply(columns, length, numeric(1))
  if (any(sizes != sizes[1])) {
    fail("The variables differ in length: ", toString(paste(names(sizes), "has", sizes)), ".")
  }
  columns
}

is_formula <- function(x) inherits(x, "formula") || (is.character(x) && length(x) == 1)

# A table that goes to Python as an argument, with its own time as the index.
as_new_data <- function(data) {
  time <- own_time(data)
  source <- list(columns = checked_columns(as_columns(data)), groups = own_groups(data),
    row_names = if (is.null(time)) own_row_names(data) else time)
  structure(source, class = "tailspec_data")
}

# A dated history says when the shock comes.
with_date <- function(arguments) {
  time <- own_time(arguments[["history"]])
  if (is.null(arguments[["date"]]) && inherits(time, c("Date", "POSIXt"))) {
    last <- utils::tail(time, 2)
    arguments$date <- last[length(last)] + (last[length(last)] - last[1])
  }
  arguments
}

# The column that tells the time in a unit that only R knows.
column_with_unit <- function(source, time) {
  is_named <- is.character(time) && length(time) == 1
  kinds <- c("yearmon", "yearqtr", if (is_named) "difftime")
  found <- names(Filter(function(column) inherits(column, kinds), source$columns))
  if (is_named) intersect(time, found) else if (is.null(time)) found
}

fit <- function(verb, formula, data, arguments) {
  if (!is_formula(formula) && is_formula(data)) return(fit(verb, data, formula, arguments))
  if (inherits(formula, "formula")) {
    source <- resolve_formula(formula, data)
  } else if (is_formula(formula)) {
    source <- list(formula = enc2utf8(formula), columns = as_columns(data), holders = list(data))
  } else {
    if (!is.null(data) && !is.null(formula)) {
      fail("Pass a formula with its data, or the data alone.")
    }
    if (is.null(data)) data <- formula
    source <- list(columns = as_columns(data), holders = list(data))
  }
  holders <- c(source$holders, source$columns)
  time <- arguments[["time"]]
  if (is.null(time)) time <- shared(holders, own_time)
  if (is.null(time) && inherits(holders[[1]], "tbl_ts")) {
    time <- as.vector(attr(holders[[1]], "index"))
  }
  if (length(name <- column_with_unit(source, time)) == 1) {
    time <- source$columns[[name]]
    is_used <- any(grepl(name, source$formula, fixed = TRUE))
    if (!is_used) source$columns[[name]] <- NULL
  }
  names_columns <- is.logical(time) ||
    (is.character(time) && (length(time) == 1 || all(time %in% names(source$columns))))
  if (!is.null(time) && !names_columns) {
    time <- structure(list(times = time), class = "tailspec_times")
  }
  arguments["time"] <- list(time)
  if (verb == "forecast") arguments <- with_date(arguments)
  if (verb != "forecast" && !is.null(names(arguments[["at"]]))) {
    arguments$at <- as_named(arguments$at)
  }
  source <- list(
    formula = source$formula,
    columns = checked_columns(source$columns),
    groups = own_groups(holders[[1]]),
    row_names = if (is.null(time)) shared(holders, own_row_names)
  )
  if (length(source$row_names) != length(source$columns[[1]])) source$row_names <- NULL
  perform("run", verb, arguments, source = source)
}
