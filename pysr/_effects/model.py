"""A fitted table of effects: a sum of parts, with a column for each arm."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._arrays import row_blocks
from .._types import Floats, Ints
from .features import Rows
from .normal_scores import NormalScores
from .regression import Part


@dataclass(frozen=True)
class EffectModel:
    normal_scores: NormalScores
    intercepts: Floats
    parts: tuple[Part, ...]

    @classmethod
    def sum_of(cls, terms: Iterable[tuple[float, "EffectModel"]]) -> "EffectModel":
        """Add up multiples of models that were fitted to the same covariates."""
        terms = list(terms)
        intercepts = np.sum([factor * model.intercepts for factor, model in terms], axis=0)
        parts = tuple(part.scaled(factor) for factor, model in terms if factor for part in model.parts)
        return cls(terms[0][1].normal_scores, intercepts, parts)

    @property
    def columns(self) -> Ints:
        return np.unique(np.concatenate([np.empty(0, dtype=np.intp), *(part.features.columns for part in self.parts)]))

    def on(self, rows: Rows) -> Floats:
        values = np.tile(self.intercepts, (len(rows.V), 1))
        for part in self.parts:
            values += part(rows)
        return values

    def __call__(self, Z: Floats) -> Floats:
        values = np.empty((len(Z), len(self.intercepts)))
        for block in row_blocks(*Z.shape):
            values[block] = self.on(Rows(Z[block], self.normal_scores(Z[block])))
        return values
