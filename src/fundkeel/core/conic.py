"""Quadratic and second-order cone programmes, solved by Clarabel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, SolverError

Rows = tuple[Any, ArrayLike]
"""A dense or sparse matrix, and one number for all its rows or one for each."""

_TOLERANCE = 1e-10
_LOOSEST_TOLERANCE = 1e-7


def minimise(
    cost: ArrayLike,
    *,
    quadratic: Any = None,
    equal: Sequence[Rows] = (),
    at_most: Sequence[Rows] = (),
    cones: Sequence[Any] = (),
    infeasible: str = "Nothing meets all the constraints.",
) -> Floats:
    """The x that minimises `cost @ x + x @ quadratic @ x / 2`.

    Each `(A, b)` of `equal` asks for `A x = b`, and of `at_most` for `A x <= b`. Each matrix M of `cones`
    asks that the first entry of `M x` be at least the length of the rest. Keep the numbers near 1.
    An interior-point answer is never exactly on a bound, so expect dust of about 1e-8.

    >>> minimise([0, 0], quadratic=np.eye(2), equal=[([[1, 1]], 1)]).round(6).tolist()
    [0.5, 0.5]
    """
    import clarabel

    costs = np.asarray(cost, dtype=np.float64)
    groups = (
        (clarabel.ZeroConeT, equal),
        (clarabel.NonnegativeConeT, at_most),
        (clarabel.SecondOrderConeT, [(-_sparse(cone), 0.0) for cone in cones]),
    )
    blocks, sides, kinds = [], [], []
    for kind, group in groups:
        for rows, side in group:
            blocks.append(_sparse(rows))
            sides.append(np.broadcast_to(np.asarray(side, dtype=np.float64), blocks[-1].shape[0]))
            kinds.append(kind(blocks[-1].shape[0]))
    matrix, bounds = sparse.vstack(blocks, format="csc"), np.concatenate(sides)
    square = (len(costs), len(costs))
    curvature = sparse.csc_matrix(square) if quadratic is None else sparse.triu(_sparse(quadratic), 0, "csc")
    if not all(np.isfinite(part).all() for part in (costs, matrix.data, bounds, curvature.data)):
        raise SolverError("The programme holds a missing or infinite number. Check the inputs' sizes.")

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
        setattr(settings, name, _TOLERANCE)
        setattr(settings, f"reduced_{name}", _LOOSEST_TOLERANCE)
    found = clarabel.DefaultSolver(curvature, costs, matrix, bounds, kinds, settings).solve()
    status = str(found.status).removeprefix("Almost")
    if status == "PrimalInfeasible":
        raise InfeasibleError(infeasible)
    if status == "DualInfeasible":
        raise SolverError("The objective has no limit. Look for an arbitrage or a missing bound.")
    if status != "Solved":
        raise SolverError(f"The solver stopped without an answer ({status}). Check the inputs' units.")
    return np.array(found.x)


def _sparse(rows: Any) -> Any:
    return sparse.csr_matrix(rows, dtype=np.float64)
