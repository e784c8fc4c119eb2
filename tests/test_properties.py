"""On any generated frame, a fit recommends known arms or raises our own error."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import pysr

from .models import MODELS

NUMBERS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "binary": lambda rng, n: rng.integers(0, 2, n),
    "rare": lambda rng, n: (np.arange(n) == 1) * 1.0,
    "count": lambda rng, n: rng.poisson(1, n),
    "heavy": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "tiny": lambda rng, n: 1e-12 * rng.normal(size=n),
    "huge": lambda rng, n: 1e15 + 1e12 * rng.normal(size=n),
    "gappy": lambda rng, n: np.where(rng.random(n) < 0.2, np.nan, rng.random(n)),
    "as text": lambda rng, n: rng.normal(size=n).round(1).astype(str),
}
OTHERS = {
    "constant": lambda rng, n: np.ones(n),
    "words": lambda rng, n: rng.choice(["a", "A ", "b", "c", ""], n, p=[0.5, 0.1, 0.3, 0.05, 0.05]),
    "categorical": lambda rng, n: pd.Categorical(rng.choice([1, 2], n), [0, 1, 2]),
    "junk": lambda rng, n: rng.choice(
        np.array([1, "2", None, "?", np.inf], dtype=object), n, p=[0.5, 0.47, 0.01, 0.01, 0.01]
    ),
}
COLUMNS = NUMBERS | OTHERS


@st.composite
def trials(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.sampled_from([60, 25, 14, 11, 120, 3]))
    kinds = draw(st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=4))
    data = pd.DataFrame({f"x{j}": COLUMNS[kind](rng, n) for j, kind in enumerate(kinds)})
    n_arms = draw(st.integers(2, 5))
    data["arm"] = rng.choice(n_arms, n, p=rng.dirichlet(np.full(n_arms, draw(st.sampled_from([20, 0.7])))))
    data["y"] = NUMBERS[draw(st.sampled_from(list(NUMBERS)))](rng, n)
    options = {"propensity": draw(st.sampled_from([None, "logistic"])), "maximize": draw(st.booleans())}
    if draw(st.booleans()):
        options["groups"] = rng.integers(0, draw(st.sampled_from([30, 6, 2])), n)
    return data, options


@pytest.mark.filterwarnings("ignore::pysr.DataWarning", "ignore::pysr.PropensityWarning")
@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=12)
@given(trials())
def test_a_fit_recommends_known_arms_or_raises_our_error(name, case):
    (data, options), (model, own) = case, MODELS[name]
    before = data.copy()
    try:
        res = model.from_formula("y ~ .", data, "arm", **options, **own).fit(0)
    except pysr.InputError as error:
        event(str(error)[:20])
    else:
        assert res.predict().isin(data["arm"]).all()
        evaluation = res.cross_validate(cv=2)
        assert np.isfinite(evaluation.arms.to_numpy()).all()
        assert "ersonalising" in str(res.summary(evaluation=evaluation))
    pd.testing.assert_frame_equal(data, before)
