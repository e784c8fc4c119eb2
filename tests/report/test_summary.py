import csv
import io

import pytest
from statsmodels.iolib.summary import Summary

import pysr
from pysr._report.rendering import Report
from pysr._report.summary import Block
from tests.helpers import fit, flat_trial


def one_line(summary):
    return " ".join(str(summary).split())


def test_the_summary_shows_data_steps_rule_and_verdict(donor_results):
    evaluation = donor_results.cross_validate()
    summary = donor_results.summary(details=True)
    text = one_line(summary)
    assert isinstance(summary, Summary)
    for part in ["884 used, 0 dropped", "16 295", "S1: 16 vs 14, 12", "Importance", "harm"]:
        assert part in text
    assert f"{donor_results.params.loc['mcv', 'S1']:.4g}" in text
    assert f"{evaluation.value:.3f}" in text
    assert evaluation.verdict.startswith("Personalising helps")
    assert evaluation.verdict in text
    assert evaluation.verdict in summary.as_html()
    assert r"\toprule" in summary.as_latex()
    assert "P>|" not in text


@pytest.mark.parametrize(("means", "phrase"), [([0, 0, 0], "could be zero"), ([0, 0, 30], "same arm, 3")])
def test_no_evidence_is_said_plainly(means, phrase):
    text = one_line(fit(flat_trial(means)).summary())
    assert "no evidence that personalising helps" in text
    assert phrase in text


def test_a_rule_that_does_harm_is_said_to(trial, new_subjects):
    with pytest.warns(pysr.DataWarning, match="behaves unlike"):
        assert "does worse" in fit(trial).evaluate(new_subjects.assign(y=-new_subjects["y"])).verdict


def test_many_arms_and_long_labels_fit_80_columns_and_lose_no_step():
    data = flat_trial([0] * 8, n=800).rename(columns={"x1": "a_very_long_name_" * 4})
    labels = {k: f"dose number {k} of the study drug, twice daily" for k in range(1, 9)}
    res = fit(data.assign(arm=data["arm"].map(labels)), "y ~ .", order=list(labels.values()))
    text = str(res.summary(details=True))
    assert max(map(len, text.splitlines())) <= 80
    assert all(text.count(f" {step}") >= 2 for step in res.steps.index)


def test_another_fits_evaluation_is_refused(trial, donor_results):
    with pytest.raises(pysr.InputError, match="different fit"):
        donor_results.summary(evaluation=fit(trial).cross_validate())


def test_progress_shows_in_a_terminal_or_when_asked(trial, capsys, monkeypatch):
    res = fit(trial)
    res.cross_validate(progress=True)
    assert "Cross-validating" in capsys.readouterr().err
    bars = []
    monkeypatch.setattr("pysr._runtime.parallel.tqdm", lambda items, **options: bars.append(options["desc"]) or items)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    res.cross_validate()
    res.cross_validate(progress=False)
    assert bars == ["Cross-validating"]


def test_labels_stay_text_in_csv_and_in_each_table():
    labels = ["=1+1", " @SUM(A1)", "-2+3", "a,=b", "<b>x</b>", r"\input{x}_1"]
    numbers = ["-1.5", "-2e-05", "-3%", "-1,200", "-", "4"]
    rows = [list(row) for row in zip(labels, numbers, strict=True)]
    report = Report([Block("<i>title</i>", ["+term", "value"], rows)])
    (table,) = report.tables
    for text in (report.as_csv(), table.as_csv()):
        header, *found = (row for row in csv.reader(io.StringIO(text)) if len(row) == 2)
        assert header == ["'+term", "value"]
        assert [label for label, _ in found] == ["'=1+1", "' @SUM(A1)", "'-2+3", *labels[3:]]
        assert [number for _, number in found] == numbers
    for page in (table.as_html(), table._repr_html_()):
        assert "&lt;b&gt;x&lt;/b&gt;" in page
        assert "<i>" not in page
    assert r"\textbackslash{}input\{x\}\_1" in table.as_latex_tabular()
    assert table.data[1:] == rows
