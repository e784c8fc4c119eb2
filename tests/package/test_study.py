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
    min(tmp_path.glob("*rep2*")).write_text('{"cut')
    assert run(folder=tmp_path).equals(expected)
    assert len(calls) == 5 + 3 + 2  # the last two check that each model is the same
    assert not run(folder=tmp_path, random_state=1).equals(expected)


def test_reusing_a_name_for_another_model_warns(tmp_path):
    pysr.simulate.study(MODELS, 1, 100, 1, folder=tmp_path)
    with pytest.warns(pysr.PysrWarning, match="'two'.*another definition"):
        pysr.simulate.study(MODELS | {"two": partial(pysr.Fixed, arm=1)}, 1, 100, 1, folder=tmp_path)


@pytest.mark.filterwarnings("error")
def test_a_model_has_changed_only_if_its_results_have(tmp_path, monkeypatch):
    settings = {"arm": 1, "calls": 0}

    def build(*data):
        settings["calls"] += 1
        return pysr.Fixed(*data, arm=settings["arm"])

    run = partial(pysr.simulate.study, {"model": build}, 1, 100, 2, folder=tmp_path)
    assert run().equals(run())
    settings["arm"] = 2
    with pytest.warns(pysr.PysrWarning, match="another definition"):
        run()
    settings["arm"] = 1
    run()
    monkeypatch.setattr("pysr.simulate._folder.__version__", "9.9")
    with pytest.warns(pysr.PysrWarning, match="version of pysr"):
        run()


def test_a_folder_that_two_models_have_added_to_warns_of_either(tmp_path):
    first, second = ({"model": partial(pysr.Fixed, arm=arm)} for arm in (1, 2))
    pysr.simulate.study(first, 1, 100, 1, folder=tmp_path)
    for models in (second, first):
        with pytest.warns(pysr.PysrWarning, match="another definition"):
            pysr.simulate.study(models, 1, 100, 2, folder=tmp_path)


@pytest.mark.parametrize("sizes", [(100, 200), (200, 100)], ids=str)
def test_a_folder_whose_sizes_came_from_two_models_warns(sizes, tmp_path):
    first, second = ({"model": partial(pysr.Fixed, arm=arm)} for arm in (1, 2))
    pysr.simulate.study(first, 1, sizes[0], 1, folder=tmp_path)
    pysr.simulate.study(second, 1, sizes[1], 1, folder=tmp_path)
    with pytest.warns(pysr.PysrWarning, match="another definition"):
        pysr.simulate.study(second, 1, [100, 200], 1, folder=tmp_path)
