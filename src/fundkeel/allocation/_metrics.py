"""The figures by which a walk is judged, for all months or a chosen set of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.allocation._ledger import Ledger
from fundkeel.allocation._strategy import Strategy, rows_in_month
from fundkeel.allocation._walk import Walk
from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InputError
from fundkeel.core.months import month_of
from fundkeel.core.units import Unit
from fundkeel.risk import tail_weights

UNITS: dict[str, Unit] = {
    "months": "count",
    "annual_return": "percent",
    "annual_stdev": "percent",
    "sharpe": "number",
    "worst_month": "percent",
    "max_drawdown": "percent",
    "predicted_cvar": "percent",
    "realised_cvar": "percent",
    "annual_turnover": "percent",
    "wealth": "number",
    "worst_rolling_month": "percent",
    "max_drawdown_within_months": "percent",
    "skewness": "number",
    "excess_kurtosis": "number",
    "annual_downside_risk": "percent",
    "weight_herfindahl": "number",
    "risk_herfindahl": "number",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """A walk's outcome. `growth` is by row and net of costs; the rest is by trade, and may be NaN."""

    growth: Floats
    weights: Floats
    shares: Floats
    cvar: Floats
    turnover: Floats
    statuses: list[str]

    @classmethod
    def of(cls, walk: Walk, weights: Floats, ledger: Ledger, costs: Floats) -> "Record":
        account, undefined = ledger.account(weights), np.full(weights.shape[1], np.nan)
        return cls(
            growth=ledger.net_growth(account, costs),
            weights=weights,
            shares=np.array(
                [one.contributions / one.risk if one and one.risk > 0 else undefined for one in walk]
            ),
            cvar=np.array([np.nan if one is None or one.cvar is None else one.cvar for one in walk]),
            turnover=account.traded.sum(axis=1),
            statuses=["no_fit" if one is None else one.status for one in walk],
        )


@dataclass(frozen=True, eq=False)
class Judge:
    ledger: Ledger
    strategy: Strategy
    periods_per_year: float
    cash_rate: float

    def metrics(self, record: Record, chosen: Bools) -> dict[str, float]:
        """Over the `chosen` months. A drawdown is given only if they run without a break."""
        ledger, month = self.ledger, rows_in_month(self.periods_per_year)
        returns = ledger.monthly(record.growth)[chosen]
        rows = np.repeat(chosen, np.diff(ledger.month_starts, append=len(record.growth)))
        # Each month is described by the portfolio that it ended with.
        in_force = ledger.trade_of_row[np.append(ledger.month_starts[1:], len(rows)) - 1][chosen]
        is_unbroken = np.ptp(np.flatnonzero(chosen)) + 1 == len(returns)
        annual_return, stdev = (
            12 * float(returns.mean()),
            annual_stdev(returns) if len(returns) > 1 else np.nan,
        )
        predicted, horizon = _mean(record.cvar[in_force]), self.strategy.horizon
        outcomes = returns if horizon == month else _runs(record.growth, rows, horizon)
        rolling = _runs(record.growth, rows, month)
        skewness, kurtosis = shape(returns)
        return {
            "months": len(returns),
            "annual_return": annual_return,
            "annual_stdev": float(stdev),
            "sharpe": float((annual_return - self.cash_rate) / stdev) if stdev > 1e-12 else np.nan,
            "worst_month": float(returns.min()),
            "worst_rolling_month": float(rolling.min()) if len(rolling) else np.nan,
            "max_drawdown": float(max_drawdown(returns)) if is_unbroken else np.nan,
            "max_drawdown_within_months": float(max_drawdown(record.growth[rows] - 1))
            if is_unbroken
            else np.nan,
            "skewness": skewness,
            "excess_kurtosis": kurtosis,
            "annual_downside_risk": predicted * math.sqrt(self.periods_per_year / horizon),
            "predicted_cvar": predicted,
            "realised_cvar": historical_cvar(outcomes, self.strategy.confidence),
            "weight_herfindahl": _mean(herfindahl(record.weights[in_force])),
            "risk_herfindahl": _mean(herfindahl(record.shares[in_force])),
            "annual_turnover": 12 * float(record.turnover[rows[ledger.starts]].sum()) / len(returns),
            "wealth": float(np.prod(1 + returns)),
        }


def annual_stdev(monthly: Floats) -> Any:
    return math.sqrt(12) * monthly.std(axis=-1, ddof=1)


def max_drawdown(returns: Floats) -> Any:
    """The largest fall of wealth from its peak, the initial 1 included. Along the last axis."""
    wealth = np.cumprod(1 + returns, axis=-1)
    return (1 - wealth / np.maximum(np.maximum.accumulate(wealth, axis=-1), 1.0)).max(axis=-1)


def shape(values: Floats) -> tuple[float, float]:
    """Moment skewness and excess kurtosis."""
    centred = values - values.mean()
    stdev = float(centred.std())
    if len(values) < 3 or stdev <= 1e-12 * np.abs(values).max():
        return np.nan, np.nan
    return float(((centred / stdev) ** 3).mean()), float(((centred / stdev) ** 4).mean()) - 3


def historical_cvar(returns: Floats, confidence: float) -> float:
    """Undefined unless the tail holds at least one whole outcome."""
    if len(returns) * (1 - confidence) < 1 - 1e-9:
        return np.nan
    return -float(tail_weights(-returns, confidence) @ returns)


def herfindahl(parts: Floats) -> Floats:
    """For each row, 0 if its parts are equal and 1 if one of them is the whole."""
    count = parts.shape[1]
    squares = (parts**2).sum(axis=1) / parts.sum(axis=1) ** 2
    found: Floats = np.round((squares - 1 / count) / (1 - 1 / count), 12) + 0.0 if count > 1 else squares
    return found


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def _runs(growth: Floats, chosen: Bools, length: int) -> Floats:
    """The return over every run of `length` rows that lies wholly among the chosen."""
    if length > len(growth):
        return np.empty(0)
    windows = np.lib.stride_tricks.sliding_window_view
    returns: Floats = windows(growth, length).prod(axis=1)[windows(chosen, length).all(axis=1)] - 1
    return returns


def named_months(periods: Any, months: pd.PeriodIndex) -> dict[str, Bools]:
    """Which months each of the user's periods holds. A period is a (first, last) pair, or a list of them."""
    if periods is None:
        return {}
    if not isinstance(periods, Mapping):
        raise InputError(
            "periods must map each name to its (first, last) months, or to a list of such pairs."
        )
    found = {}
    for name, given in periods.items():
        if name in ("all", "other", "turbulent", "calm"):
            raise InputError(
                f"periods cannot use the name '{name}', which the backtest uses. Choose another."
            )
        is_several = isinstance(given, list | tuple) and all(isinstance(part, list | tuple) for part in given)
        chosen = np.zeros(len(months), dtype=bool)
        for span in given if is_several else [given]:
            if not isinstance(span, list | tuple) or len(span) != 2:
                raise InputError(f"The period '{name}' must be a pair such as ('2007-10', '2009-03').")
            first, last = (month_of(f"The period '{name}'", end) for end in span)
            if first > last:
                raise InputError(f"The period '{name}' runs from {first} back to {last}. Swap them.")
            chosen |= (months >= first) & (months <= last)
        if not chosen.any():
            raise InputError(f"The period '{name}' lies outside the backtest, {months[0]} to {months[-1]}.")
        found[str(name)] = chosen
    return found
