import warnings

import numpy as np
import pandas as pd

import pysr

FORMULA = "y ~ x1 + x2 + x3 + x4 + x5"
COVARIATES = ["x1", "x2", "x3", "x4", "x5"]


def fit(data, formula=FORMULA, model=pysr.SR, seed=0, **options):
    return model.from_formula(formula, data, "arm", **options).fit(random_state=seed)


def error_rate(res, subjects):
    return (res.predict(subjects) != subjects["best_arm"]).mean()


def flat_trial(means, n=400, seed=0, noise=1.0):
    """A trial in which each arm has the same effect on everyone."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.uniform(-1, 1, (n, 5)), columns=COVARIATES)
    data["arm"] = rng.integers(1, len(means) + 1, n)
    data["y"] = data["x1"] + np.array(means)[data["arm"] - 1] + noise * rng.normal(size=n)
    return data


def confounded_trial(n=1500, seed=0):
    """Arms are equal, but those with a good outlook get the higher ones. Returns the true propensity too."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.uniform(-1, 1, (n, 5)), columns=COVARIATES)
    odds = np.exp(np.outer(data["x1"], [-1.2, 0, 1.2]))
    truth = odds / odds.sum(axis=1, keepdims=True)
    data["arm"] = 1 + (rng.random((n, 1)) > truth.cumsum(axis=1)[:, :2]).sum(axis=1)
    data["y"] = 3 * data["x1"] + rng.normal(size=n)
    return data, truth


def nearly_all_gain():
    """Arm 1 adds 1 + 0.7x, so it is best for all but one subject in twelve."""
    rng = np.random.default_rng(12)
    data = pd.DataFrame({"x": rng.normal(size=200), "a": rng.integers(2, size=200)})
    data["y"] = data["a"] * (1 + 0.7 * data["x"].clip(-3, 3)) + rng.normal(size=200)
    return data.assign(harm=data["a"] + 0.05 * rng.normal(size=200))


def said(action):
    """Return the text of every warning that the action gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return " ".join(str(each.message) for each in caught)
