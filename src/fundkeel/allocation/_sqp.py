"""A local optimum under nonlinear limits, by sequential quadratic programming with exact derivatives."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fundkeel.allocation._limits import Limits
from fundkeel.core.arrays import Floats
from fundkeel.risk import NoFitError, RiskModel, RiskPoint

# The solver aims this far inside a cap, so that its own tolerance does not take it outside.
_CAP_MARGIN = 1e-9
_REJECTED = 1e6


class Cap(NamedTuple):
    model: RiskModel
    most: float


@dataclass(frozen=True, eq=False)
class Goal:
    """The largest contribution over its budget, the distance from a target, or the risk of `model`."""

    budgets: Floats | None = None
    target: Floats | None = None
    model: RiskModel | None = None

    def concentration(self, point: RiskPoint) -> float:
        assert self.budgets is not None
        funded = self.budgets > 0
        return float((point.contributions[funded] / self.budgets[funded]).max())


class Reached(NamedTuple):
    weights: Floats
    converged: bool


class _OutOfPatienceError(Exception):
    pass


def refine(
    model: RiskModel,
    goal: Goal,
    start: Floats,
    limits: Limits,
    cap: Cap | None = None,
    *,
    patience: float = np.inf,
) -> Reached | None:
    """The best allowed portfolio that the search met, the start included, or None if it met none.

    It gives up if none of the first `patience` portfolios that it tries is allowed.
    """
    from scipy.optimize import Bounds, minimize

    search = _Search(model, goal, start, limits, cap)

    def objective(x: Floats) -> float:
        if search.best is None and search.since_best > patience:
            raise _OutOfPatienceError
        return search.objective(x)

    with warnings.catch_warnings(), suppress(_OutOfPatienceError):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(  # type: ignore[call-overload]
            objective,
            search.first,
            jac=search.slope,
            method="SLSQP",
            bounds=Bounds(search.lower, search.upper),
            constraints=[
                {"type": "eq", "fun": lambda x: search.total @ x - 1, "jac": lambda _: search.total},
                {"type": "ineq", "fun": search.slack, "jac": search.slack_slopes},
            ],
            options={"ftol": 1e-11, "maxiter": 150 + 3 * len(start)},
        )
    if search.best is None:
        return None
    # Where a modified figure changes branch the solver cannot certify a point, yet it has stopped improving.
    return Reached(limits.tidy(search.best), found.status != 9 or search.since_best > 30)


class _Search:
    """The variables are the weights, any purchases and a bound on contributions, each scaled to about 1."""

    def __init__(self, model: RiskModel, goal: Goal, start: Floats, limits: Limits, cap: Cap | None) -> None:
        self.model, self.goal, self.limits, self.cap = model, goal, limits, cap
        self.count = count = len(start)
        self.best: Floats | None = None
        self.best_value, self.since_best = np.inf, 0
        self._key = b""
        self._points: dict[RiskModel, RiskPoint] | None = None
        self._models = {model, goal.model or model, cap.model if cap else model}

        start = np.clip(start, limits.lower, limits.upper)
        point = model.at(start)
        self.unit = (
            max(abs(point.risk), 0.05 * model.rule.spread_scale * float(np.abs(start) @ model.stdevs)) or 1.0
        )
        self.scale = (np.abs(start) + 1 / count) / 2
        (matrix, self.bounds), (lower, upper) = limits.inequalities(), limits.bounds()
        first, scale, total = start, self.scale, limits.budget_row()
        if limits.turnover is not None:
            first, scale = (
                np.append(first, np.maximum(start - limits.turnover.holdings, 0)),
                np.tile(scale, 2),
            )
        # Limits on contributions: `on_contributions @ c + on_bound * t >= 0`.
        rows = [-count * row.coefficients for row in limits.shares]
        self.on_bound = np.zeros(len(rows))
        if goal.budgets is not None:
            funded = goal.budgets > 0
            rows += list(-np.eye(count)[funded] / goal.budgets[funded, None])
            self.on_bound = np.append(self.on_bound, np.ones(np.count_nonzero(funded)))
            first, scale = np.append(first, goal.concentration(point) / self.unit), np.append(scale, 1.0)
            lower, upper, total = np.append(lower, -np.inf), np.append(upper, np.inf), np.append(total, 0.0)
            matrix = np.column_stack([matrix, np.zeros(len(matrix))])
        self.on_contributions = np.array(rows).reshape(-1, count) / self.unit
        self.first, self.lower, self.upper = first / scale, lower / scale, upper / scale
        self.matrix, self.total = matrix * scale, total * scale

    def _at(self, x: Floats) -> dict[RiskModel, RiskPoint] | None:
        """Each model's point, or None where the corrected estimator has no fit."""
        key = x[: self.count].tobytes()
        if key != self._key:
            self._key, weights = key, x[: self.count] * self.scale
            try:
                self._points = {model: model.at(weights) for model in self._models}
            except NoFitError:
                self._points = None
            else:
                self._remember(self._points)
        return self._points

    def _remember(self, points: dict[RiskModel, RiskPoint]) -> None:
        point = points[self.model]
        self.since_best += 1
        if self.cap and points[self.cap.model].risk > self.cap.most:
            return
        value = self._value(points)
        is_whole = abs(point.weights.sum() - 1) < 1e-10
        if (
            value < self.best_value
            and is_whole
            and not self.limits.broken(point.weights, point.contributions)
        ):
            if value < self.best_value - 1e-5 * self.count:
                self.since_best = 0
            self.best, self.best_value = point.weights, value

    def _value(self, points: dict[RiskModel, RiskPoint]) -> float:
        point = points[self.goal.model or self.model]
        if self.goal.budgets is not None:
            return self.count * self.goal.concentration(point) / self.unit
        if self.goal.target is not None:
            away = self.count * (point.weights - self.goal.target)
            return float(away @ away) / 2
        return self.count * point.risk / self.unit

    def objective(self, x: Floats) -> float:
        points = self._at(x)
        if points is None:
            return _REJECTED
        return self._value(points) if self.goal.budgets is None else self.count * float(x[-1])

    def slope(self, x: Floats) -> Floats:
        slope, points = np.zeros(len(x)), self._at(x)
        if self.goal.budgets is not None:
            slope[-1] = self.count
        elif self.goal.target is not None:
            slope[: self.count] = (
                self.count**2 * (x[: self.count] * self.scale - self.goal.target) * self.scale
            )
        elif points is not None:
            slope[: self.count] = (
                points[self.goal.model or self.model].gradient * self.scale * self.count / self.unit
            )
        return slope

    def slack(self, x: Floats) -> Floats:
        """What is left of the linear limits, of those on contributions, and of the cap."""
        points, linear = self._at(x), self.bounds - self.matrix @ x
        if points is None:
            return np.concatenate([linear, np.full(len(self.on_bound) + 1, -1.0)])
        contributions = self.on_contributions @ points[self.model].contributions + self.on_bound * x[-1]
        cap = 1 - _CAP_MARGIN - points[self.cap.model].risk / self.cap.most if self.cap else 1.0
        return np.concatenate([linear, contributions, [cap]])

    def slack_slopes(self, x: Floats) -> Floats:
        points, linear = self._at(x), len(self.matrix)
        slopes = np.zeros((linear + len(self.on_bound) + 1, len(x)))
        slopes[:linear] = -self.matrix
        if points is not None and len(self.on_bound):
            jacobian = contribution_jacobian(self.model, points[self.model])
            slopes[linear:-1, : self.count] = self.on_contributions @ (jacobian * self.scale)
            slopes[linear:-1, -1] += self.on_bound
        if points is not None and self.cap:
            slopes[-1, : self.count] = points[self.cap.model].gradient * self.scale / -self.cap.most
        return slopes


def contribution_jacobian(model: RiskModel, point: RiskPoint) -> Floats:
    """Row i holds the derivatives of contribution i by each weight."""
    jacobian = point.weights[:, None] * model.hessian(point)
    jacobian.flat[:: len(jacobian) + 1] += point.gradient
    return jacobian
