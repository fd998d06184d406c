"""The linear and quadratic programmes among the portfolios. They honour a mandate's linear limits."""

from typing import Any

import numpy as np

from fundkeel.allocation._limits import Limits, feasible_weights
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, SolverError
from fundkeel.risk import RiskModel


def least_historical_cvar(model: RiskModel, limits: Limits) -> Floats:
    """Rockafellar and Uryasev (2000): minimise t + Σ p u / tail, where u ≥ 0 is each loss beyond t."""
    from scipy import sparse

    from fundkeel.core.linear import minimise

    (matrix, bounds), (lower, upper) = limits.inequalities(), limits.bounds()
    rows, count = model.scenarios.shape
    returns: Any = sparse.csr_array(model.scenarios / (model.sizes.mean() or 1.0))
    returns.resize((rows, len(lower)))
    blocks: Any = [
        [returns, np.ones((rows, 1)), sparse.eye_array(rows)],
        [np.vstack([matrix, limits.budget_row()]), None, None],
    ]
    try:
        found = minimise(
            np.concatenate([np.zeros(len(lower)), [1.0], model.chances / model.rule.tail]),
            sparse.block_array(blocks),
            row_lower=np.concatenate([np.zeros(rows), np.full(len(bounds), -np.inf), [1.0]]),
            row_upper=np.concatenate([np.full(rows, np.inf), bounds, [1.0]]),
            lower=np.concatenate([lower, [-np.inf], np.zeros(rows)]),
            upper=np.concatenate([upper, np.full(rows + 1, np.inf)]),
            presolve=False,
        )
    except InfeasibleError:
        feasible_weights(limits)
        raise
    return limits.tidy(found.x[:count])


def least_quadratic(curvature: Floats, centre: Floats, limits: Limits) -> Floats:
    """Minimise (w - centre)' curvature (w - centre)."""
    from fundkeel.core.conic import minimise

    (matrix, bounds), (lower, upper) = limits.inequalities(), limits.bounds()
    width, count, capped = len(lower), len(centre), np.isfinite(upper)
    diagonal = curvature.diagonal()
    curvature = np.pad(
        curvature * (count / (float(np.median(diagonal)) or diagonal.max() or 1.0)), (0, width - count)
    )
    try:
        found = minimise(
            -curvature[:, :count] @ centre,
            quadratic=curvature,
            equal=[([limits.budget_row()], 1.0)],
            at_most=[
                (
                    np.vstack([matrix, -np.eye(width), np.eye(width)[capped]]),
                    np.concatenate([bounds, -lower, upper[capped]]),
                )
            ],
        )
    except (InfeasibleError, SolverError):
        feasible_weights(limits)
        raise
    # An interior point leaves dust beside each bound. It is swept up unless that would break another limit.
    swept = limits.tidy(found[:count], within=1e-6)
    return limits.tidy(found[:count]) if limits.broken(swept, np.zeros(count)) else swept
