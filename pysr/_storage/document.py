"""The saved rule: a JSON document, described in docs/saved-format.md."""

import ast
import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from pysr._data.formulas.expressions import KNOWN_NAMES, parse, readable, unknown_part
from pysr._data.formulas.factors import Factor
from pysr._data.formulas.parsing import Expression
from pysr._messages.errors import InputError, VersionError
from pysr._report.record import Record
from pysr._report.regimes.record import RegimeRecord
from pysr._version import __version__
from .migrations import MIGRATIONS
from .regimes import SAVED_REGIME, SavedRegime
from .schema import SAVED, VERSION, Saved

FORMAT = "pysr-rule"
_BLOCK_BYTES = 2**23  # a larger file is searched for the format's name before it is parsed
_BODY = ("fit", "importance", "evaluation")


def dumps(saved: Saved | SavedRegime) -> str:
    if isinstance(saved, Saved):
        saved = replace(saved, fit=_without_code(saved.fit))
    else:
        saved = replace(saved, fit=replace(saved.fit, rules=tuple(map(_without_code, saved.fit.rules))))
    _check_terms(saved.fit, f"The {'rule' if isinstance(saved, Saved) else 'regime'} cannot be saved")
    body = (SAVED if isinstance(saved, Saved) else SAVED_REGIME).write(saved)
    header = {"format": FORMAT, "version": VERSION, "written_by": f"pysr {__version__}", "checksum": _checksum(body)}
    return json.dumps(header | body, allow_nan=False, indent=1) + "\n"


def _without_code(record: Record) -> Record:
    if record.encoding.derive is not None:
        raise InputError("The rule is a function, and a saved rule holds no code. Pass rule= as a column of arms.")
    return replace(record, recipe=record.recipe.without_code())


def read(path: Path) -> Saved | SavedRegime:
    source = f"The file {str(path)!r}"
    try:
        with path.open("rb") as file:
            content = file.read(_BLOCK_BYTES)
            if len(content) == _BLOCK_BYTES:
                if not _may_be_rule(content, file):
                    raise _not_a_rule(source)
                file.seek(0)
                content = file.read()
        return loads(content, source)
    except MemoryError:
        raise InputError(f"{source} is too large for this machine's memory. Check that it is a saved rule.") from None


def _may_be_rule(block: bytes, rest: BinaryIO) -> bool:
    """Look for a JSON object that names the format. Sorting the keys puts that name near the end."""
    encoding = json.detect_encoding(block)
    if not block.decode(encoding, errors="replace").lstrip().startswith("{"):
        return False
    byte_order_mark = "".encode(encoding)
    name = f'"{FORMAT}"'.encode(encoding).removeprefix(byte_order_mark).strip(b"\0")
    while name not in block:
        following = rest.read(_BLOCK_BYTES)
        if not following:
            return False
        block = block[-len(name) :] + following
    return True


def _not_a_rule(source: str) -> InputError:
    return InputError(f"{source} is not a saved pysr rule. Load a file written by save() or write_rule().")


def loads(content: str | bytes, source: str) -> Saved | SavedRegime:
    document = _read_document(content, source)
    try:
        # The checksum is of the document as it was written, so it comes before any migration.
        if document["checksum"] != _checksum(document):
            raise InputError(f"{source} is damaged or was edited: its checksum does not match. Restore it from a copy.")
        body = {part: document[part] for part in _BODY}
        for version in range(int(document["version"]), VERSION):
            body = MIGRATIONS[version](body)
        saved: Saved | SavedRegime = (SAVED_REGIME if "rules" in body["fit"] else SAVED).read(body)
        _check_terms(saved.fit, f"{source} cannot be loaded")
    except (InputError, VersionError):
        raise
    except Exception as error:  # damage can make the reading fail in any way
        raise InputError(f"{source} is damaged ({type(error).__name__}: {error}). Restore it from a copy.") from None
    return saved


def _read_document(content: str | bytes, source: str) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(
            f"{source} is not complete JSON: it was cut short, or is not a saved pysr rule. Check the path, or "
            "restore the file from a copy."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise _not_a_rule(source)
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{source} has format version {version}, from a newer pysr. This one reads up to {VERSION}: upgrade pysr."
        )
    if version not in (*MIGRATIONS, VERSION):
        raise InputError(f"{source} is damaged: its format version is {version!r}. Restore it from a copy.")
    return document


def _checksum(document: dict[str, Any]) -> str:
    """Hash the content, so that spacing, key order and 1 against 1.0 do not matter."""
    content = json.loads(json.dumps({part: document[part] for part in _BODY}), parse_int=float)
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _factors(record: Record | RegimeRecord) -> list[Factor | Expression]:
    if isinstance(record, RegimeRecord):
        own = [each.factor for each in (record.outline.outcome, *record.schedule.whens) if each]
        return [*own, *(factor for rule in record.rules for factor in _factors(rule))]
    recipe = record.recipe
    factors: list[Factor | Expression] = [factor for term in record.encoding.terms for factor in term.factors]
    factors += [recipe.outcome] if recipe.outcome else []
    return factors + ([part for term in recipe.adjust.covariates for part in term] if recipe.adjust else [])


def _check_terms(record: Record | RegimeRecord, failure: str) -> None:
    for factor in _factors(record):
        if unknown := unknown_part(parse(factor.code)):
            own = readable(ast.unparse(unknown)).removeprefix("own_")
            raise InputError(
                f"{failure}: the term {factor.label!r} uses {own}, which is not "
                "a known transform, and a saved rule holds no code. Compute it as a column and refit, or use "
                f"arithmetic, comparisons and {', '.join(sorted(KNOWN_NAMES))}."
            )
