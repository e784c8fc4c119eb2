"""The package's imports against the table of layers in docs/contributing.md."""

import ast
import graphlib
import re
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[2]
API_ORDER = ["for_r", "loading", "regimes", "analyses", "models", "results", "tools", "problem"]


def read_imports():
    """Map each module to those that it imports, in functions and under TYPE_CHECKING too."""
    paths = [*(ROOT / "pysr").rglob("*.py"), *(ROOT / "r_bridge").glob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    imports = {}
    for module, path in modules.items():
        package, found = ".".join(path.relative_to(ROOT).parent.parts), set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                found |= {name if (name := f"{source}.{alias.name}") in modules else source for alias in node.names}
        imports[module] = found & set(modules)
    return imports


def read_layers():
    section = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8").split("## Layers")[1].split("\n## ")[0]
    cells = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    return [name for cell in cells for name in re.findall(r"`(?:pysr/)?(\w+)`", cell)]


def upward_imports(rank):
    return [(module, other) for module, others in IMPORTS.items() for other in others if rank(other) < rank(module)]


IMPORTS, LAYERS = read_imports(), read_layers()


def test_every_private_folder_is_in_the_table():
    assert {path.parent.name for path in (ROOT / "pysr").glob("_*/__init__.py")} <= set(LAYERS)


def test_imports_point_down_the_table():
    def rank(module):
        name = module.removeprefix("pysr.").split(".")[0]
        if name in LAYERS:
            return LAYERS.index(name)
        if name.startswith("_"):  # the single files that every layer shares
            return len(LAYERS)
        return 0  # the public modules stand beside _api

    assert upward_imports(rank) == []


def test_imports_point_one_way_within_the_api():
    def rank(module):
        if module.startswith("pysr._api."):
            return API_ORDER.index(module.split(".")[2])
        return float("nan")  # neither above nor below

    assert upward_imports(rank) == []


def test_imports_make_no_circle():
    assert "pysr._api.results.results" in IMPORTS["pysr._api.models.model"]
    graphlib.TopologicalSorter(IMPORTS).prepare()  # raises CycleError, which names the circle
