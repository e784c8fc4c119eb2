"""What learning and judging a regime work on: an ordinary trial for each decision, and how their subjects line up."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.trial import Trial
from pysr._types import Floats, Ints


@dataclass(frozen=True)
class Stage:
    """One decision. `rows` are the subjects who were treated there, and `trial` holds them with their final outcomes.

    `onward` is one over the chance of staying until the next treatment or the outcome, or 0 for those who did not.
    The last decision has none, and models its own dropout as any trial does.
    """

    rows: Ints
    trial: Trial
    follows_another: bool  # for some of its subjects
    onward: Floats | None = None

    @property
    def priced_cost(self) -> Floats:
        """What each subject's own arm takes from the utility."""
        trial = self.trial
        return np.zeros(len(trial)) if trial.arm_costs is None else trial.goal.tradeoff * trial.arm_costs[trial.arm]


@dataclass(frozen=True)
class StagedTrial:
    """`subjects` has everyone, with no covariates, and with their whole path through the decisions as their arm.

    `onward` is as for a stage, from the start until the first treatment.
    """

    subjects: Trial
    stages: tuple[Stage, ...]
    onward: Floats

    @property
    def is_priced(self) -> bool:
        return any(stage.trial.goal.tradeoff for stage in self.stages)

    @property
    def arms(self) -> Ints:
        """Subjects × decisions, with −1 where a subject was not treated."""
        found = np.full((len(self.subjects), len(self.stages)), -1)
        for t, stage in enumerate(self.stages):
            found[stage.rows, t] = stage.trial.arm
        return found

    def weighted_for_dropout(self, stayed: Floats, chances: Floats) -> "StagedTrial":
        """Both are subjects × (the start, then each decision), and concern staying from there until the next."""
        to_the_end = np.cumprod(chances[:, ::-1], axis=1)[:, ::-1]
        stages = [
            replace(
                stage,
                trial=stage.trial.with_design(chance_seen=to_the_end[stage.rows, t]),
                onward=(stayed / chances)[stage.rows, t],
            )
            for t, stage in enumerate(self.stages[:-1], start=1)
        ]
        return StagedTrial(self.subjects, (*stages, self.stages[-1]), stayed[:, 0] / chances[:, 0])
