"""Functions of the covariates that an effect is built from."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from pysr._types import Floats, Ints, Mask

LINE, STEP, KINK, PRODUCT = range(4)
_PRIOR_MASS = (0.55, 0.25, 0.13, 0.07)  # by kind
_KINK_LEVELS = (0.25, 0.5, 0.75)


class Rows(NamedTuple):
    """Subjects' covariates, scaled by their range (Z) and as normal scores (V)."""

    Z: Floats
    V: Floats

    def take(self, rows: Ints | Mask | slice) -> "Rows":
        return Rows(self.Z[rows], self.V[rows])


class Features(Protocol):
    @property
    def columns(self) -> Ints:
        """The covariates that the features read."""

    def __call__(self, rows: Rows) -> Floats:
        """Return subjects × features."""


@dataclass(frozen=True)
class Basis:
    """With v = V[column], each feature is v, 1 where v > knot, |v − knot| or v·V[partner], by its `kind`."""

    kind: Ints
    column: Ints
    partner: Ints
    knot: Floats

    @classmethod
    def of(cls, entries: list[tuple[int, int, int, float]]) -> "Basis":
        table = np.array(sorted(entries), dtype=float).reshape(-1, 4)
        kind, column, partner = table[:, :3].astype(np.intp).T
        return cls(kind, column, partner, table[:, 3])

    @classmethod
    def lines(cls, p: int) -> "Basis":
        return cls.of([(LINE, j, j, 0.0) for j in range(p)])

    @classmethod
    def curves(cls, V: Floats, columns: Ints, n_steps: int, products: bool) -> "Basis":
        """Return every column's line, with steps, kinks and perhaps products for the given columns."""
        entries = [(LINE, j, j, 0.0) for j in range(V.shape[1])]
        for j in columns.tolist():
            distinct = np.unique(V[:, j])
            if len(distinct) > 2:
                entries += [(STEP, j, j, cut) for cut in _cuts(V[:, j], distinct, n_steps)]
                kinks = np.unique(np.quantile(V[:, j], _KINK_LEVELS))
                entries += [(KINK, j, j, knot) for knot in kinks if distinct[0] < knot < distinct[-1]]
            if products:
                entries += [(PRODUCT, j, k, 0.0) for k in columns.tolist() if k > j]
        return cls.of(entries)

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def columns(self) -> Ints:
        return np.union1d(self.column, self.partner).astype(np.intp)

    def take(self, kept: Mask) -> "Basis":
        return Basis(self.kind[kept], self.column[kept], self.partner[kept], self.knot[kept])

    def prior(self, share_expanded: float = 1.0, by_kind: tuple[float, ...] = _PRIOR_MASS) -> Floats:
        """Return each feature's prior probability. Those of columns that won a screen get no more for that."""
        mass = np.array(by_kind) * share_expanded ** np.array([0, 1, 1, 2])
        prior = mass[self.kind] / np.bincount(self.kind)[self.kind]
        return prior / prior.sum()

    def __call__(self, rows: Rows) -> Floats:
        by_column = np.ascontiguousarray(rows.V.T)
        values = by_column[self.column]
        steps, kinks, products = (slice(*np.searchsorted(self.kind, [k, k + 1])) for k in (STEP, KINK, PRODUCT))
        values[steps] = values[steps] > self.knot[steps, None]
        values[kinks] = np.abs(values[kinks] - self.knot[kinks, None])
        values[products] *= by_column[self.partner[products]]
        return values.T


def _cuts(values: Floats, distinct: Floats, count: int) -> Floats:
    """Cut midway between neighbouring values, so that rounding error cannot move a subject across."""
    if count == 0:
        return np.empty(0)
    tails = np.array([size / len(values) for size in (10, 25) if size * (count + 1) < len(values)])
    quantiles = np.quantile(values, np.r_[np.arange(1, count + 1) / (count + 1), tails, 1 - tails], method="lower")
    below = np.unique(np.minimum(np.searchsorted(distinct, quantiles), len(distinct) - 2))
    return (distinct[below] + distinct[below + 1]) / 2


@dataclass(frozen=True)
class Bumps:
    """Gaussian bumps exp(−‖u − centre‖²/2) at u = V[columns] @ projection. The centres are a fixed pattern."""

    columns: Ints
    projection: Floats
    centres: Floats

    def __call__(self, rows: Rows) -> Floats:
        return np.exp(-0.5 * cdist(rows.V[:, self.columns] @ self.projection, self.centres, "sqeuclidean"))

    def slopes(self, rows: Rows, direction: Floats) -> Floats:
        """For bumps along one score, V[columns] @ direction, return their derivatives in that score."""
        stretch = np.linalg.norm(self.projection) / np.linalg.norm(direction)
        return self(rows) * (self.centres.T - rows.V[:, self.columns] @ self.projection) * stretch


@dataclass(frozen=True)
class Rungs:
    """logistic(V[columns] @ direction − cut), for each cut."""

    columns: Ints
    direction: Floats
    cuts: Floats

    def __call__(self, rows: Rows) -> Floats:
        return expit((rows.V[:, self.columns] @ self.direction)[:, None] - self.cuts)
