"""Every example in the README and the manual runs, and prints what the page says. `make examples` updates the pages."""

import pytest

from docs.site import examples, r_help
from tests.r_fixtures import PACKAGE


def read(page):
    return page.read_text(encoding="utf-8")


def pages_with(language):
    found = [page for page in examples.pages() if f"```{language}\n" in read(page)]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(examples.ROOT)))


def check(page, language):
    for shown, printed in examples.run(read(page), language):
        if shown is None:
            assert "Warning:" not in printed, "The page does not show this warning."
        else:
            assert printed == shown["code"]


@pages_with("python")
def test_a_pages_python_prints_what_it_shows(page, request):
    if "rpy2" in "".join(each.code["python"][0] for each in examples.examples_in(read(page)) if "python" in each.code):
        request.getfixturevalue("needs_r")
    check(page, "python")


@pytest.mark.slow
@pages_with("r")
def test_a_pages_r_prints_what_it_shows(page, r_environment, monkeypatch):
    for name in ("R_LIBS", "RETICULATE_PYTHON", "LC_ALL", "R_ENABLE_JIT"):
        monkeypatch.setenv(name, r_environment[name])
    check(page, "r")


def test_no_line_of_code_is_too_wide_for_the_site():
    blocks = [
        block for page in examples.pages() for each in examples.examples_in(read(page)) for block in each.code.values()
    ]
    assert len(blocks) > 40
    assert [line for block in blocks for line in block["code"].splitlines() if len(line) > 80] == []


def test_a_page_that_shows_the_wrong_output_fails(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 2\n```\n\nThen:\n\n```python\nprint(x)\n```\n\n```text\n3\n```\n")
    with pytest.raises(AssertionError):
        check(page, "python")
    examples.update(page)
    assert read(page).endswith("```text\n2\n```\n")


def test_the_r_reference_has_the_helps_usage_arguments_links_and_examples(tmp_path):
    r_help.write_pages(PACKAGE / "man", tmp_path)
    page = read(tmp_path / "regime.md")
    assert "decision(formula, when = NULL, model = auto, order = NULL, ...)" in page
    assert "`maximize`\n: `` FALSE `` when a smaller outcome is better." in page
    assert "[`rule_tree()`](sr.md)" in page
    assert "```r\nfirst <- decision(" in page
