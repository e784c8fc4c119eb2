"""What to call the user's columns and the outcome's mean: by their names, or in the words that a report is given."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pysr._data.columns.labels import NUMBER
from pysr._data.trial import Goal


class Label(NamedTuple):
    words: str
    unit: str = ""


@dataclass(frozen=True)
class Names:
    labels: Mapping[str, Label] = field(default_factory=dict)
    hides_code: bool = False  # such as np. and C(), which mean nothing to a clinician

    def words(self, code: str) -> str:
        """Name a column, or a term that is made of columns."""
        if self.hides_code and code not in self.labels:
            code = re.sub(r"(?<![\w.])(?:C|factor)\(([\w.]+|`[^`]*`)\)", r"\1", re.sub(r"(?<![\w.])np\.", "", code))
        if code in self.labels or not self.labels:
            return self.labels.get(code, Label(code)).words
        known = "|".join(map(re.escape, sorted(self.labels, key=len, reverse=True)))
        return re.sub(rf"(?<![\w.])`?({known})`?(?![\w.(])", lambda match: self.labels[match[1]].words, code)

    def unit(self, column: str) -> str:
        """Return the column's unit after a space, or nothing."""
        return f" {self.labels[column].unit}".rstrip() if column in self.labels else ""

    def with_unit(self, column: str) -> str:
        return self.words(column) + (f" ({self.unit(column).strip()})" if self.unit(column) else "")

    def arm(self, label: object, treatment: str = "") -> str:
        """A bare number would be lost among a sentence's other numbers."""
        if not NUMBER.fullmatch(str(label)):
            return str(label)
        return f"{label}{self.unit(treatment)}" if self.unit(treatment) else f"arm {label}"

    def benefit(self, goal: Goal) -> str:
        """Name the mean of the outcome alone."""
        column = outcome_column(goal)
        if goal.horizon is not None:
            kind = "survival" if goal.maximize else "time"
            return f"restricted mean {kind} ({self.words(column)}, up to {goal.horizon:g}{self.unit(column)})"
        return f"probability of {self.words(column)}" if goal.is_flag else f"mean {self.with_unit(column)}"

    def measure(self, goal: Goal) -> str:
        """Name what a value is."""
        return goal.utility_of(self.benefit(goal), self.words(str(goal.risk)))

    def in_place_of(self, judged: Goal, fitted: Goal) -> str:
        """Name the columns that an evaluation took for the fit's, if any. They may only have been renamed."""
        pairs = (outcome_column(judged), outcome_column(fitted)), (str(judged.risk), str(fitted.risk))
        return in_prose(f"{self.words(new)} in place of {self.words(old)}" for new, old in pairs if new != old)


PLAIN = Names()


def outcome_column(goal: Goal) -> str:
    return goal.outcome if goal.horizon is None else goal.outcome.rpartition(" up to ")[0]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_prose(items: Iterable[object], most: int | None = None, last: str = "and") -> str:
    """Return "a, b and c", or past `most` items "a, b and 3 more"."""
    texts = list(map(str, items))
    if most is not None and len(texts) > most:
        texts = [*texts[: most - 1], f"{len(texts) - most + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
