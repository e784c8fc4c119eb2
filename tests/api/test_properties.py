"""On any generated frame, a fit recommends known arms or raises our own error, and a formula means its arithmetic."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import pysr
from tests.models import MODELS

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
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.sampled_from([40, 25, 14, 11, 80, 3]))
    kinds = draw(st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=4))
    data = pd.DataFrame({f"x{j}": COLUMNS[kind](rng, n) for j, kind in enumerate(kinds)})
    n_arms = draw(st.integers(2, 5))
    data["arm"] = rng.choice(n_arms, n, p=rng.dirichlet(np.full(n_arms, draw(st.sampled_from([20, 0.7])))))
    data["y"] = NUMBERS[draw(st.sampled_from(list(NUMBERS)))](rng, n)
    options = {"propensity": draw(st.sampled_from([None, "logistic"])), "maximize": draw(st.booleans())}
    if draw(st.booleans()):
        options["groups"] = rng.integers(0, draw(st.sampled_from([30, 6, 2])), n)
    return data, options


def has_a_reason_to_be_refused(data, options):
    """Too few usable rows, clusters or arms; a stray value; or a covariate that gives the outcome away."""
    whole = data.replace("", None).dropna()
    is_small = len(whole) < 10 or len(set(pd.Series(options.get("groups", data.index))[whole.index])) < 5
    covariates = whole.filter(like="x")
    has_junk = data.isin(["?", np.inf]).any(axis=None)
    leaks = any(whole["y"].equals(column) for _, column in covariates.items())
    return is_small or has_junk or leaks or min(whole["arm"].nunique(), whole["y"].nunique()) < 2


@pytest.mark.filterwarnings("ignore::pysr.DataWarning", "ignore::pysr.PropensityWarning")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("examples", [3, pytest.param(12, marks=pytest.mark.slow)])
def test_a_fit_recommends_known_arms_or_is_refused_for_a_reason(name, examples):
    (model, own), fits = MODELS[name], []

    @seed(name)  # so that each model meets other frames
    @settings(max_examples=examples)
    @given(trials())
    def check(case):
        data, options = case
        before = data.copy()
        try:
            fits.append(res := model.from_formula("y ~ .", data, "arm", **options, **own).fit(0))
        except pysr.InputError:
            if not has_a_reason_to_be_refused(data, options):
                raise
        else:
            assert res.predict().isin(data["arm"]).all()
            evaluation = res.cross_validate(cv=2)
            # Only a gain that cross-validation could not estimate lacks an interval.
            unestimated = (evaluation.arms["share"] == 1) & (res.predict().nunique() > 1)
            assert np.isfinite(evaluation.arms[~unestimated].to_numpy()).all()
            assert np.isfinite(evaluation.arms.drop(columns=["gain_lower", "gain_upper"]).to_numpy()).all()
            assert evaluation.verdict in " ".join(str(res.summary(evaluation=evaluation)).split())
        pd.testing.assert_frame_equal(data, before)

    check()
    assert fits


def _arithmetic(parts):
    """Pair each formula with its value by NumPy. A comparison with a gap is a gap."""
    binary = {
        "({} + {})": np.add,
        "({} - {})": np.subtract,
        "({} * {})": np.multiply,
        "({} / (1 + {}**2))": lambda a, b: a / (1 + b**2),
        "(-{} + tanh({}))": lambda a, b: np.tanh(b) - a,
        "maximum(0.5, {}, {})": lambda a, b: np.max([np.full(len(a), 0.5), a, b], axis=0),
        "np.fmin({}, {})": np.fmin,
        "({}).fillna({})": lambda a, b: np.where(np.isnan(a), b, a),
        "(np.nan_to_num({}) + pd.isna({}))": lambda a, b: np.nan_to_num(a) + np.isnan(b),
        "where(x > 0, {}, {})": lambda a, b: np.where(FRAME.x > 0, a, b),
    }
    return st.builds(
        lambda text, a, b: (text.format(a[0], b[0]), binary[text](a[1], b[1])),
        st.sampled_from(list(binary)),
        parts,
        parts,
    )


FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 5)), columns=list("xuvwy")).assign(arm=np.arange(80) % 2)
FRAME.loc[:9, "u"] = FRAME.loc[5:14, "v"] = np.nan
EXPRESSIONS = st.recursive(st.sampled_from([(c, FRAME[c].to_numpy()) for c in "xuv"]), _arithmetic, max_leaves=5)


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(EXPRESSIONS, EXPRESSIONS)
def test_a_formula_gives_the_same_columns_as_its_arithmetic_done_directly(left, right):
    formula = f"y - {left[0].replace('**', '^')} ~ I({right[0]} + w)"
    data = pysr.SR.from_formula(formula, FRAME, "arm")._problem.data
    outcome, column = FRAME.y.to_numpy() - left[1], right[1] + FRAME.w.to_numpy()
    kept = ~np.isnan(outcome + column)
    np.testing.assert_array_equal(data.kept, kept)
    np.testing.assert_allclose(data.trial.outcome, outcome[kept], atol=1e-12)
    np.testing.assert_allclose(data.trial.X[:, 0], column[kept], atol=1e-12)
