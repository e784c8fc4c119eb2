#' Example trials
#'
#' * `load_donors()`: a synthetic trial of 16, 14 or 12 weeks (`interval`) between
#'   blood donations, with the benefit `units` and the harm `deferrals`. No row is
#'   a real donor.
#' * `load_titration()`: a synthetic trial of two decisions, for [regime()]. Those whose
#'   `score8` is under 50 after `dose1` are randomised to `dose2`. The outcome is `score16`.
#' * `load_incentives()`: Thornton's (2008) experiment on cash incentives
#'   (`incentive`) for collecting HIV test results (`got`), in villages
#'   (`villnum`). From the Python package causaldata, under the MIT licence.
#' * `load_colon()`: a trial of chemotherapy (`rx`) for colon cancer, with `time`
#'   and `status` for death. From the R package survival, under the LGPL.
#'
#' @return A data frame.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' head(load_donors())
#' table(load_colon()$rx)
#' nrow(load_incentives())
#' @name datasets
NULL

load_dataset <- function(name) receive_table(call_python("dataset", list(name = name)))

#' @rdname datasets
#' @export
load_donors <- function() load_dataset("donors")

#' @rdname datasets
#' @export
load_incentives <- function() load_dataset("incentives")

#' @rdname datasets
#' @export
load_colon <- function() load_dataset("colon")

#' @rdname datasets
#' @export
load_titration <- function() load_dataset("titration")
