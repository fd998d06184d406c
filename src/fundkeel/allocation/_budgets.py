"""Portfolios whose shares of risk equal their budgets: the least risk(x) - Σ b ln x, scaled to sum to 1."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from fundkeel.core.arrays import Floats
from fundkeel.risk import NoFitError, RiskModel, RiskPoint

# Growth beyond this, from a start of unit risk, means that the objective has no minimum.
RUNAWAY = 1e7


class Descent(NamedTuple):
    """The weights reached. They meet the budgets if `converged`."""

    weights: Floats
    converged: bool


class _Smooth(Protocol):
    def at(self, weights: Floats) -> Any: ...
    def hessian(self, point: Any) -> Floats: ...


class _Level(NamedTuple):
    weights: Floats
    risk: float
    gradient: Floats


class _HalfVariance(NamedTuple):
    covariance: Floats

    def at(self, weights: Floats) -> _Level:
        gradient = self.covariance @ weights
        return _Level(weights, float(weights @ gradient) / 2, gradient)

    def hessian(self, _point: _Level) -> Floats:
        return self.covariance


def volatility_budget(covariance: Floats, budgets: Floats) -> Descent:
    """Every variance and every budget must be above zero."""
    from fundkeel.allocation._balance import MEMORY, balance

    start = np.sqrt(budgets / covariance.diagonal())
    x = start.copy()
    if balance(covariance, budgets, x, np.empty((6, len(x))), np.empty((2, MEMORY, len(x))), 100):
        return Descent(x / x.sum(), True)
    # Close hedges make the fixed point crawl.
    model = _HalfVariance(covariance)
    return _newton(model, model.at(start), budgets)


def cvar_budget(model: RiskModel, budgets: Floats) -> Descent:
    """For a parametric estimator. Every source must vary, and every budget be above zero."""
    point = _first_fit(model, budgets)
    if point.risk <= 0:
        return Descent(point.weights / point.weights.sum(), False)
    x = point.weights / point.risk
    # Half a step, in logs, towards x = b / gradient costs no Hessian and saves one or two that do.
    if point.gradient.min() > 0:
        try:
            nearer = model.at(np.sqrt(x * budgets / point.gradient))
            if nearer.risk > 0 and nearer.risk - budgets @ np.log(nearer.weights / x) < 1:
                return _newton(model, nearer, budgets)
        except NoFitError:
            pass
    return _newton(model, model.at(x), budgets)


def _first_fit(model: RiskModel, budgets: Floats) -> RiskPoint:
    try:
        return model.at(np.sqrt(budgets) / model.stdevs)
    except NoFitError:
        return model.at(volatility_budget(model.covariance, budgets).weights)


def _newton(model: _Smooth, point: Any, budgets: Floats) -> Descent:
    """Steps are relative to x, which keeps the system well scaled whatever the assets' volatilities."""
    start, first_risk = point.weights, min(point.risk, 1.0)
    for _ in range(100):
        x = point.weights
        shortfall = budgets - x * point.gradient
        miss = float(np.abs(shortfall / budgets).max())
        # The optimum has a risk of order 1, so a collapse means that some mix has none.
        if point.risk < 1e-6 * first_risk or (x / start).max() > RUNAWAY:
            break
        step = _descent_step(model.hessian(point) * x * x[:, None], budgets, shortfall)
        if miss < 1e-6:  # Newton's error squares, so this step needs no trial
            x = x * (1 + step)
            return Descent(x / x.sum(), True)
        better = _backtrack(model, point, budgets, step, float(shortfall @ step))
        if better is None:
            break
        point = better
    return Descent(point.weights / point.weights.sum(), False)


def _descent_step(curvature: Floats, budgets: Floats, shortfall: Floats) -> Floats:
    """A Cornish-Fisher figure need not be convex, so the diagonal grows until the system is definite."""
    for ridge in (0.0, *(10.0**power for power in range(-3, 9))):
        system = curvature.copy()
        system.flat[:: len(budgets) + 1] += budgets + ridge
        _, step, failed = lapack.dposv(system.T, shortfall, overwrite_a=True)
        if not failed:
            return np.asarray(step)
    return shortfall


def _backtrack(model: _Smooth, point: Any, budgets: Floats, step: Floats, slope: float) -> Any:
    length = min(1.0, 0.9 / max(-float(step.min()), 1e-9))
    for _ in range(20):
        try:
            trial = model.at(point.weights * (1 + length * step))
        except NoFitError:
            trial = None
        if trial is not None and trial.risk > 0:
            gain = point.risk - trial.risk + float(budgets @ np.log1p(length * step))
            # The last steps gain less than the rounding of the objective.
            if gain >= 1e-4 * length * slope or (slope < 1e-11 and gain > -1e-11):
                return trial
        length /= 2
    return None
