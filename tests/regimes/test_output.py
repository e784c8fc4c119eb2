"""A regime's summary, report, plots and file, on the synthetic titration trial."""

import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import pysr
from benchmarks import make_titration
from tests.helpers import nearly_all_gain

TRIAL = pysr.datasets.load_titration()


@pytest.fixture(scope="module")
def res():
    first = pysr.Decision("dose1 ~ age + score0", model=pysr.OrdinalQ)
    second = pysr.Decision("dose2 ~ side_effects", when="score8 < 50", model=pysr.Tree, depth=1)
    return pysr.Regime("score16", [first, second], TRIAL, missing="keep").fit(0)


@pytest.fixture(scope="module")
def found(res):
    return res.cross_validate(3)


def test_the_shipped_trial_has_what_its_generator_gives():
    made = pd.read_csv(io.StringIO(make_titration.generate().to_csv(index=False)))
    assert made.dtypes.equals(TRIAL.dtypes)
    np.testing.assert_allclose(made.mean(), TRIAL.mean(), rtol=0.1)


def test_the_summary_has_the_answer_first_and_the_sequences_best_first(res, found):
    text, best = res.summary(evaluation=found).as_text(), found.sequences.nlargest(1, "value").iloc[0]
    opening = " ".join(text.split("\n\n")[0].split())
    assert found.verdict in opening
    assert f"(dose1 = {best.dose1:g}, then dose2 = {best.dose2:g} if score8 < 50)" in found.verdict
    assert re.search(rf"The regime .*\n{best.dose1:g}, {best.dose2:g} +{best.nobs:g} +{best.value:.2f}", text)
    assert max(map(len, text.splitlines())) <= 80
    assert res.rules[1].leaves["arm"].tolist() == [60, 20]
    assert found.personalising_helps == (found.gain_ci[0] > 0)


def test_the_plots_show_the_trials_counts_and_the_values(res, found):
    labels = {text.get_text() for text in res.plot_flow().axes[0].texts}
    counts = TRIAL["dose2"].value_counts().rename(int).to_dict()
    counts |= {"skipped": (TRIAL["score8"] >= 50).sum(), "dropped out": TRIAL["score16"].isna().sum()}
    assert {f"{name} (n = {count})" for name, count in counts.items()} <= labels
    drawn = found.plot().axes[0].lines
    np.testing.assert_allclose(drawn[0].get_xdata(), found.sequences["value"].sort_values(ascending=False))
    assert drawn[1].get_xdata() == [found.value]


def test_the_report_has_the_rules_and_the_methods_in_the_users_words(res, found, tmp_path):
    res.report(tmp_path / "page.html", found, labels={"dose2": ("<second> dose", "mg")})
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in ("Decision 2: &lt;second&gt; dose, if score8 &lt; 50", "give 60 mg", "92 dropped out", "3-fold cross"):
        assert text in page
    assert f"{found.value:.2f} ({found.value_ci[0]:.2f} to" in page


def test_a_saved_regime_predicts_describes_and_is_judged_as_before(res, found, tmp_path):
    res.save(tmp_path / "regime.json", found)
    loaded, new = pysr.load(tmp_path / "regime.json"), make_titration.generate(200, seed=1)
    for treatment in ("dose1", "dose2"):
        assert loaded.predict(new, treatment).equals(res.predict(new, treatment))
    assert loaded.summary(details=True).as_text() == res.summary(evaluation=found, details=True).as_text()
    assert loaded.evaluation.sequences.equals(found.sequences)
    assert loaded.evaluate(new).sequences.equals(pickle.loads(pickle.dumps(res)).evaluate(new).sequences)
    document = json.loads((tmp_path / "regime.json").read_text())
    document["fit"]["outline"]["schedule"]["treatments"].reverse()
    (tmp_path / "regime.json").write_text(json.dumps(document))
    with pytest.raises(pysr.InputError, match="checksum"):
        pysr.load(tmp_path / "regime.json")


def test_a_condition_in_the_users_own_code_is_not_saved(tmp_path):
    def is_young(age):
        return age < 50

    res = pysr.Regime("score0", [pysr.Decision("dose1 ~ 1", when="is_young(age)", model=pysr.Fixed)], TRIAL).fit(0)
    assert res.predict(TRIAL, "dose1").notna().equals(is_young(TRIAL["age"]))
    with pytest.raises(pysr.InputError, match="regime cannot be saved.*is_young"):
        res.save(tmp_path / "regime.json")


@pytest.mark.parametrize(("given", "is_picked"), [({"arm": 40}, False), ({}, True)])
def test_only_a_sequence_that_was_picked_is_said_to_be(given, is_picked, tmp_path):
    res = pysr.Regime("score8", [pysr.Decision("dose1 ~ 1", model=pysr.Fixed, **given)], TRIAL).fit(0)
    res.report(tmp_path / "page.html")
    assert res.cross_validate().gain == 0
    assert ("picking" in res.summary().as_text()) == is_picked
    assert ("allow for picking the best sequence" in (tmp_path / "page.html").read_text(encoding="utf-8")) == is_picked


def test_a_regime_whose_refits_never_personalise_has_no_gain_and_says_why(tmp_path):
    """Only the whole of this trial is enough for Auto to personalise."""
    data = nearly_all_gain()
    res = pysr.Regime("y", [pysr.Decision("a ~ x", model=pysr.Auto)], data).fit(0)
    found = res.cross_validate(2)
    assert res.predict(data, "a").nunique() == 2
    assert found.value == found.sequences["value"].iloc[1]
    assert np.isnan(found.gain_ci[1])
    assert found.sequences["gain_upper"].isna().tolist() == [False, True]
    assert "was one fixed sequence (a = 1), so this regime's gain could not be estimated" in found.verdict
    res.report(tmp_path / "page.html", found)
    for text in (found.summary().as_text(), (tmp_path / "page.html").read_text(encoding="utf-8")):
        assert "Every refitted regime gave everyone one sequence" in " ".join(text.split())
