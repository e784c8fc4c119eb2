"""Do the subjects who have no outcome differ in their recorded harm?"""

import numpy as np
from scipy import stats

from pysr._data.columns.labels import Coded
from pysr._messages.errors import DataWarning, Note, show
from pysr._types import Floats, Ints, Mask
from .attrition import FALSE_ALARM

_RARE = 100  # the most events for which the exact test is worth making


def unused_risk_notes(risk: Floats, no_outcome: Mask, arms: Coded, groups: Ints | None, name: str) -> list[Note]:
    """A harm is estimated from those who have an outcome too. The others' harms can show that it is biased."""
    known = ~np.isnan(risk) & (arms.codes >= 0)
    risk, lost, arm = risk[known], no_outcome[known], arms.codes[known]
    if not lost.any() or lost.all() or np.allclose(_centred(risk, arm), 0):  # a cost of the arm is not estimated
        return []
    text = f"{name!r} was recorded for {lost.sum():,} subject(s) who have no outcome, and was not used for them."
    # Opposite links on two arms cancel in the whole trial, and yet bias the comparison of those arms the most.
    parts = {"": np.ones(len(arm), dtype=bool)}
    parts |= {f" on arm {show(label)}": arm == k for k, label in enumerate(arms.levels)}
    clusters = None if groups is None else groups[known]
    pvalues = {where: _link_pvalue(risk, lost, arm, clusters, rows) for where, rows in parts.items()}
    where = min(pvalues, key=lambda each: pvalues[each])
    if not pvalues[where] < FALSE_ALARM / len(parts):
        return [Note(text)]
    rows = parts[where]
    text += (
        f" Its mean{where} is {risk[rows & lost].mean():.3g} among them, and {risk[rows & ~lost].mean():.3g} among the "
        "others. Unless the covariates explain that, the estimated harms are biased, and a limit on harm may be "
        "broken. Impute the missing outcomes, with the harm as a predictor. For the harm alone, fit a model with it "
        "as the outcome."
    )
    return [Note(text, DataWarning)]


def _link_pvalue(risk: Floats, lost: Mask, arm: Ints, clusters: Ints | None, rows: Mask) -> float:
    """Test within the clusters, which may be few, and also across them, since each may be one subject."""
    risk, losses, arm, subjects = risk[rows], lost[rows].astype(float), arm[rows], np.arange(rows.sum())
    cell, pvalues = arm, []
    if clusters is not None:
        cluster = np.unique(clusters[rows], return_inverse=True)[1]
        cell = cluster * (arm.max(initial=0) + 1) + arm
        pvalues.append(_covariance_pvalue(risk, losses, arm, cluster))
    pvalues.append(_covariance_pvalue(risk, losses, cell, subjects))
    if len(risk) and (harmed := risk != np.median(risk)).sum() <= _RARE:
        pvalues.append(_exact_pvalue(harmed, lost[rows], cell))
    return len(pvalues) * min(pvalues)


def _exact_pvalue(harmed: Mask, lost: Mask, cell: Ints) -> float:
    """Fisher's test within cells. A few events can never convince the test of covariance, however they fall."""
    chances = np.ones(1)  # of each number who are both harmed and lost
    for within in (cell == each for each in np.unique(cell[harmed])):
        events = int(harmed[within].sum())
        own = stats.hypergeom.pmf(np.arange(events + 1), within.sum(), lost[within].sum(), events)
        chances = np.convolve(chances, own)
    both = int((harmed & lost).sum())
    return float(2 * min(chances[: both + 1].sum(), chances[both:].sum()))


def _covariance_pvalue(first: Floats, second: Floats, cell: Ints, unit: Ints) -> float:
    """Test the covariance within cells. The independent units' own variance is used only where it is the larger."""
    first, second = _centred(first, cell), _centred(second, cell)
    sums = np.bincount(unit, first * second)
    if len(sums) < 2 or np.allclose(first, 0) or np.allclose(second, 0):
        return 1.0
    variance = max((first @ first) * (second @ second) / len(first), len(sums) * sums.var(ddof=1))
    variance *= len(first) / (len(first) - len(np.unique(cell)))  # centring has shrunk it
    return float(2 * stats.t.sf(abs(sums.sum()) / np.sqrt(variance), len(sums) - 1))


def _centred(values: Floats, cell: Ints) -> Floats:
    return values - (np.bincount(cell, values) / np.maximum(np.bincount(cell), 1))[cell]
