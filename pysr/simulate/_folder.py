"""Keep a study's finished replicates, a small JSON file each."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import joblib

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


def _definition(value: Any, within: tuple[Any, ...] = ()) -> object:
    """Describe a model's builder in terms that are the same in every process. `within` stops a recursion."""
    if any(value is each for each in within):
        return None
    describe = partial(_definition, within=(*within, value))
    if isinstance(value, partial):
        return describe((value.func, value.args, value.keywords))
    if isinstance(value, Mapping):
        return describe(sorted(value.items(), key=lambda item: repr(item[0])))
    if isinstance(value, tuple | list):
        return [describe(each) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, FunctionType):
        return describe((value.__code__, value.__defaults__, value.__kwdefaults__, _read_from_outside(value)))
    if isinstance(value, CodeType):
        return describe((value.co_code, value.co_names, value.co_consts))
    if isinstance(value, type | ModuleType):
        return value.__name__
    try:
        return joblib.hash(value)
    except Exception:  # an object that cannot be pickled may raise anything
        return type(value).__name__


def _read_from_outside(function: FunctionType) -> dict[str, Any]:
    """Return the variables that a function takes from its surroundings. A library's functions count by name."""
    found = inspect.getclosurevars(function)
    return {
        name: each.__qualname__ if isinstance(each, FunctionType) and each.__module__ != function.__module__ else each
        for name, each in {**found.globals, **found.nonlocals}.items()
    }
