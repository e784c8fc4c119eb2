import numpy as np
import pytest
from matplotlib import pyplot

import pysr
from tests.helpers import FORMULA


def build(model, data, formula=FORMULA, **options):
    return model.from_formula(formula, data, "arm", **options)


def test_each_row_is_that_models_own_cross_validation(trial):
    models = {"SR": build(pysr.SR, trial), "PLS": build(pysr.PLS, trial)}
    table = pysr.compare(models, repeats=2, random_state=3).table
    assert list(table.index) == ["SR", "PLS", "All 1", "All 2", "All 3"]
    for name, model in models.items():
        own, row = model.fit(0).cross_validate(repeats=2, random_state=3), table.loc[name]
        assert list(row[["value", "gain_lower", "ipw_value", "itr_effect_sd", "share_1"]]) == pytest.approx(
            [own.value, own.gain_ci[0], own.ipw_value, own.spread["itr_effect"], own.arms.loc[1, "share"]]
        )
    np.testing.assert_allclose(table["ipw_value"].tail(3), trial.groupby("arm")["y"].mean())
    np.testing.assert_allclose(table["difference"], table["value"] - table.loc["SR", "value"], atol=1e-12)


def test_models_may_differ_in_covariates_and_order(trial):
    models = {
        "few": build(pysr.SR, trial, "y ~ x4"),
        "reversed": build(pysr.SR, trial, order=[3, 2, 1]),
        "three": build(pysr.Fixed, trial, order=[3, 2, 1], arm=3),
    }
    found = pysr.compare(models, repeats=2, random_state=0)
    assert found.table.loc["three"].equals(found.table.loc["All 3"])
    assert found.table.loc["few", "difference_upper"] < 0
    text = str(found.summary())
    assert "reversed has the best value" in text
    assert max(map(len, text.splitlines())) <= 80
    axes = found.plot().axes
    assert [label.get_text() for label in axes[0].get_yticklabels()] == list(found.table.index)
    assert len(axes) == 3
    bars = np.array(axes[0].collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(bars, found.table[["value_lower", "value_upper"]])
    assert (np.diff(bars) > 0).all()
    for which in ("value", "ipw_value", "itr_effect", "share"):
        assert len(found.plot(which).axes) == 1
    pyplot.close("all")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.head(299), {}, "different rows"),
        (lambda d: d.iloc[::-1], {}, "different rows"),
        (lambda d: d.assign(y=d["y"] + 1), {}, "differ in outcome"),
        (lambda d: d, {"maximize": False}, "differ in maximize"),
        (lambda d: d, {"groups": np.arange(300) // 2}, "differ in groups"),
    ],
)
def test_models_on_different_rows_or_goals_are_refused(trial, change, options, message):
    with pytest.raises(pysr.InputError, match=message):
        pysr.compare({"a": build(pysr.PLS, trial), "b": build(pysr.PLS, change(trial), **options)})
