"""Moments of a series, and whether its mean is zero."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table
from fundkeel.core.units import Unit
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest, chi_square_tail, two_sided_normal
from fundkeel.volatility.diagnostics._inputs import series, standardised


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Summary(Result):
    """What `describe` returns, in the units of the series. A normal series has a `kurtosis` of 3.

    >>> describe([1.0, 2.0, 3.0, 4.0, 5.0]).mean
    3.0
    """

    n: int
    mean: float
    sd: float
    skewness: float
    kurtosis: float
    jarque_bera: HypothesisTest

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[float, Unit]] = {
            "Observations": (self.n, "count"),
            "Mean": (self.mean, "number"),
            "Standard deviation": (self.sd, "number"),
            "Skewness": (self.skewness, "number"),
            "Kurtosis": (self.kurtosis, "number"),
            "Jarque-Bera": (self.jarque_bera.statistic, "number"),
            "Jarque-Bera p-value": (self.jarque_bera.p_value, "p_value"),
        }
        return {"summary": summary_table("Summary", rows, note="Per period, in the units of the series.")}


def describe(returns: Any) -> Summary:
    """Mean, standard deviation (over n - 1), skewness S and kurtosis K (over n) of a series.

    The Jarque-Bera statistic is `n/6 (S^2 + (K - 3)^2 / 4)`, chi-square with 2 degrees of freedom.

    >>> round(describe([1.0, 2.0, 3.0, 4.0, 5.0]).kurtosis, 2)
    1.7
    """
    values, _ = series("returns", returns, min_rows=4)
    scores, scale = standardised("returns", values)
    n = len(values)
    skewness, kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4))
    statistic = n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return Summary(
        n=n,
        mean=float(values.mean()),
        sd=scale * math.sqrt(n / (n - 1)),
        skewness=skewness,
        kurtosis=kurtosis,
        jarque_bera=HypothesisTest(
            name="Jarque-Bera",
            null="the series is normal",
            statistic=statistic,
            p_value=chi_square_tail(statistic, 2),
            df=2,
        ),
    )


def zero_mean(returns: Any, *, lags: int | None = None) -> HypothesisTest:
    """Test that the mean is zero, with the Newey-West standard error, which allows for autocorrelation.

    The variance is `g_0 + 2 sum_k (1 - k / (lags + 1)) g_k` for autocovariances `g`. By default `lags`
    is `4 (n/100)^(2/9)`, rounded down.

    >>> round(zero_mean([0.1, -0.1] * 50).p_value, 6)
    1.0
    """
    values, _ = series("returns", returns, min_rows=4)
    scores, scale = standardised("returns", values)
    statistic = float(values.mean()) / scale / _standard_error(scores, lags)
    return HypothesisTest(
        name="Zero mean", null="the mean is zero", statistic=statistic, p_value=two_sided_normal(statistic)
    )


def _standard_error(deviations: Floats, lags: int | None) -> float:
    n = len(deviations)
    lags = int(4 * (n / 100) ** (2 / 9)) if lags is None else lags
    lags = checks.whole("lags", lags, at_least=0, at_most=n - 1)
    # Bartlett weights are a moving sum squared, which cannot come out negative.
    moving = np.convolve(deviations, np.ones(lags + 1))
    return math.sqrt(moving @ moving / (lags + 1)) / n
