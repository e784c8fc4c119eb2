"""Trials to learn on. SOURCES.md, beside this file, gives each one's source and licence."""

from importlib import resources as _resources

import pandas as _pd

__all__ = ["load_colon", "load_donors", "load_incentives", "load_titration"]


def _read(name: str) -> _pd.DataFrame:
    with _resources.files(__name__).joinpath(name).open(encoding="utf-8") as file:
        return _pd.read_csv(file)


def load_donors() -> _pd.DataFrame:
    """Load a synthetic trial of the interval between blood donations.

    No row is a real donor. The design follows section 4 of Xu, Wood, Roberts and Tom (2023): 884 young
    women, randomised to three intervals for two years. Personalising helps, mostly through ferritin and MCV.

    Returns
    -------
    pandas.DataFrame
        ``interval`` (weeks; 16 is current practice, so pass ``order=[16, 14, 12]``), the benefit ``units``
        (of blood given) and the harm ``deferrals`` (for low haemoglobin). The 14 covariates are ``age``,
        ``bmi``, ``physical_score`` and ``mental_score`` (SF-36), ``donor_status`` (new or returning),
        ``past_donations`` (in two years), ``wbc`` (10⁹/L), ``rbc`` (10¹²/L), ``haemoglobin`` (g/dL),
        ``platelets`` (10⁹/L), ``mch`` (pg), ``mcv`` (fL), ``ferritin`` (µg/L) and ``transferrin`` (g/L).
    """
    return _read("donors.csv")


def load_incentives() -> _pd.DataFrame:
    """Load Thornton's experiment on cash incentives for collecting HIV test results in Malawi.

    These are the 2,825 complete rows of the copy in the causaldata package (MIT licence).

    Returns
    -------
    pandas.DataFrame
        The outcome ``got`` (1 if the result was collected); the arm ``incentive``, an ordered categorical of
        "none", "low", "medium" and "high", which cuts the amount ``tinc`` (US dollars) at 0.01, 1 and 2; the
        covariates ``age``, ``distvct`` (km to the results centre) and ``hiv2004`` (1 positive, 0 negative,
        -1 indeterminate); and the cluster ``villnum`` (village).

    References
    ----------
    Thornton, R. L. (2008). The demand for, and impact of, learning HIV status. American Economic Review
    98(5), 1829-1863.
    """
    data = _read("incentives.csv")
    cuts, labels = [-1, 0.01, 1, 2, float("inf")], ["none", "low", "medium", "high"]
    data.insert(1, "incentive", _pd.cut(data["tinc"], cuts, labels=labels))
    return data


def load_colon() -> _pd.DataFrame:
    """Load a three-arm trial of chemotherapy after surgery for colon cancer.

    These are the 929 death records of ``colon`` in R's survival package (LGPL, version 2 or later).

    Returns
    -------
    pandas.DataFrame
        ``id``; the arm ``rx``, an ordered categorical of "Obs" (observation), "Lev" (levamisole) and "Lev+5FU"
        (with fluorouracil); ``time`` (days) and ``status`` (1 died, 0 censored). The covariates are ``sex``
        (1 male), ``age``, the tumour's ``obstruct``, ``perfor`` and ``adhere`` (0 or 1), ``nodes`` (positive
        lymph nodes; 18 missing), ``differ`` (1 well to 3 poorly differentiated; 23 missing), ``extent`` (of
        spread, 1 to 4), ``surg`` (1 if registered long after surgery) and ``node4`` (over four nodes).

    References
    ----------
    Moertel, Fleming, MacDonald and others (1990). Levamisole and fluorouracil for adjuvant therapy of
    resected colon carcinoma. New England Journal of Medicine.
    """
    return _read("colon.csv").astype({"rx": _pd.CategoricalDtype(["Obs", "Lev", "Lev+5FU"], ordered=True)})


def load_titration() -> _pd.DataFrame:
    """Load a synthetic trial in which a dose is chosen twice. No row is a real patient.

    900 patients are randomised to a first dose. Those whose score is still under 50 at week 8 have not responded, and
    are randomised again. Some leave, mostly among those who do worst. Personalising helps at both decisions.

    Returns
    -------
    pandas.DataFrame
        At entry, ``age``, ``weight`` (kg), ``score0`` and ``dose1`` (10, 20 or 40 mg). At week 8, ``score8``,
        ``side_effects`` (0 or 1) and, for those who have not responded, ``dose2`` (20, 40 or 60 mg). The outcome is
        ``score16``. A higher score is better.
    """
    return _read("titration.csv")
