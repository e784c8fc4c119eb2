"""Settings for `make docs`. The source is the project's root, so a link works on the site and in the repository."""

import inspect
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import pysr
import r_bridge

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))

import examples  # noqa: E402 - Sphinx does not put this folder on the path
import r_help  # noqa: E402

project = html_title = "pysr"
release = pysr.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon", "sphinx_design"]
root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "docs/details/*.md",
    "docs/generated/r/*.md",
    "docs/generated/*.rst",
    "vignettes/*.ipynb",
    "vignettes/*.md",
    "pysr/datasets/SOURCES.md",
]
templates_path = [str(HERE / "templates")]

nb_execution_mode = "off"  # `make vignettes` stores the output
nb_merge_streams = True
myst_heading_anchors = 4
myst_enable_extensions = ["colon_fence", "deflist"]
highlight_language = "none"

default_role = "py:obj"
# Some file systems do not tell pysr.frontier from pysr.Frontier.
autosummary_filename_map = {"pysr.Frontier": "pysr.Frontier-class"}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = html_copy_source = False

logger = logging.getLogger(__name__)


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the README's lists of pages. Sphinx then warns of any page that they leave out."""
    if page != root_doc:
        return
    for section in source[0].split("\n## "):
        heading = section.partition("\n")[0]
        if links := re.findall(r"^(?:\d+\.|\|) \[(.+?)\]\((.+?)\)", section, re.MULTILINE):
            entries = "".join(f"{title} <{path}>\n" for title, path in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n"
    source[0] += "\n```{toctree}\n:hidden:\n:caption: Credits\n\npysr/datasets/SOURCES.md\n```\n"


def add_r_help(app: Sphinx) -> None:
    r_help.write_pages(examples.ROOT / "r_bridge/pysr/man", examples.ROOT / "docs/generated/r")


def add_tabs(app: Sphinx, page: str, source: list[str]) -> None:
    if Path(app.env.doc2path(page)) in examples.pages():
        source[0] = examples.as_tabs(source[0])


def public_objects() -> Iterator[tuple[str, Any]]:
    """Yield every public function and class, and the methods and properties that each class defines."""
    for module in (pysr, pysr.datasets, pysr.simulate, r_bridge):
        for name in module.__all__:
            found, path = getattr(module, name), f"{module.__name__}.{name}"
            if callable(found):
                yield path, found
            if inspect.isclass(found):
                for key, member in vars(found).items():
                    if not key.startswith("_") and hasattr(member, "__get__"):
                        yield f"{path}.{key}", member


def check_reference(app: Sphinx, env: BuildEnvironment) -> None:
    for path, found in public_objects():
        made_up = f"{path.rpartition('.')[2]}("  # how a dataclass without a docstring starts its own
        if not found.__doc__ or found.__doc__.startswith(made_up):
            logger.warning("%s has no docstring", path)
        elif path not in env.domains.python_domain.objects:
            logger.warning("%s is not in docs/reference.md", path)


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", add_r_help)
    app.connect("source-read", add_tabs)
    app.connect("source-read", add_contents)
    app.connect("env-check-consistency", check_reference)
    app.connect("build-finished", add_index)
