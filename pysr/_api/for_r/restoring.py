"""R keeps a fit as text and plain lists. Rebuild from them the rule, the results and the held-out subjects."""

from contextlib import nullcontext

from pysr._api.results.base import record_of
from pysr._api.results.evaluation import Evaluation, held_out_subjects
from pysr._api.results.results import Results, default_evaluation
from pysr._api.results.rule import FittedRule, from_saved
from pysr._api.results.subjects import Subjects
from pysr._messages.errors import held_warnings
from pysr._storage.document import loads
from pysr._storage.schema import Saved
from .requests import Plain, read_frame, read_model, read_options, unpack


def saved_rule(rule: str) -> FittedRule:
    saved = loads(rule, "The rule in this fit")
    assert isinstance(saved, Saved)
    return from_saved(saved)


def results(spec: Plain, rule: str) -> Results:
    return Results(read_model(spec), record_of(saved_rule(rule)))


def results_or_rule(spec: Plain | None, rule: str) -> FittedRule:
    """A rule that R read from a file has no data, and so no results."""
    return saved_rule(rule) if spec is None else results(spec, rule)


def quietly(spec: Plain | None, rule: str) -> FittedRule:
    """Return the results or the rule without the fit's warnings, which R has shown already."""
    with held_warnings():
        return results_or_rule(spec, rule)


def judge(res: FittedRule, columns: list[Plain] | None, options: Plain) -> Evaluation:
    options = read_options(options)
    if columns is not None:
        data = read_frame(columns)
        if name := options.pop("computed_outcome", None):
            options["endog"] = data[name].rename(None if name == ".outcome" else name)
        return res.evaluate(data, **options)
    assert isinstance(res, Results)
    return res.cross_validate(**options) if "cv" in options else default_evaluation(res, **options)


def judged_subjects(
    spec: Plain | None, rule: str, columns: list[Plain] | None, options: Plain, held_out: str | None
) -> Subjects:
    return subjects_of(quietly(spec, rule), columns, options, held_out)


def subjects_of(res: FittedRule, columns: list[Plain] | None, options: Plain, held_out: str | None) -> Subjects:
    """Unpack the held-out subjects that R kept, or else evaluate again."""
    with held_warnings() if "cv" in options or columns is not None else nullcontext():  # as R has shown them
        return unpack(held_out, res) or held_out_subjects(judge(res, columns, options))
