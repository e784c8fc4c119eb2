"""Run once for each released format, from the project's root: python -m tests.data.saved.make

It saves rules and regimes from a synthetic trial, with what they gave before they were saved.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import pysr
from pysr._storage.document import VERSION
from tests.public_values import regime_values, rule_values


def trial(n, seed):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "s"]).assign(z=rng.lognormal(size=n))
    d = d.assign(
        c=rng.choice(list("uvw"), n), arm=rng.integers(3, size=n), site=np.arange(n) % 2, home=np.arange(n) // 2
    )
    d["y"] = d.s + (d.arm - 1) * (np.sign(d.a) + 0.7 * d.b * (d.z > 1)) + rng.normal(size=n)
    d = d.assign(
        gappy=d.a.mask(d.index % 7 == 0), harm=rng.poisson(1 + d.arm), w=rng.uniform(1, 2, n), guide=2 * (d.a > 0)
    )
    d = d.assign(time=rng.exponential(np.exp(d.a * (d.arm - 1))), dead=rng.binomial(1, 0.8, n))
    d["second"] = pd.Series(rng.choice(["low", "high"], n)).where(d.s < 0.5)
    d["third"] = rng.integers(2, size=n)
    d["last"] = d.y + (d.second == "high") * 2 * d.b + d.third * d.second.isna()
    d.loc[(d.index % 11 == 0) & (d.s < 0.5), ["second", "third", "last"]] = np.nan
    return d.round(3)


def rules(data):
    def model(kind, formula="y ~ a + b + c", **options):
        return kind.from_formula(formula, data, "arm", **options)

    found = {
        "sr-linear": model(pysr.SR, "y ~ scale(a) + poly(b, 2) + c"),
        "sr-gaussian": model(pysr.SR, "y ~ a + b", kernel="gaussian"),
        "sr-guided": model(pysr.SR, guided=True),
        "auto": model(pysr.Auto),
        "stack": model(pysr.Stack, "y ~ a + b + np.log(z)"),
        "forest": model(pysr.Stack, "y ~ b + z"),
        "tree": model(pysr.Tree, "y ~ gappy + b + np.log(z)", missing="keep"),
        "acwl": model(pysr.ACWL),
        "dlearn": model(pysr.DLearn, nonlinear=True),
        "fixed": model(pysr.Fixed),
        "guideline": model(pysr.Fixed, rule="guide"),
        "design": model(pysr.PLS, strata="site", groups="home", weights="w", adjust="np.log(z)", propensity="logistic"),
        "censored": model(pysr.OrdinalQ, "time ~ a", event="dead", horizon=1.5),
    }
    fits = {name: each.fit(0) for name, each in found.items()}
    for name, risk, most in (("cap", "harm", 2.1), ("budget", {0: 0, 1: 1, 2: 3}, 0.8)):
        priced = model(pysr.OrdinalQ, risk=risk, tradeoff=0.2)
        fits[name] = pysr.frontier(priced, [0, 0.5], cv=2, random_state=0).best(most)
    return fits


def regimes(data):
    arms = {"order": ["low", "high"], "model": pysr.OrdinalQ}
    first = pysr.Decision("arm ~ a", model=pysr.Tree, depth=1)
    skipped = [
        pysr.Decision("second ~ b", when="s < 0.5", risk={"low": 0, "high": 1}, tradeoff=0.1, **arms),
        pysr.Decision("third ~ second", model=pysr.OrdinalQ),
    ]
    shared = [pysr.Decision("second ~ b", when=f"(s < 0.5) & (site == {k})", **arms) for k in (0, 1)]
    return {
        "regime": pysr.Regime("last", [first, *skipped], data, missing="keep").fit(0),
        "regime-shared": pysr.Regime("last - y", [first, *shared], data, groups="home", missing="keep").fit(0),
    }


if __name__ == "__main__":
    folder, data, subjects = Path(__file__).with_name(f"format-{VERSION}"), trial(300, 0), trial(120, 1)
    folder.mkdir()  # which fails if it is there, since old files must never be remade
    subjects.to_csv(folder / "subjects.csv", index=False)
    expected = {}
    for fits, values in ((rules(data), rule_values), (regimes(data), regime_values)):
        for name, res in fits.items():
            is_on_new = name in ("sr-guided", "regime-shared")
            evaluation = res.evaluate(subjects) if is_on_new else res.cross_validate(2)
            expected[name] = values(res, evaluation, subjects[:20])
            res.save(folder / f"{name}.json", evaluation)
    (folder / "expected.json").write_text(json.dumps(expected, separators=(",", ":")))
