"""The simplest rule that keeps nearly all of the gain that the stack promises."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._learners.base import SINGLE_ARM, Candidate, Choice, Fit
from pysr._learners.rules import ConstantRule
from pysr._learners.sr.guided import GuidedLearner
from pysr._learners.sr.rule import SequentialRule
from pysr._learners.stack.learner import Effects, StackLearner, effects_of
from pysr._learners.trees.search import TreeLearner
from pysr._numeric.variance import standard_error
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._types import Ints
from .pruning import pruned

# In standard errors of the mean outcome, so that a larger trial acts on a smaller gain.
_LEAST_GAIN = 0.35
_MOST_COST = 0.3
_MOST_SHARE = 0.1  # of the promised gain


@dataclass(frozen=True)
class SimplestLearner:
    def describe(self) -> str:
        return "the simplest rule that does nearly as well as a stack of effect models"

    def learn(self, sample: Sample, work: Work) -> Fit:
        effects = effects_of(sample, work)
        best_arm = effects.best_arm
        fits = {SINGLE_ARM: effects.behind(ConstantRule(best_arm))}
        fits["tree"] = TreeLearner().learn(sample, work)
        if effects.chain is not None:
            fits["SR linear, pooled"] = effects.behind(effects.chain.rule, effects.chain.notes)
        fits["SR linear, guided"] = GuidedLearner().learn(sample, work)
        fits["stack"] = StackLearner().learn(sample, work)
        chosen = {name: fit.rule(sample.Z) for name, fit in fits.items() if name != "stack"}
        chosen["stack"] = effects.table.argmax(axis=1)
        gains = {name: effects.promise(arms) for name, arms in chosen.items()}
        winner = _choose(gains, effects.error)
        whole = rule = fits[winner].rule
        if isinstance(whole, SequentialRule):
            rule = pruned(whole, sample, effects, gains["stack"] - _allowance(gains["stack"], effects.error))
            chosen[winner] = rule(sample.Z)
            gains[winner] = effects.promise(chosen[winner])
        before, after = (len(np.unique(sample.trial.term_of[each.columns])) for each in (whole, rule))
        reason = _reason(winner, gains, effects.error, before - after)
        candidates = tuple(
            _candidate(name, arms, gains[name], best_arm, name == winner, sample, effects)
            for name, arms in chosen.items()
        )
        return replace(fits[winner], rule=rule, choice=Choice(candidates, reason))


def _allowance(most: float, error: float) -> float:
    """Return how much of the promised gain a simpler rule may give up."""
    return min(_MOST_SHARE * most, _MOST_COST * error)


def _choose(gains: dict[str, float], error: float) -> str:
    most = gains["stack"]
    if most == 0 or most < _LEAST_GAIN * error:
        return SINGLE_ARM
    return next(name for name in gains if name != SINGLE_ARM and most - gains[name] <= _allowance(most, error))


def _reason(winner: str, gains: dict[str, float], error: float, dropped: int) -> str:
    most, allowed = gains["stack"], _allowance(gains["stack"], error)
    if most == 0:
        return "Everyone gets one arm, which the stack expects to be the best for every subject."
    if winner == SINGLE_ARM:
        return (
            f"Everyone gets one arm. The stack expects personalising to gain {most:.2g} per subject, which is too "
            f"little to tell from noise in a trial of this size (under {_LEAST_GAIN * error:.2g})."
        )
    if winner == "stack":
        nearest = max(gains[name] for name in gains if name != "stack")
        return (
            f"The stack itself is the rule. A tree or a linear rule would give up at least {most - nearest:.2g} per "
            f"subject, {1 - nearest / most:.0%} of the predicted gain; {allowed:.2g} was allowed."
        )
    text = (
        f"The simplest good rule is {winner!r}. Its simplicity costs {most - gains[winner]:.2g} per subject, "
        f"{1 - gains[winner] / most:.0%} of the gain that the stack predicts; {allowed:.2g} was allowed."
    )
    if dropped:
        text += f" That cost includes leaving out {dropped} term(s) that added almost nothing."
    return text


def _candidate(
    name: str, arms: Ints, gain: float, best_arm: int, won: bool, sample: Sample, effects: Effects
) -> Candidate:
    trial, subjects = sample.trial, np.arange(len(arms))
    level = np.average(trial.utility - effects.table[subjects, trial.arm], weights=sample.stabilised_weights)
    value = float(level + np.mean(effects.weights * effects.table[subjects, arms]))
    contrast = ((trial.arm == arms).astype(float) - (trial.arm == best_arm)) * sample.weights * effects.residual
    error = standard_error(contrast, trial.design.groups) if trial.n_clusters > 1 else np.nan
    return Candidate(name, trial.goal.sign * value, gain, float(error), 0, won)
