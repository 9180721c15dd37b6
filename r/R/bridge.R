# Calls into Python. Only lists, scalars and raw vectors cross, which every reticulate can convert.

# The package is on no public index, where its name could be a stranger's. So only a source that the
# user names is required.
.onLoad <- function(libname, pkgname) {
  requirement <- getOption("tailspec.requirement")
  if (!is.null(requirement) && "py_require" %in% getNamespaceExports("reticulate")) {
    getExportedValue("reticulate", "py_require")(requirement, python_version = ">=3.11")
  }
}

fail <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "tailspec_error")))
}

warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "tailspec_warning")))
}

call_python <- function(name, ...) {
  bridge <- tryCatch(reticulate::import("tailspec._r"), error = function(error) {
    fail(
      "The Python package tailspec could not be loaded. Install it from its checkout with ",
      "`pip install .`, in Python 3.11 or later, and point the environment variable ",
      "RETICULATE_PYTHON at that Python before R first uses it.\n", conditionMessage(error),
      class = "tailspec_no_python"
    )
  })
  arguments <- list(...) # here, or reticulate would take their conditions for its own
  outcome <- do.call(bridge[[name]], arguments)
  for (message in outcome$warnings) warn(message)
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
  if (is.function(recipe$arguments[["of"]])) class(recipe$arguments$of) <- "tailspec_figure"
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
  answer <- perform("ask", name, arguments, owner = owner)
  if (is.data.frame(answer)) in_style(answer) else answer
}

# Whether a refit has all the numbers of a saved table; it may have more columns.
is_same_table <- function(saved, refit) {
  all(names(saved) %in% names(refit)) && nrow(saved) == nrow(refit) &&
    isTRUE(all.equal(saved, refit[names(saved)], tolerance = 1e-6, check.attributes = FALSE))
}

# A saved result has lost its Python half, and is made again. The installed version may give other
# numbers, which must not pass for the saved ones.
python_of <- function(x) {
  if (!reticulate::py_is_null_xptr(x$python)) return(x$python)
  recipe <- attr(x, "recipe")
  if (is.null(recipe)) {
    fail("This saved fit has only its own tables; fit again to ask it more.",
      class = "tailspec_no_recipe")
  }
  refused <- function(error) {
    if (inherits(error, "tailspec_no_python")) stop(error)
    fail("The installed version cannot refit it: ", error$message, class = "tailspec_refit")
  }
  sent <- tryCatch(suppressWarnings(send(recipe), classes = "tailspec_warning"),
    tailspec_error = refused)
  if (!is.null(x$tidy) && !is_same_table(x$tidy, unpack(sent$parts$tidy))) {
    warn(
      "The installed version of tailspec gives other numbers than this saved fit has. Its tables ",
      "are as they were saved; anything new that is asked of it comes from a refit.",
      class = "tailspec_refit"
    )
  }
  sent$python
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
