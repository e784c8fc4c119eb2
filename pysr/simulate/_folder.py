"""Keep a study's finished replicates, a small JSON file each."""

import hashlib
import json
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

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
    """`mixed` names the models whose replicates may not all come from one definition, and this version of pysr."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path, self.mixed = Path(path).expanduser(), set[str]()
        self.path.mkdir(parents=True, exist_ok=True)

    def finished(self, cases: Iterable[Case]) -> dict[Case, dict[str, float]]:
        done = {}
        for case in cases:
            try:
                kept = json.loads(self._file(case).read_text(encoding="utf-8"))
                done[case] = kept["measures"]
            except (FileNotFoundError, ValueError, KeyError, TypeError):  # absent or damaged: run it again
                continue
            if kept.get("version") != __version__ or kept.get("mixed"):
                self.mixed.add(case.model)
        return done

    def keep(self, case: Case, measures: dict[str, float]) -> None:
        kept = case._asdict() | {"version": __version__, "mixed": case.model in self.mixed, "measures": measures}
        with replacing(self._file(case)) as draft:
            draft.write_text(json.dumps(kept), encoding="utf-8")

    def _file(self, case: Case) -> Path:
        digest = hashlib.sha256(repr(tuple(case)).encode()).hexdigest()[:16]
        return self.path / f"setting{case.setting}-n{case.n}-rep{case.rep}-{digest}.json"
