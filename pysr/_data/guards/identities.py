"""Is each row a subject of its own, and are the subjects of an evaluation new?"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import distinct_values, label_key
from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, Note
from pysr._messages.wording import option
from pysr._types import Ints, Mask

SUBJECT_ID = re.compile(r"u?subjid|((subj|subject|patient|participant|pat|pt)[ _.]?)?id|subject|patient", re.IGNORECASE)
FEWEST_IDS = 10  # with fewer values, a column such as `patient` is a category
_FALSE_ALARM = 1e-4


def repeated_id(table: Table, rows: Mask | slice = slice(None)) -> tuple[str, str] | None:
    """Return the column of subjects' IDs if it repeats in these rows, and a sentence that says so."""
    ids = [
        (table.frame.iloc[rows, j].dropna().astype(str), name)
        for j, name in enumerate(table.names)
        if SUBJECT_ID.fullmatch(name)
    ]
    if not ids:
        return None
    # Subjects may be numbered within their site, so go by the most detailed ID.
    values, name = max(ids, key=lambda each: each[0].nunique())
    if not FEWEST_IDS <= (count := values.nunique()) < len(values):
        return None
    return name, f"{len(values):,} rows have only {count:,} values of {name!r}."


def repeated_subject_notes(table: Table, kept: Mask, trial: Trial) -> list[Note]:
    """Warn when a file with a row for each visit is analysed as if each row were a subject."""
    if trial.design.groups is not None or (repeated := repeated_id(table, kept)) is None:
        return []
    name, finding = repeated
    text = (
        f"{finding} If a subject has several rows, the intervals are too narrow: keep one row for each, or pass "
        f"{option('groups', name)}."
    )
    return [Note(text, DataWarning)]


def identities(table: Table, kept: Mask, groups: pd.Series | None) -> dict[str, pd.Series]:
    """Return the kept rows of each column that names subjects or clusters."""
    found = {name: table.frame.iloc[kept, j] for j, name in enumerate(table.names) if SUBJECT_ID.fullmatch(name)}
    return found if groups is None else {"groups": groups[kept]} | found


def shared_subject_notes(
    training: Trial, new: Trial, columns: Ints, old_ids: Mapping[str, pd.Series], new_ids: Mapping[str, pd.Series]
) -> list[Note]:
    """Warn of IDs that are in both. Two trials may both count from 1, so the rows must also resemble each other."""
    for name in (name for name in old_ids if name in new_ids):
        old, fresh = (_means_by(ids[name], trial, columns) for ids, trial in ((old_ids, training), (new_ids, new)))
        shared = old.index.intersection(fresh.index)
        if len(shared) < 3:
            continue
        with np.errstate(all="ignore"):
            # Files that were sorted by arm or site before they were numbered agree in that column anyway.
            unsorted = old.columns[~(old.corrwith(old.shift()) > 0.5)]
            alike = old.loc[shared, unsorted].corrwith(fresh.loc[shared, unsorted]).max()
        t = alike * np.sqrt((len(shared) - 2) / max(1 - alike**2, 1e-15))
        if stats.t.sf(t, len(shared) - 2) * old.shape[1] < _FALSE_ALARM:
            text = (
                f"{len(shared):,} of the {len(fresh):,} values of {new_ids[name].name!r} are in the training data too. "
                "The same subjects or clusters are not new, so this evaluation flatters the rule. Split the data by "
                "that column, or use cross_validate with it as groups=."
            )
            return [Note(text, DataWarning)]
    return []


def _means_by(ids: pd.Series, trial: Trial, columns: Ints) -> pd.DataFrame:
    codes, values = distinct_values(ids)
    rows = pd.DataFrame(np.column_stack([trial.X[:, columns], trial.arm, trial.outcome])[codes >= 0])
    return rows.groupby(np.array(list(map(label_key, values)), dtype=object)[codes[codes >= 0]], sort=False).mean()


def reuse_notes(training: Trial, new: Trial, columns: Ints) -> list[Note]:
    """Warn when the rule is being judged on its own training rows, or on other visits of their subjects."""
    for with_outcome in (True, False):
        old, fresh = (_hashes(trial, columns, with_outcome) for trial in (training, new))
        seen = float(fresh.isin(old).mean())
        # With discrete data, new subjects often match old ones by chance, as old ones match each other.
        by_chance = float(old.duplicated(keep=False).mean())
        identical = with_outcome and len(old) == len(fresh) and np.array_equal(np.sort(old), np.sort(fresh))
        if identical or seen > 1.5 * by_chance + 0.1:
            what = "are in" if with_outcome else "have the covariates and the arm of a row in"
            text = (
                f"{seen:.0%} of these rows {what} the training data, so this evaluation flatters the rule. "
                "Use cross_validate, or subjects that the rule has not seen."
            )
            return [Note(text, DataWarning)]
    return []


def _hashes(trial: Trial, columns: Ints, with_outcome: bool) -> pd.Series:
    rows = np.column_stack([trial.X[:, columns], trial.arm, *([trial.outcome] if with_outcome else [])])
    return pd.util.hash_pandas_object(pd.DataFrame(rows), index=False)
