"""A few outcomes that stand for a lognormal distribution, and the test that they allow no arbitrage."""

from functools import reduce
from typing import Any

import numpy as np

from fundkeel.core import checks, linear
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, InputError

_MOST_NODES = 1_000_000
_TRIES = 200
_LEAST_STATE_PRICE = 1e-9


def checked_moments(means: Any, covariance: Any) -> tuple[Floats, Floats]:
    """Mean gross returns and their covariance, as arrays."""
    mean, spread = checks.floats("means", means), checks.floats("covariance", covariance)
    if mean.ndim != 1 or not mean.size or spread.shape != (mean.size, mean.size):
        raise InputError("Give one mean for each asset, and a covariance with a row and a column for each.")
    if not ((mean > 0.2) & (mean < 1e3)).all():
        raise InputError("means are gross returns, such as 1.05 for a return of 5%.")
    if not (np.abs(spread) < 1e6).all() or not np.allclose(spread, spread.T, atol=1e-12):
        raise InputError("covariance must be finite and symmetric.")
    if np.linalg.eigvalsh(spread)[0] < -1e-10 * max(spread.max(), 1e-4):
        raise InputError("covariance gives some mix a negative variance. Check its correlations.")
    return mean, spread


def lognormal_nodes(means: Any, covariance: Any, *, points: int = 7) -> tuple[Floats, Floats]:
    """Gauss-Hermite outcomes by (node, asset), and their probabilities, for lognormal gross returns.

    `means` and `covariance` are those of the gross returns. Each independent direction gets `points` nodes.

    >>> returns, probabilities = lognormal_nodes([1.05], [[0.04]])
    >>> round(float(probabilities @ returns[:, 0]), 8)
    1.05
    """
    centre, root = _log_moments(*checked_moments(means, covariance))
    directions = root.shape[1]
    if checks.whole("points", points, at_least=2, at_most=100) ** directions > _MOST_NODES:
        raise InputError(f"{points} points in {directions} directions are too many nodes. Give fewer points.")
    if not directions:
        return np.exp(centre)[None], np.ones(1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    normals = np.stack(np.meshgrid(*[nodes] * directions, indexing="ij"), -1).reshape(-1, directions)
    probabilities = reduce(np.multiply.outer, [weights / weights.sum()] * directions).ravel()
    return np.exp(centre + normals @ root.T), probabilities


def matched_branches(mean: Floats, covariance: Floats, count: int, random: np.random.Generator) -> Floats:
    """Equally likely, positive and arbitrage-free outcomes with exactly this mean and covariance."""
    from scipy.special import ndtri

    centre, log_root = _log_moments(mean, covariance)
    root = _root(covariance)
    whiten = np.linalg.pinv(root)
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    for _ in range(_TRIES):
        normals = random.permuted(np.tile(quantiles, (log_root.shape[1], 1)), axis=1).T
        draws = np.exp(centre + normals @ log_root.T)
        # The nearest orthogonal scores keep the draws' skew while fixing their covariance.
        left, sizes, right = np.linalg.svd((draws - draws.mean(axis=0)) @ whiten.T, full_matrices=False)
        if sizes.size and sizes[-1] < 1e-6:
            continue
        branches: Floats = mean + np.sqrt(count) * left @ right @ root.T
        if branches.min() > 0 and not allows_arbitrage(branches):
            return branches
    raise InputError(
        f"No {count} branches with these means and volatilities keep returns above -100% and free of "
        "arbitrage. Give more branches, or check that no asset beats another with next to no risk."
    )


def allows_arbitrage(branches: Floats) -> bool:
    """Whether no strictly positive state prices value every asset at 1. Axes are (branch, asset)."""
    count = len(branches)
    # Each state price is a common part, which is maximised, plus a part of its own.
    rows = np.column_stack([branches.sum(axis=0), branches.T])
    try:
        best = linear.minimise(-np.eye(1, count + 1)[0], rows, row_lower=1, row_upper=1)
    except InfeasibleError:
        return True
    return bool(best.x[0] < _LEAST_STATE_PRICE)


def _log_moments(mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    logs = np.log1p(np.maximum(covariance / np.outer(mean, mean), -1 + 1e-12))
    return np.log(mean) - np.diag(logs) / 2, _root(logs)


def _root(covariance: Floats) -> Floats:
    """M with M M' equal to the covariance, and a column only for each direction that varies."""
    sizes, directions = np.linalg.eigh(covariance)
    kept = sizes > 1e-12 * max(sizes[-1], 1e-4)
    root: Floats = directions[:, kept] * np.sqrt(sizes[kept])
    return root
