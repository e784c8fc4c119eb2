"""A fitted regime together with the data that it was fitted on."""

from collections.abc import Sequence
from typing import Any

from pysr._api.problem import Problem
from pysr._api.results.base import record_of
from pysr._api.results.fitted import check_level
from pysr._data.regimes.reading import RegimeData
from pysr._messages.checks import error_rate, flag, whole_number
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._runtime.parallel import Work
from pysr._types import Floats, Seed, Summary
from . import judging
from .evaluation import RegimeEvaluation
from .fitted import FittedRegime
from .problem import RegimeProblem


class RegimeResults(FittedRegime):
    """What `Regime.fit` returns. It has everything that a `FittedRegime` has, and can be cross-validated.

    Printing it gives the summary's opening, for which it cross-validates once.
    """

    def __init__(self, problem: RegimeProblem, record: RegimeRecord, sources: Sequence[Floats | Problem]) -> None:
        super().__init__(record, sources)
        self._problem = problem
        self._known_default: RegimeEvaluationRecord | None = None

    def cross_validate(
        self,
        cv: int = 5,
        repeats: int = 1,
        *,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> RegimeEvaluation:
        """Evaluate the regime by refitting all of its rules with each fold of subjects (or clusters) left out.

        Parameters
        ----------
        cv, repeats, alpha, random_state, n_jobs, progress
            As for `Results.cross_validate`.

        Returns
        -------
        RegimeEvaluation
        """
        cv, repeats, alpha = whole_number("cv", cv, 2), whole_number("repeats", repeats, 1), error_rate(alpha)
        seed, work = self._seed(random_state, "cross_validate"), Work(n_jobs, progress)
        judged = judging.in_folds(self._record, self._problem, cv, repeats, alpha, seed, work)
        found = self._evaluation(judged, None if random_state is None else seed)
        if (cv, repeats, alpha, random_state) == (default_folds(self._problem), 1, 0.05, None):
            self._known_default = record_of(found)
        return found

    def summary(
        self,
        validate: bool = True,
        evaluation: RegimeEvaluation | None = None,
        *,
        details: bool = False,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Summary:
        """Say whether personalising helps and what to do, and then describe the rules and the data.

        Parameters
        ----------
        validate, evaluation, details
            As for `FittedRegime.summary`.
        alpha, random_state, n_jobs, progress
            Passed to `cross_validate`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        check_level(alpha, evaluation)
        is_known = self._known_default is not None and (alpha, random_state) == (0.05, None)
        if evaluation is None and flag("validate", validate) and not is_known:
            options: dict[str, Any] = {"random_state": random_state, "n_jobs": n_jobs, "progress": progress}
            evaluation = self.cross_validate(default_folds(self._problem), alpha=alpha, **options)
        return super().summary(validate, evaluation, details=details)

    def _default_evaluation(self, only_if_known: bool = False) -> RegimeEvaluationRecord | None:
        if self._known_default is None and not only_if_known:
            self.cross_validate(default_folds(self._problem))
        return self._known_default

    def _training(self) -> RegimeData:
        return self._problem.data


def default_folds(problem: RegimeProblem) -> int:
    return min(5, *(stage.trial.n_clusters for stage in problem.data.trial.stages))
