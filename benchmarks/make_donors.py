"""Print the synthetic donors.csv. The package ships that file, so that NumPy's version cannot change it."""

import numpy as np
import pandas as pd


def generate(n: int = 884, seed: int = 884) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    iron, cell_size = rng.normal(size=(2, n))
    cell_size = 0.25 * iron + 0.97 * cell_size
    returning = rng.random(n) < 0.8
    past = returning * (1 + rng.binomial(5, 0.4, n))
    mcv, rbc = 89 + 4.2 * cell_size, rng.normal(4.55 - 0.12 * cell_size, 0.22)
    mch = mcv * rng.normal(0.332, 0.013, n)
    donors = pd.DataFrame(
        {
            "age": rng.integers(18, 40, n),
            "bmi": (17.5 + rng.gamma(3.2, 2.4, n)).round(1),
            "physical_score": (64 - rng.gamma(3, 2.4, n)).round(1),
            "mental_score": (63 - rng.gamma(3, 3.8, n)).round(1),
            "donor_status": np.where(returning, "returning", "new"),
            "past_donations": past,
            "wbc": rng.lognormal(1.88, 0.22, n).round(1),
            "rbc": rbc.round(2),
            "haemoglobin": rng.normal(13.4 + 0.6 * (rbc * mch / 10 - 13.4), 0.55).round(1),
            "platelets": rng.normal(255 - 8 * iron, 50).round().astype(int),
            "mch": mch.round(1),
            "mcv": mcv.round(1),
            "ferritin": np.exp(3.2 + 0.65 * iron).round(1),
            "transferrin": rng.normal(2.9 - 0.18 * iron, 0.38).round(2),
        }
    )
    interval = rng.permutation(np.resize([16, 14, 12], n))
    # A shorter interval brings more visits. A donor pushed beyond her reserve misses some, and is deferred at more.
    strain, reserve = (16 - interval) / 2, 1.5 + 0.95 * iron + 0.8 * cell_size
    overload = strain * _logistic(4 * (strain - 0.4 - reserve))
    attends = _logistic(1.9 + 0.15 * past + 0.02 * (donors["age"].to_numpy() - 29) - 0.6 * overload)
    visits = rng.binomial(104 // interval, attends)
    deferrals = rng.binomial(visits, _logistic(-4.2 + 0.2 * strain - 0.2 * iron + 3.4 * overload / (0.35 + overload)))
    outcomes = pd.DataFrame({"interval": interval, "units": visits - deferrals, "deferrals": deferrals})
    return pd.concat([outcomes, donors], axis=1)


def _logistic(x: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-x))


if __name__ == "__main__":
    print(generate().to_csv(index=False), end="")
