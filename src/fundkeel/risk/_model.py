"""Risk as a function of the exposures, with its gradient and Hessian. No co-moment tensor is formed."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.risk._rule import RiskRule, compounded
from fundkeel.risk._series import (
    SeriesRisk,
    moment_curvature,
    moment_slopes,
    series_risk,
    variance_correction,
)

LARGEST = 1e60  # the square of a weight times a return of this size is still finite


class RiskPoint(NamedTuple):
    """A model's value at one set of exposures. `returns` are the portfolio's, by scenario."""

    weights: Floats
    risk: float
    gradient: Floats
    returns: Floats
    series: SeriesRisk

    @property
    def contributions(self) -> Floats:
        return self.weights * self.gradient


class RiskModel:
    """`returns` has a row per scenario and a column per source, and is finite."""

    def __init__(self, returns: Floats, rule: RiskRule, probabilities: Floats | None = None) -> None:
        if probabilities is not None and rule.rows_compounded > 1:
            raise InputError(
                "probabilities belong to single rows, so they cannot go with horizon_rule 'overlapping'. "
                "Choose 'sqrt'."
            )
        self.rule = rule
        self.probabilities = probabilities
        self.single_rows = returns
        self._last: tuple[bytes, RiskPoint] | None = None
        self.scenarios = np.asfortranarray(compounded(returns, rule.rows_compounded))
        self.sizes: Floats = np.maximum(self.scenarios.max(axis=0), -self.scenarios.min(axis=0))
        if self.sizes.max() > LARGEST:
            raise InputError(f"A return of {self.sizes.max():.3g} is too large. Give returns as decimals.")

    @cached_property
    def chances(self) -> Floats:
        rows = len(self.scenarios)
        return np.full(rows, 1 / rows) if self.probabilities is None else self.probabilities

    @cached_property
    def means(self) -> Floats:
        return self.chances @ self.scenarios

    @cached_property
    def centred(self) -> Floats:
        return self.scenarios - self.means

    @cached_property
    def stdevs(self) -> Floats:
        """Of each source over one scenario. Exactly zero for one that varies only by rounding."""
        found = np.sqrt(self._correction * np.einsum("t,ti,ti->i", self.chances, self.centred, self.centred))
        return np.where(found > 1e-13 * self.sizes, found, 0.0)

    @cached_property
    def covariance(self) -> Floats:
        """Over one scenario."""
        if self.probabilities is None:
            product = self.centred.T @ self.centred
            product /= len(self.scenarios) - 1
            return product
        weighted = self.centred * np.sqrt(self._correction * self.probabilities)[:, None]
        return weighted.T @ weighted

    @cached_property
    def _correction(self) -> float:
        return variance_correction(len(self.scenarios), self.probabilities)

    def rescaled(self, factors: Floats) -> "RiskModel":
        """The model of each source times its factor."""
        rule = self.rule if self.rule.rows_compounded == 1 else replace(self.rule, horizon=1)
        return RiskModel(self.scenarios * factors, rule, self.probabilities)

    def at(self, weights: Floats) -> RiskPoint:
        """The last point is kept, because a solver's answer is measured again by whatever checks it."""
        key = weights.tobytes()
        if self._last is not None and self._last[0] == key:
            return self._last[1]
        returns = self.scenarios @ weights
        series = series_risk(
            returns, self.rule, self.probabilities, gross=float(np.abs(weights) @ self.sizes)
        )
        point = RiskPoint(
            weights.copy(), series.risk, -(series.loss_weights @ self.scenarios), returns, series
        )
        self._last = key, point
        return point

    def hessian(self, point: RiskPoint) -> Floats:
        """Zero for a historical figure, which is linear between its kinks."""
        moments = point.series.moments
        if moments is None:
            return np.zeros((len(point.weights),) * 2)
        by_second, by_third, by_fourth = moment_slopes(self.rule, moments)
        standardised = moments.standardised
        powers = np.empty((3, len(standardised)))
        np.multiply(self.chances, standardised, out=powers[0])
        np.multiply(powers[0], standardised, out=powers[1])
        np.multiply(powers[1], standardised, out=powers[2])
        slopes = (powers @ self.centred) * np.array([[2 * self._correction], [3.0], [4.0]])
        if self.rule.is_cornish_fisher:
            bend = (2 * self._correction * by_second) * self.chances
            bend += (6 * by_third) * powers[0] + (12 * by_fourth) * powers[1]
            hessian = (self.centred.T * bend) @ self.centred
        else:
            hessian = 2 * by_second * self.covariance
        hessian += slopes.T @ moment_curvature(self.rule, moments) @ slopes
        hessian /= moments.stdev
        return hessian
