library(testthat)
library(tailspec)

test_check("tailspec")
