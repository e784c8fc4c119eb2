"""What an R user finds after installing from a checkout. R CMD check runs the examples."""

import re
from pathlib import Path

import pytest

from tests.r_fixtures import PACKAGE


@pytest.mark.parametrize("page", sorted((PACKAGE / "man").glob("*.Rd")), ids=lambda page: page.stem)
def test_every_help_page_has_an_example_that_runs(page):
    _, _, examples = page.read_text().partition("\\examples{")
    examples = re.sub(r"\\(dontrun|donttest)\{.*?\n\}|\\dontshow[^\n]*", "", examples, flags=re.DOTALL)
    assert re.search(r"\w\(", examples.split("\n}")[0])


def test_the_overview_the_vignette_and_the_citation_are_installed(rscript):
    printed = rscript("""found <- vignette("pysr", package = "pysr")
writeLines(c(basename(help("pysr", package = "pysr")), toString(sort(vignette(package = "pysr")$results[, "Item"])),
             file.path(found$Dir, "doc", found$PDF), toBibtex(citation("pysr")[1])))""")
    overview, listed, page, *citation = printed.splitlines()
    assert (overview, listed) == ("pysr-package", "colon, pysr")
    assert "Personalising helps" in Path(page).read_text()
    paper = (PACKAGE.parents[1] / "CITATION.cff").read_text()
    facts = re.findall(r"(?:-names|year|url): ([^,}\n]+)", paper)
    assert len(facts) == 10
    assert [fact for fact in facts if fact not in " ".join(citation)] == []


def test_every_reported_column_is_defined(rscript):
    printed = rscript("""library(pysr)
fit <- sr(units ~ ferritin, load_donors()[1:150, ], interval, risk = deferrals, tradeoff = 2, lam = 0.01, seed = 0)
results <- list(summary(fit), compare(list(a = fit), cv = 2, repeats = 1, seed = 0), frontier(fit, 1, cv = 2),
                bootstrap(fit, reps = 3), heterogeneity(fit))
tables <- c(Filter(is.data.frame, unlist(results, recursive = FALSE)), lapply(c(list(fit), results[-1]), glance))
cat(unlist(lapply(tables, function(table) names(Filter(is.numeric, table)))))""")
    reported = {re.sub(r"_(lower|upper|se|sd|\d+)", "", name) for name in printed.split()}
    defined = set(re.findall(r"\\code\{([\w.]+)\}", (PACKAGE / "man" / "pysr_figures.Rd").read_text()))
    assert {"gain", "fitted_harm", "agreement"} <= reported
    assert reported - defined <= {"S2", "row"}  # these are labels
