"""Out-of-sample forecasts from a window that moves a day at a time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InputError, SolverError, listing
from fundkeel.core.notices import Notice, warning
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.volatility import _doubts
from fundkeel.volatility._conditional import Conditional, Days
from fundkeel.volatility._model import describe
from fundkeel.volatility._parameters import parameters_of
from fundkeel.volatility._problem import MIN_OBSERVATIONS, checked_series
from fundkeel.volatility._shocks import Shocks
from fundkeel.volatility._tracker import Tracker


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Rolling(Conditional):
    """What `rolling` returns: a row for each day that was forecast, under the same names as in a `Fit`.

    `params` are those behind each day's forecast, `converged` says whether their fit converged, and `loglik`
    is their log-likelihood on the window before that day.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=900, dist="normal")
    >>> result = volatility.rolling(returns, window=500, refit_every=20, dist="normal")
    >>> 10 <= int((-result.returns > result.var(0.95)).sum()) <= 30
    True
    """

    window: int
    refit_every: int
    params: pd.DataFrame
    converged: pd.Series
    loglik: pd.Series

    @cached_property
    def shocks(self) -> Shocks:
        """With a `nu` and a `log_xi` for each day."""
        days = len(self.params)
        nu, log_xi = self.params.get("nu", math.inf), self.params.get("log_xi", 0.0)
        return Shocks(np.full(days, nu, dtype=float), np.full(days, log_xi, dtype=float))

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[Any, Unit]] = {
            "Forecasts": (len(self.returns), "count"),
            "Window": (self.window, "count"),
            "Periods between refits": (self.refit_every, "count"),
            "Forecasts from a converged fit": (int(self.converged.sum()), "count"),
        }
        days = pd.concat(
            [self.returns, self.conditional_mean, self.conditional_volatility, self.converged], axis=1
        )
        note = "In the units of the series. Each forecast is for one period, from the window before it."
        return {
            "summary": summary_table(f"Rolling {self.model.name}", rows),
            "forecasts": table(days, "Forecasts", units=dict.fromkeys(days, "number"), note=note),
            "parameters": table(self.params, "Parameters behind each forecast"),
        }


def rolling(
    returns: Any,
    *,
    window: int,
    refit_every: int = 1,
    last: int | None = None,
    mean: str = "constant",
    variance: str = "garch",
    dist: str = "skewt",
    presample: float | str = "mean",
    truncation: int | None = None,
    positivity: str = "weights",
) -> Rolling:
    """Forecast each day's return from the `window` days before it, and nothing later.

    The model, whose options are those of `fit`, is estimated again every `refit_every` days. In between, its
    parameters stay and its filter is run on the current window. `last` forecasts only that many final days.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=520, dist="normal")
    >>> len(volatility.rolling(returns, window=500, dist="t").var(0.99))
    20
    """
    model = describe(mean, variance, dist, presample, truncation, positivity)
    window = checks.whole("window", window, at_least=MIN_OBSERVATIONS)
    refit_every = checks.whole("refit_every", refit_every)
    values, labels = checked_series(returns, at_least=MIN_OBSERVATIONS + 1)
    available = len(values) - window
    if available < 1:
        raise InputError(
            f"window is {window:,}, which leaves none of the {len(values):,} returns to forecast. Shorten it."
        )
    count = available if last is None else checks.whole("last", last, at_most=available)
    first = len(values) - count
    labels = (pd.RangeIndex(len(values)) if labels is None else labels)[first:]

    tracker, names = Tracker(model, window), parameters_of(model).names
    params, forecasts, converged = (
        np.empty((count, len(names))),
        np.empty((count, 3)),
        np.empty(count, dtype=bool),
    )
    row, early = 0, []
    while row < count:
        days = slice(row, min(row - row % refit_every + refit_every, count))
        if row % refit_every:
            early.append(checks.label(labels[row]))
        try:
            params[days], converged[days] = tracker.refit(values, first + row)
            row += tracker.forecast(values, first + row, forecasts[days])
        except (InputError, SolverError) as error:
            raise type(error)(f"In the window before {checks.label(labels[row])}: {error}") from None
    means, variances, logliks = forecasts.T
    return Rolling(
        notices=(
            *_unconverged(model.name, converged, labels),
            *_refitted_early(model.name, early),
            *_doubts.about_data(values[first - window :], window),
        ),
        model=model,
        window=window,
        refit_every=refit_every,
        params=pd.DataFrame(params, labels, names.copy()),
        converged=pd.Series(converged, labels, name="converged"),
        loglik=pd.Series(logliks, labels, name="loglik"),
        _days=Days(labels, values[first:], means.copy(), variances.copy()),
    )


def _refitted_early(name: str, days: list[str]) -> list[Notice]:
    message = (
        f"{name} was refitted early, as its variance broke down at the last parameters: {listing(days)}."
    )
    return [warning("refitted_early", message)] if days else []


def _unconverged(name: str, converged: Any, labels: pd.Index) -> list[Notice]:
    if converged.all():
        return []
    message = (
        f"{np.count_nonzero(~converged):,} of the {len(converged):,} forecasts of {name} rest on a fit that "
        f"did not converge, the first for {checks.label(labels[converged.argmin()])}."
    )
    return [warning("not_converged", message)]
