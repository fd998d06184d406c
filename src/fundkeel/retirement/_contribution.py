"""The contribution rate that gives a chosen chance of success."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fundkeel.core.arrays import Floats

_HIGHEST_SOUGHT = 10.0
_CLEARANCE = 1 + 1e-12  # success needs a fund strictly above its target


def needed_rates(
    funds_at: Callable[[float], Floats], target: Floats, chances: Sequence[float], *, proportional: bool
) -> Floats:
    """For each chance, the lowest rate at which so large a share of funds beats its target.

    Where the fund is proportional to the rate, that is a quantile of target / fund. It is infinite where no
    rate will do.
    """
    places = [len(target) - math.ceil(chance * len(target) - 1e-9) for chance in chances]

    def cover(rate: float) -> Floats:
        return np.sort(funds_at(rate) / target)[places] / _CLEARANCE

    if proportional:
        unit = cover(1.0)
        rates: Floats = np.divide(1.0, unit, out=np.full(len(unit), np.inf), where=unit > 1e-300)
        return rates

    from scipy.optimize import brentq

    tried: dict[float, Floats] = {}

    def excess(rate: float, which: int) -> float:
        if rate not in tried:
            tried[rate] = cover(rate)
        return float(tried[rate][which]) - 1

    def solve(which: int) -> float:
        if excess(0.0, which) >= 0:
            return 0.0
        high = next((rate for rate in (0.25, 1.0, _HIGHEST_SOUGHT) if excess(rate, which) >= 0), None)
        if high is None:
            return np.inf
        brentq(excess, 0.0, high, args=(which,), xtol=1e-7)
        return min(rate for rate in tried if excess(rate, which) >= 0)

    return np.array([solve(which) for which in range(len(places))])
