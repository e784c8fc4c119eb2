from functools import partial

import pytest

import pysr
from pysr.simulate import _study

MODELS = {"two": partial(pysr.Fixed, arm=2), "PLS": pysr.PLS}


def test_a_single_arm_scores_what_the_geometry_says():
    table = pysr.simulate.study(MODELS, [8], [100, 200], reps=3)
    assert table[["model", "n", "reps"]].to_numpy().tolist() == [[m, n, 3] for m in MODELS for n in (100, 200)]
    outside_ring = 1 - 3.14159 * (0.81 - 0.36) / 4
    expected = [outside_ring, outside_ring, 5 + 2 / 3 - 4 * outside_ring, 4 * outside_ring]
    assert list(table.loc[0, ["misclassification", "distance", "value", "regret"]]) == pytest.approx(expected, rel=0.02)
    assert 0 < table.loc[0, "misclassification_se"] < 0.01


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    run, real, calls = partial(pysr.simulate.study, MODELS, [1], [100], 3), _study._replicate, []
    expected = run()

    def interrupted_once(*args):
        calls.append(args)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return real(*args)

    monkeypatch.setattr(_study, "_replicate", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        run(folder=tmp_path)
    next(tmp_path.iterdir()).write_text('{"cut')
    assert run(folder=tmp_path).equals(expected)
    assert len(calls) == 5 + 3
    assert not run(folder=tmp_path, random_state=1).equals(expected)


def test_reusing_a_name_for_another_model_warns(tmp_path):
    pysr.simulate.study(MODELS, 1, 100, 1, folder=tmp_path)
    with pytest.warns(pysr.PysrWarning, match="'two'.*another definition"):
        pysr.simulate.study(MODELS | {"two": partial(pysr.Fixed, arm=1)}, 1, 100, 1, folder=tmp_path)
