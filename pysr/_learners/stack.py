"""The stack's effects, which several learners share, and the best arm under them."""

from dataclasses import dataclass, replace

import numpy as np

from .._effects.members import MOST_DEGREES, searched_rows
from .._effects.model import EffectModel
from .._effects.stacking import Stacking
from .._errors import Note
from .._limits import CHAIN_ROWS, CURVED_COLUMNS
from .._parallel import Work
from .._sample.sample import Sample
from .._types import Floats, Ints
from .base import Fit, MemberWeight
from .chain_members import add_chains

_NEGLIGIBLE = 0.07  # standard errors of the mean outcome


@dataclass(frozen=True)
class StackRule:
    """The arm with the largest effect on the utility. A tie goes to the arm nearer the reference."""

    effects: EffectModel

    @property
    def columns(self) -> Ints:
        return self.effects.columns

    def __call__(self, Z: Floats) -> Ints:
        return self.effects(Z).argmax(axis=1)


@dataclass(frozen=True)
class Effects:
    """In the utility's unit. `table` is the training subjects × arms, and `error` the standard error of their mean."""

    model: EffectModel
    table: Floats
    residual: Floats  # what the baseline and the held-out effects leave of each utility
    error: float
    members: tuple[MemberWeight, ...]
    notes: tuple[Note, ...]
    chain: Fit | None = None  # the member that is a plain linear SR

    @property
    def negligible(self) -> float:
        """A gain per subject that is not worth a more complex rule."""
        return _NEGLIGIBLE * self.error

    @property
    def best_arm(self) -> int:
        return int(np.argmax(self.table.mean(axis=0)))

    def promise(self, chosen: Ints) -> float:
        """Return the mean gain that the effects promise these choices, over the best single arm."""
        return float((self.table[np.arange(len(chosen)), chosen] - self.table[:, self.best_arm]).mean())


@dataclass(frozen=True)
class StackLearner:
    def describe(self) -> str:
        return "the best arm under a stack of effect models"

    def learn(self, sample: Sample, work: Work) -> Fit:
        effects = effects_of(sample, work)
        return Fit(StackRule(effects.model), effects.notes, members=effects.members)


def effects_of(sample: Sample, work: Work) -> Effects:
    """Fit the stack once for a sample. Other trade-offs add a multiple of one more stack, of the risk."""
    trial = sample.trial
    costs = trial.arm_costs
    base = trial.tradeoff if trial.base_tradeoff is None else trial.base_tradeoff
    if costs is not None:
        base = 0.0
    found = sample.across_tradeoffs(("stack", base), lambda: _fit(sample.at_tradeoff(base), work))
    extra = trial.tradeoff - base
    if not extra:
        return found
    if costs is not None:
        harm = EffectModel(found.model.normal_scores, costs, ())
        return replace(
            found, model=EffectModel.sum_of([(1, found.model), (-extra, harm)]), table=found.table - extra * costs
        )
    risk = sample.across_tradeoffs("stack of the risk", lambda: _fit(sample.of_risk(), work))
    note = Note(
        f"The effects are those of a stack fitted at the trade-off {base:g}, whose members are shown, with a second "
        f"stack, of the risk, to carry them to {trial.tradeoff:g}."
    )
    return Effects(
        EffectModel.sum_of([(1, found.model), (-extra, risk.model)]),
        found.table - extra * risk.table,
        found.residual - extra * risk.residual,
        float(np.hypot(found.error, extra * risk.error)),
        found.members,
        tuple(dict.fromkeys([*found.notes, *risk.notes, note])),
    )


def _fit(sample: Sample, work: Work) -> Effects:
    stacking, unit = Stacking(sample), float(sample.trial.utility.std())
    stacking.fit_regressions(work)
    chain = add_chains(stacking, sample)
    weights, residual = stacking.weigh()
    model = EffectModel.sum_of((unit * weights[name], member.model) for name, member in stacking.members.items())
    # A fold can lack a rare arm, which must then never be chosen.
    absent = 1e3 * unit * (sample.trial.counts == 0)
    model = replace(model, intercepts=model.intercepts - absent)
    null_loss = stacking.loss("arms") or 1.0
    members = tuple(MemberWeight(name, weight, 1 - stacking.loss(name) / null_loss) for name, weight in weights.items())
    error = unit * max(residual.std(), 1e-6) * np.sqrt(stacking.problem.inflation / len(sample.trial))
    return Effects(
        model, model.on(stacking.problem.rows), unit * residual, float(error), members, _notes(sample, weights), chain
    )


def _notes(sample: Sample, weights: dict[str, float]) -> tuple[Note, ...]:
    notes = []
    if len(sample.trial) > searched_rows(sample.Z.shape[1]):
        notes.append("The stack's members rich, surface, index and ladder were fitted to random subsamples.")
    for name, kernel in (("SR linear", "linear"), ("SR Gaussian", "gaussian")):
        if name in weights and len(sample.trial) > CHAIN_ROWS[kernel]:
            notes.append(f"The stack's member {name} was fitted to {CHAIN_ROWS[kernel]:,} random subjects.")
    if sample.trial.n_arms > MOST_DEGREES + 1:
        notes.append(f"In the stack, covariates act through polynomials in the arm of degree {MOST_DEGREES} or less.")
    if sample.Z.shape[1] > CURVED_COLUMNS:
        notes.append(
            f"The stack sought thresholds, curves and products in the {CURVED_COLUMNS} most promising columns."
        )
    return tuple(map(Note, notes))
