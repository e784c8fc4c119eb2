"""The public surface only grows. data/public.json lists it, with * before keyword-only arguments."""

import inspect
import json
from pathlib import Path

import pysr
from pysr._api.regimes.evaluation import RegimeEvaluation
from pysr._api.regimes.fitted import FittedRegime
from pysr._api.regimes.results import RegimeResults

ROOT = Path(__file__).parents[2]


def surface():
    """Map each public name to its object."""
    modules = (pysr, pysr.datasets, pysr.simulate)
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    returned = {each.__name__: each for each in (RegimeResults, FittedRegime, RegimeEvaluation)}
    for name, value in (found | returned).items():
        if inspect.isclass(value) and not issubclass(value, Exception):
            found |= {f"{name}.{key}": getattr(value, key) for key in dir(value) if not key.startswith("_")}
    return found


def arguments(value):
    if not (
        inspect.isroutine(value)
        or (inspect.isclass(value) and issubclass(value, pysr.Model | pysr.Regime | pysr.Decision))
    ):
        return []
    parameters = inspect.signature(value).parameters.values()
    return [
        ("*" if each.kind is each.KEYWORD_ONLY else "") + str(each.replace(annotation=each.empty))
        for each in parameters
        if each.name != "self" and each.kind is not each.VAR_KEYWORD
    ]


def test_every_released_call_still_works():
    released, now = json.loads((ROOT / "tests/data/public.json").read_text()), surface()
    assert set(released) == set(now)
    for name, expected in released.items():
        found = arguments(now[name])
        positional = [each for each in expected if not each.startswith("*")]
        assert found[: len(positional)] == positional, name
        assert set(expected) <= set(found), name
        assert all("=" in each for each in set(found) - set(expected)), name


def test_public_names_are_documented():
    assert [name for name, value in surface().items() if not inspect.getdoc(value)] == []
