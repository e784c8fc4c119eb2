"""Aliases of types, shared by every layer."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:  # these are slow to load
    import matplotlib.figure
    import statsmodels.iolib.summary

Figure: TypeAlias = "matplotlib.figure.Figure"
Summary: TypeAlias = "statsmodels.iolib.summary.Summary"
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
