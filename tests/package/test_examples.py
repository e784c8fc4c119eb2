"""The examples in the docstrings and the manual run. `test_public.py` checks the README's."""

import doctest
import re
from pathlib import Path

import pytest

import pysr

ROOT = Path(__file__).parents[2]
DOCSTRINGS = [
    docstring
    for module in (pysr, pysr.datasets, pysr.simulate)
    for name in module.__all__
    if callable(getattr(module, name))
    for docstring in doctest.DocTestFinder().find(getattr(module, name), globs={"pysr": pysr})
    if docstring.examples
]


def test_the_main_names_have_examples():
    assert {"Auto", "SR", "Stack", "Tree", "Results.cross_validate", "compare"} <= {each.name for each in DOCSTRINGS}


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda docstring: docstring.name)
def test_a_docstring_shows_its_examples_real_output(docstring, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(
        docstring, out=report.append
    )
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("peers.md", "ferritin"),
        ("differences.md", "coef_lower"),
        ("reporting.md", "judged on 284 new subjects"),
        ("regimes.md", "fixed sequence"),
    ],
)
def test_a_pages_pysr_example_runs(page, printed, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    exec("".join(code for code in blocks if "econml" not in code), {})
    assert printed in capsys.readouterr().out
