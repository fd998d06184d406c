"""Curves from what the market quotes: par yields, spot rates, forward rates or one flat rate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.bonds._curve import TIMES_A_YEAR, Compounding, Curve, to_continuous
from fundkeel.bonds._dates import as_date
from fundkeel.bonds._key_rates import rising_terms
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning

Quote = Literal["par", "spot", "forward"]

_NAMES = {"par": "par yields", "spot": "spot rates", "forward": "forward rates"}
_LOWEST, _HIGHEST = -0.1, 0.5
# A whole curve within a tenth of a percent of zero is more likely decimals that were divided by 100.
_SUSPICIOUSLY_LOW = 0.001
# Beyond these, a rate is more likely a small one in percent.
_USUAL = (-0.03, 0.2)


def par_curve(
    rates: Any, *, date: Any = None, spread: float = 0.0, compounding: Compounding = "half-yearly"
) -> Curve:
    """Bootstrap par yields, given as a Series or mapping by term in years.

    The yields y are interpolated linearly onto every coupon date, f to a year, and then
    d_n = (1 - (y_n / f) (d_1 + ... + d_{n-1})) / (1 + y_n / f). `spread` is added to each quoted rate.

    >>> float(par_curve({1: 0.04, 10: 0.04}).zero_rates(7, compounding="half-yearly").round(6))
    0.04
    """
    return _curve("par", rates, date, spread, compounding)


def spot_curve(
    rates: Any, *, date: Any = None, spread: float = 0.0, compounding: Compounding = "annual"
) -> Curve:
    """A curve from zero-coupon rates z by term in years: d(t) = (1 + z + spread)^-t.

    >>> float(spot_curve({5: 0.0545}).discount(5).round(6))
    0.76695
    """
    return _curve("spot", rates, date, spread, compounding)


def forward_curve(
    rates: Any, *, date: Any = None, spread: float = 0.0, compounding: Compounding = "annual"
) -> Curve:
    """A curve from forward rates, each holding from the term before it up to its own.

    >>> round(float(1 / forward_curve({1: 0.01, 2: 0.03}).discount(2)), 6)
    1.0403
    """
    return _curve("forward", rates, date, spread, compounding)


def flat_curve(
    rate: float, *, date: Any = None, spread: float = 0.0, compounding: Compounding = "annual"
) -> Curve:
    """One rate for every term: d(t) = (1 + rate + spread)^-t.

    >>> float(flat_curve(0.25).discount(2).round(6))
    0.64
    """
    rate = checks.rate("rate", rate, at_least=_LOWEST, at_most=_HIGHEST)
    built = _curve("spot", {1.0: rate}, date, spread, compounding)
    basis = f"a flat rate of {rate:.2%}, compounded {_adverb(compounding)}{_plus(spread)}"
    return replace(built, basis=basis, last_liquid=np.inf)


def _curve(quote: Quote, rates: Any, date: Any, spread: float, compounding: Compounding) -> Curve:
    if not isinstance(rates, Mapping | pd.Series):
        raise InputError("rates must be a Series or mapping of rates by term in years, such as {10: 0.04}.")
    spread = checks.rate("spread", spread, at_least=-0.1, at_most=0.1)
    row = pd.Series(rates).to_frame().T
    terms, logs = log_discounts(quote, row, compounding, spread)
    return Curve(
        terms=terms,
        basis=f"{_NAMES[quote]}, compounded {_adverb(compounding)}{_plus(spread)}",
        date=None if date is None else as_date("date", date),
        last_liquid=float(terms[-1]),
        _log_discounts=logs[0],
        _before_spread=_curve(quote, rates, date, 0.0, compounding) if spread else None,
        notices=_unit_doubts(checks.floats("rates", row)),
    )


def log_discounts(
    quote: Quote, rates: pd.DataFrame, compounding: Compounding, spread: float = 0.0
) -> tuple[Floats, Floats]:
    """Terms, and log d at them for each row of `rates`. A missing rate is read off its row's neighbours."""
    checks.choice("compounding", compounding, TIMES_A_YEAR)
    rates = rates.dropna(axis=1, how="all")
    if rates.empty:
        raise InputError("rates is empty. Give at least one rate.")
    terms = rising_terms("The terms of rates", rates.columns).to_numpy()
    values = checks.floats("rates", rates)[:, np.argsort(checks.floats("terms", rates.columns))]
    if (wrong := (values < _LOWEST) | (values > _HIGHEST)).any():
        name = f"The rate at {terms[wrong.any(axis=0)][0]:g} years"
        checks.rate(name, float(values.T[wrong.T][0]), at_least=_LOWEST, at_most=_HIGHEST)
    values = values + spread
    if quote == "par":
        return _bootstrap(terms, values, compounding)
    continuous = to_continuous(_interpolated(terms, values, terms), compounding)
    if quote == "spot":
        return terms, -continuous * terms
    return terms, -np.cumsum(continuous * np.diff(terms, prepend=0), axis=1)


def _bootstrap(terms: Floats, yields: Floats, compounding: str) -> tuple[Floats, Floats]:
    frequency = TIMES_A_YEAR[compounding]
    if not frequency:
        raise InputError("Par yields belong to bonds with coupons, so compounding cannot be continuous.")
    grid = np.arange(1, np.ceil(terms[-1] * frequency - 1e-9) + 1) / frequency
    coupons = _interpolated(terms, yields, grid) / frequency
    # The recursion in terms of the annuity a_n = (a_{n-1} + 1) / (1 + c_n) has a closed form.
    growth = np.cumprod(1 + coupons, axis=1)
    discounts = 1 - coupons * np.cumsum(growth / (1 + coupons), axis=1) / growth
    if (broken := discounts <= 1e-13).any():
        raise InputError(
            f"These par yields give no positive discount factor at {grid[broken.any(axis=0)][0]:g} years. "
            "Check that they are par yields, and look for a mistyped one."
        )
    return grid, np.log(discounts)


def _interpolated(terms: Floats, values: Floats, grid: Floats) -> Floats:
    """Each row on the grid. Rows that lack the same terms are done together."""
    found = np.empty((len(values), len(grid)))
    patterns, groups = np.unique(~np.isnan(values), axis=0, return_inverse=True)
    for group, known in enumerate(patterns):
        if not known.any():
            raise InputError("rates has a date with no rate at all. Drop that row.")
        weights = np.array([np.interp(grid, terms[known], peak) for peak in np.eye(known.sum())])
        rows = groups.ravel() == group
        found[rows] = values[np.ix_(rows, known)] @ weights
    return found


def _unit_doubts(values: Floats) -> tuple[Notice, ...]:
    if (odd := values[(values < _USUAL[0]) | (values > _USUAL[1])]).size:
        message = f"The curve has a rate of {odd[0]:.2%}. Check that percent was not read as decimals."
        return (warning("rates_unusual", message),)
    largest = np.nanmax(np.abs(values))
    if not 0 < largest < _SUSPICIOUSLY_LOW:
        return ()
    message = f"No rate of the curve is beyond {largest:.4%}. Check that decimals were not read as percent."
    return (warning("rates_near_zero", message),)


def _adverb(compounding: str) -> str:
    return {"annual": "annually", "continuous": "continuously"}.get(compounding, compounding)


def _plus(spread: float) -> str:
    return f", {'plus' if spread > 0 else 'less'} a spread of {abs(spread):.2%}" if spread else ""
