"""Fit members in folds, and weigh them by their held-out loss."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import quadprog

from pysr._limits import FIVE_FOLD_ROWS
from pysr._numeric.random import derive
from pysr._numeric.variance import cluster_sums, mean_of
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints, Mask
from .arms import own_effects, polynomials
from .baseline import Baseline
from .features import Rows
from .forest import forest
from .members import fit_members
from .normal_scores import NormalScores
from .regression import EffectModel, Part, Regression

_PULL_TO_EQUAL = 5.0
_FAR_BEHIND = 10.0  # in held-out squares over the noise's variance, or twice a log likelihood ratio


@dataclass(frozen=True)
class Member:
    """The fit to all subjects, and each subject's fitted residual from the fit without their fold."""

    model: EffectModel
    held_out: Floats


class Stacking:
    """One sample's residuals, and the members that have been fitted to them."""

    def __init__(self, sample: Sample) -> None:
        trial, self._seed = sample.trial, derive(sample.seed, "forest")
        self.fold = sample.folds(5 if len(trial) <= FIVE_FOLD_ROWS else 2)
        self.normal_scores = NormalScores.fit(sample.Z)
        rows = Rows(sample.Z, self.normal_scores(sample.Z))
        self.weights = sample.stabilised_weights / sample.stabilised_weights.mean()
        self.profiles = polynomials(mean_of(sample.probabilities, trial.design.weights))
        codes = self.profiles[trial.arm] - sample.probabilities_given_rule @ self.profiles
        root = np.sqrt(self.weights)
        problem = Regression(rows, codes * root[:, None], root * self._residual(sample, rows, codes))
        # Unequal weights cost as much precision as Kish's formula says.
        self.own_inflation, inflation = np.mean(self.weights**2) * np.array(_inflations(problem, trial.design.groups))
        self.problem = replace(problem, inflation=inflation)
        self.members: dict[str, Member] = {}

    def fit_regressions(self, work: Work) -> None:
        n_folds = self.fold.max() + 1
        left_out = range(n_folds) if n_folds > 1 else ()  # a lone fold would leave nobody to fit to
        tasks = [partial(self._fit_without, k) for k in (None, *left_out)]
        whole, *folds = work.run(tasks, "Fitting effects", threads=True)
        models = {name: model for name, (model, _) in whole.items()}
        if folds and "forest" in folds[0]:  # the folds' trees are the forest, so no tree is grown only to be judged
            models["forest"] = EffectModel.sum_of((1 / len(folds), fits["forest"][0]) for fits in folds)
        for name, model in models.items():
            if all(name in fits for fits in folds):
                fitted = np.zeros(len(self.fold))
                for k, fits in enumerate(folds):
                    fitted[self.fold == k] = fits[name][1]
                self.members[name] = Member(model, fitted)
        self._drop_unearned()

    def _drop_unearned(self) -> None:
        """The weights are pulled towards equality, so a member that seldom helps has to earn its place."""
        best = min(map(self.loss, self.members))
        close = min(self.loss("arms"), best * (1 + _FAR_BEHIND * self.problem.inflation / len(self.fold)))
        for name in ("forest", "ridge index"):
            if name in self.members and self.loss(name) >= close:
                del self.members[name]
        # The order of the arms is usually worth more than freedom from it.
        if min(self.members, key=self.loss) != "unordered":
            self.members.pop("unordered", None)

    def fitted_residuals(self, effects: Floats, rows: Mask | slice = slice(None)) -> Floats:
        """Return τ(x, A) − Σ π·τ(x, a), given these subjects × arms."""
        on_profiles = np.linalg.inv(np.column_stack([np.ones(len(self.profiles)), self.profiles]))[1:]
        return np.einsum("id,id->i", effects @ on_profiles.T, self.problem.codes[rows])

    def loss(self, name: str) -> float:
        return float(np.mean((self.problem.target - self.members[name].held_out) ** 2))

    def weigh(self) -> tuple[dict[str, float], Floats]:
        """Return non-negative weights that sum to one, and the held-out residuals that they leave."""
        fitted, count = np.column_stack([each.held_out for each in self.members.values()]), len(self.members)
        target = self.problem.target
        noise = max(min(map(self.loss, self.members)), 1e-6 * float(np.mean(target**2)), 1e-12)
        pull = _PULL_TO_EQUAL * noise * self.problem.inflation
        hessian = fitted.T @ fitted + pull * np.eye(count)
        scale, constraints = hessian.max(), np.column_stack([np.ones(count), np.eye(count)])
        weights = quadprog.solve_qp(
            hessian / scale, (target @ fitted + pull / count) / scale, constraints, np.r_[1, np.zeros(count)], 1
        )[0]
        weights = np.where(weights > 1e-3, weights, 0)
        weights /= weights.sum()
        return dict(zip(self.members, weights.tolist(), strict=True)), target - fitted @ weights

    def _residual(self, sample: Sample, rows: Rows, codes: Floats) -> Floats:
        if sample.trial.design.adjust is not None:
            rows = Rows(sample.context, NormalScores.fit(sample.context)(sample.context))
        # With few clusters, a baseline could otherwise learn the arms' effects from the clusters' covariates.
        weighted = codes * self.weights[:, None]
        own = np.linalg.lstsq(weighted.T @ codes, weighted.T @ sample.utility, rcond=1e-10)[0]
        baseline = Baseline(rows, sample.utility - codes @ own, self.weights, self.fold, sample.seed)
        return sample.utility - baseline.held_out

    def _fit_without(self, fold: int | None) -> dict[str, tuple[EffectModel, Floats]]:
        held_out = self.fold == fold
        training = self.problem.take(~held_out) if held_out.any() else self.problem
        rest = replace(training, target=training.target - training.codes @ own_effects(training, self.own_inflation))
        members = fit_members(rest, self.profiles)
        if fold is not None and rest.rows.V.shape[1]:
            members["forest"] = [forest(rest, len(self.fold), self.fold.max() + 1, derive(self._seed, fold))]
        models = {name: self._with_own_effects(parts, training) for name, parts in members.items()}
        rows = self.problem.rows.take(held_out)
        return {name: (model, self.fitted_residuals(model.on(rows), held_out)) for name, model in models.items()}

    def _with_own_effects(self, parts: list[Part], training: Regression) -> EffectModel:
        """The arms' own effects are fitted last, when the parts have taken their share of the noise."""
        parts = [part for part in parts if part.coef.any()]
        values = np.zeros(training.codes.shape)
        for part in parts:
            values[:, : part.coef.shape[1]] += part(training.rows)
        mean = values.mean(axis=0)
        own = own_effects(training.less(values - mean), self.own_inflation) - mean
        by_arm = (Part(part.features, part.coef @ self.profiles.T[: part.coef.shape[1]]) for part in parts)
        return EffectModel(self.normal_scores, self.profiles @ own, tuple(by_arm))


def _inflations(problem: Regression, groups: Ints | None) -> tuple[float, float]:
    """Return the design effects of the arms' own effects, and of their products with covariates."""
    if groups is None:
        return 1.0, 1.0
    residual = problem.target - problem.codes @ own_effects(problem, 1.0)
    scores = problem.codes[:, :1] * residual[:, None]

    def ratio(columns: Floats) -> float:
        independent = float((columns**2).sum())
        return max(1.0, float((cluster_sums(columns, groups) ** 2).sum()) / independent) if independent else 1.0

    V = problem.rows.V[:, :20]
    return ratio(scores), ratio(scores * V) if V.shape[1] else 1.0
