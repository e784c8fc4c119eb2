"""The stack's effects, which several learners share, and the best arm under them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pysr._effects.members import searched_rows
from pysr._effects.regression import EffectModel
from pysr._effects.stacking import Stacking
from pysr._learners.base import Fit, MemberWeight, Rule
from pysr._limits import CHAIN_ROWS, CURVED_COLUMNS, MOST_DEGREES
from pysr._messages.errors import Note
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample, once_per_sample
from pysr._types import Floats, Ints
from .sr_members import add_chains

_NEGLIGIBLE = 0.07  # standard errors of the mean outcome


@dataclass(frozen=True)
class StackRule:
    """The arm with the largest effect on the utility. A tie goes to the arm nearer the reference."""

    effects: EffectModel
    largest: float = np.inf  # the largest difference between arms that the outcome allows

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
    weights: Floats  # the subjects', with a mean of one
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
        return int(np.argmax(self.weights @ self.table))

    @property
    def weighted(self) -> Floats:
        return self.table * self.weights[:, None]

    def promise(self, chosen: Ints) -> float:
        """Return the mean gain that the effects promise these choices, over the best single arm."""
        gains = self.table[np.arange(len(chosen)), chosen] - self.table[:, self.best_arm]
        return float(np.mean(self.weights * gains))

    def behind(self, rule: Rule, notes: Iterable[Note] = ()) -> Fit:
        """Return the fit of a rule that was made from these effects, with any notes of its own."""
        return Fit(rule, (*self.notes, *notes), members=self.members, effects=self.model)


@dataclass(frozen=True)
class StackLearner:
    def describe(self) -> str:
        return "the best arm under a stack of effect models"

    def learn(self, sample: Sample, work: Work) -> Fit:
        effects, limits = effects_of(sample, work), sample.observation.trial.utility_limits
        return effects.behind(StackRule(effects.model, np.inf if limits is None else float(np.ptp(limits))))


def effects_of(sample: Sample, work: Work) -> Effects:
    """Fit the stack. All the repricings of one sample combine its stack of the outcome and its stack of the risk."""
    costs, price = sample.trial.arm_costs, sample.trial.goal.tradeoff
    if price and costs is None and sample.origin is None:
        return _stack_of(sample, "utility", work=work)
    benefit = _stack_of(sample.origin or sample, "outcome", work=work)
    if not price:
        return benefit
    if costs is not None:
        model = replace(benefit.model, intercepts=benefit.model.intercepts - price * costs)
        return replace(benefit, model=model, table=benefit.table - price * costs, chain=None)
    harm = _stack_of(sample.origin, "risk", work=work)
    residual = benefit.residual - price * harm.residual
    note = Note("The effects come from two stacks: one of the outcome, whose members are shown, and one of the risk.")
    model, table = EffectModel.sum_of([(1, benefit.model), (-price, harm.model)]), benefit.table - price * harm.table
    error = float(benefit.error * residual.std() / (benefit.residual.std() or 1.0)) or benefit.error
    notes = tuple(dict.fromkeys([*benefit.notes, *harm.notes, note]))
    return replace(benefit, model=model, table=table, residual=residual, error=error, notes=notes, chain=None)


@once_per_sample
def _stack_of(sample: Sample, target: str, *, work: Work) -> Effects:
    """`target` is "utility", "outcome" or "risk"."""
    if target != "utility":
        sample = sample.of_risk() if target == "risk" else sample.at_tradeoff(0.0)
    return _fit(sample, work)


def _fit(sample: Sample, work: Work) -> Effects:
    stacking, unit = Stacking(sample), float(sample.trial.utility.std())
    stacking.fit_regressions(work)
    chain = add_chains(stacking, sample)
    weights, residual = stacking.weigh()
    model = EffectModel.sum_of((unit * weights[name], member.model) for name, member in stacking.members.items())
    null_loss = stacking.loss("arms") or 1.0
    members = tuple(MemberWeight(name, weight, 1 - stacking.loss(name) / null_loss) for name, weight in weights.items())
    error = unit * max(residual.std(), 1e-6) * np.sqrt(stacking.problem.inflation / len(sample.trial))
    table, residual = model.on(stacking.problem.rows), unit * residual / np.sqrt(stacking.weights)
    population = sample.trial.case_weights / sample.trial.case_weights.mean()
    return Effects(model, table, population, residual, float(error), members, _notes(sample, weights), chain)


def _notes(sample: Sample, weights: dict[str, float]) -> tuple[Note, ...]:
    notes = []
    if len(sample.trial) > searched_rows(sample.Z.shape[1]):
        notes.append("To save time, most of the stack's members were fitted to a random subsample of the subjects.")
    for name, kernel in (("SR linear", "linear"), ("SR Gaussian", "gaussian")):
        if name in weights and len(sample.trial) > CHAIN_ROWS[kernel]:
            notes.append(f"The stack's member {name} was fitted to {CHAIN_ROWS[kernel]:,} random subjects.")
    if sample.trial.n_arms > MOST_DEGREES + 1:
        notes.append(
            "With this many arms, most of the stack's members assume that effects change smoothly from arm to arm "
            f"(as a polynomial of degree {MOST_DEGREES} or less)."
        )
    if sample.Z.shape[1] > CURVED_COLUMNS:
        notes.append(
            f"The stack sought thresholds, curves and products in the {CURVED_COLUMNS} most promising columns."
        )
    return tuple(map(Note, notes))
