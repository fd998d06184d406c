"""Simulated years of returns, wages and yields, whichever generator made them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit

INDICES = {"wage_growth": "wages", "inflation": "prices"}
YIELDS = ("short_rate", "long_yield", "real_yield")
SERIES = (*INDICES.values(), *YIELDS)

# Beyond these, the figures are percent or levels and not returns.
_LARGEST_TYPICAL_RETURN = 0.6
_LARGEST_GROSS_RETURN = 1e4


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Scenarios(Result):
    """Paths in yearly steps. `gross_returns` has axes (year, asset, path), and 1.05 is a return of 5%.

    `series` holds what else the generator knows, each with axes (year end, path) and row 0 for today:
    the indices `wages` and `prices`, and the rates `short_rate`, `long_yield` and `real_yield`.
    `as_of` is the last date of any history behind them.

    >>> Scenarios(assets=("cash",), gross_returns=np.full((3, 1, 2), 1.02)).years
    3
    """

    assets: tuple[str, ...]
    gross_returns: Floats
    series: Mapping[str, Floats] = field(default_factory=dict)
    as_of: pd.Timestamp | None = None

    def __post_init__(self) -> None:
        returns = checks.floats("gross_returns", self.gross_returns)
        assets = tuple(map(str, self.assets))
        if returns.ndim != 3 or returns.shape[1] != len(assets) or not returns.size:
            raise InputError("gross_returns needs the axes (year, asset, path), with a name for each asset.")
        if len(set(assets)) < len(assets):
            raise InputError(f"assets repeats a name ({listing(assets)}). Name each asset once.")
        if not 0 <= returns.min() <= returns.max() <= _LARGEST_GROSS_RETURN:
            year, asset, path = np.argwhere(~((returns >= 0) & (returns <= _LARGEST_GROSS_RETURN)))[0]
            raise InputError(
                f"{assets[asset]} returns {returns[year, asset, path] - 1:.4g} in year {year + 1} of path "
                f"{path + 1}. A return is a decimal of at least -1; check the figures or the model's "
                "parameters."
            )
        series = {name: _checked_series(name, values, returns) for name, values in self.series.items()}
        for name, value in (("assets", assets), ("gross_returns", returns), ("series", series)):
            object.__setattr__(self, name, value)

    @property
    def years(self) -> int:
        return int(self.gross_returns.shape[0])

    @property
    def paths(self) -> int:
        return int(self.gross_returns.shape[2])

    def halves(self, *, seed: int = 0) -> tuple[Self, Self]:
        """The paths dealt at random into two sets: one to fit on and one to judge on."""
        checks.whole("The number of paths", self.paths, at_least=2)
        order = np.random.default_rng(checks.whole("seed", seed, at_least=0)).permutation(self.paths)
        first, second = (
            replace(
                self,
                gross_returns=self.gross_returns.take(kept, axis=2),
                series={name: values.take(kept, axis=1) for name, values in self.series.items()},
            )
            for kept in map(np.sort, np.array_split(order, 2))
        )
        return first, second

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """Another generator's paths: columns `path`, `year` and each asset's return over that year.

        The columns `wage_growth` and `inflation` (over the year) and `short_rate`, `long_yield` and
        `real_yield` (at its end) are optional, and are not assets. All are decimals.

        >>> rows = {"path": [1, 1, 2, 2], "year": [1, 2, 1, 2], "shares": [0.1, -0.2, 0.0, 0.3]}
        >>> Scenarios.from_frame(pd.DataFrame(rows)).gross_returns[:, 0].tolist()
        [[1.1, 1.0], [0.8, 1.3]]
        """
        columns = _by_year_and_path(frame)
        series = {}
        for name in (*INDICES, *YIELDS):
            if (values := columns.pop(name, None)) is None:
                continue
            if name in INDICES:
                series[INDICES[name]] = np.vstack([np.ones_like(values[0]), np.cumprod(1 + values, axis=0)])
            else:  # today's yield is not in the table, and the first year's mean stands for it
                series[name] = np.vstack([np.full_like(values[0], values[0].mean()), values])
        if not columns:
            raise InputError("The paths have no asset. Add a column of yearly returns for each.")
        return cls(assets=tuple(columns), gross_returns=1 + np.stack([*columns.values()], 1), series=series)

    def moments(self) -> pd.DataFrame:
        """The mean and standard deviation of each asset's yearly return, over all years and paths."""
        returns = self.gross_returns
        count = self.years * self.paths
        mean = returns.sum(axis=(0, 2)) / count
        variance = np.maximum(np.vecdot(returns, returns).sum(axis=0) / count - mean**2, 0)
        figures = np.column_stack([mean - 1, np.sqrt(variance)])
        return pd.DataFrame(figures, pd.Index(self.assets, name="asset"), ["mean", "volatility"])

    def tables(self) -> dict[str, pd.DataFrame]:
        units: dict[str, Unit] = {"mean": "percent", "volatility": "percent"}
        note = f"Simple returns over one year, from {self.paths:,} paths of {self.years} years."
        return {"returns": table(self.moments(), "Simulated returns", units=units, note=note)}


def _checked_series(name: str, values: Any, returns: Floats) -> Floats:
    checks.choice("A series", name, SERIES)
    found = checks.floats(name, values)
    if found.shape != (returns.shape[0] + 1, returns.shape[2]):
        raise InputError(f"{name} needs a row for today and for each year's end, and a column for each path.")
    lowest, highest = (-0.5, 100.0) if name in YIELDS else (0.0, 1e100)
    if not lowest < found.min() <= found.max() < highest:
        raise InputError(
            f"{name} runs from {found.min():.4g} to {found.max():.4g}, which is not possible. "
            "Check the figures or the model's parameters."
        )
    return found


def _by_year_and_path(frame: pd.DataFrame) -> dict[str, Floats]:
    if not isinstance(frame, pd.DataFrame) or not {"path", "year"} <= {*frame.columns, *frame.index.names}:
        raise InputError("The paths must be a table with the columns path and year, and one for each asset.")
    frame = frame.reset_index([name for name in ("path", "year") if name not in frame.columns])
    values, _, names = checks.finite_table("The table of paths", frame.drop(columns=["path", "year"]))
    years, year = np.unique(checks.floats("year", frame["year"]), return_inverse=True)
    path, paths = pd.factorize(frame["path"], use_na_sentinel=False)
    if not np.isfinite(years).all() or (np.diff(years) != 1).any():
        raise InputError("The paths must advance one year at a time, with no year left out.")
    if years[0] == 0 and not np.ptp(values[year == 0], axis=0).any():
        raise InputError("Year 0 is the same on every path, so it is a starting point. Leave its rows out.")
    counts = np.bincount(year * len(paths) + path, minlength=len(years) * len(paths))
    if (counts != 1).any():
        place = int(np.argmax(counts != 1))
        raise InputError(
            f"Path {paths[place % len(paths)]} has {counts[place]} rows for year "
            f"{years[place // len(paths)]:g}. Give each path one row for each year."
        )
    columns = {}
    for name, column in zip(names, values.T, strict=True):
        if (typical := np.median(np.abs(column))) > _LARGEST_TYPICAL_RETURN:
            raise InputError(
                f"{name} is typically {typical:.3g} a year. Give decimals (0.05 for 5%), "
                "not percent, gross returns or index levels."
            )
        columns[str(name)] = np.empty((len(years), len(paths)))
        columns[str(name)][year, path] = column
    return columns
