"""Make a step that is constant in effect a constant step, so that nothing credits its covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pysr._svm.machine import Machine
from pysr._types import Floats, Ints
from .rule import SequentialRule, Step


def without_idle_steps(rule: SequentialRule, Z: Floats) -> SequentialRule:
    """Return a rule that gives these subjects the same arms, and in which every machine decides someone's."""
    # Each machine is evaluated once. The search then runs on stand-ins, which read the stored values of f.
    f = np.column_stack([step.machine(Z) for step in rule.steps])
    steps = _stand_ins(rule.steps)
    while idle := _one_way(steps, f) or _inconsequential(steps, f):
        position, constant = idle
        steps[position] = constant
    pairs = zip(rule.steps, steps, strict=True)
    return SequentialRule(tuple(fitted if len(step.machine.columns) else step for fitted, step in pairs))


def arms_from(steps: Sequence[Step], f: Floats) -> Ints:
    """Walk the steps with these values of f, which is subjects × steps. A constant step keeps its own."""
    return SequentialRule(tuple(_stand_ins(steps)))(f)


def _stand_ins(steps: Sequence[Step]) -> list[Step]:
    return [
        replace(step, machine=Machine(0.0, np.array([j]), np.ones(1))) if len(step.machine.columns) else step
        for j, step in enumerate(steps)
    ]


def _one_way(steps: list[Step], f: Floats) -> tuple[int, Step] | None:
    stop = SequentialRule(tuple(steps)).stops(f)
    for j, step in enumerate(steps):
        if not len(step.machine.columns):
            continue
        higher = f[step.reached(stop), j] > 0
        if not len(higher):
            return j, as_constant(step, (f[:, j] > 0).mean() > 0.5, "no subjects reach it")
        if higher.all() or not higher.any():
            return j, as_constant(step, higher[0], "its machine sends all who reach it one way")
    return None


def _inconsequential(steps: list[Step], f: Floats) -> tuple[int, Step] | None:
    arms = SequentialRule(tuple(steps))(f)
    for j, step in enumerate(steps):
        if not len(step.machine.columns):
            continue
        for higher in (False, True):
            constant = as_constant(step, higher, "its choice changes nobody's arm")
            if np.array_equal(SequentialRule((*steps[:j], constant, *steps[j + 1 :]))(f), arms):
                return j, constant
    return None


def as_constant(step: Step, higher: bool, reason: str) -> Step:
    return replace(step, machine=Machine.constant(1.0 if higher else -1.0), constant=reason)
