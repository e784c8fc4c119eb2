"""Synthetic trials with a switch for each complication, and a truth that is known exactly.

A rule may read x1 and x2. The effects also vary with the stratum, a confounder, what drives sampling, what drives
dropout and censoring, and the cluster. Each of those has mean 0 in the population and enters the mean outcome
linearly, so the truth given x1 and x2 is a formula. A method that averages over any of them wrongly is biased.

A new option joins by adding a switch here.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from .scenarios import Array

FORMULA = "y ~ x1 + x2"
ARMS = [0, 1, 2]
_DOSE, _BEND, _COSTS = np.array([-1.0, 0.0, 1.0]), np.array([0.0, 0.1, 0.0]), np.array([0.0, 0.2, 0.6])
_HORIZON = 2.0
_CLUSTER_SIZE = 8


@dataclass(frozen=True)
class Design:
    """Unless `modified`, the effects differ only with variables that the rule cannot read."""

    strata: bool = False
    confounding: bool = False
    weights: bool = False
    dropout: bool = False
    censoring: bool = False
    clusters: bool = False
    binary: bool = False
    minimise: bool = False
    harm: bool = False
    cost: bool = False
    modified: bool = True

    @classmethod
    def of(cls, switches: list[str], modified: bool = True) -> "Design":
        return cls(**dict.fromkeys(switches, True), modified=modified)

    @property
    def sign(self) -> int:
        return -1 if self.minimise else 1

    @property
    def unit(self) -> float:
        """The scale of the mean outcome, which keeps a probability or a restricted mean within its limits."""
        return 0.15 if self.binary else 0.25 if self.censoring else 1.0

    @property
    def centre(self) -> float:
        return 0.5 + self.censoring if self.binary else 1.1 * self.censoring

    @property
    def tradeoff(self) -> float:
        return 0.5 * self.unit if self.harm or self.cost else 0.0

    @property
    def options(self) -> dict[str, Any]:
        """What a careful statistician would pass."""
        adjust = ["confounder"] * self.confounding + ["frail"] * (self.dropout or self.censoring)
        by_switch: list[tuple[bool, dict[str, Any]]] = [
            (self.strata, {"strata": "stratum"}),
            (self.confounding, {"propensity": "logistic"}),
            (bool(adjust), {"adjust": adjust}),
            (self.weights, {"weights": "weight"}),
            (self.dropout, {"missing": "keep"}),
            (self.censoring, {"event": "event", "horizon": _HORIZON}),
            (self.clusters, {"groups": "cluster"}),
            (self.minimise, {"maximize": False}),
            (self.cost, {"risk": dict(zip(ARMS, _COSTS, strict=True)), "tradeoff": self.tradeoff}),
            (self.harm, {"risk": "harm", "tradeoff": self.tradeoff}),  # with a cost too, the column holds their sum
        ]
        return {name: value for is_on, options in by_switch if is_on for name, value in options.items()}

    def outcomes(self, rows: pd.DataFrame, hidden: Any = 0.0) -> Array:
        """Return rows × arms: the mean outcome, given x1, x2 and the sum of the variables that a rule cannot read."""
        x1, hidden = rows[["x1"]].to_numpy(), np.reshape(hidden, (-1, 1))
        level = 0.3 * x1 + 0.1 * hidden
        effects = _BEND + _DOSE * (0.1 + 0.8 * self.modified * x1 + 0.3 * hidden)
        return self.centre + self.unit * (level + effects)

    def risks(self, rows: pd.DataFrame, hidden: Any = 0.0) -> Array:
        return self.harm * self._chance_of_harm(rows, hidden) + self.cost * _COSTS

    def values(self, rows: pd.DataFrame, hidden: Any = 0.0) -> Array:
        """Return the mean outcomes with the risk priced in, in the outcome's own sign."""
        return self.outcomes(rows, hidden) - self.sign * self.tradeoff * self.risks(rows, hidden)

    def draw(self, n: int, rng: np.random.Generator) -> pd.DataFrame:
        rows = self._population(5 * n if self.weights else n, rng)
        hidden = rows[["site", "confounder", "sought", "frail", "shared"]].sum(axis=1).to_numpy()
        rows["arm"] = self._allocate(rows, rng)
        given = np.arange(len(rows)), rows["arm"].to_numpy()
        is_case = self._observe(rows, self.outcomes(rows, hidden)[given], rng)
        is_harmed = rng.random(len(rows)) < self._chance_of_harm(rows, hidden)[given]
        rows["harm"] = is_harmed + self.cost * _COSTS[given[1]]
        if self.dropout:
            is_lost = rng.random(len(rows)) > expit(1.6 + 0.4 * rows["x1"] - self._pull_to_leave(rows))
            rows.loc[is_lost, [name for name in ("y", "event", "harm") if name in rows]] = np.nan
        if self.weights:
            chance = np.where(rows["sought"] > 0, 1.0, 0.4) * np.where(is_case, 1.0, 0.5)
            rows = rows.assign(weight=1 / chance)[rng.random(len(rows)) < chance]
        return rows.drop(columns=["site", "shared"]).head(n).reset_index(drop=True)

    def _population(self, n: int, rng: np.random.Generator) -> pd.DataFrame:
        sizes = 1 + rng.poisson(_CLUSTER_SIZE - 1, n) if self.clusters else np.ones(n, dtype=int)
        cluster = np.repeat(np.arange(n), sizes)[:n]
        rows = pd.DataFrame(rng.uniform(-1, 1, (n, 3)), columns=["x1", "x2", "confounder"])
        rows[["sought", "frail"]] = rng.choice([-1.0, 1.0], (n, 2))
        stratum = rng.integers(0, 12, n)[cluster]
        shared = rng.uniform(-1, 1, n)[cluster]
        return rows.assign(cluster=cluster, stratum=stratum, site=2.0 * (stratum % 2) - 1, shared=shared)

    def _allocate(self, rows: pd.DataFrame, rng: np.random.Generator) -> Array:
        """Half of the strata are allocated 1:1:1, and half 1:1:4."""
        by_stratum = np.outer(self.strata * (rows["site"] > 0), np.log([1, 1, 4]))
        by_doctor = np.outer(self.confounding * (0.7 * rows["confounder"] + 0.4 * rows["x1"]), _DOSE)
        chances = softmax(by_stratum + by_doctor, axis=1)
        return (rng.random((len(rows), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)

    def _observe(self, rows: pd.DataFrame, mean: Array, rng: np.random.Generator) -> Array:
        """Add the outcome to the rows, and return who is a case, as for a case-cohort sample."""
        if not self.censoring:
            rows["y"] = (rng.random(len(rows)) < mean) * 1.0 if self.binary else rng.normal(mean)
            return rows["y"].to_numpy() > 0.5
        if self.binary:  # an event comes at time 1 or never, so the restricted time is a 0/1 outcome plus 1
            time = np.where(rng.random(len(rows)) < mean - 1, np.inf, 1.0)
        else:
            scales = np.geomspace(1e-2, 1e3, 2000)
            time = rng.exponential(np.interp(mean, -scales * np.expm1(-_HORIZON / scales), scales))
        leaves = rng.exponential(5 * np.exp(-0.3 * rows["x1"] - self._pull_to_leave(rows)))
        leaves = np.minimum(leaves, 1.5 * _HORIZON)
        rows["y"], rows["event"] = np.minimum(time, leaves), (time <= leaves) * 1.0
        return time <= leaves

    def _pull_to_leave(self, rows: pd.DataFrame) -> Array:
        """The frail leave the highest dose, the fit leave the lowest, and some strata lose more."""
        return np.asarray(0.6 * rows["frail"] * _DOSE[rows["arm"]] + 0.4 * self.strata * rows["site"])

    def _chance_of_harm(self, rows: pd.DataFrame, hidden: Any) -> Array:
        x2, hidden = rows[["x2"]].to_numpy(), np.reshape(hidden, (-1, 1))
        return 0.4 + _DOSE * (0.1 + 0.12 * self.modified * x2 - 0.03 * hidden)


SWITCHES = [field.name for field in fields(Design) if field.name != "modified"]
