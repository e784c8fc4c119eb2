"""Does the propensity describe how arms were really given?"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from pysr._data.trial import Trial
from pysr._limits import BALANCE_CROSSED_COLUMNS
from pysr._messages.errors import Note, PropensityWarning, listing, show
from pysr._messages.wording import either, option
from pysr._numeric.arrays import filled, medians
from pysr._numeric.variance import cluster_sums, mean_of, standard_error
from pysr._types import Floats, Ints
from .repeats import repeat_notes

_FALSE_ALARM = 1e-3
_NOTABLE_DIFFERENCE = 0.1  # in standard deviations; a registry can detect differences that do not matter


def assignment_notes(
    trial: Trial, probabilities: Floats, names: Sequence[str], arms: Sequence[Any], periods: list[Ints]
) -> list[Note]:
    """Test these propensities against the arms given. `names` are of the covariates, then of those to adjust for."""
    X = trial.X if trial.design.adjust is None else np.hstack([trial.X, trial.design.adjust])
    X = filled(X, medians(X)) if trial.design.fills_gaps else X
    is_known = isinstance(trial.design.propensity, np.ndarray)
    if is_known and (notes := _size_notes(trial, arms) or _fit_notes(trial, arms)):
        return notes
    # Repeated rows look like confounding too, and need another remedy.
    shares = np.broadcast_to(trial.counts / len(trial), probabilities.shape)
    if trial.design.groups is None and (notes := repeat_notes(X, trial.arm, shares)):
        return notes
    if _differs_by_cluster(trial, probabilities, periods):
        text = (
            "The arms' shares differ between the clusters by more than chance, so differences between clusters can "
            "pass for effects. If arms were allocated within them at the same time, pass the column in groups= as "
            "strata= too. If clusters changed arm over time, as in a stepped wedge, that would leave the bias: pass "
            "the period as strata= instead."
        )
        return [Note(text, PropensityWarning)]
    culprit = _unbalanced(trial, X, probabilities, names) if X.shape[1] else None
    return [] if culprit is None else [Note(_advice(trial, culprit), PropensityWarning)]


def _advice(trial: Trial, culprit: str) -> str:
    late = "If the arms were randomised as assumed, it was probably measured after treatment, and must be left out."
    if trial.design.propensity is None:
        within = "" if trial.design.strata is None else " within strata"
        return (
            f"Assignment depends on the covariates, most plainly on {culprit}, but the default propensity assumes a "
            f"randomised trial{within}, so the results may be confounded. {late} Otherwise "
            f"pass {option('propensity', 'logistic')}{either(', a classifier', '')} or the known probabilities; "
            "or strata=, if the allocation differed between strata."
        )
    flexible = either("a more flexible classifier", "a matrix of probabilities from a more flexible model")
    remedy = f"Pass {flexible} as propensity, or add that term to adjust=."
    if isinstance(trial.design.propensity, np.ndarray):
        remedy = f"Check the probabilities, or estimate them with {option('propensity', 'logistic')}. {late}"
    finding = f"After weighting by the propensity, the arms still differ in {culprit}"
    return f"{finding}, so the results may be confounded. {remedy}"


def _differs_by_cluster(trial: Trial, probabilities: Floats, periods: list[Ints]) -> bool:
    """A cluster-randomised trial, or one with a row a visit, is no fault: there each cluster has one arm at a time."""
    if (groups := trial.design.groups) is None:
        return False
    sizes = cluster_sums(np.ones(len(trial)), groups)
    cells = [groups, *(crossed(groups, period) for period in periods)]
    if any(have_one_arm(each, trial.arm) and (each is groups or np.bincount(each).mean() >= 2) for each in cells):
        return False
    unexpected = np.eye(trial.n_arms)[trial.arm] - probabilities
    residual = unexpected * trial.case_weights[:, None]
    # Twice the sum over pairs in a cluster, which has mean zero if their arms are independent.
    paired = (cluster_sums(residual, groups) ** 2 - cluster_sums(residual**2, groups)).sum(axis=1)
    # A cluster's own squares would bias the ratio wherever the arms are unevenly shared.
    variances = cluster_sums(trial.case_weights**2, groups) * np.average(
        (unexpected**2).sum(axis=1), weights=trial.case_weights**2
    )
    freedom = (trial.n_arms - 1) * int((sizes > 1).sum())
    ratio = 1 + float(np.mean((paired / np.maximum(variances, 1e-12))[sizes > 1]))
    return bool(stats.chi2.sf(ratio * freedom, freedom) < _FALSE_ALARM)


def crossed(first: Ints, second: Ints) -> Ints:
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def have_one_arm(cells: Ints, arm: Ints) -> bool:
    """Say whether nearly all the cells that have several subjects gave them one arm."""
    given = cluster_sums(np.eye(arm.max() + 1)[arm], cells)
    given = given[given.sum(axis=1) > 1]
    return not len(given) or bool(np.mean(given.max(axis=1) == given.sum(axis=1)) >= 0.9)


def imbalance(trial: Trial, columns: Floats, probabilities: Floats) -> Floats:
    """Return columns × arms: how plainly a standardised column predicts the arm, as a z score, or 0 if by little."""
    unexpected = np.eye(trial.n_arms)[trial.arm] - probabilities
    residual = unexpected * trial.case_weights[:, None]
    difference = np.abs(columns.T @ residual) / np.maximum((residual * unexpected).sum(axis=0), 1)
    return np.abs(_z_scores(trial, columns, residual)) * (difference > _NOTABLE_DIFFERENCE)


def stands_out(z: Floats) -> bool:
    return bool(z.max() > stats.norm.isf(_FALSE_ALARM / (2 * z.size)))


def late_column_notes(trial: Trial, columns: Floats, probabilities: Floats, what: str) -> list[Note]:
    """For columns along which effects are to be compared. One that the arm predicts probably came after it."""
    if not stands_out(imbalance(trial, standardised(columns), probabilities)):
        return []
    text = (
        f"The arms differ in {what} by more than chance. If that was measured after treatment, these results are "
        "biased: use only what was known before. If it affected who got which arm, allow for it in the propensity."
    )
    return [Note(text, PropensityWarning)]


def _z_scores(trial: Trial, columns: Floats, residual: Floats) -> Floats:
    """Return columns × arms, for the sum of column·residual, with the larger of two variances."""
    variance = np.outer((columns**2).sum(axis=0), (residual**2).mean(axis=0))
    if trial.design.groups is not None:
        for k, each in enumerate(residual.T):
            clustered = [(np.bincount(trial.design.groups, column * each) ** 2).sum() for column in columns.T]
            variance[:, k] = np.maximum(variance[:, k], clustered)
    variance = np.maximum(variance, (columns**2).T @ residual**2)
    return columns.T @ residual / np.sqrt(np.maximum(variance, 1e-300))


def standardised(X: Floats) -> Floats:
    spread = X.std(axis=0)
    return (X - X.mean(axis=0)) / np.where(spread > 1e-9 * np.abs(X).max(axis=0), spread, np.inf)


def _unbalanced(trial: Trial, X: Floats, probabilities: Floats, names: Sequence[str]) -> str | None:
    """Name the covariate, square or product that most plainly predicts the arm beyond the propensity."""
    linear = standardised(X)
    first, second = np.triu_indices(min(X.shape[1], BALANCE_CROSSED_COLUMNS), 1)
    columns = np.hstack([linear, standardised(linear**2), standardised(linear[:, first] * linear[:, second])])
    labels = [repr(name) for name in names] + [f"the square of {name!r}" for name in names]
    labels += [f"the product of {a!r} and {b!r}" for a, b in combinations(names[:BALANCE_CROSSED_COLUMNS], 2)]
    if stands_out(z := imbalance(trial, columns, probabilities)):
        return labels[int(np.argmax(z.max(axis=1)))]
    # Many small imbalances can add up: the score test of a multinomial model sees them together.
    design = trial.design
    plain = all(each is None for each in (design.groups, design.weights, design.strata, design.propensity))
    if plain and z.any() and len(trial) > 10 * linear.shape[1] and (trial.counts >= 30).all():
        given = np.eye(trial.n_arms)[trial.arm]
        coef, _, rank, _ = np.linalg.lstsq(linear, given - probabilities, rcond=1e-8)
        score = (((linear @ coef) ** 2).sum(axis=0) / given.mean(axis=0)).sum()
        if stats.chi2.sf(score, rank * (trial.n_arms - 1)) < _FALSE_ALARM:
            return labels[int(np.argmax(z[: X.shape[1]].max(axis=1)))]
    return None


def _size_notes(trial: Trial, arms: Sequence[Any]) -> list[Note]:
    given = np.eye(trial.n_arms)[trial.arm]
    residual = (given - trial.design.propensity) * trial.case_weights[:, None]
    z = np.abs(_z_scores(trial, np.ones((len(trial), 1)), residual))[0]
    k = int(np.argmax(z))
    expected, found = (mean_of(each[:, k], trial.design.weights) for each in (trial.design.propensity, given))
    if z[k] < 4.5 or abs(found / expected - 1) < 0.1:
        return []
    text = (
        f"propensity expects {expected:.0%} of subjects on arm {show(arms[k])}, but {found:.0%} were given it. "
        "Check that its probabilities are matched to the right arms."
    )
    return [Note(text, PropensityWarning)]


def _fit_notes(trial: Trial, arms: Sequence[Any]) -> list[Note]:
    """Warn when the table predicts the arms given worse than their plain shares do, as swapped columns would."""
    own = trial.design.propensity[np.arange(len(trial)), trial.arm]
    deficit = np.log(trial.counts[trial.arm] / len(trial) / own)
    if deficit.mean() <= 0.02 + 3 * standard_error(deficit, trial.design.groups):
        return []
    text = (
        "propensity predicts each subject's arm worse than the arms' overall shares do. Check that its columns are in "
        f"the order {listing(arms, 20)}, or label them by arm in a {either('DataFrame', 'data frame')}."
    )
    return [Note(text, PropensityWarning)]
