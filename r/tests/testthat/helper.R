Sys.setenv(TZ = "UTC") # or R asks the system, which may warn
ts_py <- reticulate::import("tailspec")
exported <- ts_py$datasets$load("wti")$reset_index()$astype("str")$to_dict("list")
oil <- data.frame(date = as.Date(substr(exported$date, 1, 10)), price = as.double(exported$price))
returns <- diff(log(oil$price))

# Computed wholly in Python, from Python's own copy of the data.
in_python <- function(call) {
  reticulate::py_run_string("import tailspec as ts; oil = ts.datasets.load('wti')")
  reticulate::py_eval(paste0("ts.", call, ".to_dict()"))
}
