"""What a fit and a rolling forecast have in common: a distribution for each day's return."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.result import Result
from fundkeel.volatility._model import Model
from fundkeel.volatility._shocks import Shocks


@dataclass(frozen=True, eq=False)
class Days:
    """Each day's return, conditional mean and variance, in the series' units."""

    labels: pd.Index | None
    returns: Floats
    means: Floats
    variances: Floats

    @property
    def residuals(self) -> Floats:
        return self.returns - self.means


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Conditional(Result):
    """Series are labelled when first asked for, since that costs as much as a small fit."""

    model: Model
    _days: Days

    @property
    @abstractmethod
    def shocks(self) -> Shocks:
        """The distribution of the standardised residuals."""

    @cached_property
    def returns(self) -> pd.Series:
        return self._series(self._days.returns, "return")

    @cached_property
    def residuals(self) -> pd.Series:
        return self._series(self._days.residuals, "residual")

    @cached_property
    def conditional_mean(self) -> pd.Series:
        return self._series(self._days.means, "mean")

    @cached_property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation of each day's return, given the days before it. It is not annualised."""
        return self._series(np.sqrt(self._days.variances), "volatility")

    @cached_property
    def standardised_residuals(self) -> pd.Series:
        return self._series(self._days.residuals / np.sqrt(self._days.variances), "standardised_residual")

    def quantile(self, p: float) -> pd.Series:
        """The signed return that each day falls below with probability `p`."""
        return self._series(self._return_at(self.shocks.quantile(checks.number("p", p))), "quantile")

    def var(self, confidence: float = 0.95, side: str = "long") -> pd.Series:
        """Each day's value at risk, as a positive loss of a "long" or a "short" position."""
        tail, sign = _tail(confidence, side)
        return self._series(
            sign * self._return_at(self.shocks.quantile(tail if sign < 0 else 1 - tail)), "var"
        )

    def es(self, confidence: float = 0.95, side: str = "long") -> pd.Series:
        """Each day's expected shortfall: the mean loss beyond its VaR."""
        tail, sign = _tail(confidence, side)
        shock = self.shocks.lower_tail_mean(tail) if sign < 0 else self.shocks.upper_tail_mean(tail)
        return self._series(sign * self._return_at(shock), "es")

    def cdf(self) -> pd.Series:
        """The probability of a return below the one that occurred. It is uniform if the model is right."""
        return self._series(self.shocks.cdf(self.standardised_residuals.to_numpy()), "cdf")

    def _return_at(self, shock: Any) -> Any:
        return self._days.means + np.sqrt(self._days.variances) * shock

    def _series(self, values: Any, name: str) -> pd.Series:
        return pd.Series(values, self._days.labels, name=name)


def _tail(confidence: float, side: str) -> tuple[float, float]:
    is_long = checks.choice("side", side, ("long", "short")) == "long"
    return 1 - checks.confidence(confidence), -1.0 if is_long else 1.0
