import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pysr

from .helpers import fit
from .models import MODELS

SAVED = Path(__file__).parent / "data" / "saved"


@pytest.fixture
def saved(donor_results, tmp_path):
    donor_results.save(tmp_path / "rule.json", donor_results.cross_validate())
    return tmp_path / "rule.json"


@pytest.mark.parametrize("name", MODELS)
def test_every_model_comes_back_whole(name, trial, new_subjects, tmp_path):
    model, options = MODELS[name]
    res = fit(trial, "y ~ x1 + x2 + np.exp(x5)", model, **options)
    evaluation = res.evaluate(new_subjects.head(200))
    res.save(tmp_path / "rule.json", evaluation)
    loaded = pysr.load(tmp_path / "rule.json")
    assert loaded.predict(new_subjects).equals(res.predict(new_subjects))
    assert str(loaded.summary()) == str(res.summary(evaluation=evaluation))
    assert loaded.importance.equals(res.importance)
    assert loaded.evaluation.arms.equals(evaluation.arms)
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (tmp_path / "rule.json").read_text()


@pytest.mark.parametrize("folder", sorted(SAVED.glob("format-*")), ids=lambda folder: folder.name)
def test_files_from_every_release_still_open(folder):
    subjects, expected = pd.read_csv(folder / "subjects.csv"), json.loads((folder / "expected.json").read_text())
    assert {entry["model"] for entry in expected.values()} == {model.__name__ for model, _ in MODELS.values()}
    for name, entry in expected.items():
        rule = pysr.load(folder / f"{name}.json")
        assert list(rule.predict(subjects)) == entry["arms"]
        assert rule.evaluation.gain_ci == pytest.approx(entry["gain_ci"])
        assert list(rule.importance["overall"]) == entry["importance"]
        assert rule.evaluation.verdict in " ".join(str(rule.summary()).split())
        if entry["S1"]:
            np.testing.assert_allclose(rule.decision_function(subjects)["S1"], entry["S1"], atol=1e-8)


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
    saved.write_text(json.dumps(document))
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
        (lambda text: text.replace('"version": 1', '"version": 2').encode(), "version 2.*upgrade"),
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
