"""The report's section on how large the effects are, and for whom."""

from functools import partial
from typing import Any, NamedTuple

from pysr._data.grids import Axis
from pysr._report import gain_plots
from pysr._report.names import Names
from pysr._report.record import EvaluationRecord
from pysr._report.style import OFFSCREEN
from pysr._report.verdict import decimals
from pysr._types import Floats
from . import drawing


class EffectFigures(NamedTuple):
    """The points of an effect curve and of the calibration, by arm, and the warnings that came with them."""

    curve: tuple[Axis, list[Floats]] | None = None
    calibration: list[Floats] | None = None
    warnings: tuple[str, ...] = ()


def section(evaluation: EvaluationRecord, figures: EffectFigures, names: Names) -> dict[str, Any] | None:
    reference, *arms = evaluation.arms
    forest, pictures = None, []
    # A rule with one arm has been set against each of the others already.
    if evaluation.only_arm is None and (gains := evaluation.over_reference()):
        forest = drawing.forest([f"{arm} against {reference}" for arm in arms], gains, decimals(evaluation))
    if figures.curve is not None:
        column = names.words(figures.curve[0].name)
        caption = (
            f"How much better than {reference} each arm is, on average, among subjects with the same {column}. This "
            "covariate was picked because it had the smallest p-value, which can exaggerate the pattern."
        )
        draw = partial(gain_plots.effect_curve, evaluation, *figures.curve, OFFSCREEN, names)
        pictures.append(drawing.picture(draw, f"Each arm's gain, by {column}", caption))
    if figures.calibration is not None:
        caption = (
            "Do those who are predicted to gain more really gain more? For each arm, the subjects are grouped by their "
            "predicted gain. If the predictions are informative, the observed gains rise from left to right."
        )
        draw = partial(gain_plots.calibration, evaluation, figures.calibration, OFFSCREEN, names)
        pictures.append(drawing.picture(draw, "The observed gain against the predicted gain", caption))
    return {"forest": forest, "pictures": pictures, "warnings": figures.warnings} if forest or pictures else None
