"""Dated indicators, turned into the monthly values that were known at each month-end."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError, suggestion
from fundkeel.core.months import as_month, dates_of, numbers_of, unfinished
from fundkeel.core.notices import Notice, info, warning
from fundkeel.regimes._turbulence import Turbulence


@dataclass(frozen=True)
class Indicator:
    """`values[i]` describes month `months[i]`, and is known at the end of month `months[i] + lag`."""

    name: str
    values: Floats
    months: Ints
    lag: int
    log: bool
    low_is_bad: bool
    known_from: int
    last_date: pd.Timestamp
    notices: tuple[Notice, ...]

    @property
    def spacing(self) -> int:
        """Months between values: 3 for a quarterly series."""
        return int(np.median(np.diff(self.months))) if len(self.months) > 1 else 1


def prepare(
    indicators: Any, lag: int | Mapping[str, int], log: bool | Collection[str], low_is_bad: Any
) -> list[Indicator]:
    named = _by_name(indicators)
    lags = dict(lag) if isinstance(lag, Mapping) else dict.fromkeys(named, lag)
    _check_names("lag", lags, named)
    logged, flipped = _chosen("log", log, named), _chosen("low_is_bad", low_is_bad, named)
    return [
        _monthly(
            name,
            source,
            lag=checks.whole("lag", lags.get(name, 0), at_least=0, at_most=120),
            log=name in logged,
            low_is_bad=name in flipped,
        )
        for name, source in named.items()
    ]


def _by_name(indicators: Any) -> dict[str, Any]:
    if isinstance(indicators, Turbulence):
        return {"turbulence": indicators}
    if isinstance(indicators, pd.Series):
        return {"indicator" if indicators.name is None else str(indicators.name): indicators}
    pairs = list(indicators.items()) if isinstance(indicators, pd.DataFrame | Mapping) else []
    if not pairs or not all(isinstance(source, pd.Series | Turbulence) for _, source in pairs):
        raise InputError(
            "indicators must be a turbulence, a dated Series, a DataFrame of such series, "
            "or a dict of them by name."
        )
    named = {str(name): source for name, source in pairs}
    if len(named) < len(pairs):
        raise InputError("Two indicators have the same name. Rename or drop one.")
    return named


def _check_names(option: str, names: Collection[Any], known: Collection[str]) -> None:
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"{option} names '{name}', which is no indicator. {suggestion(name, known)}")


def _chosen(option: str, choice: Any, known: Collection[str]) -> Collection[str]:
    if isinstance(choice, bool):
        return known if choice else ()
    names = [choice] if isinstance(choice, str) or not isinstance(choice, Collection) else list(choice)
    _check_names(option, names, known)
    return names


def _monthly(name: str, source: Any, *, lag: int, log: bool, low_is_bad: bool) -> Indicator:
    series = (source.scores if isinstance(source, Turbulence) else source).dropna()
    values = checks.finite_table(name, series.rename(name), min_rows=2)[0][:, 0]
    dates = dates_of(name, series.index)
    order = dates.argsort()
    values, dates = values[order], dates[order]
    months, positions, counts = np.unique(numbers_of(dates), return_inverse=True, return_counts=True)
    means = np.bincount(positions, values / counts[positions]).astype(np.float64)

    notices = []
    if unfinished(dates) and len(months) > 1:
        months, means = months[:-1], means[:-1]
        text = f"{name} stops on {dates[-1]:%Y-%m-%d}, before the month is over, so that month is not used."
        notices.append(info("regime_month_unfinished", text))
    if counts.max() == 1 and not lag and not isinstance(source, Turbulence):
        text = (
            f"{name} is taken as known by the end of the month that it is dated in. If it is published "
            "later, as inflation and growth are, the signal looks ahead: give its lag in months."
        )
        notices.append(warning("regime_no_lag", text))
    if log and means.min() <= 0:
        month = as_month(months[np.argmax(means <= 0)])
        raise InputError(f"{name} is not positive in {month}, so it has no logarithm. Use it as it is.")
    last = dates[counts[: len(months)].sum() - 1]
    known_from = source.known_from.ordinal if isinstance(source, Turbulence) else int(months[0])
    return Indicator(
        name, np.log(means) if log else means, months, lag, log, low_is_bad, known_from, last, tuple(notices)
    )
