"""What an evaluation knows of each subject, and the subgroups that follow from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.problem import remember_fit
from pysr._data.columns.labels import Coded
from pysr._data.guards.fitted_values import contrasts_of, mark_of, marked, remember
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.subgroups import read_groups
from pysr._diagnostics.balance import late_column_notes
from pysr._evaluation.calibration import gains_over_reference
from pysr._evaluation.crossval import HeldOutSplit
from pysr._evaluation.interaction import interaction_pvalues
from pysr._evaluation.subgroups import Subgroup, subgroup
from pysr._learners.rules import GivenRule
from pysr._messages.errors import DataWarning, Note, announce, listing
from pysr._report.record import Record
from pysr._runtime.parallel import single_threaded
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .base import limits


@dataclass(frozen=True)
class Subjects:
    """The first split, with its one rule's choices. `fit` is None if the rule was fitted to other subjects."""

    data: Dataset
    split: HeldOutSplit
    fit: Record | None = None

    @classmethod
    def of(cls, data: Dataset, split: HeldOutSplit, fit: Record | None) -> "Subjects":
        subjects = cls(data, replace(split, choices=split.choices[:1]), fit)
        subjects.remember()
        return subjects

    @property
    def scores(self) -> Scores:
        return self.split.scores

    @property
    def chosen(self) -> Ints:
        """The held-out recommendations."""
        return self.split.choices[0][np.arange(len(self.split.fold)), self.split.fold]

    @property
    def _is_learnt_here(self) -> bool:
        return self.fit is not None and not isinstance(self.fit.rule, GivenRule)

    def remember(self) -> None:
        """Scores hold the subjects' own outcomes, and held-out predictions have seen the other folds'."""
        sketch, covariates = self.data.sketch, self.data.covariates.values()
        scores = self.scores.utility[sketch.rows]
        remember(sketch, scores.argmax(axis=1), np.column_stack([scores, contrasts_of(scores)]), [])
        if self._is_learnt_here:
            effects = np.zeros((len(self.chosen), 1)) if self.split.effects is None else self.split.held_out_effects
            remember(sketch, self.chosen[sketch.rows], contrasts_of(effects[sketch.rows]), covariates)

    def remember_fit(self) -> None:
        """The rule may have been fitted in another process, so that this one would not know its values."""
        if self.fit is not None:
            remember_fit(self.data, self.fit)
        self.remember()

    def recommendations(self) -> pd.Series:
        labels = pd.Series(list(self.data.arms), name=self.data.names["treatment"])
        return self._marked(labels.reindex(self.chosen).set_axis(self.data.index))

    def score_table(self) -> pd.DataFrame:
        return marked(self._by_arm(self.scores.utility), mark_of(self.data.trial))

    def effect_table(self) -> pd.DataFrame | None:
        if self.split.effects is None:
            return None
        return self._marked(self._by_arm(gains_over_reference(self.data.trial, self.split.held_out_effects)))

    def _by_arm(self, utilities: Floats) -> pd.DataFrame:
        arms = pd.Index(self.data.arms, name=self.data.names["treatment"], tupleize_cols=False)
        return pd.DataFrame(self.data.trial.goal.sign * utilities + 0.0, self.data.index, arms)

    def _marked(self, table: Any) -> Any:
        return marked(table, mark_of(self.data.trial) if self._is_learnt_here else "other subjects")

    def subgroup_table(self, groups: dict[Any, Subgroup], with_errors: bool = False) -> pd.DataFrame:
        rows = [
            {"group": label, "arm": arm, "nobs": group.nobs} | limits("value", value) | limits("gain", gain)
            for label, group in groups.items()
            for arm, value, gain in zip(self.data.arms, group.values, group.gains, strict=True)
        ]
        table, found = pd.DataFrame(rows), list(groups.values())
        if with_errors:
            table["value_se"] = np.concatenate([group.value_se for group in found])
            table["gain_se"] = np.concatenate([group.gain_se for group in found])
        table["arm_nobs"] = np.concatenate([group.counts for group in found])
        if events := [group.events for group in found if group.events is not None]:
            table["events"] = np.concatenate(events)
        return table.assign(interaction_pvalue=np.tile(interaction_pvalues(found), len(found)))

    def subgroups(self, by: Any, alpha: float) -> tuple[dict[Any, Subgroup], str]:
        """Return the groups that have subjects, and what they are groups of."""
        notes: list[Note] = []
        groups, name = Coded(self.chosen, self.data.arms), "recommended"
        if by is not None:
            self.remember_fit()
            groups, name = read_groups(by, self.data, notes)
            members = np.eye(len(groups.levels))[groups.codes]
            notes += late_column_notes(self.data.trial, members, self.scores.probabilities, repr(name))
        found = {}
        with single_threaded():
            for g in np.unique(groups.codes).tolist():
                by_rule = self.split.choices[0] == g if by is None else None
                found[groups.levels[g]] = subgroup(self.data.trial, self.scores, groups.codes == g, alpha, by_rule)
        for caution in dict.fromkeys(text for each in found.values() for text in each.cautions):
            labels = [label for label, each in found.items() if caution in each.cautions]
            whom = "The group" if len(labels) == 1 else "Each of the groups"
            notes.append(Note(f"{whom} {listing(labels)} {caution}", DataWarning))
        announce(notes)
        return found, name
