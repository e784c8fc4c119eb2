"""Messages show code in the caller's language."""

import ast
import re
from functools import partial
from pathlib import Path

import joblib
import pytest

import pysr
from pysr._messages.wording import option, speaking
from pysr._runtime.parallel import Work

PACKAGE = Path(pysr.__file__).parent
# name='text' is R too, so it is not here.
PYTHON_ONLY = re.compile(
    r"\b(True|False|None|NaN|DataFrame|Series|dict|tuple|pandas|scikit-learn|random_state|from_formula)\b"
    r"|\b(np|pd|pysr|res)\.\w|\b[CQ]\(|=\[|\*\*|\.[a-z_]+\(|\s\.[a-z]|\bplot_\w+|\bfit\("
)
# R reads formulas, frames and other packages' idioms itself, and does not offer the simulation study.
NOT_REACHED_FROM_R = (
    *(f"_data/formulas/{name}" for name in ("calls", "expansion", "idioms", "parsing")),
    *(f"_data/formulas/{name}" for name in ("ordered_text", "own_functions", "own_types")),
    *("_data/columns/frames", "simulate/"),
)
ARRAYS_ONLY = "Pass the values themselves, or use from_formula."


def messages(node):
    """Yield the line and text of each sentence-like string, but for docstrings, reprs and what either() chooses."""
    docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    chosen = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "either"
    if docstring or chosen or getattr(node, "name", "") == "__repr__":
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
        yield node.lineno, node.value
    for field, value in ast.iter_fields(node):
        children = [] if field in ("annotation", "returns") else value if isinstance(value, list) else [value]
        for child in children:
            if isinstance(child, ast.AST):
                yield from messages(child)


def python_only(source):
    found = messages(ast.parse(source))
    return [(line, text) for line, text in found if PYTHON_ONLY.search(text) and ARRAYS_ONLY not in text]


def test_no_message_that_reaches_r_has_python_syntax():
    sources = {path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    found = {name: python_only(text) for name, text in sources.items() if not name.startswith(NOT_REACHED_FROM_R)}
    assert {name: lines for name, lines in found.items() if lines} == {}


@pytest.mark.parametrize("advice", ["guided=True", "adjust=[]", "C({x})", "NaN", ".astype(int)", "res.evaluate"])
def test_the_scan_finds_python_syntax_unless_it_is_chosen(advice):
    assert python_only(f"InputError(f'Try {advice}.')")
    assert not python_only(f"InputError(either(f'Try {advice}.', 'Try R.'))")


@pytest.mark.parametrize(
    ("value", "python", "r"),
    [
        (True, "a=True", "a = TRUE"),
        (None, "a=None", "a = NULL"),
        ([], "a=[]", "a = character()"),
        (["x", "y"], "a=['x', 'y']", 'a = c("x", "y")'),
        (float("nan"), "a=nan", "a = NA"),
    ],
)
def test_an_option_is_written_in_the_callers_language(value, python, r):
    with speaking("R"):
        assert option("a", value) == r
    assert option("a", value) == python


def test_workers_write_the_callers_language():
    tasks = [partial(option, "guided", True)] * 12
    with speaking("R"), joblib.parallel_config("threading"):
        assert set(Work(2).run(tasks)) == {"guided = TRUE"}
