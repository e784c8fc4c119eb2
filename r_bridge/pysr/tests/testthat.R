library(testthat)
library(pysr)

test_check("pysr")
