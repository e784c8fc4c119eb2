"""Keep a study's finished replicates, a small JSON file each."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from pysr._messages.errors import Note, PysrWarning, announce, listing
from pysr._runtime.files import replacing
from pysr._version import __version__


class Case(NamedTuple):
    model: str
    setting: int
    n: int
    p: int
    rep: int
    seed: int


class Folder:
    def __init__(self, path: str | PathLike[str], models: Mapping[str, Callable[..., Any]]) -> None:
        self.path = Path(path).expanduser()
        self.path.mkdir(parents=True, exist_ok=True)
        self.definitions = {name: _digest((__version__, _definition(build))) for name, build in models.items()}

    def finished(self, cases: Iterable[Case]) -> dict[Case, dict[str, float]]:
        done, changed = {}, set()
        for case in cases:
            try:
                kept = json.loads(self._file(case).read_text(encoding="utf-8"))
                done[case], definition = kept["measures"], kept["definition"]
            except (FileNotFoundError, ValueError, KeyError, TypeError):  # absent or damaged: run it again
                continue
            if definition != self.definitions[case.model]:
                changed.add(case.model)
        if changed:
            text = (
                f"Replicates of {listing(sorted(changed))} were reused from {str(self.path)!r}, but they came from "
                "another definition of the model or version of pysr. If it matters, use a new name or folder."
            )
            announce([Note(text, PysrWarning)])
        return done

    def keep(self, case: Case, measures: dict[str, float]) -> None:
        kept = case._asdict() | {"definition": self.definitions[case.model], "measures": measures}
        with replacing(self._file(case)) as draft:
            draft.write_text(json.dumps(kept), encoding="utf-8")

    def _file(self, case: Case) -> Path:
        return self.path / f"setting{case.setting}-n{case.n}-rep{case.rep}-{_digest(tuple(case))}.json"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _definition(value: Any) -> object:
    """Describe a model's builder in terms that are the same in every process."""
    if isinstance(value, partial):
        return _definition((value.func, value.args, sorted(value.keywords.items())))
    if isinstance(value, tuple | list):
        return [_definition(each) for each in value]
    if code := getattr(value, "__code__", None):
        return _definition((code.co_names, code.co_consts, value.__defaults__))
    if isinstance(value, str | int | float | None):
        return value
    return getattr(value, "__name__", type(value).__name__)
