"""Series as read from one file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice
from fundkeel.files._events import Event


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesFile:
    """`values` are as printed, but returns are simple decimals. `name` is the file's."""

    name: str
    values: pd.DataFrame
    kinds: dict[str, str]
    notices: tuple[Notice, ...] = ()
    assumptions: dict[str, str] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    growth: dict[str, Floats] = field(default_factory=dict, repr=False)
    """For prices with dividends or splits, the units held after reinvesting them."""

    @property
    def dated(self) -> bool:
        return isinstance(self.values.index, pd.DatetimeIndex)

    def select(self, names: Iterable[str]) -> "SeriesFile":
        """Only these series, on the dates on which any of them has a value."""
        names = list(dict.fromkeys(names))
        if unknown := [name for name in names if name not in self.kinds]:
            raise InputError(
                f"{self.name} has no series {listing(unknown)}. {suggestion(unknown[0], self.kinds)}"
            )
        kept = self.values[names].notna().any(axis=1).to_numpy()
        return replace(
            self,
            values=self.values.loc[kept, names],
            kinds={name: self.kinds[name] for name in names},
            events=tuple(event for event in self.events if event[0] in names),
            growth={name: self.growth[name][kept] for name in names if name in self.growth},
        )

    def adjusted(self) -> tuple[Floats, np.ndarray]:
        """A copy of the values with dividends and splits applied, and which columns are returns."""
        if rates := [name for name, kind in self.kinds.items() if kind == "rate"]:
            raise InputError(
                f"{self.name}: {listing(rates)} was read as a rate or yield, which has no return. "
                "Choose others with series, or give kind=price or kind=return if it is not one."
            )
        values = self.values.to_numpy(copy=True)
        for name, growth in self.growth.items():
            values[:, self.values.columns.get_loc(name)] *= growth
        return values, np.array([kind == "return" for kind in self.kinds.values()])

    def levels(self) -> pd.DataFrame:
        """Total-return levels. Prices start as printed; returns are compounded from 1 before the first."""
        if not self.growth and set(self.kinds.values()) == {"price"}:
            return self.values.copy(deep=False)
        values, are_returns = self.adjusted()
        returns = values[:, are_returns]
        with np.errstate(over="ignore", invalid="ignore"):
            values[:, are_returns] = np.where(np.isnan(returns), np.nan, np.nancumprod(1 + returns, axis=0))
        return pd.DataFrame(values, self.values.index, self.values.columns, copy=False)

    def returns(self) -> pd.DataFrame:
        """Each series' returns between its own observations, and NaN where it has none."""
        values, are_returns = self.adjusted()
        for column in np.flatnonzero(~are_returns):
            prices = values[:, column]
            seen = np.flatnonzero(~np.isnan(prices))
            prices[seen[1:]] = prices[seen[1:]] / prices[seen[:-1]] - 1
            prices[seen[:1]] = np.nan
        frame = pd.DataFrame(values, self.values.index, self.values.columns, copy=False)
        kept = np.asarray(~np.isnan(values).all(axis=1))
        return frame.iloc[1:] if kept[1:].all() and not kept[:1].all() else frame[kept]
