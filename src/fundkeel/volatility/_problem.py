"""One model on one series, with the arrays that the kernels work in."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.volatility import _layout as at
from fundkeel.volatility._constraints import MOST_WATCHED, constrain
from fundkeel.volatility._elementary import spread_of
from fundkeel.volatility._fourier import transform_length, twiddle_factors
from fundkeel.volatility._likelihood import fill_scores, likelihood
from fundkeel.volatility._long_memory import wrapping_length
from fundkeel.volatility._model import Model
from fundkeel.volatility._optimiser import ABANDONED, CONVERGED, INFEASIBLE, STALLED, climb
from fundkeel.volatility._parameters import Units, parameters_of

MIN_OBSERVATIONS = 100

_NO_MODES = np.empty((0, at.SLOTS + 1))
_NO_FACTORS = np.empty((0, 0))
_NO_SPECTRA = np.empty((at.SPECTRA_ROWS, 0))
_GRID = 2.0**30
_SHARP_POWER = 1.5
_SMOOTHINGS = (0.1, 0.02, 0.004)


def checked_series(returns: Any, *, at_least: int) -> tuple[Floats, pd.Index | None]:
    """A private copy of the values, and the labels if there are any."""
    if isinstance(returns, pd.DataFrame) and returns.shape[1] == 1:
        returns = returns.iloc[:, 0]
    index = returns.index if isinstance(returns, pd.Series) else None
    raw = returns if index is None else returns.values
    if getattr(getattr(raw, "dtype", None), "kind", "f") in "mMcb":
        raise InputError(f"returns must hold real numbers, not values of type {raw.dtype}.")
    values = np.array(checks.floats("returns", raw))
    if values.ndim != 1:
        raise InputError(f"returns must be one series, not of shape {values.shape}. Pick one column.")
    if len(values) < at_least:
        raise InputError(f"returns has {len(values):,} values and needs {at_least:,}. Give a longer history.")
    if not np.isfinite(values).all():
        gaps = np.flatnonzero(~np.isfinite(values))
        first = f"position {gaps[0]}" if index is None else checks.label(index[gaps[0]])
        raise InputError(
            f"returns has {len(gaps):,} missing or infinite values, the first at {first}. "
            "Drop those rows; do not fill with zero."
        )
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not (
        index.is_monotonic_increasing and index.is_unique
    ):
        raise InputError("returns must have each date once, oldest first. Sort it, and drop repeated dates.")
    return values, index


def units_of(values: Floats, model: Model, *, name: str = "returns") -> Units:
    """Scale by the mean absolute deviation: it resists an outlier, and a run of zeros cannot null it."""
    mean, spread = spread_of(values)
    if spread <= 1e-12 * abs(mean):
        raise InputError(f"{name} is constant, so it has no volatility to model. Check the series.")
    if not 1e-50 < spread < 1e50:
        raise InputError(
            f"{name} has values too {'small' if spread < 1 else 'large'} to work with. Rescale it."
        )
    if model._mean.family == "zero":
        return Units(0.0, 1.25 * math.hypot(spread, mean))
    return Units(mean, 1.25 * spread)


@dataclass(eq=False)
class Summit:
    """Where a climb ended, with the curvature that it had learnt and the bounds that it kept to."""

    theta: Floats
    loglik: float
    status: int
    curvature: Floats
    bounds: Floats
    shortfall: float = 0.0  # how much higher another climb rose without converging

    @property
    def converged(self) -> bool:
        return self.status == CONVERGED


class Problem:
    """Log-likelihoods here are of the scaled series."""

    def __init__(self, model: Model, values: Floats, units: Units) -> None:
        self.model, self.values, self.units, self.n = model, values, units, len(values)
        self.parameters = parameters = parameters_of(model)
        self.free = parameters.free
        self.spec = parameters.spec.copy()
        if not isinstance(model.presample, str):
            self.spec[at.PRESAMPLE] = model.presample / units.scale**2
        self.work = np.empty((at.WORK_ROWS, self.n + 1))
        self.limits = np.zeros((at.LIMITED_SLOTS + 1, (model.truncation or 1) + 1))
        self.spectra, self.factors = _NO_SPECTRA, _NO_FACTORS
        if self.spec[at.FRACTIONAL] or model.truncation:
            unwrapped = transform_length(2 * self.n + 1)
            length = unwrapped if self.spec[at.FRACTIONAL] else wrapping_length(self.n, model.truncation or 0)
            self.spectra, self.factors = _aligned(at.SPECTRA_ROWS, length), twiddle_factors(length)
        self._filtered: Floats | None = None
        self.load(values)

    def load(self, values: Floats) -> None:
        """Move to another window of the same length, in the same units."""
        self.values, self._filtered = values, None
        np.multiply(values - self.units.centre, 1 / self.units.scale, out=self.work[at.RETURNS, :-1])
        self.work[at.RETURNS, -1] = 0.0

    def coarsen(self) -> None:
        """Round the scaled returns to nine decimal places or so, until the next `load`.

        Among cusps, the last bit of a return can decide where a climb ends. Rounded, a series in percent and
        the same one in decimals are the same numbers, and so give the same model.
        """
        self.work[at.RETURNS] = np.round(self.work[at.RETURNS] * _GRID) / _GRID
        self._filtered = None

    def restricted(self, **changes: Any) -> "Problem":
        """Another model on the same series."""
        other = Problem(replace(self.model, **changes), self.values, self.units)
        other.work[at.RETURNS] = self.work[at.RETURNS]
        return other

    def constrain(self, theta: Floats) -> tuple[Ints, float]:
        """Fill `limits`. Return the columns that could bind, and the least value in any."""
        watched = np.empty(MOST_WATCHED, dtype=np.int64)
        count, least = constrain(theta, self.spec, self.limits, watched)
        return watched[:count], least

    def likelihood(self, theta: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient in the free slots."""
        self.constrain(theta)
        gradient = np.zeros(at.SLOTS)
        value = likelihood(
            theta, self.free, self.spec, self.work, self.limits, self.spectra, self.factors, gradient
        )
        self._filtered = theta
        return value, gradient[self.free]

    def filter(self, theta: Floats) -> None:
        """Make `work` and `limits` hold the paths and weights at `theta`."""
        if self._filtered is not theta:
            self.likelihood(theta)

    def tomorrow(self) -> tuple[float, float]:
        """The next day's mean and variance in the series' units, at the parameters last filtered."""
        residual, variance = self.work.item(at.RESIDUAL, -1), self.work.item(at.VARIANCE, -1)
        return self.units.centre - self.units.scale * residual, self.units.scale**2 * variance

    def in_units(self, loglik: float) -> float:
        return loglik - self.n * math.log(self.units.scale)

    def require_positive_weights(self, theta: Floats) -> None:
        self.constrain(theta)
        negative = np.flatnonzero(self.limits[0, 1:] < -1e-9)
        if self.spec[at.POSITIVE_WEIGHTS] and len(negative):
            raise InputError(
                f"params give lag {negative[0] + 1} a negative weight, so the variance could turn negative. "
                "Change them, or allow that with positivity='path'."
            )

    def scores(self, theta: Floats) -> Floats:
        """A row per free slot and a column per day."""
        self.likelihood(theta)
        fill_scores(theta, self.free, self.spec, self.work, self.limits, self.spectra, self.factors)
        return self.work[at.SCORES + self.free, :-1]

    def climb(
        self,
        start: Floats,
        *,
        tolerance: float,
        known: Floats = _NO_MODES,
        bounds: Floats | None = None,
        curvature: Floats | None = None,
    ) -> Summit:
        """The local maximum above `start`. A slot whose `bounds` meet is held there."""
        free = self.free
        if bounds is None:
            bounds = self.parameters.bounds
        else:
            start = np.clip(start, bounds[0], bounds[1])
            free = free[bounds[0, free] < bounds[1, free]]
        summit = self._climb(start, free, bounds, tolerance, known, curvature)
        if summit.status == STALLED and self.spec[at.CUSPS] and free[0] < at.OMEGA:
            return self._past_cusps(summit, free, tolerance)
        return summit

    def _climb(
        self,
        start: Floats,
        free: Ints,
        bounds: Floats,
        tolerance: float,
        known: Floats,
        curvature: Floats | None,
    ) -> Summit:
        theta = start.copy()
        curvature = np.zeros((len(free), len(free))) if curvature is None else curvature.copy()
        if len(free) == 0:
            value = self.likelihood(theta)[0]
            return Summit(theta, value, CONVERGED if value > -math.inf else INFEASIBLE, curvature, bounds)
        arrays = self.spec, self.work, self.limits, self.spectra, self.factors
        value, status, _ = climb(theta, curvature, tolerance, known, free, bounds, *arrays)
        self._filtered = theta if status in (CONVERGED, ABANDONED) else None
        return Summit(theta, value, status, curvature, bounds)

    def _past_cusps(self, stalled: Summit, free: Ints, tolerance: float) -> Summit:
        """Finish a climb that stopped where a residual is zero, and |e| has no derivative.

        A power model is led past small cusps on a smoothed surface. Then the mean is held, which leaves a
        smooth problem in the other parameters, and that must converge.
        """
        rest, bounds = free[free >= at.OMEGA], stalled.bounds
        block = stalled.curvature[-len(rest) :, -len(rest) :]
        best = self._climb(stalled.theta, rest, bounds, tolerance, _NO_MODES, block)
        if best.theta[at.DELTA] < _SHARP_POWER:
            smooth, curvature = best, None
            for smoothing in _SMOOTHINGS:
                self.spec[at.SMOOTHING] = smoothing
                smooth = self._climb(smooth.theta, free, bounds, 1e-4, _NO_MODES, curvature)
                curvature = smooth.curvature
            self.spec[at.SMOOTHING] = 0.0
            other = self._climb(smooth.theta, rest, bounds, tolerance, _NO_MODES, None)
            best = max(best, other, key=lambda summit: (summit.converged, summit.loglik))
        return replace(best, curvature=np.zeros_like(stalled.curvature))


def _aligned(rows: int, length: int) -> Floats:
    """Rows that start on a cache line, which wide vector loads need to run at full speed."""
    store = np.empty(rows * length + 8)
    first = -store.ctypes.data // 8 % 8
    return store[first : first + rows * length].reshape(rows, length)
