"""The examples in the docstrings run. `test_manual.py` checks the README's and the manual's."""

import doctest

import pytest

import pysr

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
