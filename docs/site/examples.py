"""Find, run and update the examples in the README and the manual.

A `python` block and the `r` block after it are one example, which the site shows as two tabs. A `text` block after
either is what it prints. If only the R block has one, both print it. The blocks of a page share one session.

A comment on the line before a block changes how it is run:

    <!-- needs: grf policytree -->    only where these packages are installed
    <!-- installs -->                 never, because it would change the machine

Run this file to bring the printed output up to date: `python docs/site/examples.py [PAGE ...]`.
"""

import contextlib
import importlib.util
import io
import re
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
LANGUAGES = {"python": "Python", "r": "R"}

_FENCE = re.compile(r"^(?:<!-- (?P<comment>.*) -->\n)?```(?P<language>\w*)\n(?P<code>(?:.*\n)*?)```\n", re.MULTILINE)
_END_OF_BLOCK = "<end of block>\n"
_R_SESSION = f"""
grDevices::pdf(NULL)
for (file in commandArgs(trailingOnly = TRUE)) {{
  withCallingHandlers(source(file, print.eval = TRUE), warning = function(w) {{
    writeLines(paste("Warning:", conditionMessage(w)))
    invokeRestart("muffleWarning")
  }})
  writeLines("{_END_OF_BLOCK.strip()}")
}}
"""


@dataclass
class Example:
    """The fenced blocks of one example: its `code`, and any `output`, by language."""

    code: dict[str, re.Match[str]]
    output: dict[str, re.Match[str]]

    @property
    def span(self) -> tuple[int, int]:
        blocks = [*self.code.values(), *self.output.values()]
        return min(block.start() for block in blocks), max(block.end() for block in blocks)

    @property
    def shares_output(self) -> bool:
        return len(self.code) == 2 and list(self.output) == ["r"]

    def output_of(self, language: str) -> re.Match[str] | None:
        return self.output.get("r" if self.shares_output else language)


def pages() -> list[Path]:
    written = [path for path in sorted(ROOT.glob("docs/**/*.md")) if "generated" not in path.parts]
    return [ROOT / "README.md", *written]


def examples_in(text: str) -> list[Example]:
    found: list[Example] = []
    for block in _FENCE.finditer(text):
        language = block["language"]
        last = found[-1] if found and not text[found[-1].span[1] : block.start()].strip() else None
        if last and language == "text":
            last.output[list(last.code)[-1]] = block
        elif last and language == "r" and "r" not in last.code:
            last.code[language] = block
        elif language in LANGUAGES:
            found.append(Example({language: block}, {}))
    return found


def as_tabs(text: str) -> str:
    """Rewrite a page for the site. Choosing a language in one set of tabs chooses it in all."""
    for example in reversed(examples_in(text)):
        if len(example.code) == 1:
            continue
        tabs = "::::{tab-set}\n:sync-group: language\n\n"
        for language, block in example.code.items():
            own = "" if example.shares_output or language not in example.output else example.output[language][0]
            tabs += f":::{{tab-item}} {LANGUAGES[language]}\n:sync: {language}\n\n{block[0]}\n{own}:::\n\n"
        tabs += "::::\n" + (f"\n{example.output['r'][0]}" if example.shares_output else "")
        text = text[: example.span[0]] + tabs + text[example.span[1] :]
    return text


def run(text: str, language: str) -> list[tuple[re.Match[str] | None, str]]:
    """Run a page's examples in an empty folder. Return each one's block of output, if any, and what it printed."""
    examples = [each for each in examples_in(text) if language in each.code and _can_run(each.code[language])]
    if not examples:
        return []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        printed = (_run_python if language == "python" else _run_r)([each.code[language]["code"] for each in examples])
    return [(each.output_of(language), _tidy(own)) for each, own in zip(examples, printed, strict=True)]


def _can_run(block: re.Match[str]) -> bool:
    directive, _, packages = (block["comment"] or "").partition(": ")
    if directive != "needs":
        return directive != "installs"
    if block["language"] == "python":
        return all(importlib.util.find_spec(name) for name in packages.split())
    asked = "; ".join(f"find.package('{name}')" for name in packages.split())
    return subprocess.run(["Rscript", "-e", asked], capture_output=True).returncode == 0


def _run_python(blocks: list[str]) -> list[str]:
    names: dict[str, object] = {}
    printed = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *where: print("Warning:", message)
        for code in blocks:
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, names)
            printed.append(output.getvalue())
    return printed


def _run_r(blocks: list[str]) -> list[str]:
    files = [f"block{k}.R" for k in range(len(blocks))]
    for name, code in zip(["session.R", *files], [_R_SESSION, *blocks], strict=True):
        Path(name).write_text(code, encoding="utf-8")
    done = subprocess.run(["Rscript", "session.R", *files], capture_output=True, encoding="utf-8")
    if done.returncode:
        raise RuntimeError(f"An example failed in R.\n{done.stdout}{done.stderr}")
    return done.stdout.split(_END_OF_BLOCK)[:-1]


def _tidy(printed: str) -> str:
    return "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines())


def update(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    printed = {block.span("code"): new for language in LANGUAGES for block, new in run(text, language) if block}
    for (start, end), new in sorted(printed.items(), reverse=True):
        text = text[:start] + new + text[end:]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or pages():
        update(path)
