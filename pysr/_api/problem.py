"""What a model and its results share."""

from dataclasses import dataclass

from .._data.dataset import Dataset
from .._data.inputs import Inputs
from .._errors import Note
from .._evaluation.crossval import Verdicts
from .._evaluation.heterogeneity import EffectTest, check_effects
from .._learners.base import Learner
from .._parallel import single_threaded
from .._report.record import Goal, Judgement
from .._sample.sample import Sample


@dataclass(frozen=True)
class Problem:
    """All that a refit needs. `inputs` holds the options without the user's data, for reading new subjects."""

    data: Dataset
    inputs: Inputs
    learner: Learner
    design_notes: tuple[Note, ...]

    @property
    def goal(self) -> Goal:
        names, trial = self.data.names, self.data.trial
        outcome = names["endog"] if trial.horizon is None else f"{names['endog']} up to {trial.horizon:g}"
        return Goal(outcome, trial.sign > 0, names.get("risk"), trial.tradeoff)

    def judgements(self, found: Verdicts, alpha: float, cv: int, notes: list[Note]) -> list[Judgement]:
        """Label cross-validations that belong to no one fit, with all that is known of the data."""
        texts = tuple(note.text for note in [*self.data.notes, *self.design_notes, *notes])
        return [Judgement(each, self.goal, self.data.arms, alpha, cv, texts, token="") for each in found.figures]


def effect_test(data: Dataset, seed: int) -> EffectTest:
    with single_threaded():
        return check_effects(Sample(data.trial, seed), data.design.term_labels)
