"""A shallow tree, fitted to the stack's effects."""

from dataclasses import dataclass

from .._parallel import Work
from .._sample.sample import Sample
from .base import Fit
from .stack import effects_of
from .tree_search import grow


@dataclass(frozen=True)
class TreeLearner:
    depth: int = 2

    def describe(self) -> str:
        return f"a tree of depth up to {self.depth}, fitted to a stack of effect models"

    def learn(self, sample: Sample, work: Work) -> Fit:
        effects = effects_of(sample, work)
        notes = list(effects.notes)
        rule = grow(sample, effects.weighted, self.depth, effects.negligible, notes)
        return Fit(rule, tuple(notes), members=effects.members)
