"""Fit a copy of the user's scikit-learn estimator."""

from typing import Any

from pysr._messages.errors import DataWarning, InputError, Note
from pysr._types import Floats, Ints


def weight_keyword(estimator: Any) -> str | None:
    from sklearn.pipeline import Pipeline
    from sklearn.utils.validation import has_fit_parameter

    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        inner = weight_keyword(last)
        return inner and f"{name}__{inner}"
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):  # a search passes them to what it tunes
        return weight_keyword(estimator.estimator)
    return "sample_weight" if has_fit_parameter(estimator, "sample_weight") else None


def unweighted_notes(option: str, estimator: Any) -> list[Note]:
    if isinstance(estimator, str) or weight_keyword(estimator):
        return []
    text = f"The {option} {type(estimator).__name__} takes no sample weights, so it was fitted without them."
    return [Note(text, DataWarning)]


def fit_copy(option: str, estimator: Any, X: Floats, y: Floats | Ints, seed: int, weights: Floats | None = None) -> Any:
    """Seed whatever the user left unseeded, so that fits repeat and the global random state is untouched."""
    from sklearn.base import clone

    try:
        copy = clone(estimator)
        settings = copy.get_params()
        copy.set_params(**{key: seed for key in settings if key.endswith("random_state") and settings[key] is None})
        keyword = None if weights is None else weight_keyword(copy)
        copy.fit(X, y, **({keyword: weights} if keyword else {}))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{option}={type(estimator).__name__} could not be fitted on {len(X):,} rows: {error}"
        ) from error
    return copy
