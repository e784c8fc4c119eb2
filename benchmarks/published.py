"""Mean misclassification in Xu, Wood, Roberts and Tom (2023), arXiv:2302.11638, Tables 1 to 4.

Each row runs over settings 1 to 10, in per cent at n = 400 and 800. Our settings are reconstructions of theirs,
so the figures are a yardstick, not the same experiment.
"""

import pandas as pd

_OWN_COVARIATES = {
    "SR": "3/2 4/2 4/2 4/2 7/3 16/11 3/2 5/3 8/6 9/5",
    "D-Learn": "18/12 17/15 17/15 15/11 26/19 32/28 14/11 25/24 26/24 40/32",
    "PLS": "11/8 14/13 14/13 11/8 21/15 23/21 14/14 30/29 33/31 26/23",
    "ACWL-C1": "31/28 25/22 25/23 30/28 45/42 38/35 16/13 24/21 22/18 44/43",
    "ACWL-C2": "31/30 25/23 25/23 30/28 43/42 43/41 14/12 52/61 57/69 70/77",
    "SR, other kernel": "7/4 6/4 6/4 7/5 13/8 49/49",
}
_FIFTY_COVARIATES = {
    "SR": "28/16 24/14 24/16 25/16 43/31 54/52 32/25 59/59 64/62 71/69",
    "SR-Select": "18/10 15/9 18/10 17/11 35/21 27/14 8/3 6/3 11/7 22/7",
    "D-Learn": "25/19 23/19 22/19 22/17 35/28 39/32 14/11 48/38 53/43 62/52",
    "PLS": "23/16 18/16 20/17 19/14 39/31 34/26 24/19 36/34 43/42 45/40",
    "ACWL-C1": "38/31 31/26 31/26 36/31 54/48 52/43 24/15 45/31 45/30 63/50",
    "ACWL-C2": "39/31 31/26 31/26 36/30 53/45 54/46 25/15 52/44 53/47 70/63",
}


def errors(fifty_covariates: bool) -> pd.Series:
    """Return the published errors by model, setting and n."""
    table = _FIFTY_COVARIATES if fifty_covariates else _OWN_COVARIATES
    found = {
        (model, setting, n): int(percent) / 100
        for model, row in table.items()
        for setting, pair in enumerate(row.split(), 1)
        for n, percent in zip((400, 800), pair.split("/"), strict=True)
    }
    return pd.Series(found, name="published").rename_axis(["model", "setting", "n"])
