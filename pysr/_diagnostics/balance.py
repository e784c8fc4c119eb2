"""Does the propensity describe how arms were really given, and do the arms overlap?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from .._data.trial import Trial
from .._errors import Note, PropensityWarning, listing, show
from .._random import subsample
from .._types import Floats
from .._variance import variance_of_mean

_FALSE_ALARM = 1e-3
_NOTABLE_DIFFERENCE = 0.1  # in standard deviations; a registry can detect differences that do not matter


def overlap_notes(probabilities: Floats, arms: Sequence[Any]) -> list[Note]:
    thresholds = np.minimum(0.05, probabilities.mean(axis=0) / 5)
    rare = (probabilities < thresholds).mean(axis=0)
    k = int(np.argmax(rare))
    if rare[k] <= 0.05 and probabilities.min() >= thresholds.min() / 50:
        return []
    text = (
        f"Overlap is poor: {rare[k]:.1%} of subjects had a probability below {thresholds[k]:.2g} of arm "
        f"{show(arms[k])}, and the smallest of any arm is {probabilities.min():.2g}. For them the rule and its value "
        "rest on extrapolation. See plot_overlap(), and consider keeping only subjects who could have had every arm."
    )
    return [Note(text, PropensityWarning)]


def assignment_notes(trial: Trial, names: Sequence[str], arms: Sequence[Any]) -> list[Note]:
    """Test the default propensity against the covariates, and a known one against the arms given."""
    trial = trial.take(subsample(len(trial), 50_000, seed=0))
    if isinstance(trial.propensity, np.ndarray):
        return _size_notes(trial, arms) or _fit_notes(trial, arms)
    if trial.propensity is not None or trial.X.shape[1] == 0:
        return []
    culprit = _unbalanced_column(trial)
    if culprit is None:
        return []
    text = (
        f"Assignment depends on the covariates, most plainly on {names[culprit]!r}, but the default propensity "
        "assumes a randomised trial, so the results may be confounded. Pass propensity='logistic', a classifier "
        "or the known probabilities."
    )
    return [Note(text, PropensityWarning)]


def _z_scores(trial: Trial, columns: Floats, surprise: Floats) -> Floats:
    """Return columns × arms, for the sum of column·surprise, with the larger of two variances."""
    variance = np.outer((columns**2).sum(axis=0), (surprise**2).mean(axis=0))
    if trial.groups is not None:
        for k, each in enumerate(surprise.T):
            clustered = [(np.bincount(trial.groups, column * each) ** 2).sum() for column in columns.T]
            variance[:, k] = np.maximum(variance[:, k], clustered)
    variance = np.maximum(variance, (columns**2).T @ surprise**2)
    return columns.T @ surprise / np.sqrt(np.maximum(variance, 1e-300))


def _standardise(X: Floats) -> Floats:
    spread = X.std(axis=0)
    return (X - X.mean(axis=0)) / np.where(spread > 1e-9 * np.abs(X).max(axis=0), spread, np.inf)


def _unbalanced_column(trial: Trial) -> int | None:
    linear = _standardise(trial.X)
    columns = np.hstack([linear, _standardise(linear**2)])
    given = np.eye(trial.n_arms)[trial.arm]
    surprise = given - given.mean(axis=0)
    difference = np.abs(columns.T @ surprise) / np.maximum((surprise**2).sum(axis=0), 1)
    z = np.abs(_z_scores(trial, columns, surprise)) * (difference > _NOTABLE_DIFFERENCE)
    culprit = int(np.argmax(z.max(axis=1))) % trial.X.shape[1]
    if z.max() > stats.norm.isf(_FALSE_ALARM / (2 * z.size)):
        return culprit
    # Many small imbalances can add up: the score test of a multinomial model sees them together.
    common = trial.counts >= 30
    if trial.groups is None and z.any() and len(trial) > 10 * linear.shape[1] and common.all():
        coef, _, rank, _ = np.linalg.lstsq(linear, surprise, rcond=1e-8)
        score = (((linear @ coef) ** 2).sum(axis=0) / given.mean(axis=0)).sum()
        if stats.chi2.sf(score, rank * (trial.n_arms - 1)) < _FALSE_ALARM:
            return culprit
    return None


def _size_notes(trial: Trial, arms: Sequence[Any]) -> list[Note]:
    surprise = np.eye(trial.n_arms)[trial.arm] - trial.propensity
    z = np.abs(_z_scores(trial, np.ones((len(trial), 1)), surprise))[0]
    k = int(np.argmax(z))
    expected, found = trial.propensity[:, k].mean(), trial.counts[k] / len(trial)
    if z[k] < 4.5 or abs(found / expected - 1) < 0.1:
        return []
    text = (
        f"propensity expects {expected:.0%} of subjects on arm {show(arms[k])}, but {found:.0%} were given it. "
        "Check that its probabilities are matched to the right arms."
    )
    return [Note(text, PropensityWarning)]


def _fit_notes(trial: Trial, arms: Sequence[Any]) -> list[Note]:
    """Warn when the table predicts the arms given worse than their plain shares do, as swapped columns would."""
    own = trial.propensity[np.arange(len(trial)), trial.arm]
    deficit = np.log(trial.counts[trial.arm] / len(trial) / own)[:, None]
    if deficit.mean() <= 0.02 + 3 * np.sqrt(variance_of_mean(deficit, trial.groups)[0]):
        return []
    text = (
        "propensity predicts the arms given worse than their plain shares do. Check that its columns are in the "
        f"order {listing(arms, 20)}, or label them by arm in a DataFrame."
    )
    return [Note(text, PropensityWarning)]
