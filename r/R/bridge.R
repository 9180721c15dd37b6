# Calls into Python. Only lists, scalars and raw vectors cross, which every reticulate can convert.

.onLoad <- function(libname, pkgname) {
  if ("py_require" %in% getNamespaceExports("reticulate")) {
    require_python <- getExportedValue("reticulate", "py_require")
    require_python(getOption("tailspec.requirement", "tailspec"), python_version = ">=3.11")
  }
}

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "tailspec_error"))
}

call_python <- function(name, ...) {
  bridge <- tryCatch(reticulate::import("tailspec._r"), error = function(error) {
    stop(errorCondition(paste0(
      "The Python package tailspec could not be loaded. Install it with pip, in Python 3.11 or ",
      "later, and point the environment variable RETICULATE_PYTHON at that Python before R first ",
      "uses it.\n", conditionMessage(error)
    ), class = c("tailspec_no_python", "tailspec_error")))
  })
  outcome <- bridge[[name]](...)
  for (message in outcome$warnings) {
    warning(warningCondition(message, class = "tailspec_warning"))
  }
  if (!is.null(outcome$error)) fail(outcome$error)
  outcome$value
}

# A recipe says how to make a result: by a verb from data, by name, or by asking another result.
# Results keep theirs, since their Python half is lost when they are saved or leave a worker.
send <- function(recipe) {
  if ("seed" %in% names(recipe$arguments) && is.function(recipe$arguments[["model"]])) {
    restore_random_state <- seed_locally(recipe$arguments$seed)
    on.exit(restore_random_state())
  }
  arguments <- lapply(recipe$arguments, pack_argument)
  switch(recipe$how,
    run = call_python("run", recipe$name, pack_source(recipe$source), arguments),
    make = call_python("make", recipe$name, arguments),
    ask = call_python("ask", python_of(recipe$owner), recipe$name, arguments)
  )
}

perform <- function(how, name, arguments, ...) {
  if ("seed" %in% names(arguments) && is.null(arguments$seed)) {
    arguments$seed <- sample.int(.Machine$integer.max, 1)
  }
  recipe <- list(how = how, name = name, arguments = arguments, ...)
  unpack(send(recipe), recipe)
}

ask <- function(owner, name, arguments = list()) {
  if (!inherits(owner, c("tailspec", "tailspec_model"))) {
    fail("The first argument must be a result or a model of tailspec.")
  }
  perform("ask", name, arguments, owner = owner)
}

python_of <- function(x) {
  if (!reticulate::py_is_null_xptr(x$python)) return(x$python)
  recipe <- attr(x, "recipe")
  if (is.null(recipe)) fail("This saved fit has only its own tables; fit again to ask it more.")
  suppressWarnings(send(recipe)$python, classes = "tailspec_warning")
}

# Returns the function that undoes it.
seed_locally <- function(seed) {
  before <- get0(".Random.seed", globalenv())
  set.seed(seed)
  function() if (!is.null(before)) assign(".Random.seed", before, globalenv())
}

# The arguments of the calling function, but for those that are named.
own_arguments <- function(...) {
  mget(setdiff(names(formals(sys.function(sys.parent()))), c("...", ...)), parent.frame())
}

refuse_dots <- function(...) {
  if (!...length()) return()
  if (sum(nzchar(...names()), na.rm = TRUE) < ...length()) {
    fail("The arguments after `data` must be named, as in quantile = 0.95.")
  }
  fail("There is no argument ", toString(...names()), "; the help page lists them.")
}
