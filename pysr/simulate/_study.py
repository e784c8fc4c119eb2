"""Run models over settings, sizes and replicates."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pysr._messages.checks import whole_number
from pysr._messages.errors import InputError, Note, PysrWarning, announce, listing, show
from pysr._numeric.random import derive, resolve_seed
from pysr._runtime.parallel import Work
from pysr._types import Seed
from ._folder import Case, Folder
from ._settings import find_setting, trial

_TEST_SUBJECTS = 10_000
_MEASURES = ["misclassification", "distance", "value", "regret"]


def study(
    models: Mapping[str, Callable[..., Any]],
    settings: int | Iterable[int],
    sizes: int | Iterable[int],
    reps: int,
    p: int | None = None,
    folder: str | PathLike[str] | None = None,
    *,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit models to synthetic trials, and score each rule against the truth on 10,000 new subjects.

    Within a replicate, every model gets the same trial.

    Parameters
    ----------
    models : dict of str to callable
        Each is ``f(endog, exog, treatment) -> model``, such as ``pysr.PLS`` or
        ``functools.partial(pysr.SR, kernel="gaussian")``.
    settings, sizes : list of int
        The settings of `trial`, and the numbers of subjects.
    reps : int
        The number of replicates of each.
    p : int, optional
        The number of covariates, as for `trial`.
    folder : path, optional
        Where to keep each finished replicate. A later call takes up what is there, so an interrupted study
        resumes and a finished one can be extended. Models are recognised by their names. One kept replicate of each
        model, setting and size is run again, and there is a warning if its result differs.
    random_state : int, default 0
        The seed. Replicates in `folder` are reused only for the same seed.
    n_jobs, progress
        As for `Model.fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each ``model``, ``setting`` and ``n``, with ``p`` and ``reps``. It has the means of
        ``misclassification``, ``distance`` (in arms, from the best one), the true ``value`` and ``regret``,
        and each one's Monte Carlo standard error in a column that ends in ``_se``.

    Examples
    --------
    >>> table = pysr.simulate.study({"SR": pysr.SR, "PLS": pysr.PLS}, settings=[1], sizes=[200], reps=2)
    >>> table[["model", "misclassification"]].round(1)
      model  misclassification
    0    SR                0.1
    1   PLS                0.2
    """
    if not isinstance(models, Mapping) or not models or not all(map(callable, models.values())):
        raise InputError(f"models must be a dict of name to f(endog, exog, treatment), not {show(models)}.")
    builders, seed = {str(name): build for name, build in models.items()}, resolve_seed(random_state)
    cases = [
        Case(name, setting, n, _width(setting, p), rep, seed)
        for name, setting, n, rep in product(
            builders,
            _numbers("settings", settings, 1),
            _numbers("sizes", sizes, 10),
            range(whole_number("reps", reps, 1)),
        )
    ]
    store, work = None if folder is None else Folder(folder), Work(n_jobs, progress)
    done = _reused(store, cases, builders, work) if store else {}
    waiting = [case for case in cases if case not in done]
    tasks = [partial(_replicate, builders[case.model], case) for case in waiting]
    for case, measures in zip(waiting, work.run(tasks, "Simulating"), strict=True):
        done[case] = measures
        if store:
            store.keep(case, measures)
    runs = pd.DataFrame([case._asdict() | done[case] for case in cases])
    grouped = runs.groupby(["model", "setting", "n", "p"], sort=False)
    columns = {"reps": grouped.size()}
    for name in _MEASURES:
        columns |= {name: grouped[name].mean(), f"{name}_se": grouped[name].sem()}
    return pd.DataFrame(columns).reset_index()


def _reused(
    store: Folder, cases: list[Case], builders: Mapping[str, Callable[..., Any]], work: Work
) -> dict[Case, dict[str, float]]:
    """A model can depend on anything that its code reaches, so only running it again shows whether it has changed."""
    done = store.finished(cases)
    first = {(case.model, case.setting, case.n): case for case in sorted(done, key=lambda case: -case.rep)}
    tasks = [partial(_replicate, builders[case.model], case) for case in first.values()]
    repeated = zip(first.values(), work.run(tasks, "Checking kept replicates"), strict=True)
    for case, again in repeated:
        if not np.isclose(again["value"], done[case]["value"], rtol=1e-9):
            store.mixed.add(case.model)
    if store.mixed:
        text = (
            f"Replicates of {listing(sorted(store.mixed))} were reused from {str(store.path)!r}, but they came from "
            "another definition of the model or version of pysr. If it matters, use a new name or folder."
        )
        announce([Note(text, PysrWarning)])
    return done


def _numbers(name: str, values: Any, least: int) -> list[int]:
    numbers = [whole_number(name, value, least) for value in (values if np.iterable(values) else [values])]
    if not numbers:
        raise InputError(f"{name} is empty. Give at least one.")
    return list(dict.fromkeys(numbers))


def _width(setting: int, p: int | None) -> int:
    own = find_setting(setting).n_covariates
    return own if p is None else whole_number("p", p, own)


def _replicate(build: Callable[..., Any], case: Case) -> dict[str, float]:
    seed = derive(case.seed, case.setting, case.n, case.rep)
    train = trial(case.setting, case.n, case.p, derive(seed, "train"))
    test = trial(case.setting, _TEST_SUBJECTS, case.p, derive(seed, "test"))
    model = build(train["y"], train.filter(like="x"), train["arm"])
    X, best, setting = test.filter(like="x"), test["best_arm"].to_numpy(), find_setting(case.setting)
    chosen = np.asarray(model.fit(random_state=seed, n_jobs=1, progress=False).predict(X), dtype=int)
    regret = float(setting.loss(chosen, best).mean())
    value = float(setting.baseline(X.to_numpy().T).mean()) - regret
    misclassification, distance = float((chosen != best).mean()), float(np.abs(chosen - best).mean())
    return dict(zip(_MEASURES, [misclassification, distance, value, regret], strict=True))
