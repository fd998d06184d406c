"""A fund's declared benchmark: indices and deposit legs, with their weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice, info, warning
from fundkeel.drift._levels import calendar_days, dated, levels

Blend = Literal["log", "rebalanced"]

CASH = "cash"

_CASH_NAMES = (CASH, "deposit")
_ROUNDING = 1e-9
# Thirds typed as 0.3334 add up to a little over 1.
_TYPED_EXCESS = 5e-4
# More than this left over is more likely a forgotten index than a deposit.
_MUCH_CASH = 0.25
_STALE_RATE_DAYS = 370


@dataclass(frozen=True)
class Mandate:
    """`weights` has a leg for each column of `indices`, then of `rates`, and last the cash."""

    indices: pd.DataFrame
    rates: pd.DataFrame
    weights: pd.Series
    cash_rate: float
    blend: Blend
    notices: tuple[Notice, ...]

    def returns(self, dates: pd.DatetimeIndex) -> tuple[Floats, list[Notice]]:
        """The benchmark's log return from each date to the next."""
        count = self.indices.shape[1]
        weights = self.weights.to_numpy()
        moves = np.diff(np.log(self.indices.reindex(dates).to_numpy()), axis=0)
        annual = np.full(len(dates) - 1, weights[-1] * self.cash_rate)
        notices = []
        for name, weight in zip(self.rates, weights[count:-1], strict=True):
            quotes = self.rates[name].dropna()
            if quotes.empty or quotes.index[0] > dates[0]:
                raise InputError(
                    f"The rate {name} has no value on or before {checks.label(dates[0])}. "
                    "Give a longer history of it, or a later start."
                )
            annual += weight * quotes.reindex(dates[:-1], method="ffill").to_numpy()
            if (dates[-1] - quotes.index[-1]).days > _STALE_RATE_DAYS:
                message = f"The rate {name} is taken to be unchanged since {checks.label(quotes.index[-1])}."
                notices.append(info("rate_carried", message))
        interest = annual * calendar_days(dates) / 365
        if self.blend == "log":
            return moves @ weights[:count] + interest, notices
        growth = np.expm1(moves) @ weights[:count] + interest
        if (growth <= -1).any():
            raise InputError("The benchmark loses everything in one period. Check its levels.")
        return np.log1p(growth), notices


@dataclass(frozen=True)
class Market:
    """The checked series from which any number of mandates are drawn."""

    indices: pd.DataFrame
    rates: pd.DataFrame
    blend: Blend

    @classmethod
    def of(cls, benchmark: Any, rates: Any, blend: Blend) -> "Market":
        none = pd.DataFrame(index=pd.DatetimeIndex([], name="date"))
        market = cls(
            none if benchmark is None and rates is not None else levels("benchmark", benchmark),
            none if rates is None else dated("rates", rates),
            checks.choice("blend", blend, ("log", "rebalanced")),
        )
        if both := set(market.indices) & set(market.rates):
            raise InputError(f"{listing(sorted(both))} is in both benchmark and rates. Rename one.")
        return market

    def only_mandate(self, mix: Any, cash_rate: float) -> Mandate:
        """As `mandate`, when no other fund could use a rate that this mix does not."""
        mandate = self.mandate(mix, cash_rate)
        notices = list(mandate.notices)
        if cash_rate and not mandate.weights.iloc[-1]:
            notices.append(
                warning("cash_rate_unused", "The mix holds no cash, so the cash rate is not used.")
            )
        if self.rates.shape[1] and not mandate.rates.shape[1]:
            message = f"The mix names none of the rates ({listing(self.rates)}), so they are not used."
            notices.append(warning("rates_unused", message))
        return replace(mandate, notices=tuple(notices))

    def mandate(self, mix: Any, cash_rate: float) -> Mandate:
        cash_rate = checks.rate("cash_rate", cash_rate)
        known = [*self.indices, *self.rates]
        weights = _weights(mix, known)
        rest = 1 - sum(weights.values())
        cash = sum(weights.pop(name) for name in list(weights) if name not in known)
        notices = []
        if rest > _ROUNDING:
            message = (
                f"The mix adds up to {100 * (1 - rest):.6g}%. "
                f"The other {100 * rest:.6g}% earns the cash rate, {100 * cash_rate:g}% a year."
            )
            notices.append((warning if rest > _MUCH_CASH else info)("mix_remainder", message))
            cash += rest
        elif cash and not cash_rate:
            notices.append(info("cash_earns_nothing", "The mix holds cash, and the cash rate is zero."))
        indices = [name for name in self.indices if weights.get(name)]
        rates = [name for name in self.rates if weights.get(name)]
        for name in rates:
            checks.rate(f"The rate {name}", self.rates[name].abs().fillna(0).max(), at_most=1)
        legs = pd.Index([*indices, *rates, CASH], name="leg")
        return Mandate(
            indices=self.indices[indices],
            rates=self.rates[rates],
            weights=pd.Series([*(weights[name] for name in legs[:-1]), cash], legs, float, "weight"),
            cash_rate=cash_rate,
            blend=self.blend,
            notices=tuple(notices),
        )


class Mandates:
    """The mandate of each fund: one for all, or a row each of a table of mixes."""

    def __init__(self, market: Market, mix: Any, mixes: Any, cash_rate: float) -> None:
        self._market, self._cash_rate = market, checks.rate("cash_rate", cash_rate)
        if mixes is None:
            self._common: Mandate | None = market.only_mandate(mix, cash_rate)
            return
        if mix is not None:
            raise InputError("Give mix for all funds or mixes by fund, not both.")
        if not isinstance(mixes, pd.DataFrame) or not mixes.index.astype(str).is_unique:
            raise InputError("mixes must be a table with one row for each fund and a column for each index.")
        self._common = None
        self._mixes = pd.DataFrame(checks.floats("mixes", mixes), mixes.index.astype(str), mixes.columns)

    def of(self, fund: str) -> Mandate:
        if self._common is not None:
            return self._common
        if fund not in self._mixes.index:
            raise InputError(
                f"The table of mixes has no row for {fund}. {suggestion(fund, self._mixes.index)}"
            )
        row = self._mixes.loc[fund].dropna()
        weights = row.drop("cash_rate", errors="ignore")
        if not weights.any():
            raise InputError(f"The table of mixes gives {fund} no weights. Fill in its row.")
        return self._market.mandate(weights[weights != 0], row.get("cash_rate", self._cash_rate))


def _weights(mix: Any, known: list[str]) -> dict[str, float]:
    if mix is None:
        if len(known) > 1:
            raise InputError(
                f"The benchmark has {len(known):,} series ({listing(known)}), so it needs a mix. "
                f"Give the weight of each, such as {known[0]}=0.8,{known[1]}=0.2."
            )
        return {known[0]: 1.0}
    if not isinstance(mix, Mapping | pd.Series) or not len(mix):
        raise InputError("mix must give the weight of each series by name, such as {'equity': 0.8}.")
    weights: dict[str, float] = {}
    for key, weight in mix.items():
        name = str(key)
        if name not in known and name.casefold() not in _CASH_NAMES:
            raise InputError(
                f"mix names {name}, which the benchmark lacks. {suggestion(name, [*known, CASH])}"
            )
        if name in weights:
            raise InputError(f"mix lists {name} more than once. Keep one entry for each.")
        weights[name] = checks.number(f"The weight of {name} in mix", weight, at_least=0)
    total = sum(weights.values())
    if not 0 < total <= 1 + _TYPED_EXCESS:
        raise InputError(
            f"mix adds up to {total:g}. Give decimals that add up to more than 0 and at most 1: 0.8 for 80%."
        )
    return weights
