"""Fit each of the stack's regression members to one set of subjects."""

import numpy as np

from pysr._limits import CURVED_COLUMNS, CURVED_FEATURES, MOST_DEGREES, RIDGE_UNKNOWNS, SEARCH_CELLS, SEARCH_ROWS
from pysr._types import Floats, Ints
from .features import Basis, Bumps
from .ladder import ladder
from .regression import Part, Regression
from .ridge import ridge
from .single_effects import SparseFit, single_effects
from .surface import along, index, surface

_DECAY = 0.3  # each degree's prior spread, over that of the one before
_RIDGE_DECAYS = (0.15, 0.35, 0.8)
_INDEX_DECAY = 0.6


def fit_members(whole: Regression, profiles: Floats) -> dict[str, list[Part]]:
    problem = whole.up_to_degree(MOST_DEGREES)
    p = problem.rows.V.shape[1]
    members: dict[str, list[Part]] = {"arms": []}
    if p == 0:
        return members
    if (dense := linear_ridge(problem, _RIDGE_DECAYS)) is not None:
        members["ridge"] = [dense]
    rich = search_curves(problem, _DECAY)
    members["rich"] = [rich.part]
    members["surface"] = surface(problem.up_to_degree(3).at_most(searched_rows(p)), rich.relevance, _DECAY)
    some = problem.at_most(searched_rows(p))
    members["index"] = index(some.up_to_degree(4), _INDEX_DECAY)
    if dense is not None and p > 1:
        members["ridge index"] = along(some.up_to_degree(4), dense, _INDEX_DECAY)
    curve = members["index"][0].features
    if isinstance(curve, Bumps):  # the score is clear enough to place cuts on
        start = curve.columns, curve.projection[:, 0]
        members["ladder"] = [ladder(whole.at_most(searched_rows(p)), *start, profiles)]
    if len(profiles) >= 4:
        lines = Basis.lines(p)
        members["unordered"] = [single_effects(whole.at_most(searched_rows(p)), lines, lines.prior(), 1.0).part]
    if len(problem) > searched_rows(p) and 4 * p <= RIDGE_UNKNOWNS // 4:
        # The searches above saw a subsample. This one lets every row speak to a curve.
        kinks = Basis.curves(some.rows.V, np.arange(p), n_steps=0, products=False)
        members["curves"] = [ridge(problem.up_to_degree(2), kinks, [_DECAY]).part]
    return members


def searched_rows(p: int) -> int:
    return min(SEARCH_ROWS, SEARCH_CELLS // (p + CURVED_FEATURES))


def linear_ridge(problem: Regression, decays: tuple[float, ...]) -> Part | None:
    """Fit as many degrees as the size allows, or nothing if that is none."""
    p = problem.rows.V.shape[1]
    degrees = max(1, RIDGE_UNKNOWNS // (2 * p))
    if min(p, len(problem)) > RIDGE_UNKNOWNS:
        return None
    return ridge(problem.up_to_degree(degrees), Basis.lines(p), decays).part


def search_curves(problem: Regression, decay: float, effects: int = 6) -> SparseFit:
    """Search lines, steps, kinks and products."""
    p = problem.rows.V.shape[1]
    some = problem.at_most(searched_rows(p))
    columns = _promising(some)
    basis = Basis.curves(some.rows.V, columns, n_steps=int(np.clip(400 // len(columns), 17, 79)), products=True)
    return single_effects(some, basis, basis.prior(len(columns) / p), decay, effects)


def _promising(problem: Regression) -> Ints:
    """Return the columns whose line or whose fold about the middle explains most, if there are too many."""
    V = problem.rows.V
    if V.shape[1] <= CURVED_COLUMNS:
        return np.arange(V.shape[1])
    products, scores = problem.codes[:, :2] * problem.target[:, None], np.zeros(V.shape[1])
    for values in (V, np.abs(V)):
        values = values - values.mean(axis=0)
        scores = np.maximum(scores, ((products.T @ values) ** 2).sum(axis=0) / ((values**2).sum(axis=0) + 1e-9))
    return np.sort(np.argsort(-np.round(scores, 8), kind="stable")[:CURVED_COLUMNS])
