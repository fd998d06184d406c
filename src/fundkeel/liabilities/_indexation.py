"""Increases in line with inflation, capped and floored year by year."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import LONGEST_TERM, Curve, forward_curve
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning

_LOWEST, _HIGHEST = -0.1, 0.5
_UNUSUAL = 0.2


@dataclass(frozen=True, eq=False)
class Indexation:
    """`rates` is the inflation assumed in each year from now, and `share` the part of each flow it lifts."""

    rates: Floats
    share: float = 1.0
    floor: float | None = None
    cap: float | None = None
    volatility: float = 0.0

    def growth(self, times: Floats, shift: float = 0.0) -> Floats:
        """The indexed part's growth by each time, if every year's inflation is higher by `shift`."""
        return _compounded(_increases(self.rates + shift, self.floor, self.cap, self.volatility), times)

    def prices(self, times: Floats, shift: float = 0.0) -> Floats:
        """The price index itself, with no cap or floor."""
        return _compounded(self.rates + shift, times)

    @property
    def is_full(self) -> bool:
        """Whether every payment follows the price index exactly, as an index-linked bond does."""
        return (self.share, self.floor, self.cap) == (1, None, None)

    def notices(self) -> tuple[Notice, ...]:
        found: tuple[Notice, ...] = ()
        if (highest := max(self.rates.max(), self.floor or 0)) > _UNUSUAL:
            message = f"Inflation, or the floor on increases, reaches {highest:.0%} a year."
            found += (
                warning("inflation_unusual", f"{message} Check that percent was not read as decimals."),
            )
        if self.cap is None and self.floor is None:
            return found
        message = (
            f"The cap and floor on increases are averaged over inflation with a volatility of "
            f"{self.volatility:.2%} a year, independent from year to year. Set inflation_volatility to "
            "change it."
        )
        return (*found, info("capped_increases", message))


def indexation(
    inflation: Any,
    *,
    increase_floor: float | None = None,
    increase_cap: float | None = None,
    inflation_volatility: float = 0.0,
) -> Floats:
    """What a benefit of 1 has grown to after each year: prod(1 + clip(inflation, floor, cap)).

    `inflation` has a rate per year, or a row of them per path, and then the mean over paths is returned.
    With `inflation_volatility`, each year's rate is also drawn from a normal distribution about that one.

    >>> (100 * indexation([0.02, 0.09, -0.01, 0.04], increase_floor=0, increase_cap=0.05)).round(3).tolist()
    [102.0, 107.1, 107.1, 111.384]
    """
    rates = _checked_rates(inflation, dimensions=(1, 2))
    floor, cap, volatility = _checked_limits(increase_floor, increase_cap, inflation_volatility)
    grown = np.cumprod(1 + _increases(np.atleast_2d(rates), floor, cap, volatility), axis=1)
    mean: Floats = grown.mean(axis=0)
    return mean


def described_indexation(
    inflation: Any, share: float | None, floor: float | None, cap: float | None, volatility: float
) -> Indexation | None:
    """From one rate, a rate for each year, forward rates by term, or a `Curve` of inflation."""
    if inflation is None:
        if any(value is not None for value in (share, floor, cap)):
            raise InputError(
                "indexed_share, increase_floor and increase_cap need the inflation assumed. Give it."
            )
        return None
    if isinstance(inflation, Mapping | pd.Series):
        inflation = forward_curve(inflation)
    if isinstance(inflation, Curve):
        years = np.arange(LONGEST_TERM)
        inflation = inflation.forward_rates(years, years + 1)
    rates = _checked_rates([inflation] if isinstance(inflation, Real) else inflation, dimensions=(1,))
    share = 1.0 if share is None else checks.rate("indexed_share", share, at_least=0, at_most=1)
    return Indexation(rates, share, *_checked_limits(floor, cap, volatility))


def _checked_rates(inflation: Any, dimensions: tuple[int, ...]) -> Floats:
    rates = checks.floats("inflation", inflation)
    if rates.ndim not in dimensions or not rates.size:
        raise InputError("inflation must hold a rate for each year.")
    for extreme in (rates.max(), rates.min()):
        checks.rate("inflation", float(extreme), at_least=_LOWEST - 1e-12, at_most=_HIGHEST + 1e-12)
    return rates


def _checked_limits(floor: Any, cap: Any, volatility: Any) -> tuple[float | None, float | None, float]:
    floor = None if floor is None else checks.rate("increase_floor", floor)
    cap = None if cap is None else checks.rate("increase_cap", cap)
    if floor is not None and cap is not None and floor > cap:
        raise InputError(f"increase_floor ({floor:g}) is above increase_cap ({cap:g}). Swap them.")
    return floor, cap, checks.rate("inflation_volatility", volatility, at_least=0, at_most=0.2)


def _increases(rates: Floats, floor: float | None, cap: float | None, volatility: float) -> Floats:
    """E clip(rate, floor, cap): the rate, plus a put at the floor, less a call at the cap."""
    put = 0 if floor is None else _mean_excess(floor - rates, volatility)
    call = 0 if cap is None else _mean_excess(rates - cap, volatility)
    return rates + put - call


def _mean_excess(mean: Floats, volatility: float) -> Floats:
    """E max(X, 0) for a normal X."""
    if volatility < 1e-12:
        return np.maximum(mean, 0)
    from scipy.special import ndtr

    score = mean / volatility
    excess: Floats = mean * ndtr(score) + volatility * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return excess


def _compounded(yearly: Floats, times: Floats) -> Floats:
    """Growth is geometric within a year, and the last year's rate holds from then on."""
    logs = np.log1p(yearly)
    year = np.minimum(times.astype(np.int64), len(logs) - 1)
    growth: Floats = np.exp(np.r_[0, np.cumsum(logs)][year] + (times - year) * logs[year])
    return growth
