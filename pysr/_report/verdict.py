"""An evaluation in plain sentences: what was found, and what to do."""

import numpy as np

from pysr._evaluation.estimate import Interval
from pysr._evaluation.heterogeneity import EffectTest
from pysr._types import Floats
from . import differences
from .limit import Limit
from .names import PLAIN, Names, in_prose, outcome_column
from .record import EvaluationRecord
from .summary import digits_for, fixed, interval, percent

_NO_EVIDENCE = "no evidence that personalising helps"


def decimals(evaluation: EvaluationRecord, name: str = "value") -> int:
    """Show no more digits than the intervals' width can support."""
    bounds = evaluation.bounds(name)
    width, size = float(np.median([each.upper - each.lower for each in bounds])), np.abs(bounds).max()
    if name == "harm" and width <= 1e-9 * size:  # the arms' costs are exact
        width = size / 100
    return digits_for(max(width, 1e-9 * size))


def level(evaluation: EvaluationRecord) -> str:
    return f"{percent(1 - evaluation.alpha)} CI"


def cells(bounds: Interval, digits: int) -> list[str]:
    return [fixed(bounds.mean, digits), interval(bounds.lower, bounds.upper, digits)]


def how(evaluation: EvaluationRecord) -> str:
    repeats = len(evaluation.estimates.by_split.value)
    if evaluation.folds is None:
        return f"{evaluation.estimates.nobs:,} new subjects"
    text = f"{evaluation.folds}-fold cross-validation"
    return f"{text}, {repeats} repeats" if repeats > 1 else text


def mean_and_spread(values: Floats, digits: int) -> str:
    spread = f" ({fixed(values.std(ddof=1), digits)})" if len(values) > 1 else ""
    return fixed(values.mean(), digits) + spread


def sentence(evaluation: EvaluationRecord) -> str:
    words = Verdict(evaluation)
    return words.finding() if evaluation.over_random is None else f"{words.finding()} {words.at_its_price()}"


class Verdict:
    def __init__(self, evaluation: EvaluationRecord, names: Names = PLAIN) -> None:
        self._record, self._names, self._best = evaluation, names, evaluation.arms[evaluation.best_arm]
        self._limit = Limit(evaluation)

    @property
    def supports_rule(self) -> bool:
        record = self._record
        if self._limit.is_broken:
            return False
        if (gain := record.gain_over_random) is not None:
            return gain.lower > 0 and self._limit.better_buy is None
        return self._limit.rule_beats_rivals if self._limit.decides_rivals else record.helps

    def finding(self) -> str:
        return self._on_benefit() + self._on_limit()

    def _on_limit(self) -> str:
        record = self._record
        if record.cap is None or not (record.folds is None or self._limit.is_broken or self._limit.may_be_broken):
            return ""
        figure = self._with_interval(record.bounds("harm")[0], decimals(record, "harm"))
        where = "On the new subjects" if record.folds is None else "In cross-validation"
        risk = self._names.words(str(record.goal.risk))
        return f" {where} its mean {risk} is {figure}."

    def _on_benefit(self) -> str:
        """A budget's rule has to beat spending the same at random, and any other rule the best single arm."""
        record = self._record
        if (gain := record.gain_over_random) is None:
            if record.cap is not None and record.goal.tradeoff:
                return self.at_its_price()
            return ("This finding ignores the limit. " if self._limit.bars_best_arm else "") + self._against_arms()
        if record.judged_arm is not None:
            return f"There is no evidence that targeting helps: {self._not_estimated(record.judged_arm)}."
        figure = self.figure(gain)
        if gain.lower > 0:
            return f"Targeting helps: the rule gains {figure} per subject over spending the same at random."
        if gain.upper < 0:
            return f"The rule does worse than spending the same at random, with a gain of {figure}."
        doubt = f"the rule's gain over spending the same at random is {figure}, which could be zero"
        if record.helps:
            return f"The evidence that targeting helps is mixed: {doubt}, but net of cost it beats every single arm."
        return f"There is no evidence that targeting helps: {doubt}."

    def at_its_price(self) -> str:
        text, measure = self._against_arms(), self._names.measure(self._record.goal)
        return f"Ignoring the limit, and judged by {measure}: {text[0].lower()}{text[1:]}"

    def advice(self) -> str:
        record = self._record
        if record.cap is not None and self._limit.is_broken:
            return f"The rule clearly exceeds the limit of {record.cap.most:g}. Do not use it as it stands."
        if self.supports_rule and self._limit.may_be_broken:
            doubt = "estimated harm is over" if self._limit.rule_is_over("mean") else "harm is not clearly within"
            return (
                f"{self._on_rivals()}The rule helps, but its {doubt} the limit. "
                "Check its harm on more subjects before you use it."
            )
        if self.supports_rule and record.folds is None:
            return f"{self._on_rivals()}These new subjects support using the rule for others like them."
        if self.supports_rule:
            return f"{self._on_rivals()}The data support using the rule. Confirm it on new subjects first."
        if record.over_random is not None:
            return self._on_budget()
        if record.cap is not None:
            return self._on_rivals() + self._arm_within_limit() + self._on_best_rival()
        return self._favoured_arm()

    def _on_budget(self) -> str:
        if (arm := self._limit.better_buy) is not None:
            name = self._names.arm(self._record.arms[arm])
            if self._limit.outspends_only_refits(arm):
                spend = fixed(self._record.bounds("harm")[0].mean, decimals(self._record, "harm"))
                return (
                    f"The data do not settle whether the rule beats giving everyone {name}, because the rules "
                    f"refitted in cross-validation spend only {spend} a subject."
                )
            has = "clearly has" if self._limit.clearly_beats_rule(arm) else "may have"
            return f"Consider giving everyone {name}. That is within the budget, and {has} more benefit than the rule."
        verb = "settle whether" if self._record.helps else "show that"
        return f"The data do not {verb} the rule uses the budget better than random allocation."

    def _on_rivals(self) -> str:
        """Explain advice that a limit has made differ from the finding."""
        if not self._limit.decides_rivals or self.supports_rule == self._record.helps:
            return ""
        has = "clearly has" if self.supports_rule else "is not shown to have"
        return f"The rule {has} more benefit than {self.rivals()}. "

    def rivals(self) -> str:
        clearly = self._limit.rivals_face_caution
        has_others = (self._limit.rivals != self._limit.arms_within(clearly)).any()
        others = ", or is estimated to do no more harm than it" if has_others else ""
        return f"every single arm that is {'clearly ' if clearly else ''}within the limit{others}"

    def _on_other_arm(self, close: list[object]) -> str:
        """A model that pools neighbouring arms can give everyone another arm than the one with the best mean."""
        record = self._record
        if record.only_arm is None or record.arms[record.only_arm] not in close:
            return ""
        return f" The rule's choice, {self._names.arm(record.arms[record.only_arm])}, may do as well."

    def _favoured_arm(self) -> str:
        record = self._record
        beaten = [record.arms[k] for k in record.clearly_beaten()]
        close = [arm for arm in record.arms if arm != self._best and arm not in beaten]
        start = "Until a rule is shown to help, the" if record.best_arm_differs else "The"
        text = f"{start} data favour giving everyone {self._names.arm(self._best)}"
        if not close:
            return f"{text}, which clearly beats every other arm."
        if record.estimates.gain.covariance is None:  # saved in format 1
            return f"{text}.{self._on_other_arm(close)}"
        if beaten:
            text += f". It clearly beats {in_prose(beaten, 3)}"
        rivals = in_prose(close, 3) if beaten or len(close) < 3 else "each other arm"
        return text + self._on_close_arms(close, rivals)

    def _on_close_arms(self, close: list[object], in_words: str) -> str:
        return f", though its lead over {in_words} could be chance.{self._on_other_arm(close)}"

    def _arm_within_limit(self) -> str:
        record = self._record
        within = "clearly within" if self._limit.is_cautious else "within"
        if (arm := self._limit.most_beneficial(self._limit.allowed)) is None:
            if self._limit.may_be_broken:
                return f"Neither the rule nor any single arm is found to be {within} the limit."
            return f"No single arm is found to be {within} the limit, so none can replace the rule."
        name = self._names.arm(record.arms[arm])
        text = f"Of the single arms {within} the limit, the data favour giving everyone {name}"
        close = [record.arms[k] for k in self._limit.close_to(arm)]
        return text + (self._on_close_arms(close, in_prose(close, 3)) if close else ".")

    def _on_best_rival(self) -> str:
        """Name an arm that the limit rules out, if it is the rule's strongest rival."""
        record = self._record
        arm = self._limit.most_beneficial(self._limit.rivals)
        if arm is None or self._limit.allowed[arm]:
            return ""
        harm = self._with_interval(record.bounds("harm")[1 + arm], decimals(record, "harm"))
        name, risk = self._names.arm(record.arms[arm]), self._names.words(str(record.goal.risk))
        return f" If a mean {risk} of {harm} is acceptable, consider {name}."

    def on_best_arm(self) -> str:
        """Report the test of whether one arm is best for all, and say if it disagrees with the other findings."""
        record = self._record
        if record.qualitative is None:
            return ""
        pvalue = differences.p_is(record.qualitative)
        if record.best_arm_differs:
            is_expected = record.helps or record.effects_differ
            return f"{'No' if is_expected else 'But another test finds that no'} single arm is best for all ({pvalue})."
        if record.helps:
            return f"Another test, of whether one arm is best for all, is inconclusive ({pvalue})."
        return f"One arm may be best for all ({pvalue})."

    def _against_arms(self) -> str:
        return f"{self._on_personalising()} {self.on_best_arm()}".rstrip()

    def _on_personalising(self) -> str:
        """Say that personalising helps; or that effects differ; or that there is no evidence of either."""
        record, test = self._record, self._record.effects
        if record.helps:
            return (
                f"Personalising helps: the rule beats every single arm, and gains {self.figure(record.gain)} "
                f"per subject over the best of them, {self._best}."
            )
        if record.only_arm is not None:
            return self._on_one_arm(record.arms[record.only_arm])
        if test is None:
            return f"There is {_NO_EVIDENCE}: {self._on_gain()}."
        if record.effects_differ:
            finding = differences.finding(test, record.alpha, self._names)
            return f"{finding}, but there is {_NO_EVIDENCE}: {self._on_gain()}."
        return f"There is {_nothing_found(test)}: {self._on_gain()}.{self._on_room(record.gain.upper)}"

    def figure(self, bounds: Interval) -> str:
        goal = self._record.goal
        unit = "" if goal.is_flag else self._names.unit(outcome_column(goal))  # a probability is not in percent
        return self._with_interval(bounds, decimals(self._record), unit)

    def _with_interval(self, bounds: Interval, digits: int, unit: str = "") -> str:
        mean, lower, upper = (fixed(value, digits) for value in bounds)
        return f"{mean}{unit} ({level(self._record)} {lower} to {upper})"

    def _on_room(self, room: float) -> str:
        if not room > 0:  # or is unknown
            return ""
        judged, most = "rule" if self._record.folds is None else "method", fixed(room, decimals(self._record))
        return f" For this {judged}, the data are compatible with a gain of at most {most}."

    def _on_one_arm(self, arm: object) -> str:
        record = self._record
        whom = "all these subjects" if record.folds is None else "everyone"
        only_folds_known = record.folds is not None and record.fitted_shares is None
        rule, test = "In every fold the rule" if only_folds_known else "The rule", record.effects
        text = f"{rule} gives {whom} the same arm, {arm}."
        if record.gain.upper < 0:
            text += f" It {self._loses()}."
        if record.cap is not None:
            return f"{text} It was picked under a limit, so see the frontier for what personalising could gain."
        if test is None:
            return f"{text} There is {_NO_EVIDENCE}."
        if record.effects_differ:
            return f"{text} {differences.finding(test, record.alpha, self._names)}, but there is {_NO_EVIDENCE}."
        room = " This does not rule out a gain from another rule."
        return f"{text} There is {_nothing_found(test)}.{self._on_room(record.room or 0) or room}"

    def _on_gain(self) -> str:
        record, gain = self._record, self._record.gain
        if gain.upper < 0:
            return f"the rule {self._loses()}"
        if record.judged_arm is not None:
            return self._not_estimated(record.judged_arm)
        rival = f"the best single arm, {self._best},"
        if gain.lower > 0:  # only in format 1, where the interval is for one arm
            gains = record.bounds("gain")
            nearest = int(np.argmin([each.lower for each in gains]))
            rival, gain = f"giving everyone {record.arms[nearest]}", gains[nearest]
        return f"the rule's gain over {rival} is {self.figure(gain)}, which could be zero"

    def _not_estimated(self, arm: int) -> str:
        return (
            f"in cross-validation every refitted rule gave everyone {self._names.arm(self._record.arms[arm])}, so this "
            "rule's gain could not be estimated"
        )

    def _loses(self) -> str:
        """The arm that looks best may be too uncertain to be the one that clearly beats the rule."""
        record = self._record
        gains, figure = record.bounds("gain"), self.figure(record.gain)
        if gains[record.best_arm].upper < 0:
            return f"does worse than giving everyone {self._best}, with a gain of {figure}"
        rival = record.arms[int(np.argmin([each.upper for each in gains]))]
        return f"does worse than giving everyone {rival}, and its gain over the best single arm is {figure}"


def _nothing_found(test: EffectTest) -> str:
    return f"{_NO_EVIDENCE}, or that effects differ from subject to subject (p = {differences.p_value(test.pvalue)})"
