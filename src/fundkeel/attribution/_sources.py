"""Sources of return, and the risk of any exposures to them. There are two kinds, with the same methods."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fundkeel.attribution._covariance import Dense, Factored
from fundkeel.core.arrays import Floats, Ints
from fundkeel.risk import NoFitError, RiskModel, RiskRule, series_risk

# A variance this small beside the positions' own is rounding, as in a perfect hedge.
_ROUNDING = 1e-14
_BLOCK_CELLS = 500_000


def _root(variance: Floats | float, gross: Floats | float) -> Floats:
    return np.sqrt(np.where(variance > _ROUNDING * gross * gross, variance, 0.0))


@dataclass(frozen=True)
class Normal:
    """Risk is `scale * sqrt(x'Cx) - means'x`: annual volatility, or CVaR of normal returns."""

    covariance: Dense | Factored
    scale: float
    means: Floats | None = None

    @cached_property
    def _stdevs(self) -> Floats:
        return np.sqrt(self.covariance.variances)

    @property
    def _means(self) -> Floats:
        return np.zeros(len(self._stdevs)) if self.means is None else self.means

    def at(self, exposures: Floats) -> tuple[float, Floats]:
        """Risk and its gradient."""
        moves = self.covariance.times(exposures)
        stdev = float(_root(float(exposures @ moves), float(np.abs(exposures) @ self._stdevs)))
        marginal = moves * (self.scale / stdev if stdev else 0.0) - self._means
        return self.scale * stdev - float(exposures @ self._means), marginal

    def risk(self, exposures: Floats) -> float:
        return self.at(exposures)[0]

    def own(self, signs: Floats, less: Floats | None = None) -> Floats:
        """The risk of one unit of each source, long or short, less the return of the portfolio `less`."""
        if less is None:
            return self.scale * self._stdevs - signs * self._means
        moves = self.covariance.times(less)
        variances = self.covariance.variances - 2 * moves + less @ moves
        stdevs = _root(variances, self._stdevs + np.abs(less) @ self._stdevs)
        return self.scale * stdevs - signs * (self._means - less @ self._means)

    def without(self, exposures: Floats) -> Floats:
        """The risk that is left when each exposure in turn is closed."""
        moves = self.covariance.times(exposures)
        variances = exposures @ moves - exposures * (2 * moves - exposures * self.covariance.variances)
        stdevs = _root(variances, float(np.abs(exposures) @ self._stdevs))
        return self.scale * stdevs - (exposures @ self._means - exposures * self._means)

    def subset(self, rows: Ints) -> "Normal":
        return Normal(self.covariance.subset(rows), self.scale, self._means[rows])


@dataclass(frozen=True)
class Scenarios:
    """Risk is the CVaR of `values @ x`. A side figure that the corrected estimator cannot fit is NaN."""

    values: Floats
    rule: RiskRule
    probabilities: Floats | None

    @cached_property
    def model(self) -> RiskModel:
        return RiskModel(self.values, self.rule, self.probabilities)

    def at(self, exposures: Floats) -> tuple[float, Floats]:
        point = self.model.at(exposures)
        if np.abs(point.returns).max() <= 1e-13 * (np.abs(exposures) @ self.model.sizes):
            return 0.0, np.zeros(len(exposures))
        return point.risk, point.gradient

    def risk(self, exposures: Floats) -> float:
        return self._of(self.values @ exposures, float(np.abs(exposures) @ self.model.sizes))

    def own(self, signs: Floats, less: Floats | None = None) -> Floats:
        if less is None:
            return self._each(signs, np.zeros(len(self.values)), self.model.sizes)
        return self._each(signs, self.values @ less, self.model.sizes + np.abs(less) @ self.model.sizes)

    def without(self, exposures: Floats) -> Floats:
        gross = np.full(len(exposures), np.abs(exposures) @ self.model.sizes)
        total = self.values @ exposures
        return replace(self, values=self.values * exposures)._each(-np.ones(len(exposures)), total, gross)

    def subset(self, rows: Ints) -> "Scenarios":
        return replace(self, values=self.values[:, rows])

    def _of(self, series: Floats, gross: float) -> float:
        try:
            return series_risk(series, self.rule, self.probabilities, gross=gross).risk
        except NoFitError:
            return math.nan

    def _each(self, signs: Floats, offset: Floats, gross: Floats) -> Floats:
        """The CVaR of `sign * (column - offset)` for every column."""
        rows, columns = self.values.shape
        found = np.empty(columns)
        step = max(_BLOCK_CELLS // rows, 1)
        for start in range(0, columns, step):
            block = slice(start, start + step)
            series = np.subtract(self.values[:, block].T, offset, order="C")
            series *= signs[block, None]
            if self.rule.is_historical and self.probabilities is None:
                found[block] = _mean_of_worst(series, self.rule.tail * rows)
            else:
                found[block] = list(map(self._of, series, gross[block]))
        return found


def _mean_of_worst(series: Floats, count: float) -> Floats:
    """Each row's mean loss over its worst `count` values, the last of which may count in part."""
    whole = int(count)
    series.partition(whole, axis=1)
    losses: Floats = 0.0 - (series[:, :whole].sum(axis=1) + (count - whole) * series[:, whole]) / count
    return losses


Sources = Normal | Scenarios
