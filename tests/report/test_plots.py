import io

import numpy as np
import pytest
from matplotlib import pyplot

import pysr
from tests.helpers import FORMULA, fit, flat_trial


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_importance_bars_and_intervals_are_the_tables(donor_results):
    stability = donor_results.bootstrap(3)
    (ax,), table = donor_results.plot_importance(stability).axes, stability.importance.nlargest(4, "importance")
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], table["importance"])
    np.testing.assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], table[["lower", "upper"]])


def test_the_boundary_shows_the_rules_predictions_and_where_the_others_are_held(donor_results, donors):
    (ax,) = donor_results.plot_boundary("np.log(ferritin)", "mcv", at={"age": 35}).axes
    mesh = ax.collections[0]
    corners = mesh.get_coordinates()
    x, y = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2).T
    expected = donor_results.predict({"ferritin": x, "mcv": y, "age": 35, "donor_status": "returning"})
    assert (np.array([16, 14, 12])[mesh.get_array().ravel()] == expected).all()
    assert "age = 35, donor_status = returning" in ax.get_title("left")
    assert [
        text.get_text() for text in donor_results.plot_boundary("donor_status", "mcv").axes[0].get_xticklabels()
    ] == ["new", "returning"]
    with pytest.raises(pysr.InputError, match="'bmi' is not a covariate"):
        donor_results.plot_boundary("bmi", "mcv")


def test_the_tree_counts_each_path(donor_results):
    texts = [text.get_text() for text in donor_results.plot_tree().axes[0].texts]
    stopped = (donor_results.decision_function()["S1"] <= 0).sum()
    assert {"S1: 16 vs 14, 12", str(stopped), str(884 - stopped)} <= set(texts)
    assert {f"{arm}\nn = {n}" for arm, n in donor_results.predict().value_counts().items()} <= set(texts)


@pytest.mark.parametrize("reestimate", [True, False])
def test_every_plot_draws_on_a_given_axes_with_awkward_labels(reestimate):
    labels = [r"$\oops{$", "_hidden", "a long label " * 5, "d", "e", "f"]
    data = flat_trial([0] * 6).rename(columns={"x1": r"$\frac$"})
    data = data.assign(arm=data["arm"].map(dict(enumerate(labels, 1))), harm=np.resize([0, 1, 3], 400))
    options = {"order": labels, "risk": "harm", "tradeoff": 1, "lam": 1e-4, "reestimate": reestimate}
    res = fit(data, FORMULA.replace("x1", r"`$\frac$`"), **options)
    frontier, comparison = pysr.frontier(res.model, [1], cv=2), pysr.compare({"$_$": res.model}, cv=2, repeats=2)
    for draw in (res.plot_importance, res.plot_tree, res.plot_overlap, frontier.plot, comparison.plot):
        figure, ax = pyplot.subplots()
        assert draw(ax=ax) is figure
        figure.savefig(io.BytesIO())
    figure = res.plot_boundary(r"$\frac$", "x2")
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_legend().get_texts()[1].get_text() == "_hidden"


def test_a_logged_covariate_gets_a_log_axis_and_the_outcome_is_named():
    data = flat_trial([0, 0], n=200).assign(marker=lambda d: np.exp(4 * d["x1"]), count=np.arange(200) ** 2 // 50)
    data["y"] += data["arm"] * data["x1"]
    res = fit(data, "y ~ log(marker) + log1p(count) + x2", pysr.Stack)
    assert [res.plot_effects(x).axes[0].get_xscale() for x in ("marker", "count", "x2")] == ["log", "symlog", "linear"]
    (ax,) = res.plot_effects("marker").axes
    assert np.ptp(np.diff(np.log(ax.lines[0].get_xdata()))) < 1e-9
    assert "mean y" in ax.get_ylabel()
    figure = res.plot_boundary("count", "marker")
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_ylim()[0] == pytest.approx(data["marker"].min(), rel=0.05)


def test_a_forest_plot_has_its_numbers_beside_it(donor_evaluation):
    (margin,) = donor_evaluation.plot_subgroups("donor_status").axes[0].child_axes
    table = donor_evaluation.subgroups("donor_status").query("arm != 16")
    expected = [
        f"{row.arm}:  {row.gain:.2f} ({row.gain_lower:.2f} to {row.gain_upper:.2f})" for row in table.itertuples()
    ]
    assert [label.get_text() for label in margin.get_yticklabels()] == expected


def test_ink_follows_the_style_and_dollar_signs_need_no_escape():
    data = flat_trial([0, 0], n=100).assign(arm=lambda d: d["arm"].map({1: "$0", 2: "$5 or $6"}))
    res = fit(data, "y ~ x1", pysr.Fixed, order=["$0", "$5 or $6"])
    for parse_math in (True, False):
        with pyplot.rc_context({"text.parse_math": parse_math}):
            label = res.plot_overlap().axes[0].get_yticklabels()[1]
            assert (label.get_text(), label.get_parse_math()) == ("$5 or $6", False)
    with pyplot.style.context("dark_background"):
        (ax,) = res.cross_validate(2).plot_subgroups(data["x2"] > 0).axes
        assert ax.collections[0].get_color()[0].tolist() == [1, 1, 1, 1]
