"""Turbulence: how unusual a day's returns are, in size and in how they move together."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.months import as_month, as_months, dates_of, numbers_of
from fundkeel.core.result import Result
from fundkeel.core.tables import table

# The least share of a series' variance that the other series may leave unexplained.
_LEAST_OWN_VARIANCE = 1e-10


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Turbulence(Result):
    """`scores` has a value per row of returns, and `monthly` their mean in each calendar month.

    Values before `known_from` were scored with later data, so no decision before the end of that month
    may use them. `signal` sees to this.
    """

    scores: pd.Series
    monthly: pd.Series
    known_from: pd.Period
    months: int
    reference: str

    def tables(self) -> dict[str, pd.DataFrame]:
        note = f"Mean squared Mahalanobis distance from the returns of {self.months} months. Latest first."
        frame = self.monthly.iloc[::-1].to_frame()
        return {"monthly": table(frame, "Turbulence by month", units={"turbulence": "number"}, note=note)}


def turbulence(
    returns: pd.DataFrame,
    *,
    months: int = 120,
    reference: Literal["inclusive", "prior"] = "inclusive",
    shrinkage: float = 0.0,
) -> Turbulence:
    """The squared Mahalanobis distance `(r - m)' S^-1 (r - m)` of each row (Kritzman and Li 2010).

    `m` and `S` are the mean and sample covariance of `months` calendar months. With `inclusive` these
    end with the month being scored, and the first such stretch also scores all of its own months. With
    `prior` they end a month earlier, and the first stretch is not scored. `shrinkage` scales every
    correlation by `1 - shrinkage`, which makes a singular covariance usable.

    >>> import numpy as np, pandas as pd
    >>> days = pd.bdate_range("2020-01-01", "2022-12-31")
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (len(days), 3)), days)
    >>> returns.loc["2022-10"] *= 3
    >>> str(turbulence(returns, months=24).monthly.idxmax())
    '2022-10'
    """
    months = checks.whole("months", months, at_most=2400)
    reference = checks.choice("reference", reference, ("inclusive", "prior"))
    shrinkage = checks.number("shrinkage", shrinkage, at_least=0, at_most=1)
    values, rows, names = checks.finite_table("returns", returns, min_rows=3)
    dates = dates_of("returns", rows)
    order = dates.argsort()
    values, dates = values[order], dates[order]
    month_of_row = numbers_of(dates)

    delay = int(reference == "prior")
    first_known = int(month_of_row[0]) + months - 1 + delay
    if month_of_row[-1] < first_known:
        raise InputError(
            f"Turbulence needs {months + delay} months of returns, and {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d} has {month_of_row[-1] - month_of_row[0] + 1}. "
            "Give a longer history, or use fewer months (regime_months in a command)."
        )

    scores = np.full(len(values), np.nan)
    for month in np.unique(np.maximum(month_of_row, first_known)).tolist():
        last = month - delay
        begin, end, own_begin, own_end = np.searchsorted(
            month_of_row, [last - months + 1, last + 1, month, month + 1]
        )
        scored = slice(0 if month == first_known and not delay else own_begin, own_end)
        period = f"the {months} months to {as_month(last)}"
        scores[scored] = _distances(values[scored], values[begin:end], shrinkage, names, period)

    by_row = pd.Series(scores, dates.rename("date"), name="turbulence").dropna()
    monthly = by_row.groupby(as_months(numbers_of(by_row.index))).mean()
    return Turbulence(
        scores=by_row,
        monthly=monthly,
        known_from=as_month(first_known),
        months=months,
        reference=reference,
    )


def _distances(scored: Floats, history: Floats, shrinkage: float, names: pd.Index, period: str) -> Floats:
    if len(history) < 3 or (len(history) <= len(names) + 1 and not shrinkage):
        raise InputError(
            f"The returns have {len(history):,} rows in {period}, too few for {len(names):,} series. "
            "Use more months or fewer series, or give a shrinkage such as 0.1."
        )
    mean = history.mean(axis=0)
    centred = history - mean
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = centred.T @ centred / (len(history) - 1)
    spread = np.sqrt(covariance.diagonal())
    if not np.isfinite(spread).all():
        raise InputError(f"The returns of {listing(names[~np.isfinite(spread)])} are too large in {period}.")
    flat = spread <= 1e-12 * np.abs(mean)
    if flat.any():
        raise InputError(f"The returns of {listing(names[flat])} do not vary in {period}. Leave them out.")
    correlation = (1 - shrinkage) * (covariance / spread / spread[:, None])
    np.fill_diagonal(correlation, 1.0)
    with np.errstate(over="ignore", invalid="ignore"):
        whitened = np.linalg.solve(_root(correlation, names, period), ((scored - mean) / spread).T)
        distances: Floats = (whitened * whitened).sum(axis=0)
    if not np.isfinite(distances).all():
        raise InputError(f"A return is too large to compare with {period}. Check the returns that follow.")
    return distances


def _root(correlation: Floats, names: pd.Index, period: str) -> Floats:
    try:
        root = np.linalg.cholesky(correlation)
        if root.diagonal().min() ** 2 > _LEAST_OWN_VARIANCE:
            return np.asarray(root, dtype=np.float64)
    except np.linalg.LinAlgError:
        pass
    loadings = np.abs(np.linalg.eigh(correlation)[1][:, 0])
    raise InputError(
        f"In {period}, one of {listing(names[loadings > 1e-3 * loadings.max()])} is a copy or a mix of the "
        "rest, so turbulence is undefined. Leave one out, or give a shrinkage such as 0.1."
    )
