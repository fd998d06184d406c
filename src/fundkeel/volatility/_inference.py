"""Standard errors and information criteria."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.volatility import _layout as at
from fundkeel.volatility._parameters import reported
from fundkeel.volatility._problem import Problem

KINDS = ("robust", "hessian", "opg")
CRITERIA = ("akaike", "shibata", "schwarz", "hannan_quinn")


def information_criteria(loglik: float, parameters: int, n: int) -> pd.Series:
    """Per observation. Lower is better."""
    k = parameters
    penalties = [2 * k / n, math.log((n + 2 * k) / n), k * math.log(n) / n, 2 * k * math.log(math.log(n)) / n]
    return pd.Series(penalties, pd.Index(CRITERIA, name="criterion")) - 2 * loglik / n


@dataclass(frozen=True, eq=False)
class Binding:
    """The parameters that rest on a bound, and the normal of each constraint that holds them."""

    names: tuple[str, ...]
    normals: tuple[Floats, ...]


def binding_constraints(problem: Problem, theta: Floats, bounds: Floats) -> Binding:
    free = problem.free.tolist()
    values, (lower, upper) = theta.tolist(), bounds.tolist()
    held = [slot for slot in free if not lower[slot] + 1e-11 < values[slot] < upper[slot] - 1e-11]
    normals = [1.0 * (problem.free == slot) for slot in held]
    for column in problem.constrain(theta)[0].tolist():
        if problem.limits[0, column] > 1e-11:
            continue
        normal = np.zeros(at.SLOTS)
        normal[at.ALPHA : at.LOG_ALPHA + 1] = problem.limits[1:, column]
        involved = [slot for slot in free if abs(normal[slot]) > 1e-9 and slot not in held]
        is_weight = column > 0 and problem.spec[at.RECURSION] == at.LONG_MEMORY
        if is_weight:
            # A weight that has merely decayed to nothing constrains nothing.
            if column > 1 and problem.limits[0, 1] > 1e-11 and abs(normal[at.ALPHA]) < 1e-9:
                continue
            involved = sorted(involved, key=lambda slot: slot not in (at.BETA, at.BETA + 1))[:1]
        if involved:
            held += involved
            normals.append(normal[free] / np.abs(normal[free]).max())
    names = problem.parameters.names
    return Binding(tuple(names[i] for i, slot in enumerate(free) if slot in held), tuple(normals))


def covariances(problem: Problem, theta: Floats, binding: Binding) -> dict[str, Floats | None]:
    """Of the reported parameters, within the binding constraints. None if not positive definite."""
    k = len(problem.free)
    scores = problem.scores(theta)
    outer = scores @ scores.T
    # Steps and axes are sized by a rough standard error, since the slots differ widely in scale.
    sizes = 1 / np.sqrt(np.diag(outer) + 1.0)
    axes = np.eye(k)
    if binding.normals:
        normals = np.array(binding.normals) * sizes
        _, singular, vectors = np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True))
        axes = vectors[np.count_nonzero(singular > 1e-8) :].T
    axes = sizes[:, None] * axes
    hessian, jacobian = np.empty((2, k, axes.shape[1]))
    for column, axis in enumerate(axes.T):
        step = np.zeros(at.SLOTS)
        step[problem.free] = axis
        hessian[:, column] = _curvature_along(problem, theta, step)
        ahead, behind = (
            reported(problem.model, theta + side * step, problem.units) for side in (1e-3, -1e-3)
        )
        jacobian[:, column] = (ahead - behind) / 2e-3
    hessian, outer = axes.T @ hessian, axes.T @ outer @ axes
    by_hessian, by_scores = _inverse((hessian + hessian.T) / 2), _inverse(outer)
    robust = None if by_hessian is None else by_hessian @ outer @ by_hessian
    return {
        kind: None if matrix is None else jacobian @ matrix @ jacobian.T
        for kind, matrix in zip(KINDS, (robust, by_hessian, by_scores), strict=True)
    }


def _curvature_along(problem: Problem, theta: Floats, step: Floats) -> Floats:
    """By central differences of the exact gradient.

    The gradient in the mean jumps wherever a residual crosses zero in EGARCH and at low powers, and an
    estimate often rests on such a point. A wide step then averages the jumps that a narrow one would magnify.
    """
    kinked = problem.spec[at.RECURSION] == at.EXPONENTIAL or theta[at.DELTA] < 1.2
    length = 0.5 if kinked and np.abs(step[: at.OMEGA]).max() > 1e-3 * np.abs(step).max() else 1e-3
    (high, ahead), (low, behind) = (
        problem.likelihood(theta + length * step),
        problem.likelihood(theta - length * step),
    )
    return (behind - ahead) / (2 * length) if math.isfinite(high + low) else np.full(len(ahead), np.nan)


def _inverse(matrix: Floats) -> Floats | None:
    if not np.isfinite(matrix).all() or (len(matrix) and np.linalg.eigvalsh(matrix)[0] <= 1e-9):
        return None
    return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
