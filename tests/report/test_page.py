"""The report: what it says, that it is true of the analysis, and that it is safe to send."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import pysr
from benchmarks import figures
from benchmarks.designs import SWITCHES, Design
from tests.helpers import fit, flat_trial
from tests.models import MODELS, fitted

SAVED = Path(__file__).parents[1] / "data" / "saved"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self.parts, self.links = path.read_text(encoding="utf-8"), set(), [], []
        self.feed(self.source)
        self.text = " ".join(" ".join(self.parts).split())
        self.methods = self.text.rpartition("Methods ")[2]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.parts += [data] if self.lasttag != "style" else []

    def rows(self, caption):
        table = self.source.split(f"<caption>{caption}</caption>")[1].split("</table>")[0]
        return [re.findall(r"<t[hd][^>]*>([^<]*)</t", row) for row in table.split("<tr>")[1:]]


@pytest.fixture
def written(tmp_path):
    def write(rule, *args, **options):
        rule.report(tmp_path / "report.html", *args, **options)
        return Page(tmp_path / "report.html")

    return write


def test_it_has_every_part_in_the_users_words_and_needs_no_network(written, donor_results, donor_evaluation):
    labels = {"ferritin": ("Ferritin", "µg/L"), "interval": ("gap", "weeks"), "units": ("blood", "bags")}
    page, found = written(donor_results, donor_evaluation, "Donors", labels), donor_evaluation
    lower, upper = found.gain_ci
    for part in [
        f"Personalising helps: the rule beats every single arm, and gains {found.gain:.3f} bags",
        f"The rule against all on {found.best_arm} weeks {found.gain:.3f} ({lower:.3f} to {upper:.3f})",
        f"Everyone follows the rule {found.value:.3f}",
        f"16 weeks 295 {(donor_results.predict() == 16).sum()}",
        f"log(Ferritin) {donor_results.importance.loc['np.log(ferritin)', 'overall']:.0%}",
        "Any covariate 0.001",
        "Ferritin (µg/L)",
    ]:
        assert part in page.text
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 2  # the rule, and an effect curve
    assert not re.search(r"url\(|@import|<script|<link", page.source)


def test_the_table_of_points_and_the_flow_chart_give_the_rules_arms(written, trial):
    data = trial.assign(kind=np.where(trial["x2"] > 0, "b", "a"), x1=trial["x1"].mask(trial.index % 7 == 0))
    res = fit(data, "y ~ x1 + kind + x3", missing="keep", lam=1e-3)
    page = written(res, res.cross_validate(2))
    (_, *scores), *rows = page.rows("Points")
    amounts = {"Start with": 1, "Add x1 multiplied by": data["x1"].fillna(0), "Add x3 multiplied by": data["x3"]}
    amounts |= {"… or, if x1 is missing, add": data["x1"].isna(), "Add, if kind is b": data["kind"] == "b"}
    f = {score: sum(amounts[row[0]] * float(row[1 + j]) for row in rows) for j, score in enumerate(scores)}
    arms = np.zeros(len(data))
    for condition, arm in re.findall(r"((?:If|Otherwise)[^→.]*?) give arm (\d)", page.text):
        holds = np.all([arms == 0, *(f[score] <= 0 for score in re.findall(r"score \w+", condition))], axis=0)
        arms[holds] = int(arm)
    assert len(set(arms)) == 3
    assert (arms == res.predict()).mean() > 0.99


def test_labels_stay_text_and_no_subjects_value_is_written(written):
    arms, data = ["<script>alert(1)</script>", "{{ 7 * 7 }}", "a & b"], flat_trial([0, 0, 0]).round(7)
    data = data.assign(y=data["y"] + 3 * data["arm"] * data["x1"], arm=data["arm"].map(dict(enumerate(arms, 1))))
    res = fit(data.rename(columns={"x1": "<i>"}), "y ~ `<i>` + x2", pysr.ACWL, order=arms)
    page = written(res, res.cross_validate(2), "<b>title</b>", {"x2": ("<img src=x>", "<u>")})
    assert not page.tags & {"script", "b", "i", "u"}
    assert "x" not in page.links
    assert all(label in page.text for label in [*arms, "<b>title</b>", "<img src=x>", "If <i> ≤"])
    assert not [value for value in data[["x1", "x2", "y"]].to_numpy().ravel() if f"{value:.7f}" in page.source]


def test_the_picture_has_no_dots_for_subjects(written, donor_results, donor_evaluation, monkeypatch):
    monkeypatch.delattr("matplotlib.axes.Axes.scatter")
    assert "img" in written(donor_results, donor_evaluation).tags


@pytest.mark.filterwarnings("ignore::pysr.PysrWarning")
def test_the_methods_name_each_design_option_only_when_it_was_used(written):
    phrases = ["2 strata (stratum)", "logistic regression", "also allowed for confounder", "Sampling weights (weight)"]
    phrases += ["clusters (cluster) (Bell", "missing at random", "Censored times", "minimise the restricted mean time"]
    phrases += ["Bell RM", "Rubin D", "repeated 2 times", "and 5 for its evaluation", "90% confidence"]
    design = Design.of(SWITCHES)
    data = design.draw(300, np.random.default_rng(0)).assign(stratum=lambda d: d["stratum"] % 2)
    res, plain = figures.fit(design, data, pysr.PLS, 3), fitted("pls")
    page = written(res, res.cross_validate(2, 2, alpha=0.1, random_state=5))
    assert [phrase for phrase in phrases if phrase not in page.methods] == []
    assert f"pysr {pysr.__version__} (Python" in page.methods
    assert "random seed 3" in page.methods
    methods = written(plain, plain.cross_validate(2)).methods
    assert [phrase for phrase in phrases if phrase in methods] == []


@pytest.mark.parametrize("name", MODELS)
def test_the_methods_cite_the_model_that_was_used(name, written, tmp_path):
    fitted(name).save(tmp_path / "rule.json")
    page = written(pysr.load(tmp_path / "rule.json"))
    authors = {"sr": "Xu Y", "auto": "Xu Y", "pls": "Qian M", "dlearn": "Qi Z", "acwl": "Tao Y"}
    assert {each for each in authors.values() if each in page.methods} == {authors.get(name.split("-")[0])} - {None}
    assert "The rule was not evaluated" in page.methods
    assert "has not been evaluated" in page.text


def test_every_warning_and_the_reason_for_leaving_subjects_out_are_there(written, trial):
    data = trial.assign(x1=trial["x1"].mask(trial.index < 5), x2=trial["x2"].mask(trial.index == 9, 999))
    with pytest.warns(pysr.DataWarning) as warned:
        res = fit(data, model=pysr.PLS)
    page = written(res, res.cross_validate(2))
    assert all(str(each.message) in page.text for each in warned)
    assert "5 of 300 rows (2%) were dropped for missing values in 'x1'" in page.text


@pytest.mark.parametrize("name", ["forest", "budget", "regime"])
def test_a_saved_rules_report_names_the_release_that_made_it(written, name):
    assert "We used pysr 0.3.0" in written(pysr.load(SAVED / "format-3" / f"{name}.json")).methods


def test_rules_in_the_older_formats_have_reports(written):
    paths = [path for path in sorted(SAVED.glob("format-[12]*/*.json")) if path.name != "expected.json"][::4]
    assert len(paths) > 10
    for path in paths:
        assert "We used an earlier release of pysr" in written(pysr.load(path)).methods


def test_a_failed_write_leaves_the_old_file_whole(donor_results, donor_evaluation, tmp_path, monkeypatch):
    def half_written(self, text, **options):
        self.write_bytes(text[:100].encode())
        raise OSError("No space left on device")

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(OSError, match="No space"):
        donor_results.report(path, donor_evaluation)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_bad_labels_are_explained(written, donor_results, donor_evaluation):
    for labels, message in ((["mcv"], "must be a dict"), ({"mcv": 3}, "label of 'mcv' must be its words")):
        with pytest.raises(pysr.InputError, match=message):
            written(donor_results, labels=labels)
    with pytest.warns(pysr.DataWarning, match="'MCV'.*Did you mean 'mcv'"):
        written(donor_results, donor_evaluation, labels={"MCV": "cell volume"})


def test_effects_are_shown_where_they_differ_and_the_methods_say_how(written, tmp_path):
    data = flat_trial([0, 0.5, 1], n=300).eval("y = y + 2 * (arm - 2) * x2")
    res = fit(data, "y ~ x1 + x2", pysr.Tree, maximize=False)
    page = written(res, found := res.cross_validate(2))
    gain = found.projection("1").iloc[1]
    said = re.search(r"arm 3 against arm 1 (\S+) \((\S+) to (\S+)\)", page.text).groups()
    np.testing.assert_allclose(
        np.array(said, float), -gain[["coef", "coef_upper", "coef_lower"]].astype(float), atol=0.01
    )
    parts = ["subjects with the same x2", "really gain more", "natural spline", "own quartiles"]
    assert all(part in page.text for part in [*parts, "No single arm is best for all (p", "largest p-value"])
    res.save(tmp_path / "rule.json", found)
    loaded = written(pysr.load(tmp_path / "rule.json")).text
    assert ("arm 3 against arm 1" in loaded, [part for part in parts if part in loaded]) == (True, [])
    assert "How large" not in written(fit(flat_trial([0, 2], n=100), "y ~ x1", pysr.Fixed)).text
