"""Turn the R package's help into pages of the site.

R could do this itself, but then nobody could build the manual without R. Only the markup that roxygen2 writes for this
package is read, and anything else stops the build.
"""

import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

_TOKEN = re.compile(r"\\[\\%{}]|\\(?P<macro>[A-Za-z]+)(?:\[(?P<option>[^\]]*)\])?|[{}]|%.*\n?|[^\\%{}]+|\\")
_HEADINGS = {
    "description": "",
    "details": "",
    "usage": "Usage",
    "arguments": "Arguments",
    "value": "Value",
    "section": "",
    "references": "References",
    "seealso": "See also",
    "examples": "Examples",
}


class Macro(NamedTuple):
    name: str
    option: str
    arguments: list[list["Macro | str"]]


Nodes = list[Macro | str]


def write_pages(man: Path, folder: Path) -> None:
    """Write a Markdown page for each help topic."""
    topics = {path.stem: _parse(_TOKEN.finditer(path.read_text(encoding="utf-8"))) for path in man.glob("*.Rd")}
    page_of = {_code(each.arguments[0]): name for name, nodes in topics.items() for each in _named("alias", nodes)}
    folder.mkdir(parents=True, exist_ok=True)
    for name, nodes in topics.items():
        (folder / f"{name}.md").write_text(_Page(page_of).render(nodes), encoding="utf-8")


def _parse(tokens: Iterator[re.Match[str]]) -> Nodes:
    """Read up to the closing brace. A brace that follows no macro is R's own."""
    nodes: Nodes = []
    for token in tokens:
        if token[0] == "}":
            break
        if token["macro"]:
            nodes.append(Macro(token["macro"], token["option"] or "", []))
        elif token[0] == "{" and nodes and isinstance(nodes[-1], Macro):
            nodes[-1].arguments.append(_parse(tokens))
        elif token[0] == "{":
            nodes += ["{", *_parse(tokens), "}"]
        elif not token[0].startswith("%"):
            nodes.append(token[0][-1] if token[0].startswith("\\") else token[0])
    return nodes


def _named(name: str, nodes: Nodes) -> list[Macro]:
    return [node for node in nodes if isinstance(node, Macro) and node.name == name]


def _split(nodes: Nodes, separator: str) -> list[Nodes]:
    parts: list[Nodes] = [[]]
    for node in nodes:
        if isinstance(node, Macro) and node.name == separator:
            parts.append([])
        else:
            parts[-1].append(node)
    return parts


def _code(nodes: Nodes) -> str:
    text = ""
    for node in nodes:
        match node:
            case str():
                text += node
            case Macro("method", _, [generic, kind]):
                text += f"# For a {_code(kind)}\n{_code(generic)}"
            case Macro("dontrun", _, [code]):
                text += _code(code).strip("\n")
            case Macro("link", _, [words]):
                text += _code(words)
            case Macro(name) if name != "dontshow":
                raise ValueError(f"R's help has \\{name} in code, which {__file__} cannot write.")
    return text


def _with_filled_lines(usage: str) -> str:
    """roxygen2 gives each argument of a long call its own line, which would fill screens."""
    calls = re.sub(r"\n  |\n(?=\))", "", usage.replace(",\n", ", \n")).splitlines()
    # A line may break only between arguments.
    lines = (textwrap.fill(call.replace(" = ", "\0=\0"), 80, subsequent_indent="    ") for call in calls)
    return "\n".join(lines).replace("\0", " ")


class _Page:
    def __init__(self, page_of: Mapping[str, str]) -> None:
        self._page_of = page_of

    def render(self, nodes: Nodes) -> str:
        topic, title = (self._text(_named(name, nodes)[0].arguments[0]) for name in ("name", "title"))
        parts = [f"# {topic}: {title}"]
        for name, heading in _HEADINGS.items():
            for macro in _named(name, nodes):
                *own_heading, body = macro.arguments
                if heading or own_heading:
                    parts.append(f"## {heading or self._text(own_heading[0])}")
                if name in ("usage", "examples"):
                    code = _code(body).strip()
                    parts.append(f"```r\n{_with_filled_lines(code) if name == 'usage' else code}\n```")
                else:
                    parts.append(self._terms(body) if name == "arguments" else self._text(body))
        return "\n\n".join(parts) + "\n"

    def _text(self, nodes: Nodes) -> str:
        parts = (
            re.sub(r"[*_<$\[]", r"\\\g<0>", node) if isinstance(node, str) else self._macro(node) for node in nodes
        )
        return "".join(parts).strip()

    def _macro(self, macro: Macro) -> str:
        match macro:
            case Macro("code", _, [[Macro("link") as link]]):
                return self._link(link, f"`{_code([link])}`")
            case Macro("link", _, [words]):
                return self._link(macro, self._text(words))
            case Macro("code" | "verb", _, [code]):
                return f"`` {_code(code)} ``"
            case Macro("emph", _, [words]):
                return f"*{self._text(words)}*"
            case Macro("strong", _, [words]):
                return f"**{self._text(words)}**"
            case Macro("url", _, [address]):
                return f"<{_code(address)}>"
            case Macro("itemize", _, [items]):
                return "\n\n" + "".join(_marked("-", self._text(each)) for each in _split(items, "item")[1:]) + "\n"
            case Macro("describe", _, [items]):
                return f"\n\n{self._terms(items)}\n"
            case Macro("tabular", _, [_, cells]):
                header, *rows = ([self._text(cell) for cell in _split(row, "tab")] for row in _split(cells, "cr")[:-1])
                return "\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
        raise ValueError(f"R's help has \\{macro.name}, which {__file__} cannot write.")

    def _link(self, link: Macro, words: str) -> str:
        """A topic of another package has no page here."""
        page = self._page_of.get(link.option.removeprefix("=") or _code(link.arguments[0]))
        return words if page is None else f"[{words}]({page}.md)"

    def _terms(self, nodes: Nodes) -> str:
        items = (macro.arguments for macro in _named("item", nodes))
        return "\n".join(f"`{_code(term)}`\n{_marked(':', self._text(meaning))}" for term, meaning in items)


def _marked(mark: str, text: str) -> str:
    return f"{mark} {textwrap.indent(text, '  ')[2:]}\n"
