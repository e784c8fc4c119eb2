"""What cannot be a regime is refused with its fix, and what is doubtful gets a warning."""

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr import Decision, Regime
from tests.helpers import said
from .trials import decisions, responders

DATA = responders(200).assign(r1=lambda d: d.s, r2=lambda d: d.y - d.s, copy=lambda d: 7 * d.a2.fillna(0))


@pytest.mark.parametrize(
    ("outcome", "steps", "message"),
    [
        ("y", decisions(first="a1 ~ x + a2"), r"Decision 1 \(a1\): It reads 'a2', which is a later treatment"),
        ("y", decisions(first="a1 ~ copy"), "The values of 'copy' follow 'a2'"),
        ("y", decisions(when="a2 >= 0"), "its own treatment"),
        ("y", decisions(adjust="y"), "gives the outcome away"),
        ("y", decisions(strata="y"), "gives the outcome away"),
        ("r1 + r2", decisions(second="a2 ~ r2"), "'r2', which gives the outcome away"),
        ("r1 + r2", decisions(first="a1 ~ r1"), "'r1', which gives the outcome away"),
        ("r1 + r2", decisions(model=pysr.Fixed, rule=lambda d: 1 * (d.r2 > 0)), "'r2', which gives the outcome away"),
        (
            "y",
            [Decision("a1 ~ 1", model=pysr.Fixed, rule=lambda d: 1 * (d.a2 == 1)), decisions()[1]],
            "a later treatment",
        ),
        (
            "y",
            [*decisions(), Decision("a2 ~ s", when="x > 0")],
            "Decisions 2 and 3 share the column 'a2', but .* overlap",
        ),
        ("y", [Decision("a1 ~ x"), Decision("a1 ~ s")], "no when, so they overlap.*pivot"),
        ("y", decisions(when="s"), "when must be true or false, but 's' is"),
        ("y", decisions(when="x > 99"), "No usable subject was treated here"),
        ("y", decisions(risk="x", tradeoff=1), "must be a cost that the arm fixes"),
        ("y", [*decisions(), Decision("copy ~ I(a2 > 0)")], "read as categories"),
        ("y - 3 * a2", decisions(), "The outcome reads 'a2'.*risk with tradeoff"),
        ("Surv(y, again)", decisions(), "censored"),
        ("y", decisions() * 4, "the most is 6"),
        ("y", decisions()[0], "must be a list"),
    ],
)
def test_a_regime_is_refused(outcome, steps, message):
    with pytest.raises(pysr.InputError, match=message):
        Regime(outcome, steps, DATA)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("a1 ~ .", {}, "has a dot"),
        ("~ x", {}, "treatment ~ x1"),
        ("a1 ~ x", {"event": "e", "horizon": 1}, "censored"),
        ("a1 ~ x", {"groups": "g"}, "Pass it to Regime"),
        ("a1 ~ x", {"model": "Tree"}, "must be a class"),
    ],
)
def test_a_decision_is_refused(formula, options, message):
    with pytest.raises(pysr.InputError, match=message):
        Decision(formula, **options)


@pytest.mark.parametrize("subject", ["id", "person"])
def test_a_row_for_each_visit_is_refused_with_a_reshaping_that_works(subject):
    visits = [DATA.assign(dose=DATA[name].fillna(0), visit=t) for t, name in enumerate(["a1", "a2"], start=1)]
    data = pd.concat(visits).rename_axis(subject).reset_index()[[subject, "visit", "dose", "y"]]
    steps = [Decision("dose ~ 1", when=f"visit == {t}") for t in (1, 2)]
    with pytest.raises(pysr.InputError, match="one row for each subject") as caught:
        Regime("y", steps, data)
    names = {"data": data}
    exec(str(caught.value).partition("as in: ")[2].partition("].")[0] + "]", names)
    assert Regime("y2", [Decision("dose1 ~ 1"), Decision("dose2 ~ dose1")], names["wide"]).nobs == 200


def test_an_earlier_part_of_the_outcome_may_be_read():
    assert not said(lambda: Regime("r1 + r2", decisions(second="a2 ~ r1"), DATA))


def test_a_covariate_that_the_decisions_own_arm_predicts_is_a_warning():
    data = DATA.assign(later=DATA["s"] + 1.5 * DATA["a1"])
    with pytest.warns(pysr.PropensityWarning, match=r"Decision 1 \(a1\): .*'later'.*measured after treatment"):
        Regime("y", decisions(first="a1 ~ x + later"), data)
    assert not said(lambda: Regime("y", decisions(second="a2 ~ later"), data))


def test_arms_that_depend_on_history_that_the_rule_does_not_read_are_a_warning():
    flips = np.random.default_rng(0).random(200) < 0.1
    with pytest.warns(pysr.PropensityWarning, match=r"Decision 2 \(a2\): .*'a1'"):
        Regime("y", decisions(second="a2 ~ s"), DATA.assign(a2=DATA["a1"] ^ flips))


def test_responders_are_not_silently_taken_for_dropouts():
    with pytest.warns(pysr.DataWarning, match="who count as dropouts here have an outcome"):
        Regime("y", decisions(when=None), DATA, missing="keep")


def test_a_gap_at_one_decision_drops_the_subject_from_all_and_says_so():
    data = DATA.assign(s=DATA["s"].mask(DATA.index < 20))
    before, dropped = data.copy(), data["again"][:20].sum()
    with pytest.warns(pysr.DataWarning, match="dropped only among the subjects for whom this decision arose"):
        res = Regime("y", decisions(), data).fit(0)
    assert (res.nobs, res.rules[0].nobs, res.rules[1].nobs) == (
        200 - dropped,
        200 - dropped,
        data["again"].sum() - dropped,
    )
    assert f"Decision 2 (a2): {dropped} of" in res.summary(False).as_text()
    assert Regime("y", decisions(), data, missing="keep").nobs == 200
    pd.testing.assert_frame_equal(data, before)


def test_losing_more_at_one_of_the_decisions_that_share_a_column_is_a_warning():
    data, rng = responders(1000), np.random.default_rng(0)
    data = data.assign(a2=rng.integers(2, size=1000), y=data["y"].mask(data["again"] & (rng.random(1000) < 0.12)))
    steps = [Decision("a1 ~ 1"), *(Decision("a2 ~ 1", when=when) for when in ("again", "~again"))]
    assert "Decision 2 (a2): More outcomes are missing" in said(lambda: Regime("y", steps, data))


def test_a_given_rule_that_the_arm_predicts_is_a_warning():
    data = responders(1000).assign(advice=lambda d: 1 * d.again)
    assert "measured after treatment" in said(lambda: pysr.Fixed.from_formula("y ~ x", data, "a1", rule="advice"))
    steps = [Decision("a1 ~ x", model=pysr.Fixed, rule=lambda d: 1 * d.again), decisions()[1]]
    assert "measured after treatment" in said(lambda: Regime("y", steps, data))


def test_a_dict_of_propensities_must_have_the_datas_index():
    chance = 0.5 + 0.1 * np.tanh(DATA["x"])
    by_arm, shuffled = {0: 1 - chance, 1: chance}, DATA[::-1]
    with pytest.raises(pysr.InputError, match=r"indexes of the covariates and propensity\[0\] disagree"):
        pysr.Fixed.from_formula("y ~ x", shuffled, "a1", propensity=by_arm)
    with pytest.raises(pysr.InputError, match=r"Decision 2 \(a2\): The indexes"):
        Regime("y", decisions(propensity=by_arm), shuffled)
