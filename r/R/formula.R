# Fills in what a formula takes from its environment; Python parses the rest.

most_lags <- 10000
extractors <- c("$", "[[", "[", "@", "::")

is_call_to <- function(term, names) {
  is.call(term) && is.symbol(term[[1]]) && as.character(term[[1]]) %in% names
}

evaluated <- function(term, scope, what) {
  tryCatch(eval(term, scope$data, scope$env), error = function(error) {
    fail(what, " could not be evaluated: ", conditionMessage(error))
  })
}

# The nearest variable of that name which is no function, such as a vector called t.
variable <- function(name, env) {
  while (!identical(env, emptyenv())) {
    value <- get0(name, env, inherits = FALSE)
    if (!is.null(value) && !is.function(value)) return(value)
    env <- parent.env(env)
  }
}

# A value from R, as a constant or as the names of new columns: one for each of a matrix's.
adopt <- function(value, name, scope) {
  if (is.numeric(value) && length(value) == 1) {
    value <- as.vector(plain_numbers(value))
    return(list(if (isTRUE(value < 0)) call("(", value) else value))
  }
  scope$holders <- c(scope$holders, list(value))
  if (NCOL(value) == 1 && !is.data.frame(value)) {
    columns <- stats::setNames(list(value), name)
  } else {
    columns <- if (is.data.frame(value)) {
      Filter(is.numeric, as.list(value))
    } else {
      split_matrix(value, name)
    }
    is_taken <- !mapply(function(own, column) {
      is.null(scope$columns[[own]]) || identical(scope$columns[[own]], column)
    }, names(columns), columns)
    if (any(is_taken)) names(columns) <- paste0(name, ".", names(columns))
    names(columns) <- make.unique(names(columns))
    if (is.data.frame(value)) borrow_time(value, scope)
  }
  scope$columns[names(columns)] <- columns
  lapply(names(columns), as.symbol)
}

# A column taken out of a frame keeps that frame's time and groups.
borrow_time <- function(frame, scope) {
  if (is.data.frame(frame) && is.null(scope$holders[[1]])) {
    scope$holders[[1]] <- scope$frame <- frame
  }
}

# The terms that `term` stands for: several if it names a matrix.
resolve <- function(term, scope) {
  if (is.symbol(term)) {
    name <- as.character(term)
    own <- scope$data[[name]]
    is_column <- name %in% c(".", make.names(names(scope$data))) || !is.null(own)
    value <- if (NCOL(own) > 1) own else if (!is_column) variable(name, scope$env)
    is_usable <- is.data.frame(value) || (is.atomic(value) && !is.null(value))
    return(if (is_usable) adopt(value, name, scope) else list(term))
  }
  if (!is.call(term)) return(list(term))
  if (is_call_to(term, extractors)) {
    name <- deparse1(term)
    value <- evaluated(term, scope, name)
    if (is.null(value)) fail(name, " is NULL; check the name.")
    holder <- if (!is_call_to(term, "::")) evaluated(term[[2]], scope, name)
    keeps_rows <- !is_call_to(term, "[") || identical(deparse1(term[[3]]), "")
    if (keeps_rows && NROW(holder) == NROW(value)) borrow_time(holder, scope)
    return(adopt(value, name, scope))
  }
  parts <- lapply(as.list(term)[-1], resolve, scope)
  if (is_call_to(term, "cbind")) return(list(as.call(c(term[[1]], do.call(c, parts)))))
  count <- max(lengths(parts), 1)
  if (!all(lengths(parts) %in% c(1, count))) {
    fail("The matrices in ", deparse1(term), " differ in their number of columns.")
  }
  lapply(seq_len(count), function(j) {
    as.call(c(term[[1]], lapply(parts, function(part) part[[min(j, length(part))]])))
  })
}

resolve_right <- function(term, scope) {
  if (is_call_to(term, c("+", "|"))) {
    return(as.call(c(term[[1]], lapply(as.list(term)[-1], resolve_right, scope))))
  }
  if (is_call_to(term, "lag") && length(term) > 1) {
    at <- match("k", names(term), nomatch = length(term))
    what <- paste("The lags in", deparse1(term))
    lags <- evaluated(term[[at]], list(env = scope$env), what)
    if (!(is.numeric(lags) || is.character(lags)) || length(lags) > most_lags) {
      fail(what, " must be at most ", most_lags, " numbers, or a duration such as \"24h\".")
    }
    term[[at]] <- as.vector(plain_numbers(lags))
  }
  Reduce(function(a, b) call("+", a, b), resolve(term, scope))
}

resolve_left <- function(term, scope) {
  if (is_call_to(term, "|")) {
    return(call("|", resolve_left(term[[2]], scope), resolve_right(term[[3]], scope)))
  }
  terms <- resolve(term, scope)
  if (length(terms) > 1) as.call(c(quote(cbind), terms)) else terms[[1]]
}

# The formula as text, its columns, and the objects that they came from.
resolve_formula <- function(formula, data) {
  columns <- as_columns(data)
  scope <- list2env(list(env = environment(formula), data = columns, columns = columns,
    holders = list(data)))
  call <- resolve_left(formula[[2]], scope)
  if (length(formula) == 3) call <- call("~", call, resolve_right(formula[[3]], scope))
  borrowed <- as_columns(scope$frame)
  list(
    formula = enc2utf8(deparse1(call, control = "digits17", backtick = TRUE)),
    columns = c(scope$columns, borrowed[setdiff(names(borrowed), names(scope$columns))]),
    holders = scope$holders
  )
}
