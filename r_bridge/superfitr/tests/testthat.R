library(testthat)
library(superfitr)

test_check("superfitr")
