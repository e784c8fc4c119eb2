"""Noisy synthetic trials whose kind is itself drawn at random, so that there is no setting to tune to.

Make design choices on the "choosing" trials only, and report on the "reporting" ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from .scenarios import Array, Draw

Purpose = Literal["choosing", "reporting"]
Function = Callable[[Array], Array]

PURPOSES = ("choosing", "reporting")
EFFECTS = ("few", "all", "thresholds", "curve", "product", "none")
RESPONSES = ("peak", "saturating", "slope", "sharp")
OUTCOMES = ("normal", "heavy-tailed", "binary", "count")
GAINS = (0.05, 0.25)
BASELINE_SIZES = (0.35, 1.0)
TEST_SIZE = 10_000
POPULATION_SIZE = 20_000
LARGEST_SHARE = 0.85  # where effects differ, no arm is best for more subjects than this
LARGEST_SCALE = 32
LOG_SD = 0.7  # of a skewed covariate


@dataclass(frozen=True)
class Kind:
    """`gain` is the best rule's over the best single arm, and `baseline` an SD before effects; both in noise SDs."""

    n_arms: int
    p: int
    effects: str
    response: str
    outcome: str
    noise_sd: float
    gain: float
    baseline: float
    one_arm_best: bool


class Covariates:
    """Correlated normal, skewed and binary columns, in no particular order."""

    def __init__(self, p: int, rng: np.random.Generator) -> None:
        forms = np.array(["normal", "normal", "skewed", "binary"])
        forms = rng.permutation(np.concatenate([forms, rng.choice(forms, p - len(forms))]))
        self.skewed, self.binary = forms == "skewed", forms == "binary"
        self.shares = rng.uniform(0.2, 0.5, p)
        self.loadings = rng.uniform(-0.6, 0.6, (2, p))
        self.acts_through_log = rng.random(p) < 0.5

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the covariates as a model sees them, and on the standard scale on which they act."""
        own = np.sqrt(1 - (self.loadings**2).sum(axis=0))
        latent = rng.normal(size=(n, 2)) @ self.loadings + own * rng.normal(size=(n, len(own)))
        X = np.where(self.skewed, np.exp(LOG_SD * latent), latent)
        X = np.where(self.binary, latent < ndtri(self.shares), X)
        skewed = (X / np.exp(LOG_SD**2 / 2) - 1) / np.sqrt(np.expm1(LOG_SD**2))
        z = np.where(self.skewed & ~self.acts_through_log, skewed, latent)
        return X, np.where(self.binary, (X - self.shares) / np.sqrt(self.shares * (1 - self.shares)), z)


def _standardised(function: Function, population: Array) -> Function:
    values = function(population)
    centre, spread = values.mean(), values.std()
    return lambda z: (function(z) - centre) / spread


def _score(effects: str, binary: Array, rng: np.random.Generator) -> Function:
    """Draw the one function of the covariates on which the effects depend."""
    columns = rng.permutation(len(binary))
    first, second = columns[~binary[columns]][:2]
    signs = rng.choice([-1, 1], len(binary))
    slopes = signs * rng.uniform(0.5, 1, len(binary))
    if effects == "all":
        weights = rng.normal(size=len(binary))
        return lambda z: z @ weights
    if effects == "thresholds":
        used = columns[: rng.integers(1, 3)]
        cuts = np.where(binary, 0, rng.uniform(-0.6, 0.6, len(binary)))[used]
        if rng.random() < 0.5:
            return lambda z: (z[:, used] > cuts) @ slopes[used]
        return lambda z: slopes[first] * (signs[used] * (z[:, used] - cuts) > 0).all(axis=1)
    if effects == "curve":
        shape, centre = rng.choice(["bowl", "wave", "ring"]), rng.uniform(-0.5, 0.5)
        if shape == "bowl":
            return lambda z: slopes[first] * np.hypot(z[:, first] - centre, 0.5)
        if shape == "wave":
            return lambda z: slopes[first] * np.sin(1.5 * z[:, first] + np.pi * centre)
        return lambda z: slopes[first] * np.hypot(z[:, first] - centre, z[:, second])
    if effects == "product":
        other = columns[columns != first][0]
        return lambda z: slopes[first] * z[:, first] * z[:, other]
    few = columns[: rng.integers(1, 4)]
    return lambda z: z[:, few] @ slopes[few]


def _respond(response: str, score: Array, n_arms: int) -> Array:
    """Turn a score of about unit variance into a table of subjects by arms, with each row's mean at zero."""
    arms, dose, score = np.arange(n_arms), np.linspace(0, 1, n_arms), score[:, None]
    if response == "peak":
        table = -((dose - 0.5 - 0.3 * score) ** 2)
    elif response == "saturating":
        table = 1.6 * expit(score) * np.expm1(-2.5 * dose) / np.expm1(-2.5) - 0.9 * dose
    elif response == "slope":
        table = score * dose
    else:
        table = -np.abs(arms - np.digitize(score, ndtri(arms[1:] / n_arms)))
    return table - table.mean(axis=1, keepdims=True)


def random_effects(
    effects: str, response: str, n_arms: int, binary: Array, population: Array, rng: np.random.Generator
) -> Function:
    if effects == "none":
        row = _respond(response, rng.normal(size=1), n_arms)
        return lambda z: np.repeat(row, len(z), axis=0)
    score, shift = _standardised(_score(effects, binary, rng), population), rng.uniform(-0.5, 0.5)

    def table(z: Array) -> Array:
        return _respond(response, score(z) + shift, n_arms)

    if np.bincount(table(population).argmax(axis=1)).max() > LARGEST_SHARE * len(population):
        return random_effects(effects, response, n_arms, binary, population, rng)
    return table


def random_baseline(binary: Array, population: Array, rng: np.random.Generator) -> Function:
    slopes = rng.normal(size=len(binary)) * rng.permutation(0.8 ** np.arange(len(binary)))
    wave, kink = rng.choice(np.flatnonzero(~binary), 2, replace=False)
    left, right = rng.choice(len(binary), 2, replace=False)
    weights, nonlinear_share = rng.normal(size=3), rng.uniform(0.15, 0.5)

    def bends(z: Array) -> Array:
        return (
            np.column_stack([np.sin(2 * z[:, wave]), np.abs(z[:, kink]), np.tanh(z[:, left] * z[:, right])]) @ weights
        )

    linear, nonlinear = _standardised(lambda z: z @ slopes, population), _standardised(bends, population)
    return lambda z: np.sqrt(1 - nonlinear_share) * linear(z) + np.sqrt(nonlinear_share) * nonlinear(z)


def _mean(outcome: str, predictor: Array) -> Array:
    if outcome == "binary":
        return expit(predictor)
    # A log link would let a few subjects with skewed covariates hold most of the gain.
    return np.logaddexp(0, predictor) if outcome == "count" else predictor


def _noise_sd(outcome: str, means: Array) -> float:
    if outcome == "binary":
        return float(np.sqrt(np.mean(means * (1 - means))))
    return float(np.sqrt(means.mean())) if outcome == "count" else 1.0


def _observe(outcome: str, means: Array, rng: np.random.Generator) -> Array:
    if outcome == "binary":
        return rng.binomial(1, means).astype(float)
    if outcome == "count":
        return rng.poisson(means).astype(float)
    if outcome == "heavy-tailed":
        return means + rng.standard_t(4, len(means)) / np.sqrt(2)
    return means + rng.normal(size=len(means))


def gain(means: Array) -> float:
    """Return what the best rule gains over the best single arm."""
    return float(means.max(axis=1).mean() - means.mean(axis=0).max())


def _gain_over_average_arm(means: Array) -> float:
    return float(means.mean(axis=0).max() - means.mean())


def _scale_to(target: float, size: Callable[[Array], float], outcome: str, fixed: Array, part: Array) -> float:
    """Find the multiple of `part` at which the means' `size` is `target` noise SDs, or NaN where there is none."""

    def excess(scale: float) -> float:
        means = _mean(outcome, fixed + scale * part)
        return size(means) - target * _noise_sd(outcome, means)

    upper = 1.0
    while excess(upper) < 0:
        upper *= 2
        if upper > LARGEST_SCALE:
            return np.nan
    return float(brentq(excess, 0, upper, rtol=1e-3))


def training_and_test(purpose: Purpose, index: int, n: int = 800) -> tuple[Draw, Draw, Kind]:
    """Draw one evenly randomised trial. Regret is `test.regret(chosen) / kind.noise_sd`; only `train` depends on n."""
    seed = np.random.SeedSequence([PURPOSES.index(purpose), index])
    rng, train_rng, test_rng = (np.random.default_rng(child) for child in seed.spawn(3))
    n_arms, p = int(rng.integers(2, 6)), int(rng.integers(6, 26))
    effects, response, outcome = (str(rng.choice(options)) for options in (EFFECTS, RESPONSES, OUTCOMES))
    covariates = Covariates(p, rng)
    _, population = covariates.draw(POPULATION_SIZE, rng)
    baseline = random_baseline(covariates.binary, population, rng)
    level = np.array(rng.uniform(1, 5) if outcome == "count" else rng.uniform(-1, 1))
    base, baseline_size = baseline(population)[:, None], rng.uniform(*BASELINE_SIZES)
    base_scale = _scale_to(baseline_size, lambda means: float(means.std()), outcome, level, base)

    # Where one arm is best there is no gain to set, so that arm leads the average arm by as much.
    one_arm_best = effects == "none"
    size = _gain_over_average_arm if one_arm_best else gain
    effect_scale = np.nan
    while np.isnan(effect_scale):  # a probability cannot pass one, so some shapes cannot give a large gain
        table = random_effects(effects, response, n_arms, covariates.binary, population, rng)
        effect_size = rng.uniform(*GAINS)
        effect_scale = _scale_to(effect_size, size, outcome, level + base_scale * base, table(population))

    def true_means(z: Array) -> Array:
        return _mean(outcome, level + base_scale * baseline(z)[:, None] + effect_scale * table(z))

    def draw(rows: int, stream: np.random.Generator) -> Draw:
        X, z = covariates.draw(rows, stream)
        means, arm = true_means(z), stream.integers(n_arms, size=rows)
        return Draw(X, arm, _observe(outcome, means[np.arange(rows), arm], stream), means, {})

    noise_sd = _noise_sd(outcome, true_means(population))
    on_offer = 0.0 if one_arm_best else effect_size
    kind = Kind(n_arms, p, effects, response, outcome, noise_sd, on_offer, baseline_size, one_arm_best)
    return draw(n, train_rng), draw(TEST_SIZE, test_rng), kind
