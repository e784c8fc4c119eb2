"""How a rule and the single arms stand against a cap on harm or a budget."""

from dataclasses import replace

import numpy as np

from pysr._evaluation.costs import affordable
from pysr._evaluation.estimate import Interval
from pysr._types import Floats, Mask
from .record import EvaluationRecord


class Limit:
    """Without a cap or a budget, the rule and every arm are within the limit."""

    def __init__(self, evaluation: EvaluationRecord) -> None:
        self._record, self._cap = evaluation, evaluation.cap
        self.is_cautious = self._cap is not None and self._cap.is_cautious

    def arms_within(self, clearly: bool) -> Mask:
        if self._cap is None:
            return np.ones(len(self._record.arms), dtype=bool)
        harm = np.array([each.upper if clearly else each.mean for each in self._record.bounds("harm")[1:]])
        return affordable(harm, self._cap.most, harm)

    @property
    def allowed(self) -> Mask:
        """The arms that pass the test which the user asked for."""
        return self.arms_within(clearly=self.is_cautious)

    @property
    def bars_best_arm(self) -> bool:
        """Whether the finding would point to an arm that the limit rules out, or that it made the rule pass over."""
        record = self._record
        is_passed_over = self._cap is not None and record.only_arm not in (None, record.best_arm)
        return is_passed_over or not (record.helps or self.allowed[record.best_arm])

    def rule_is_over(self, part: str) -> bool:
        """Whether this part of the interval for the rule's harm is over the limit.

        Cross-validation cannot show a broken budget: the refitted rules share the rule's price, not its spend.
        """
        record, cap = self._record, self._cap
        if cap is None or (cap.is_budget and record.folds is not None) or record.unestimated_arm is not None:
            return False
        return not affordable(np.array([getattr(record.bounds("harm")[0], part)]), cap.most, np.array([cap.risk]))[0]

    @property
    def is_broken(self) -> bool:
        return self.rule_is_over("lower")

    @property
    def may_be_broken(self) -> bool:
        """Whether the rule now fails the test by which it was picked. A budget's spend is expected to vary."""
        is_on_harm = self._cap is not None and not self._cap.is_budget
        return is_on_harm and self.rule_is_over("upper" if self.is_cautious else "mean")

    @property
    def rivals_face_caution(self) -> bool:
        """No rival is ruled out by a test that the rule itself fails."""
        return self.is_cautious and not self.may_be_broken

    @property
    def rivals(self) -> Mask:
        """The arms that the rule must beat: those within the limit, and those that do no more harm than it."""
        rule, *arms = (each.mean for each in self._record.bounds("harm"))
        return self.arms_within(self.rivals_face_caution) | (np.array(arms) <= rule)

    @property
    def decides_rivals(self) -> bool:
        """Whether the advice rests on the rule's benefit against that of the `rivals`."""
        record = self._record
        is_limited = self._cap is not None and record.over_random is None and record.only_arm is None
        return is_limited and bool(self.rivals.any())

    @property
    def rule_beats_rivals(self) -> bool:
        """Under a limit the aim is benefit, and not utility."""
        record = self._record
        if record.judged_arm is not None:
            return False
        gains = self._leads_in_benefit(0, record.alpha / 2) if record.goal.tradeoff else record.bounds("gain")
        return all(each.lower > 0 for each, is_rival in zip(gains, self.rivals, strict=True) if is_rival)

    @property
    def _benefits(self) -> Floats:
        """The rule's and then each arm's, signed so that more is better."""
        return self._record.goal.sign * np.array([each.mean for each in self._record.bounds("benefit")])

    def most_beneficial(self, among: Mask) -> int | None:
        return int(np.argmax(np.where(among, self._benefits[1:], -np.inf))) if among.any() else None

    @property
    def better_buy(self) -> int | None:
        """A rule that leaves a budget unspent can beat a lottery, and lose to an arm that spends more of it."""
        if self._record.judged_arm is not None:  # the figures are not the rule's
            return None
        spend, *costs = (each.mean for each in self._record.bounds("harm"))
        beats_rule = self.allowed & (np.array(costs) > spend) & (self._benefits[1:] > self._benefits[0])
        return self.most_beneficial(self.allowed) if beats_rule.any() else None

    def outspends_only_refits(self, arm: int) -> bool:
        """The refitted rules share the rule's price, and may spend less than an arm that the rule itself outspends."""
        assert self._cap is not None
        spend, *costs = (each.mean for each in self._record.bounds("harm"))
        return self._record.folds is not None and spend < costs[arm] <= self._cap.risk

    def clearly_beats_rule(self, arm: int) -> bool:
        return self._leads_in_benefit(0, self._record.alpha / 2)[arm].upper < 0

    def close_to(self, arm: int) -> list[int]:
        """Return the other allowed arms that this one does not clearly beat, allowing for its having been picked."""
        leads = self._leads_in_benefit(1 + arm, self._record.alpha / 2 / self.allowed.sum())
        return [k for k, each in enumerate(leads) if self.allowed[k] and k != arm and not each.lower > 0]

    def _leads_in_benefit(self, position: int, tail: float) -> list[Interval]:
        """Return the lead in benefit over each arm, of the rule at position 0 or of an arm after it."""
        record, estimates = self._record, self._record.estimates
        assert estimates.benefit is not None
        leads = estimates.benefit.less(position)
        return replace(leads, mean=-record.goal.sign * leads.mean).bounds(tail, tail, estimates.n_clusters)[1:]
