"""The hot loops. Paths are the inner loop, a tile at a time, so that they vectorise and stay in cache."""

import numpy as np

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.compilation import kernel

TILE = 1024


def packed(values: Floats) -> Floats:
    """The one kind of array that the kernels are compiled for. It is a copy only where it must be."""
    return np.require(values, np.float64, ("C", "W"))


@kernel(reorder=True)
def sweep(
    returns: Floats,
    salaries: Floats,
    weights: Floats,
    blocks: Ints,
    balance: float,
    rate: float,
    first: int,
    funds: Floats,
    seeds: Floats,
    derivatives: Floats,
) -> None:
    """Fill `funds` for the paths from `first`, by F_t = (F_{t-1} + X_t) g_t, and go back if given `seeds`.

    Each path's derivative of seed x fund, by every weight and then the rate, is added to a column of
    `derivatives`: its own if there is one for each path, or a shared one if there are `TILE`. Nothing divides
    by g, which can be 0.
    """
    years, assets, _ = returns.shape
    invested, growth, later = np.empty((years, TILE)), np.empty((years, TILE)), np.empty(TILE)
    for start in range(0, len(funds), TILE):
        fund = funds[start : start + TILE]
        size, offset = len(fund), first + start
        for i in range(size):
            fund[i] = balance
        for year in range(years):
            value, grown, salary = invested[year], growth[year], salaries[year, offset:]
            for i in range(size):
                grown[i] = 0.0
            for asset in range(assets):
                weight, gross = weights[blocks[year], asset], returns[year, asset, offset:]
                if weight != 0:
                    for i in range(size):
                        grown[i] += weight * gross[i]
            for i in range(size):
                value[i] = fund[i] + rate * salary[i]
            for i in range(size):
                fund[i] = value[i] * grown[i]
        if len(seeds) == 0:
            continue

        column, seed = start % derivatives.shape[1], seeds[start:]
        by_rate = derivatives[-1, column:]
        for i in range(size):
            later[i] = seed[i]
        for year in range(years - 1, -1, -1):
            value, grown, salary = invested[year], growth[year], salaries[year, offset:]
            for asset in range(assets):
                by_weight, gross = (
                    derivatives[blocks[year] * assets + asset, column:],
                    returns[year, asset, offset:],
                )
                for i in range(size):
                    by_weight[i] += later[i] * value[i] * gross[i]
            for i in range(size):
                later[i] *= grown[i]
            for i in range(size):
                by_rate[i] += later[i] * salary[i]


@kernel(reorder=True)
def compound(salaries: Floats, rate: float, growth: Floats, values: Floats, slopes: Floats) -> None:
    """Horner's rule: roll `values` on through each later year's payment, and `slopes` as their derivative."""
    for start in range(0, len(values), TILE):
        value, slope, grown = values[start : start + TILE], slopes[start:], growth[start:]
        for year in range(1, len(salaries)):
            salary = salaries[year, start:]
            for i in range(len(value)):
                slope[i] = slope[i] * grown[i] + value[i]
            for i in range(len(value)):
                value[i] = value[i] * grown[i] + rate * salary[i]
