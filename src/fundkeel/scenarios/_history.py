"""Paths pieced together from stretches of history."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks, frequency
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import info, warning
from fundkeel.scenarios._model import ScenarioModel, Step

_SHORTEST_YEARS = 3
_AMPLE_YEARS = 30


def checked_history(
    returns: Any, periods_per_year: float | None
) -> tuple[Floats, pd.Index, float, pd.Timestamp | None]:
    """A history's simple returns in date order, its names, its periods in a year and its last date."""
    if isinstance(returns, pd.DataFrame | pd.Series) and isinstance(returns.index, pd.DatetimeIndex):
        returns = returns.sort_index()
    values, dates, names = checks.finite_table("returns", returns, min_rows=3)
    periods = frequency.periods_per_year(dates, periods_per_year)
    if len(values) < 0.95 * _SHORTEST_YEARS * periods:
        raise InputError(
            f"returns covers {len(values) / periods:.1f} years, too few to project from. "
            f"Give at least {_SHORTEST_YEARS}."
        )
    wrong = (values.min(axis=0) <= -1) | (np.median(np.abs(values), axis=0) > 0.6)
    if wrong.any():
        raise InputError(
            f"returns for {names[wrong][0]} are not simple returns above -1. Give decimals, such as 0.05 "
            "for 5%."
        )
    return values, names, periods, dates[-1] if isinstance(dates, pd.DatetimeIndex) else None


class Bootstrap(ScenarioModel):
    """The circular block bootstrap: each path joins stretches of `bootstrap_years` that start on random rows.

    All assets take the same rows, so their dependence and fat tails are kept, as is whatever persists within
    a stretch. The history wraps round from its end to its start, so that each row is drawn equally often.

    >>> history = pd.DataFrame({"shares": [0.2, -0.1, 0.05, 0.1]})
    >>> paths = Bootstrap(history, periods_per_year=1).simulate(10, 50)
    >>> np.unique(paths.gross_returns.round(2)).tolist()
    [0.9, 1.05, 1.1, 1.2]
    """

    def __init__(
        self, returns: Any, *, bootstrap_years: int = 1, periods_per_year: float | None = None
    ) -> None:
        values, names, periods, self.as_of = checked_history(returns, periods_per_year)
        self._rows_a_year = round(checks.number("periods_per_year", periods, at_least=1))
        years = len(values) / self._rows_a_year
        self.bootstrap_years = checks.whole("bootstrap_years", bootstrap_years)
        if bootstrap_years > years / 2:
            raise InputError(
                f"bootstrap_years is {bootstrap_years}, over half of the {years:.1f} years of history, so "
                f"the paths would all be alike. Give at most {int(years / 2)}."
            )
        self.assets = tuple(map(str, names))
        wrapped = np.vstack([np.zeros(len(names)), np.log1p(values), np.log1p(values[: self._rows_a_year])])
        logs = np.cumsum(wrapped, axis=0)
        self._year_from_row = np.exp(logs[self._rows_a_year :] - logs[: -self._rows_a_year])[:-1].T.copy()
        message = (
            f"Every path, fresh ones included, is drawn from the same {years:.1f} years of history, "
            "so none allows for a future with other mean returns."
        )
        self.notices = ((info if years >= _AMPLE_YEARS else warning)("resampled_history", message),)

    def steps(self, paths: int, random: np.random.Generator) -> Iterator[Step]:
        rows = self._year_from_row.shape[1]
        while True:
            starts = random.integers(rows, size=paths)
            for year in range(self.bootstrap_years):
                yield self._year_from_row.take(starts + year * self._rows_a_year, axis=1, mode="wrap"), {}
