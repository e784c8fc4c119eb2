import dataclasses
import hashlib
import json
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._storage import document as storage
from pysr._storage import kinds, regimes, schema
from pysr._storage.document import VERSION
from tests.helpers import fit
from tests.models import MODELS
from tests.public_values import as_json, everything_readable, public_values, regime_values, rule_values

SAVED = Path(__file__).parents[1] / "data" / "saved"
EDGES = SAVED / "format-1-edges"
FORMAT_1_MODELS = {"SR", "PLS", "DLearn", "ACWL", "OrdinalQ", "Fixed", "Auto"}
FORMAT_2_VALUES = json.loads((SAVED / "format-2" / "expected.json").read_text())
FORMAT_3_VALUES = json.loads((SAVED / "format-3" / "expected.json").read_text())
EDGE_VALUES = json.loads((EDGES / "expected.json").read_text())


def write_with_checksum(path, document):
    """Follow the recipe in docs/saved-format.md."""
    body = json.loads(json.dumps({key: document[key] for key in ("fit", "importance", "evaluation")}), parse_int=float)
    digest = hashlib.sha256(json.dumps(body, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    path.write_text(json.dumps(document | {"checksum": digest}))


def assert_holds(found, expected, where="rule", rel=1e-9):
    """Later releases may add attributes and columns, but must keep those that were there."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{where}.{key}", rel)
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for ours, theirs in zip(found, expected, strict=True):
            assert_holds(ours, theirs, where, rel)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=rel, abs=rel / 10), where
    elif found is None and pd.__version__.startswith("2."):  # where pandas 3 has NaN for a gap in text
        assert expected in (None, "float nan"), where
    else:
        assert found == expected, where


@pytest.fixture
def saved(donor_results, donor_evaluation, tmp_path):
    donor_results.save(tmp_path / "rule.json", donor_evaluation)
    return tmp_path / "rule.json"


@pytest.mark.parametrize("name", FORMAT_2_VALUES)
def test_format_2_gives_every_public_value(name):
    rule, expected = pysr.load(SAVED / "format-2" / f"{name}.json"), FORMAT_2_VALUES[name]
    subjects = pd.read_csv(SAVED / "format-2" / "subjects.csv")
    assert_holds(public_values(rule, rule.evaluation, subjects), expected["values"])
    assert_holds(as_json(rule.heterogeneity().table), expected["heterogeneity"])
    if "effects" in expected:
        assert_holds(as_json(rule.effects(subjects)), expected["effects"])
    if "leaves" in expected:
        assert_holds(as_json(rule.leaves), expected["leaves"])
    assert rule.evaluation.verdict in " ".join(str(rule.summary()).split())


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@pytest.mark.parametrize("name", FORMAT_3_VALUES)
def test_format_3_gives_every_public_value(name):
    loaded, subjects = pysr.load(SAVED / "format-3" / f"{name}.json"), pd.read_csv(SAVED / "format-3" / "subjects.csv")
    values = regime_values if name.startswith("regime") else rule_values
    # The oldest SciPy that is allowed has t quantiles that are good to only eight digits.
    assert_holds(values(loaded, loaded.evaluation, subjects[:20]), FORMAT_3_VALUES[name], rel=1e-6)
    assert loaded.evaluation.verdict.partition(". ")[0] in " ".join(str(loaded.summary()).split())


@pytest.mark.filterwarnings("ignore::pysr.PysrWarning")
@pytest.mark.parametrize("name", ["design", "censored", "budget", "regime"])
def test_format_3_can_be_judged_on_another_trial(name):
    subjects = pd.read_csv(SAVED / "format-3" / "subjects.csv")
    assert pysr.load(SAVED / "format-3" / f"{name}.json").evaluate(subjects).nobs == len(subjects)


def test_the_current_format_has_its_files_and_one_holds_a_forest():
    assert '"type": "leaves"' in json.dumps(json.loads((SAVED / f"format-{VERSION}" / "forest.json").read_text()))


def test_an_old_evaluation_of_one_arm_keeps_its_figures_with_a_caution():
    rules = [pysr.load(SAVED / "format-2" / f"{name}.json") for name in FORMAT_2_VALUES]
    cautioned = [rule for rule in rules if "saved by an earlier release" in " ".join(str(rule.summary()).split())]
    assert 0 < len(cautioned) < len(rules)
    assert all("the same arm" in rule.evaluation.verdict for rule in cautioned)
    assert all(rule.evaluation.gain_ci[1] <= 0 for rule in cautioned)


def test_every_model_in_format_1_still_opens():
    folder = SAVED / "format-1"
    subjects, expected = pd.read_csv(folder / "subjects.csv"), json.loads((folder / "expected.json").read_text())
    assert {entry["model"] for entry in expected.values()} == FORMAT_1_MODELS
    for name, entry in expected.items():
        rule = pysr.load(folder / f"{name}.json")
        assert list(rule.predict(subjects)) == entry["arms"]
        assert rule.evaluation.gain_ci == pytest.approx(entry["gain_ci"])
        assert list(rule.importance["overall"]) == entry["importance"]
        assert rule.evaluation.verdict in " ".join(str(rule.summary()).split())
        if entry["S1"]:
            np.testing.assert_allclose(rule.decision_function(subjects)["S1"], entry["S1"], atol=1e-8)


@pytest.mark.parametrize("name", EDGE_VALUES)
def test_format_1_gives_every_public_value_before_and_after_saving_again(name, tmp_path):
    subjects, old = pd.read_csv(EDGES / "subjects.csv"), pysr.load(EDGES / f"{name}.json")
    old.save(tmp_path / "new.json")
    new = pysr.load(tmp_path / "new.json")
    for rule in (old, new):
        assert_holds(public_values(rule, rule.evaluation, subjects), EDGE_VALUES[name])
    assert str(new.summary()) == str(old.summary())
    for note in json.loads((EDGES / f"{name}.json").read_text())["fit"]["notes"]:
        assert "".join(note.split()) in "".join(str(old.summary()).split())
    assert json.loads((tmp_path / "new.json").read_text())["version"] == 3


def test_an_edited_format_1_file_is_refused_and_a_reordered_one_is_not(tmp_path):
    path, document = tmp_path / "rule.json", json.loads((EDGES / "nested.json").read_text())
    path.write_text(json.dumps(document, sort_keys=True))
    found = public_values(pysr.load(path), None, pd.read_csv(EDGES / "subjects.csv"))
    assert_holds(found["decision_function"], EDGE_VALUES["nested"]["decision_function"])
    document["fit"]["rule"]["steps"] = None  # which the migration would trip over, if it ran first
    path.write_text(json.dumps(document))
    with pytest.raises(pysr.InputError, match="checksum"):
        pysr.load(path)
    write_with_checksum(path, document)
    with pytest.raises(pysr.InputError, match=r"damaged \(TypeError"):
        pysr.load(path)


@pytest.mark.parametrize(
    ("kind", "array"),
    [
        (kinds.FLOATS, np.empty((0, 3))),
        (kinds.FLOATS, np.array(2.5)),
        (kinds.FLOATS, np.array([[np.nan, np.inf, 0.1], [-np.inf, 1e-300, 3]]).T),
        (kinds.INTS, np.empty((2, 0, 4), dtype=np.intp)),
    ],
)
def test_arrays_keep_their_shape_and_values(kind, array):
    stored = json.loads(json.dumps(kind.write(array), allow_nan=False))
    np.testing.assert_array_equal(kind.read(stored), array, strict=True)


def structs_under(kind):
    if isinstance(kind, kinds.Struct):
        return [kind, *(each for field in kind.fields.values() for each in structs_under(field))]
    if isinstance(kind, kinds.OneOf):
        return [each for option in kind.options.values() for each in structs_under(option)]
    return structs_under(kind.kind) if hasattr(kind, "kind") else []


def test_the_schema_leaves_out_only_the_users_functions_and_what_only_a_fit_needs():
    left_out = {
        f"{struct.build.__name__}.{field.name}"
        for struct in [*structs_under(schema.SAVED), *structs_under(regimes.SAVED_REGIME)]
        for field in dataclasses.fields(struct.build)
        if field.name not in [stored.name for stored in struct.fields.values()]
    }
    assert left_out == {"Encoding.context", "Encoding.derive", "Variable.typed_levels", "Recipe.origins"} | {
        f"Terms.{name}" for name in ("context", "notes", "origins", "value_labels")
    }


def test_transforms_are_stored_as_the_docs_say(trial, tmp_path):
    fit(trial, "y ~ scale(x1) + poly(x2, 1) + cr(x3, df=3)", lam=1e-3).save(tmp_path / "rule.json")
    terms = json.loads((tmp_path / "rule.json").read_text())["fit"]["design"]["terms"]
    scale, poly, spline = (term["factors"][0]["transforms"][0] for term in terms)
    x1, x2, x3 = trial["x1"], trial["x2"], trial["x3"]
    assert scale == {
        "type": "scale",
        "centre": {"shape": [], "values": pytest.approx([x1.mean()])},
        "divisor": {"shape": [], "values": pytest.approx([x1.std()])},
    }
    assert poly == {
        "type": "poly",
        "shifts": {"shape": [1], "values": pytest.approx([x2.mean()])},
        "squared_norms": {"shape": [2], "values": pytest.approx([len(x2), len(x2) * x2.var(ddof=0)])},
    }
    assert spline == {
        "type": "cr",
        "lower": x3.min(),
        "upper": x3.max(),
        "knots": {"shape": [3], "values": pytest.approx([x3.min(), x3.median(), x3.max()])},
        "constraints": None,
    }


@pytest.mark.parametrize("name", ["scales", "polynomials", "b-splines", "cubic-splines", "nested"])
def test_every_transform_of_a_new_fit_comes_back_exactly(name, trial, tmp_path):
    terms = pysr.load(EDGES / f"{name}.json").importance.index
    res = fit(trial, "y ~ " + " + ".join(terms), lam=1e-3)
    res.save(tmp_path / "rule.json")
    assert pysr.load(tmp_path / "rule.json").decision_function(trial[:9]).equals(res.decision_function(trial[:9]))


@pytest.mark.parametrize("labels", [[0.5, 1.5, 2.5], ["µ", "b", "C"], list(pd.interval_range(0, 3))])
def test_transforms_and_labels_come_back_exactly(trial, tmp_path, labels):
    data = trial.assign(arm=trial["arm"].map(dict(enumerate(labels, 1))), **{"a site": np.resize(["x", "Y", "z"], 300)})
    formula = "y ~ scale(x1) + poly(x2, 2) + bs(x3, df=4) + cr(x4, df=3) + C(x5 > 0) + I(`a site` == 'y'):center(x5)"
    res = fit(data, formula, order=labels, lam=1e-3)
    res.save(tmp_path / "rule.json")
    loaded = pysr.load(tmp_path / "rule.json")
    assert loaded.decision_function(data.head(5)).equals(res.decision_function(data.head(5)))
    assert loaded.predict(data).equals(res.predict())


def test_the_file_does_not_grow_with_the_subjects(tmp_path):
    sizes = []
    for n in (200, 4000):
        res = fit(pysr.simulate.trial(1, n, random_state=0))
        res.save(tmp_path / "rule.json", res.cross_validate(cv=2))
        sizes.append((tmp_path / "rule.json").stat().st_size)
    assert sizes[1] < 1.05 * sizes[0]
    with pytest.raises(pysr.InputError, match="holds no data"):
        pysr.load(tmp_path / "rule.json").predict()
    with pytest.raises(AttributeError, match="holds no data"):
        pysr.load(tmp_path / "rule.json").cross_validate()


def test_a_term_with_the_users_code_is_refused_and_the_old_file_kept(trial, saved):
    def log(x):
        return x**3

    before = saved.read_bytes()
    with pytest.raises(pysr.InputError, match=r"'log\(x1\)'.*not a known transform"):
        pysr.SR.from_formula("y ~ log(x1)", trial, "arm").fit(0).save(saved)
    assert saved.read_bytes() == before


def test_a_failed_write_leaves_the_old_file_whole(trial, saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        fit(trial).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    "code", ["open({0!r}, 'w')", "log(Q('age').tofile({0!r}))", "scale(Q('age'), _state=[open({0!r}, 'w')])"]
)
def test_code_in_a_file_is_refused_and_never_run(saved, code):
    document, marker = json.loads(saved.read_text()), saved.with_name("marker")
    document["fit"]["design"]["terms"][0]["factors"][0]["code"] = code.format(str(marker))
    write_with_checksum(saved, document)
    with pytest.raises(pysr.InputError, match="not a known transform"):
        pysr.load(saved)
    assert not marker.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2].encode(), "cut short"),
        (lambda text: b"", "cut short"),
        (lambda text: b"\x80\x04\x95pickle", "not a saved pysr rule"),
        (lambda text: b'{"a": 1}', "not a saved pysr rule"),
        (lambda text: text.replace('"version": 3', '"version": 4').encode(), "version 4.*upgrade"),
        (lambda text: text.replace('"version": 3', '"version": 1').encode(), "damaged"),
        (lambda text: text.replace('"version": 3', '"version": 0').encode(), "damaged.*version is 0"),
        (lambda text: text.replace('"scaling"', '"other"').encode(), "damaged"),
        (lambda text: text.replace('"tradeoff": 2.0', '"tradeoff": 3.0').encode(), "checksum"),
    ],
)
def test_a_bad_file_gets_a_clear_error(saved, change, message):
    saved.write_bytes(change(saved.read_text()))
    with pytest.raises(pysr.InputError, match=message):
        pysr.load(saved)


def test_reformatting_a_file_does_no_harm(saved, donor_results):
    saved.write_text(json.dumps(json.loads(saved.read_text()), sort_keys=True), encoding="utf-8-sig")
    assert pysr.load(saved).params.equals(donor_results.params)


@pytest.mark.parametrize("name", MODELS)
def test_a_rule_with_one_arm_comes_back_whole(name, trial, tmp_path):
    model, options = MODELS[name]
    # Every subject appears in each arm, and the last arm is far the best.
    data = trial.head(50).drop(columns="arm").merge(pd.DataFrame({"arm": [1, 2, 3]}), how="cross")
    data["y"] = 10.0 * data["arm"] + np.random.default_rng(0).normal(size=50).repeat(3)
    res = fit(data, "y ~ x1 + x2", model, **options)
    res.save(tmp_path / "rule.json")
    assert set(res.predict()) == {3}
    assert name not in ("pls", "dlearn", "ordinalq") or res.covariates == []
    assert everything_readable(pysr.load(tmp_path / "rule.json"), data) == everything_readable(res, data)


@pytest.mark.parametrize("start", [b"id,age,y\n", b'[{"id": 1},', b'{"version": 1, "rows": ['])
def test_a_large_file_that_is_no_rule_is_refused_without_being_held(start, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.write(start)
        file.truncate(200_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(pysr.InputError, match="is not a saved pysr rule"):
            pysr.load(tmp_path / "large")
        assert tracemalloc.get_traced_memory()[1] < 60_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_rule_of_many_blocks_loads_with_sorted_keys(encoding, tmp_path, monkeypatch):
    expected, path = pysr.load(EDGES / "nested.json"), tmp_path / "rule.json"
    path.write_text(json.dumps(json.loads((EDGES / "nested.json").read_text()), sort_keys=True), encoding=encoding)
    monkeypatch.setattr(storage, "_BLOCK_BYTES", 8)  # shorter than the format's name
    assert pysr.load(path).params.equals(expected.params)
