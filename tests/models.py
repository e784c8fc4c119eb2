from functools import cache

import pysr
from tests.helpers import fit

MODELS = {
    "sr-linear": (pysr.SR, {}),
    "sr-gaussian": (pysr.SR, {"kernel": "gaussian"}),
    "sr-l1": (pysr.SR, {"penalty": "l1"}),
    "sr-elasticnet": (pysr.SR, {"penalty": "elasticnet", "lam": [1e-2, 1e-3], "cv": 3}),
    "sr-gaussian-select": (pysr.SR, {"kernel": "gaussian", "penalty": "l1", "screen": "soda", "bandwidth": 2}),
    "sr-pooled": (pysr.SR, {"screen": "pooled"}),
    "pls": (pysr.PLS, {}),
    "pls-nonlinear": (pysr.PLS, {"nonlinear": True}),
    "dlearn": (pysr.DLearn, {}),
    "dlearn-cosso": (pysr.DLearn, {"nonlinear": True}),
    "acwl-min": (pysr.ACWL, {}),
    "acwl-max": (pysr.ACWL, {"contrast": "max"}),
    "ordinalq": (pysr.OrdinalQ, {}),
    "fixed": (pysr.Fixed, {}),
    "stack": (pysr.Stack, {}),
    "tree": (pysr.Tree, {}),
    "sr-guided": (pysr.SR, {"guided": True}),
    "sr-guided-sparse": (pysr.SR, {"guided": True, "penalty": "l1", "screen": "pooled"}),
    "auto": (pysr.Auto, {}),
}


def shared_trial():
    return pysr.simulate.trial(1, 200, random_state=0)


@cache
def fitted(name):
    """The model's fit to `shared_trial`, which many tests read."""
    model, options = MODELS[name]
    return fit(shared_trial(), model=model, **options)
