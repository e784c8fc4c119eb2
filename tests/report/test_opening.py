"""The answer comes first, is short, and agrees with the tables."""

import re

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._api.results.base import record_of
from pysr._report import procedure
from tests.evaluation.test_heterogeneity import with_effect
from tests.helpers import fit, flat_trial
from tests.models import fitted


def one_line(text):
    return " ".join(str(text).split())


def first_lines(summary):
    return one_line(" ".join(str(summary).splitlines()[:10]))


def test_the_donors_get_their_answer_in_ten_lines_and_the_rest_in_seventy(donors):
    options = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2}
    formula = "units ~ age + bmi + donor_status + np.log(ferritin) + mcv"
    res = pysr.Auto.from_formula(formula, donors, "interval", **options).fit(0)
    evaluation = res.cross_validate(cv=2)
    brief, full = (res.summary(evaluation=evaluation, details=details) for details in (False, True))
    share = (res.predict() == 14).mean()
    for part in (
        "Maximises: Mean units - 2 x deferrals",
        f"{share:.0%} get arm 14",
        evaluation.verdict,
        "support using",
    ):
        assert part in first_lines(brief)
    assert len(str(brief).splitlines()) <= 70
    assert sorted(res.covariates) == ["ferritin", "mcv"]  # the synthetic donors' effects vary with no others
    for machinery in ("ladder", "quadprog", "predicted gain"):
        assert (machinery in str(brief), machinery in str(full)) == (False, True)
    released = ["Auto treatment rule", "Candidates,", "The stack's", "Steps", "Coefficients", "Importance", "Share of"]
    released += ["The rule against", "Benefit (units)", "Do the effects"]
    for summary in (brief, full):
        assert [table.title[: len(start)] for table, start in zip(summary.tables, released, strict=False)] == released
        assert dict(summary.tables[0].data)["Subjects per arm"] == "16: 295; 14: 295; 12: 294"


def test_the_colon_trial_names_its_measure_its_events_and_the_favoured_arm():
    colon = pysr.datasets.load_colon()
    options = {"order": ["Obs", "Lev", "Lev+5FU"], "event": "status", "horizon": 1825}
    res = pysr.Auto.from_formula("time ~ age + sex + nodes", colon, "rx", **options).fit(0)
    summary = res.summary(evaluation=res.cross_validate(cv=2))
    assert "Restricted mean survival (time, up to 1825)" in first_lines(summary)
    assert "The data favour giving everyone Lev+5FU" in first_lines(summary)
    assert len(str(summary).splitlines()) <= 50
    for arm, rows in colon.groupby("rx", observed=True):
        used = rows.dropna(subset="nodes")
        events = ((used["status"] == 1) & (used["time"] < 1825)).sum()
        assert re.search(
            rf"^{re.escape(arm)} +{len(used)} +{events} +\d+ +{len(rows) - len(used)} ", str(summary), re.M
        )


def test_each_figure_has_one_interval(donor_results, donor_evaluation):
    text, found = str(donor_results.summary(evaluation=donor_evaluation)), donor_evaluation
    assert found.gain_ci[1] != pytest.approx(found.arms.loc[found.best_arm, "gain_upper"], abs=0.002)
    limits = re.findall(rf"{found.gain:.3f} +(?:\[|\(95% CI )([\d.]+)(?:,| to) ([\d.]+)", one_line(text))
    assert limits == [tuple(f"{limit:.3f}" for limit in found.gain_ci)] * 2
    one_arm = fit(flat_trial([0, 0, 1]), model=pysr.Fixed)
    rows = next(table for table in one_arm.summary().tables if table.title.startswith("The rule against")).data
    assert rows[1][1:3] == rows[-1][1:3]


@pytest.mark.parametrize(
    ("means", "advice"),
    [
        ([0, 0, 2], "everyone arm 3, which clearly beats every other arm."),
        ([0, 2, 2.1], "everyone arm 3. It clearly beats 1, though its lead over 2 could be chance."),
        ([0, 0, 0.1], "everyone arm 3, though its lead over 1 and 2 could be chance."),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_without_a_gain_it_says_which_arm_is_favoured_and_how_clearly(means, advice, sign):
    data = flat_trial([0, 0, 0])
    noise = (data["y"] - data["x1"]).groupby(data["arm"]).transform(lambda values: values - values.mean())
    data["y"] = sign * (np.array(means)[data["arm"] - 1] + noise)
    res = fit(data, "y ~ x1", pysr.Fixed, maximize=sign > 0, rule=1 + 1 * (data["x2"] > 0))
    assert advice in one_line(res)


@pytest.mark.parametrize(("arm", "is_close"), [(1, False), (2, True), (3, False)])
def test_advice_for_another_arm_than_the_rules_says_whether_the_rules_may_do_as_well(arm, is_close):
    data = flat_trial([0, 0, 0])
    noise = (data["y"] - data["x1"]).groupby(data["arm"]).transform(lambda values: values - values.mean())
    data["y"] = np.array([0, 2, 2.1])[data["arm"] - 1] + noise
    text = one_line(fit(data, "y ~ x1", pysr.Fixed, arm=arm))
    assert "favour giving everyone arm 3" in text
    assert (f"The rule's choice, arm {arm}, may do as well." in text) == is_close


def test_warnings_follow_the_opening_and_other_notes_come_last(trial):
    data = trial.assign(x1=trial["x1"].mask(trial.index == 0), x2=trial["x2"].mask(trial.index == 1, 999))
    with pytest.warns(pysr.DataWarning, match="extreme value 999"):
        res = fit(data, model=pysr.PLS)
    text = one_line(res.summary())
    assert text.index("Advice:") < text.index("extreme value 999") < text.index("The rule against single arms")
    assert text.index("The rule against single arms") < text.index("were dropped")
    assert "See the summary's warning" in one_line(res)


def test_printing_gives_the_opening_alone_and_cross_validates_once(trial, monkeypatch):
    res = fit(trial, model=pysr.PLS)
    printed = str(res)
    monkeypatch.delattr(pysr.Results, "cross_validate")
    assert "Personalising helps" in printed
    assert str(res.summary()).split("\n\n")[0] == printed
    assert "Personalising helps" in res._repr_html_()
    assert "Importance" not in res._repr_html_()


def test_a_quoted_p_value_is_that_of_its_term():
    res = fit(with_effect(lambda d: 1.2 * d.x2 + 0.8 * d.x3), model=pysr.Fixed)
    table, quoted = res.heterogeneity().table, re.findall(r"(x\d) \(p = ([\d.]+)\)", res.cross_validate(2).verdict)
    assert len({pvalue for _, pvalue in quoted}) == 2
    assert [float(pvalue) for _, pvalue in quoted] == [table.loc[term, "pvalue"] for term, _ in quoted]


def test_a_gain_in_another_measure_than_the_aim_names_that_measure():
    data = with_effect(lambda d: 2 + 2 * d.x2).assign(harm=lambda d: d.x1 > 2.4 - 1.6 * d.arm)
    model = pysr.PLS.from_formula("y ~ x1 + x2", data, "arm", risk="harm", tradeoff=0)
    res = pysr.frontier(model, [0, 2], cv=2, random_state=0).best(0.6)
    assert "Maximises: Mean y, within a cap of 0.6" in one_line(res)
    assert "Finding: Ignoring the limit, and judged by mean y - 2 x harm: personalising helps" in one_line(res)
    res, new = fit(data, model=pysr.PLS), with_effect(lambda d: 2 + 2 * d.x2, seed=1).rename(columns={"y": "sleep"})
    for given in ("sleep", new["sleep"]):
        assert "Judged by: sleep in place of y" in first_lines(res.summary(evaluation=res.evaluate(new, endog=given)))


def test_a_probability_takes_no_unit_and_sample_shares_say_that_they_are_unweighted(tmp_path):
    data = with_effect(lambda d: 3 * d.x2).assign(y=lambda d: d.y > 0, w=lambda d: 2 + d.x2)
    res = fit(data, model=pysr.PLS, weights="w")
    assert f"before weighting, {(res.predict() == 1).mean():.0%} get arm 1" in one_line(res)
    res.report(path := tmp_path / "page.html", labels={"y": ("cure", "%")})
    assert re.search(r"gains 0\.\d+ \(95% CI", path.read_text())


@pytest.mark.parametrize("name", ["sr-linear", "sr-guided", "auto"])
def test_the_printed_conditions_give_the_rules_arms(name, new_subjects):
    res = fitted(name)
    f, arms = res.decision_function(new_subjects), pd.Series(np.nan, new_subjects.index)
    for each in procedure.exits(record_of(res)):
        arms[arms.isna() & (f[list(each.steps)] <= 0).all(axis=1)] = each.arm
    assert (arms == res.predict(new_subjects)).all()


def test_coefficients_keep_enough_digits_beside_a_large_intercept(trial):
    data = trial.assign(x1=trial["x1"] + 20_000)
    res = fit(data, lam=1e-3)
    (_, *steps), *rows = next(table for table in res.summary(False).tables if "Coefficients" in table.title).data
    printed = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], steps).astype(float)
    f = data.assign(Intercept=1)[printed.index] @ printed
    assert ((f - res.decision_function()).abs().max() <= 0.01 * (f.max() - f.min()) + 1e-9).all()


def test_the_note_on_medians_names_every_column_with_gaps():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(200, 14)).round(1)).add_prefix("x").assign(arm=np.arange(200) % 2)
    data["y"] = (2 * data["arm"] - 1) * data.filter(like="x").sum(axis=1)
    data.loc[:19, "x13"] = np.nan
    text = one_line(fit(data, "y ~ .", missing="keep", lam=1e-3).summary(False))
    assert f"training median: x13 = {data['x13'].quantile(0.5, 'lower'):g}." in text


@pytest.mark.parametrize(
    ("risk", "written"), [("rash + nausea", "(rash + nausea)"), ("hand-foot rash", "hand-foot rash")]
)
def test_a_harm_that_is_a_sum_is_priced_as_a_whole(risk, written):
    data = with_effect(lambda d: 2 * d.x2).assign(**{risk: lambda d: d.arm + d.x1})
    text = one_line(fit(data, "y ~ x2", pysr.PLS, risk=risk, tradeoff=2).summary(details=True))
    assert f"Maximises: Mean y - 2 x {written} Rule" in text
    assert f"doubly robust mean of y - 2 x {written} on" in text
