"""Q-learning for several decisions, as the peers of a regime. Each hands back its predicted best outcome."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

from .scenarios import Array
from .sequential import Policy, PublishedTrial, RandomTrial

Table = Callable[[Array], Array]  # from histories to the outcome that is expected under each arm


def linear(X: Array, arm: Array, y: Array, n_arms: int) -> Table:
    """Least squares with every covariate's product with the arm, as is usual in DynTxRegime."""
    with_one = np.column_stack([np.ones(len(X)), X])
    coef = np.column_stack([np.linalg.lstsq(with_one[arm == k], y[arm == k], rcond=None)[0] for k in range(n_arms)])
    return lambda new: coef[0] + new @ coef[1:]


def forest(X: Array, arm: Array, y: Array, n_arms: int) -> Table:
    """A forest on the history and the arm, with the size of leaf that does best out of the bag."""
    features = np.column_stack([X, arm])
    forests = [
        RandomForestRegressor(100, min_samples_leaf=leaf, max_features=0.5, oob_score=True, random_state=0)
        for leaf in (5, 20)
    ]
    best = max((each.fit(features, y) for each in forests), key=lambda each: each.oob_score_)
    return lambda new: np.column_stack(
        [best.predict(np.column_stack([new, np.full(len(new), k)])) for k in range(n_arms)]
    )


def learn(
    trial: RandomTrial | PublishedTrial, data: pd.DataFrame, regress: Callable[[Array, Array, Array, int], Table]
) -> Policy:
    def history(t: int, known: pd.DataFrame) -> Array:
        columns = [
            (known[name].to_numpy()[:, None] == np.arange(trial.kind.arms[int(name[1]) - 1]))
            if name[0] == "a"
            else known[name]
            for name in trial.history(t)
        ]
        return np.column_stack(columns).astype(float)

    y, tables = data["y"].to_numpy(copy=True), {}
    for t, n_arms in reversed(list(enumerate(trial.kind.arms))):
        rows = data[f"a{t + 1}"].notna().to_numpy()
        X = history(t, data[rows])
        tables[t] = regress(X, data.loc[rows, f"a{t + 1}"].to_numpy(), y[rows], n_arms)
        y[rows] = tables[t](X).max(axis=1)
    return lambda t, known: tables[t](history(t, known)).argmax(axis=1)
