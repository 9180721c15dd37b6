# R's values to what crosses the bridge, and back.

as_raw <- function(values) writeBin(as.double(values), raw())

from_raw <- function(bytes) {
  values <- readBin(as.raw(bytes), "double", length(bytes) / 8)
  replace(values, is.nan(values), NA)
}

zone_of <- function(times) {
  zones <- c(attr(times, "tzone")[1], Sys.getenv("TZ"))
  if (!any(nzchar(zones))) zones <- stats::na.omit(c(suppressWarnings(Sys.timezone()), "UTC"))
  zones[nzchar(zones)][[1]]
}

# An integer64 holds its bits in a double.
plain_numbers <- function(values) {
  if (!inherits(values, "integer64")) return(values)
  halves <- matrix(readBin(as_raw(unclass(values)), "integer", 2 * length(values)), 2)
  if (.Platform$endian == "big") halves <- halves[2:1, , drop = FALSE]
  halves[2, ] * 2^32 + ifelse(is.na(halves[1, ]), 2^31, halves[1, ] %% 2^32)
}

pack_column <- function(values) {
  if (inherits(values, c("Date", "yearmonth", "yearquarter", "yearweek"))) {
    list(kind = "date", values = as_raw(unclass(values)))
  } else if (inherits(values, "POSIXt")) {
    list(kind = "time", values = as_raw(as.POSIXct(values)), zone = zone_of(values))
  } else if (inherits(values, "integer64")) {
    list(kind = "integer64", values = as_raw(unclass(values)))
  } else if (inherits(values, c("yearmon", "yearqtr", "tailspec_years"))) {
    list(kind = "number", values = as_raw(unclass(values)), unit = "year")
  } else if (inherits(values, "difftime")) {
    list(kind = "number", values = as_raw(values), unit = units(values))
  } else if (is.numeric(values)) {
    list(kind = "number", values = as_raw(values))
  } else {
    coded <- factor(values)
    list(
      kind = if (is.factor(values)) "factor" else "text",
      values = as_raw(coded),
      levels = as.list(enc2utf8(levels(coded)))
    )
  }
}

pack_source <- function(source) {
  named <- function(name, column) c(name = name, pack_column(column))
  list(
    formula = source$formula,
    columns = unname(Map(named, enc2utf8(names(source$columns)), source$columns)),
    groups = as.list(enc2utf8(as.character(source$groups))),
    row_names = if (length(source$row_names)) pack_column(source$row_names)
  )
}

pack_argument <- function(value) {
  if (inherits(value, "tailspec_times")) return(pack_column(value$times))
  if (inherits(value, "tailspec_model")) return(python_of(value))
  if (inherits(value, "tailspec_distribution")) return(unclass(value))
  if (inherits(value, "python.builtin.object") || is.null(value)) return(value)
  if (inherits(value, "tailspec_figure")) {
    return(list(figure = function(bytes, shape) {
      pack_column(as.double(value(array(from_raw(bytes), unlist(shape)))))
    }))
  }
  if (is.function(value)) return(list(simulator = function(n) pack_column(bare(value(n)))))
  if (inherits(value, "tailspec_data")) return(list(table = pack_source(value)))
  if (inherits(value, "tailspec_named")) {
    return(list(named = lapply(value, pack_argument), is_frame = isTRUE(attr(value, "is_frame"))))
  }
  if (inherits(value, "difftime")) return(sprintf("%.6fs", as.double(value, units = "secs")))
  if (inherits(value, c("Date", "POSIXt"))) {
    return(c(pack_column(value), is_scalar = length(value) == 1))
  }
  value <- plain_numbers(bare(value))
  if (is.matrix(value)) return(lapply(seq_len(nrow(value)), function(i) as.list(value[i, ])))
  if (is.factor(value)) return(as.character(value))
  if (is.atomic(value) && anyNA(value)) return(as.double(value))
  unname(value)
}

unpack_column <- function(sent) {
  values <- from_raw(sent$values)
  switch(sent$kind,
    date = .Date(values),
    time = .POSIXct(values, tz = sent$zone),
    logical = as.logical(values),
    text = c(NA_character_, unlist(sent$levels))[values + 1],
    values
  )
}

result_classes <- list(
  SpectralTailResult = "spectral_tail", HillResult = "hill", ExtremogramResult = "extremogram",
  ExtremalIndexResult = "extremal_index", ClustersResult = "clusters",
  ReturnLevelResult = "return_level", ForecastResult = "forecast", ScanResult = "threshold_scan",
  Report = "report", CheckResult = "check", ContrastResult = "contrast",
  BacktestResult = "backtest", EpisodesResult = "episodes", StudyResult = "study",
  WalkForwardResult = "walk_forward", Attribution = "attribution_result"
)

unpack <- function(sent, recipe = NULL) {
  parts <- lapply(sent$parts, if (sent$kind == "table") unpack_column else unpack)
  switch(sent$kind,
    plain = sent$value,
    list = parts,
    array = {
      values <- from_raw(sent$values)
      if (length(sent$shape) < 2) return(structure(values, names = unlist(sent$names)))
      array(values, unlist(sent$shape), if (length(sent$names)) list(sent$names, sent$names))
    },
    table = {
      if ("position" %in% names(parts)) parts$position <- parts$position + 1
      list2DF(parts)
    },
    model = structure(c(parts, sent["python"]), class = "tailspec_model", recipe = recipe),
    result = {
      if (!is.null(parts$replicates)) colnames(parts$replicates) <- parts$names
      classes <- c(paste0("tailspec_", result_classes[[sent$class]]), "tailspec")
      structure(c(parts[names(parts) != "names"], sent["python"]), class = classes, recipe = recipe)
    }
  )
}

# The values of covariates. A data frame may have other columns too.
as_named <- function(values) {
  if (is.null(names(values))) return(values)
  structure(as.list(values), class = "tailspec_named", is_frame = if (is.data.frame(values)) TRUE)
}
