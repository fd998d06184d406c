"""A fund's return less that of its declared benchmark."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.drift._levels import gap_notices, one_series, shared_dates
from fundkeel.drift._mandate import Blend, Mandate, Market
from fundkeel.drift._outliers import find_outliers, outlier_notices, outlier_table

_ROUNDING_NOISE = 1e-12
_MANY_UNCHANGED = 0.25


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DriftSeries(Result):
    """What `drift_series` returns. `returns` is the drift; all three series are log returns.

    >>> dates = pd.bdate_range("2024-01-01", periods=4)
    >>> fund, index = pd.Series([1.0, 1.1, 1.0, 1.2], dates), pd.Series([5.0, 5.1, 5.2, 5.1], dates)
    >>> drift_series(fund, index).mix.to_dict()
    {'benchmark': 1.0}
    """

    returns: pd.Series
    fund_returns: pd.Series
    benchmark_returns: pd.Series
    mix: pd.Series
    outliers: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {"fund": self.fund_returns, "benchmark": self.benchmark_returns, "drift": self.returns}
        series = table(
            pd.DataFrame(columns), "Drift", units=dict.fromkeys(columns, "fine_percent"), note="Log returns."
        )
        return {"drift": series, **self._side_tables()}

    def _side_tables(self) -> dict[str, pd.DataFrame]:
        """The mix and the outliers, where there are any."""
        mix = table(self.mix.to_frame("weight"), "Benchmark mix", units={"weight": "percent"})
        found = {"mix": mix, "outliers": outlier_table(self.outliers)}
        return {key: frame for key, frame in found.items() if len(frame)}


def drift_series(
    fund: pd.Series,
    benchmark: pd.Series | pd.DataFrame,
    *,
    mix: Mapping[str, float] | pd.Series | None = None,
    cash_rate: float = 0.0,
    rates: pd.DataFrame | None = None,
    blend: Blend = "log",
) -> DriftSeries:
    """The drift `ln(fund_t / fund_t-1) - sum_i w_i ln(index_it / index_i,t-1)`, on the dates in common.

    `fund` and `benchmark` are levels, with dividends reinvested and splits applied, so a date that one
    of them lacks loses no return. `mix` weights the columns of `benchmark`, and those of `rates`, which
    are annual deposit rates. A leg named `cash`, and what the mix leaves short of 1, earn `cash_rate`.
    A rate earns `rate x calendar days / 365`. `blend="rebalanced"` takes `ln(1 + sum_i w_i r_it)` instead.

    Days far outside the robust scale are listed in `outliers` with the split that would explain them.

    >>> dates = pd.bdate_range("2024-01-01", periods=3)
    >>> indices = pd.DataFrame({"equity": [100, 102, 101], "bond": [50, 50, 50.5]}, dates)
    >>> fund = pd.Series([1.00, 1.02, 1.01], dates)
    >>> drift_series(fund, indices, mix={"equity": 0.8, "bond": 0.2}).returns.round(4).tolist()
    [0.004, -0.004]
    """
    return against(one_series("fund", fund), Market.of(benchmark, rates, blend).only_mandate(mix, cash_rate))


def against(fund: pd.Series, mandate: Mandate | None) -> DriftSeries:
    """The drift of checked levels. With no mandate it is the series' own log return."""
    dates, notices = fund.index, list[Notice]()
    if mandate is not None and mandate.indices.shape[1]:
        dates, notices = shared_dates(fund, mandate.indices, "benchmark")
    own = pd.Series(np.diff(np.log(fund.reindex(dates).to_numpy())), dates[1:])
    notices += gap_notices(dates)
    if mandate is None:
        return _screened(own, np.zeros(len(own)), pd.Series(dtype=float), notices)
    declared, carried = mandate.returns(dates)
    return _screened(
        own, declared, mandate.weights[mandate.weights > 0], [*mandate.notices, *notices, *carried]
    )


def own_returns(returns: pd.Series) -> DriftSeries:
    """Simple returns as log returns, with no benchmark. They need no dates."""
    values, rows, _ = checks.finite_table("The series", returns, min_rows=2)
    if values.min() <= -1:
        when = checks.label(rows[int(values.argmin())])
        raise InputError(
            f"The return at {when} is {values.min():.0%}. If the returns are in percent, say so."
        )
    notices = gap_notices(rows) if isinstance(rows, pd.DatetimeIndex) else []
    return _screened(
        pd.Series(np.log1p(values[:, 0]), rows), np.zeros(len(rows)), pd.Series(dtype=float), notices
    )


def _screened(own: pd.Series, declared: Floats, mix: pd.Series, notices: list[Notice]) -> DriftSeries:
    returns = (own - declared).rename("drift")
    if np.ptp(own.to_numpy()) < _ROUNDING_NOISE:
        raise InputError("The return is constant, so there is no risk to model. Check the prices.")
    if np.ptp(returns.to_numpy()) < _ROUNDING_NOISE:
        raise InputError("The drift is constant: the fund moves exactly as its benchmark. Check both series.")
    if (unchanged := (own == 0).mean()) > _MANY_UNCHANGED:
        message = f"The level is unchanged on {unchanged:.0%} of dates. Stale prices distort the risk."
        notices = [*notices, warning("stale_prices", message)]
    outliers = find_outliers(returns)
    return DriftSeries(
        returns=returns,
        fund_returns=own.rename("fund"),
        benchmark_returns=pd.Series(declared, own.index, name="benchmark"),
        mix=mix,
        outliers=outliers,
        notices=(*notices, *outlier_notices(outliers)),
    )
