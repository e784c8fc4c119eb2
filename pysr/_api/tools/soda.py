"""SODA on its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table, as_series, check_lengths, shared_index
from pysr._data.columns.labels import read_labels
from pysr._data.columns.numbers import read_numbers
from pysr._messages.checks import finite_array, flag, number, one_of, subject_weights
from pysr._messages.errors import InputError, Note, announce, listing
from pysr._runtime.parallel import single_threaded
from pysr._screening.engines import soda_in_r
from pysr._screening.soda import select


@dataclass(frozen=True)
class SodaResult:
    """What `soda` selects.

    Attributes
    ----------
    terms : list of str
        Such as ``"x1"``, ``"x1*x5"`` and ``"x3*x3"``.
    covariates : list of str
        The columns that are in any term.
    ebic : float
        The selected model's extended BIC.
    """

    terms: list[str]
    covariates: list[str]
    ebic: float


def soda(
    X: Any, labels: Any, *, weights: Any = None, gamma: float = 0.0, engine: str = "python", interactions: bool = True
) -> SodaResult:
    """Select main effects, squares and products for a logistic regression, stepwise.

    Parameters
    ----------
    X : DataFrame or array_like, shape (n, p)
        Numeric covariates, used as given. Unnamed columns are called ``x1``, ``x2``, ...
    labels : array_like, shape (n,)
        Two classes.
    weights : array_like, optional
        Weights for the deviance. They are rescaled to sum to ``sum(w)**2 / sum(w**2)``.
    gamma : float, default 0
        Each term costs ``log(n) + 2 * gamma * log(p)``.
    engine : {"python", "r"}, default "python"
        "r" calls the R package sodavis through rpy2. It takes no weights.
    interactions : bool, default True
        False stops after the main effects.

    Returns
    -------
    SodaResult

    References
    ----------
    Li and Liu (2019). Robust variable and interaction selection for logistic regression and general index
    models. Journal of the American Statistical Association 114, 271-286.

    Examples
    --------
    >>> trial = pysr.simulate.trial(1, 300, random_state=0)
    >>> pysr.soda(trial.filter(like="x"), trial.best_arm > 1).covariates
    ['x1', 'x2', 'x3', 'x4', 'x5']
    """
    gamma, interactions = number("gamma", gamma, 0), flag("interactions", interactions)
    if one_of("engine", engine, ["python", "r"]) == "r" and weights is not None:
        raise InputError("sodavis takes no weights. Leave weights out, or use engine='python'.")
    notes: list[Note] = []
    table, series = Table.of_covariates(X), as_series(labels, "labels").rename("labels")
    check_lengths({"X": table.frame, "labels": series})
    shared_index({"X": X, "labels": labels, "weights": weights})
    matrix = finite_array("X", np.transpose([read_numbers(table.column(name), notes) for name in table.names]), 2)
    classes = read_labels(series, notes)
    if len(classes.levels) != 2 or classes.codes.min() < 0:
        raise InputError(f"labels must have two classes and no missing values, but has {listing(series.unique())}.")
    announce(notes)
    y = 2.0 * classes.codes - 1
    if engine == "r":
        found = soda_in_r(matrix, y, gamma, interactions)
    else:
        weights = None if weights is None else subject_weights(weights, len(y))
        with single_threaded():
            found = select(matrix, y, weights, gamma, interactions)
    terms = ["*".join(table.names[j] for j in term) for term in found.terms]
    return SodaResult(terms, [table.names[j] for j in found.columns], found.ebic)
