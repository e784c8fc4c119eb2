"""The forms of rule that the comparators share."""

from dataclasses import dataclass

import numpy as np

from pysr._numeric.arrays import row_blocks
from pysr._types import Floats, Ints

BASIS_SIZES = {"linear": 1, "quadratic": 2, "spline": 8}


def single_columns(p: int) -> Ints:
    return np.column_stack([np.arange(p), np.full(p, -1)])


def components(Z: Floats, inputs: Ints) -> Floats:
    """Return Z[:, j] for each row (j, −1) of inputs, and Z[:, j]·Z[:, k] for each row (j, k)."""
    return Z[:, inputs[:, 0]] * np.where(inputs[:, 1] < 0, 1.0, Z[:, inputs[:, 1]])


def expand(Z: Floats, basis: str) -> Floats:
    """Return each column's basis functions, side by side."""
    if basis == "linear":
        return Z
    if basis == "quadratic":
        functions = [Z, Z**2]
    else:
        # The leading orthonormal functions of the cubic smoothing spline's space on [0, 1], so that a
        # component's norm is that of its coefficients. Past the training range only the line goes on.
        t = np.clip((Z + 1) / 2, 0, 1)
        waves = [np.sqrt(2) * wave(w * t) / w**2 for w in 2 * np.pi * np.arange(1, 4) for wave in (np.cos, np.sin)]
        functions = [Z / 2, ((t - 0.5) ** 2 - 1 / 12) / 2, *waves]
    return np.stack(functions, axis=2).reshape(len(Z), Z.shape[1] * len(functions))


@dataclass(frozen=True)
class ConstantRule:
    arm: int

    @property
    def columns(self) -> Ints:
        return np.empty(0, dtype=np.intp)

    def __call__(self, Z: Floats) -> Ints:
        return np.full(len(Z), self.arm)


@dataclass(frozen=True)
class GivenRule:
    """The user's own rule. `columns` hold an indicator of each arm."""

    columns: Ints

    def __call__(self, Z: Floats) -> Ints:
        return Z[:, self.columns].argmax(axis=1)


@dataclass(frozen=True)
class ScoreRule:
    """The arm with the highest additive score. A tie goes to the arm nearer the reference."""

    basis: str
    inputs: Ints  # a row for each component, as for `components`
    intercepts: Floats
    coef: Floats  # the components' basis functions × arms

    @classmethod
    def of(cls, basis: str, scores: Floats, inputs: Ints | None = None) -> "ScoreRule":
        """Build from (intercept, then every basis function) × arms, keeping only what separates arms."""
        scores = scores - scores[:, :1]
        scores[np.abs(scores) < 1e-10 * np.abs(scores).max()] = 0
        by_input = scores[1:].reshape(-1, BASIS_SIZES[basis], scores.shape[1])
        used = by_input.any(axis=(1, 2))
        inputs = single_columns(len(by_input)) if inputs is None else inputs
        return cls(basis, inputs[used], scores[0], by_input[used].reshape(-1, scores.shape[1]))

    @property
    def columns(self) -> Ints:
        return np.unique(self.inputs[self.inputs >= 0])

    def __call__(self, Z: Floats) -> Ints:
        chosen = np.zeros(len(Z), dtype=np.intp)
        if len(self.inputs) == 0:
            return chosen + np.argmax(self.intercepts)
        for rows in row_blocks(len(Z), len(self.coef)):
            scores = self.intercepts + expand(components(Z[rows], self.inputs), self.basis) @ self.coef
            chosen[rows] = np.argmax(scores, axis=1)
        return chosen


@dataclass(frozen=True)
class TreeRule:
    """Nodes in arrays, parents before children. A node sends Z[feature] ≤ threshold left; a leaf's feature is −1."""

    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints
    arm: Ints

    @property
    def columns(self) -> Ints:
        return np.unique(self.feature[self.feature >= 0])

    def __call__(self, Z: Floats) -> Ints:
        return self.arm[self.leaf_of(Z)]

    def leaf_of(self, Z: Floats) -> Ints:
        at = np.zeros(len(Z), dtype=np.intp)
        for node in np.flatnonzero(self.feature >= 0):
            here = np.flatnonzero(at == node)
            at[here] = np.where(Z[here, self.feature[node]] <= self.threshold[node], self.left[node], self.right[node])
        return at
