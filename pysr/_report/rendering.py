"""A statsmodels Summary that fits 80 columns, and keeps users' labels as text in HTML and LaTeX."""

import copy
import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .summary import WIDEST_CELL, WIDTH, Block

_NUMBER_OR_DASH = re.compile(r"-|[-+]?(\d[\d,]*\.?\d*|\.\d+)([eE][-+]?\d+)?%?")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "μ": r"$\mu$", "α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$"}
)


class _Table(SimpleTable):
    """Holds the labels as they are, and escapes them for each form of output."""

    def _escaped(self, escape: Callable[[str], str]) -> SimpleTable:
        table = copy.deepcopy(self)
        table.title = escape(self.title or "")
        for row in table:
            for cell in row:
                cell.data = escape(cell.data) if isinstance(cell.data, str) else cell.data
        return table

    def as_html(self, **fmt_dict: Any) -> str:
        return SimpleTable.as_html(self._escaped(html.escape), **fmt_dict)

    def _repr_html_(self, **fmt_dict: Any) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{self.as_html(**fmt_dict)}\n</div>'

    def as_latex_tabular(self, center: bool = True, **fmt_dict: Any) -> str:
        # statsmodels deletes "$$", and puts the title in a comment, which a line break would end.
        table = self._escaped(lambda text: " ".join(text.translate(_LATEX).replace("$$", "${}$").splitlines()))
        return SimpleTable.as_latex_tabular(table, center, **{"replacements": {}} | fmt_dict)

    def as_csv(self, **fmt_dict: Any) -> str:
        if fmt_dict:
            return SimpleTable.as_csv(self._escaped(_spreadsheet_text), **fmt_dict)
        return _csv([[self.title or ""], *self.data])  # statsmodels would leave a label's commas unquoted


class Report(Summary):
    def __init__(
        self,
        shown: Sequence[Block],
        notes: Sequence[str] = (),
        tables: Sequence[Block] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self._blocks = [part for block in shown for part in _split(block)]
        titles = {block.title for block in tables}
        self.tables = [
            _Table([list(row) for row in block.rows], block.header and list(block.header), title=block.title)
            for block in [*tables, *(block for block in shown if block.title not in titles)]
            if block.rows
        ]
        # Programs look for every remark in extra_txt, though the warnings are shown above.
        numbered = {note: f"[{i}] {note}" for i, note in enumerate(dict.fromkeys([*notes, *warnings]), 1)}
        self.add_extra_txt(list(numbered.values()))
        self._shown_above = {line for warning in warnings for line in numbered[warning].splitlines()}

    def __repr__(self) -> str:
        return self.as_text()

    def _notes(self) -> list[str]:
        lines = [line for line in (self.extra_txt or "").splitlines() if line not in self._shown_above]
        return ["Notes:", *lines] if lines else []

    def as_text(self) -> str:
        parts = ["\n".join(_text_lines(block)) for block in self._blocks]
        parts.append("\n".join(line for note in self._notes() for line in _wrap(note, WIDTH, "    ")))
        return "\n\n".join(parts).rstrip()

    def as_html(self) -> str:
        notes = "<br>".join(map(html.escape, self._notes()))
        # These classes stop a notebook from reading a label's dollar signs as mathematics.
        body = "\n".join([*map(_html, self._blocks), f"<p><small>{notes}</small></p>"])
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    def as_latex(self) -> str:
        """Return LaTeX that needs the booktabs package."""
        notes = [r"\noindent{\small " + note.translate(_LATEX) + r"\par}" for note in self._notes()]
        return "\n\n".join([*map(_latex, self._blocks), *notes])

    def as_csv(self) -> str:
        tables = (_csv([[block.title], block.header or [], *block.rows, [block.text]]) for block in self._blocks)
        return "".join(tables) + _csv([note] for note in self._notes())


def _wrap(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False) or [""]


def _widths(block: Block) -> list[int]:
    first, *rest = (max(map(len, column)) for column in zip(*[block.header or [], *block.rows], strict=True))
    return [min(block.widest, first), *(min(WIDEST_CELL, width) for width in rest)]


def _split(block: Block) -> Iterator[Block]:
    """Continue a table that is too wide in further tables, repeating its first column."""
    if block.header is None:
        yield block
        return
    widths = _widths(block)
    fits = max(end for end in range(1, len(widths) + 1) if sum(widths[:end]) + 2 * (end - 1) <= WIDTH)
    if fits == len(widths):
        yield block
        return
    if fits > 2 and block.header[fits].endswith((" CI", " interval")):  # keep it beside its estimate
        fits -= 1
    yield Block(block.title, block.header[:fits], [row[:fits] for row in block.rows])
    header, *rows = ([row[0], *row[fits:]] for row in (block.header, *block.rows))
    yield from _split(Block(block.title.removesuffix(" (continued)") + " (continued)", header, rows, block.text))


def _text_lines(block: Block) -> Iterator[str]:
    *above, title = _wrap(block.title, WIDTH)
    yield from [*above, f"{title} ".ljust(WIDTH, "=")[:WIDTH].rstrip()]
    if block.header is None:
        stub = min(WIDEST_CELL, max(len(name) for name, _ in block.rows) + 1)
        for name, fact in block.rows:
            for left, right in zip_longest(_wrap(name + ":", stub), _wrap(fact, WIDTH - stub - 1), fillvalue=""):
                yield f"{left:{stub}} {right}".rstrip()
    else:
        widths = _widths(block)
        spare = min(6, (WIDTH - sum(widths)) // max(len(widths) - 1, 1))
        for row in [block.header, *block.rows]:
            cells = [_wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
            for depth in range(max(map(len, cells))):
                first, *rest = (cell[depth] if depth < len(cell) else "" for cell in cells)
                right = "".join(cell.rjust(width + spare) for cell, width in zip(rest, widths[1:], strict=True))
                yield (first.ljust(widths[0]) + right).rstrip()
    if block.text:
        yield from (f"  {line}" for line in _wrap(block.text, WIDTH - 2))


def _spreadsheet_text(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    text = cell.strip()
    return "'" + cell if text.startswith(("=", "+", "-", "@")) and not _NUMBER_OR_DASH.fullmatch(text) else cell


def _csv(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out).writerows([_spreadsheet_text(str(cell)) for cell in row] for row in rows)
    return out.getvalue()


def _html(block: Block) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        first, *rest = map(html.escape, cells)
        align = "right" if block.header else "left"
        others = "".join(f'<{tag} style="text-align:{align}">{cell}</{tag}>' for cell in rest)
        return f'<tr><th style="text-align:left">{first}</th>{others}</tr>'

    rows = ([row(block.header, "th")] if block.header else []) + [row(cells, "td") for cells in block.rows]
    caption = f"<caption><b>{html.escape(block.title)}</b></caption>"
    text = f"<p>{html.escape(block.text)}</p>" if block.text else ""
    return "\n".join(['<table class="simpletable">', caption, *rows, "</table>" + text])


def _latex(block: Block) -> str:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"

    layout = "l" + "r" * (len(block.header) - 1) if block.header else r"lp{0.7\linewidth}"
    return "\n".join(
        [
            r"\begin{center}\small",
            r"\textbf{" + block.title.translate(_LATEX) + r"}\\*[2pt]",
            r"\begin{tabular}{" + layout + "}",
            r"\toprule",
            *([row(block.header), r"\midrule"] if block.header else []),
            *map(row, block.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{center}",
            r"\noindent " + block.text.translate(_LATEX) if block.text else "",
        ]
    )
