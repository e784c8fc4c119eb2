"""What other packages' users write, and what to write here."""

_CLUSTERS = "Pass the column of clusters as groups=."
_STRATA = "Pass the column of strata as strata=."
_WEIGHTS = "Pass sampling weights as weights=."
_CENSORED = "Put the time alone on the left, and pass event= and horizon=."
_COST = "Pass a harm or cost as risk=, and its price in outcome units as tradeoff=."
_MISSING = "Pass missing='drop', 'keep' or 'raise'."
_SPLINE = "For a spline write cr(x, df=4) or bs(x, df=4)."

OPTION_HINTS = {
    **dict.fromkeys(("random_state", "n_jobs", "progress"), "Pass it to fit()."),
    **dict.fromkeys(("cluster", "clusters"), _CLUSTERS),
    **dict.fromkeys(("cost", "costs"), _COST),
    **dict.fromkeys(("na.action", "na_action", "na.rm", "na_rm"), _MISSING),
    **dict.fromkeys(("sample_weight", "sample_weights", "sample.weights"), _WEIGHTS),
    "status": _CENSORED,
    "subset": "Select the rows first, as in data[data.age > 65].",
    "family": "The outcome's mean is compared on its own scale. Code a yes/no outcome as 1 and 0, and leave this out.",
    "seed": "Pass it as fit(random_state=).",
}
FUNCTION_HINTS = {
    **dict.fromkeys(("cluster", "frailty"), _CLUSTERS),
    **dict.fromkeys(("s", "ns", "rcs", "te", "pspline"), _SPLINE),
    "Surv": _CENSORED,
    "strata": _STRATA,
    "offset": "Subtract it from the outcome, as in 'after - before ~ x'.",
    "cbind": "The outcome is one number for each subject, and covariates are joined by +.",
    "c": "To test for several values write x.isin([1, 2]) or I((x == 1) | (x == 2)).",
    "max": "Write maximum(a, b).",
    "min": "Write minimum(a, b).",
}
BAR_HINT = f"There are no random or fixed effects after a bar. {_CLUSTERS} For 'or' write I((a > 0) | (b > 0))."
# These mean the same as a known transform.
SYNONYMS = {
    **dict.fromkeys(("factor", "as_factor"), "C"),
    **dict.fromkeys(("isna", "isnull", "is_na"), "isnan"),
    "ifelse": "where",
    "pmax": "maximum",
    "pmin": "minimum",
}
