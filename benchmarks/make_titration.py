"""Print the synthetic titration.csv. The package ships that file, so that NumPy's version cannot change it."""

import numpy as np
import pandas as pd
from scipy.special import expit


def generate(n: int = 900, seed: int = 900) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    age, weight = rng.integers(20, 81, n), rng.normal(78, 13, n).round()
    score0 = rng.normal(35, 7, n).round()
    dose1 = rng.permutation(np.resize([10, 20, 40], n))
    step = np.log2(dose1 / 10)
    # A higher first dose helps the young, and is too much for the old.
    score8 = (score0 + 11 + step * (1 + 4 * np.tanh((55 - age) / 10)) + rng.normal(0, 7, n)).round()
    side_effects = rng.random(n) < expit(-1.2 + 0.6 * step + 0.02 * (age - 50))
    has_not_responded, dose2 = score8 < 50, rng.choice([20, 40, 60], n)
    # More helps those who have not responded, unless they have side effects already.
    second = has_not_responded * (dose2 - 40) / 20 * np.where(side_effects, -4, 4)
    score16 = (16 + 0.75 * score8 + second + rng.normal(0, 7, n)).round()
    misses_visit = rng.random(n) < 0.03
    leaves = has_not_responded & (rng.random(n) < expit(-2.6 + 0.09 * (42 - score8) + 0.8 * side_effects))
    trial = pd.DataFrame({"age": age, "weight": weight, "score0": score0, "dose1": dose1})
    later = pd.DataFrame({"score8": score8, "side_effects": side_effects * 1.0, "dose2": dose2, "score16": score16})
    later.loc[~has_not_responded | leaves, "dose2"] = np.nan
    later.loc[leaves, "score16"] = np.nan
    later.loc[misses_visit] = np.nan
    return pd.concat([trial, later], axis=1).astype("Int64")


if __name__ == "__main__":
    print(generate().to_csv(index=False), end="")
