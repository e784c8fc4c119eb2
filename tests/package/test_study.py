from functools import partial

import numpy as np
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


def in_a_closure(arm):
    def build(*data):
        return pysr.Fixed(*data, arm=arm) if build else None  # it also refers to itself

    return build


def with_an_array(arm):
    return partial(lambda *data, shares: pysr.Fixed(*data, arm=1 + int(shares.argmax())), shares=np.eye(2)[arm - 1])


def with_a_dict(arm):
    return partial(lambda *data, options: pysr.Fixed(*data, **options), options={"arm": arm})


def by_arithmetic(arm):
    def smaller(*data, base=1):
        return pysr.Fixed(*data, arm=base * base)

    def larger(*data, base=1):
        return pysr.Fixed(*data, arm=base + base)

    return smaller if arm == 1 else larger


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [in_a_closure, with_an_array, with_a_dict, by_arithmetic])
def test_any_part_of_a_definition_tells_models_apart(make, tmp_path):
    for _ in range(2):
        pysr.simulate.study({"model": make(1)}, 1, 100, 1, folder=tmp_path)
    with pytest.warns(pysr.PysrWarning, match="another definition"):
        pysr.simulate.study({"model": make(2)}, 1, 100, 1, folder=tmp_path)
