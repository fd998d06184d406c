"""How risk is to be measured: the measure, its estimator, the confidence and the horizon."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks, frequency
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError

MEASURES = {"volatility": "volatility", "var": "VaR", "cvar": "CVaR"}
ESTIMATORS = ("corrected", "modified", "gaussian", "historical")
HORIZON_RULES = ("sqrt", "iid", "overlapping")


@dataclass(frozen=True, kw_only=True)
class RiskRule:
    """Checked when made. Volatility has no use for the estimator or the confidence."""

    measure: str = "cvar"
    estimator: str = "corrected"
    confidence: float = 0.95
    horizon: int = 1
    horizon_rule: str = "sqrt"
    var_floor: bool = True

    def __post_init__(self) -> None:
        checks.choice("measure", self.measure, MEASURES)
        checks.choice("estimator", self.estimator, ESTIMATORS)
        checks.confidence(self.confidence)
        checks.whole("horizon", self.horizon, at_most=10**6)
        checks.choice("horizon_rule", self.horizon_rule, HORIZON_RULES)
        checks.choice("var_floor", self.var_floor, (True, False))
        if self.is_historical and self.horizon_rule == "iid" and self.horizon > 1:
            raise InputError(
                "horizon_rule 'iid' scales moments, and the historical estimator has none. "
                "Choose 'sqrt' or 'overlapping'."
            )

    @property
    def name(self) -> str:
        return MEASURES[self.measure]

    @property
    def is_historical(self) -> bool:
        """Whether risk is read off the worst scenarios, so that its gradient jumps."""
        return self.measure != "volatility" and self.estimator == "historical"

    @property
    def is_cornish_fisher(self) -> bool:
        return self.measure != "volatility" and self.estimator in ("corrected", "modified")

    @property
    def tail(self) -> float:
        return 1.0 - self.confidence

    @cached_property
    def normal_quantile(self) -> float:
        return NormalDist().inv_cdf(self.tail)

    @property
    def rows_compounded(self) -> int:
        return self.horizon if self.horizon_rule == "overlapping" else 1

    @property
    def spread_scale(self) -> float:
        return 1.0 if self.horizon_rule == "overlapping" else math.sqrt(self.horizon)

    @property
    def mean_scale(self) -> float:
        if self.measure == "volatility":
            return 0.0
        return float(self.horizon) if self.horizon_rule == "iid" else self.spread_scale

    def basis(self, periods_per_year: float | None = None) -> str:
        """The horizon and confidence in words: `21 days, 95%`."""
        span = frequency.span(self.horizon, periods_per_year or 0)
        return span if self.measure == "volatility" else f"{span}, {100 * self.confidence:.12g}%"


def compounded(returns: Floats, rows: int) -> Floats:
    """The return over every run of `rows` consecutive rows."""
    if rows == 1:
        return returns
    if len(returns) < rows + 3:
        raise InputError(
            f"Overlapping returns over {rows:,} rows need at least {rows + 3:,} rows, and there are "
            f"{len(returns):,}. Give a longer history or a shorter horizon."
        )
    if returns.min() <= -1:
        raise InputError("A return of -100% or less cannot be compounded. Give simple returns as decimals.")
    growth = np.zeros((len(returns) + 1, *returns.shape[1:]))
    np.cumsum(np.log1p(returns), axis=0, out=growth[1:])
    with np.errstate(over="ignore"):
        runs: Floats = np.expm1(growth[rows:] - growth[:-rows])
    if not runs.max() < 1e100:
        raise InputError("The returns overflow when compounded. Give simple returns as decimals, not prices.")
    return runs


def scenario_probabilities(probabilities: Any, rows: pd.Index) -> Floats | None:
    """A probability per row, scaled to sum to 1. None stays None and means equally likely rows."""
    if probabilities is None:
        return None
    found = checks.by_label("probabilities", probabilities, rows)
    if found.min() < 0:
        raise InputError(f"probabilities is negative at {checks.label(rows[found.argmin()])}.")
    if np.count_nonzero(found > 1e-12 * found.max()) < 2:
        raise InputError("probabilities must be above zero for at least two rows.")
    found = found / found.max()
    scaled: Floats = found / found.sum()
    return scaled
