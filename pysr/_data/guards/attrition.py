"""Are more subjects lost on one arm than on the others, or in some clusters?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from pysr._data.columns.labels import Coded
from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, Note, show
from pysr._messages.wording import option
from pysr._numeric.arrays import is_constant
from pysr._types import Ints, Mask
from .design import Tally

FALSE_ALARM = 0.002
_NOTABLE = 0.02  # of an arm; a registry can detect differences that do not matter
ASSUMPTION = Note(
    "Subjects with outcomes were weighted to stand for those without. This assumes that whether an outcome is missing "
    "depends only on the arm and the covariates, and not on the outcome itself. The data cannot check that."
)


def attrition(
    arms: Coded, no_outcome: Mask, dropped: Mask, groups: Ints | None, keeps: bool, notes: list[Note]
) -> list[Tally]:
    """Count what each arm lost, and warn if that is uneven. `arms` is for every row."""
    known, tallies = arms.codes >= 0, []
    arm, n_arms = arms.codes[known], len(arms.levels)
    losses = {"Missing outcomes": no_outcome[known], "Otherwise dropped": (dropped & ~no_outcome)[known]}
    for heading, lost in losses.items():
        if not lost.any():
            continue
        tallies.append(Tally.of(heading, lost, arm, n_arms))
        counts = tallies[-1].text(arms.levels)
        if _is_uneven(arm, n_arms, lost, None if groups is None else groups[known]):
            what = "outcomes are missing" if heading == "Missing outcomes" else "rows were dropped for missing values"
            remedy = "The weighting" if keeps else option("missing", "keep")
            text = (
                f"More {what} on some arms than on others ({counts}). Uneven dropout can pass for an effect. "
                f"{remedy} corrects for it only as far as the arm and the covariates explain who is missing."
            )
            notes.append(Note(text, DataWarning))
    if keeps and no_outcome[~dropped].any():
        notes.append(ASSUMPTION)
    return tallies


def _is_uneven(arm: Ints, n_arms: int, lost: Mask, groups: Ints | None) -> bool:
    """Fisher's test of each arm against the rest, on counts that are discounted for clustering."""
    for on_arm in (arm == k for k in range(n_arms)):
        if abs(lost[on_arm].mean() - lost[~on_arm].mean()) < _NOTABLE:
            continue
        score, inflation = (lost - lost.mean()) * (on_arm - on_arm.mean()), 1.0
        if groups is not None:
            inflation = max(1.0, (np.bincount(groups + 1, score - score.mean()) ** 2).sum() / (score**2).sum())
        table = np.round(np.bincount(2 * on_arm + lost, minlength=4) / inflation).astype(int).reshape(2, 2)
        if stats.fisher_exact(table).pvalue < FALSE_ALARM / n_arms:
            return True
    return False


def lost_arm_notes(given: Coded, arms: Sequence[Any], name: str) -> list[Note]:
    """`given` is the treatment in every row, and `arms` are those that are left."""
    counts = {arm: int((given.recoded([arm]).codes == 0).sum()) for arm in given.outside(arms)}
    return [
        Note(
            f"Arm {show(arm)} of {name!r} lost all of its {count:,} rows, to missing values or weights of 0, so it is "
            f"not in this analysis and cannot be recommended. Leave out any covariate that it lacks, or pass "
            f"{option('missing', 'keep')}.",
            DataWarning,
        )
        for arm, count in counts.items()
    ]


def cluster_loss_notes(trial: Trial) -> list[Note]:
    """No model of dropout reads the cluster. That matters if the clusters that lose more also differ in outcome."""
    groups = trial.design.groups
    if groups is None or trial.design.strata is not None or trial.seen.all():
        return []
    sizes, seen = np.bincount(groups), np.bincount(groups, trial.seen)
    totals = np.bincount(groups, np.where(trial.seen, trial.outcome, 0))  # one who lacks only the risk is unseen too
    shares, means = (seen / sizes)[seen > 0], totals[seen > 0] / seen[seen > 0]
    if is_constant(shares) or is_constant(means) or not stats.pearsonr(shares, means).pvalue < FALSE_ALARM:
        return []
    text = (
        "The clusters that lose more outcomes also differ in their mean observed outcome, which biases the results "
        "unless the covariates explain it. If every arm was given within each cluster, pass the column of clusters as "
        "strata= too. Otherwise adjust for what sets those clusters apart."
    )
    return [Note(text, DataWarning)]
