"""The one rate at which each bond's flows are worth its price, for all bonds at once."""

from typing import Any

import numpy as np

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import SolverError


def level_rates(amounts: Floats, times: Floats, counts: Ints, prices: Floats) -> Floats:
    """The u with sum(amounts exp(-u times)) = price, for each run of `counts` flows. NaN where there is none.

    The log of that sum is convex and falling in u, so Newton's method converges from anywhere.
    """
    starts = np.cumsum(counts) - counts
    solvable = (prices > 0) & (np.add.reduceat(amounts * times, starts) > 0)
    target, rates = np.log(np.where(solvable, prices, 1)), np.zeros(len(counts))
    log_amounts = np.log(amounts, out=np.full(len(amounts), -np.inf), where=amounts > 0)
    for _ in range(100):
        logs = log_amounts - np.repeat(rates, counts) * times
        largest = np.maximum.reduceat(logs, starts)
        values = np.exp(logs - np.repeat(largest, counts))
        total = np.add.reduceat(values, starts)
        mean_time = np.add.reduceat(values * times, starts) / total
        solvable &= mean_time > 1e-12
        error = np.where(solvable, largest + np.log(total) - target, 0)
        rates += error / np.where(solvable, mean_time, 1)
        if np.abs(error).max() < 1e-11:
            return np.where(solvable, rates, np.nan)
    raise SolverError("A bond's yield could not be found. Look for a mistyped price.")


def yield_measures(
    amounts: Floats, periods: Floats, counts: Ints, frequency: Ints, prices: Floats, *, simple_last: bool
) -> tuple[Floats, Floats, Floats]:
    """Yield y, modified duration -P'/P and convexity P''/P, where P = sum CF (1 + y/f)^-periods."""
    starts = np.cumsum(counts) - counts
    # A price far from par just before maturity has a yield beyond any float, and it is shown as infinite.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        rates = level_rates(amounts, periods, counts, prices)
        values = amounts * np.exp(-np.repeat(rates, counts) * periods)
        scale = frequency * np.exp(rates)
        yields: Any = frequency * np.expm1(rates)
        duration = np.add.reduceat(values * periods, starts) / prices / scale
        convexity = np.add.reduceat(values * periods * (periods + 1), starts) / prices / scale**2
        if simple_last:
            last, years, growth = counts == 1, periods[starts] / frequency, amounts[starts] / prices
            yields = np.where(last & ~np.isnan(rates), (growth - 1) / years, yields)
            duration = np.where(last, years / growth, duration)
            convexity = np.where(last, 2 * (years / growth) ** 2, convexity)
    return yields, duration, convexity
