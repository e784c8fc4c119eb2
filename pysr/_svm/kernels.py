"""The Gaussian kernel, and low-rank factors of it."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist, pdist

from pysr._numeric.arrays import row_blocks
from pysr._types import Floats, Ints


def gaussian(left: Floats, right: Floats, bandwidth: float) -> Floats:
    # Direct differences: the usual dot-product shortcut loses digits between near neighbours.
    values = cdist(left, right, "sqeuclidean")
    values *= -0.5 / bandwidth**2
    return np.exp(values, out=values)


def gaussian_times(left: Floats, right: Floats, bandwidth: float, coef: Floats) -> Floats:
    """Return K(left, right) @ coef without holding the whole of K."""
    product = np.empty((len(left), *coef.shape[1:]))
    for rows in row_blocks(len(left), len(right)):
        product[rows] = gaussian(left[rows], right, bandwidth) @ coef
    return product


def median_squared_distance(X: Floats) -> float:
    """Return the median over distinct pairs. Identical rows are left out, or it could be zero."""
    distances = pdist(X[:: len(X) // 500 + 1], "sqeuclidean")
    distances = distances[distances > 0]
    return float(np.median(distances)) if len(distances) else 1.0


def pivoted_cholesky(gram: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """Return L, with L @ L.T within tolerance of the Gram matrix, and the rows that span it."""
    packed, pivots, rank, _ = lapack.dpstrf(gram, tol=tolerance, lower=1)
    factor = np.empty((len(gram), rank))
    factor[pivots - 1] = np.tril(packed[:, :rank])
    return factor, pivots[:rank] - 1
