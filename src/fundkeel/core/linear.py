"""Sparse linear programmes, with or without whole-number variables, solved by HiGHS."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InfeasibleError, SolverError


class UnboundedError(SolverError):
    """The objective improves without limit, as it does where prices allow an arbitrage."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """`duals` is the change in the objective per unit rise in each row's binding bound.

    With whole-number variables there are no duals, and `gap` is the share of the objective by which a
    better answer could still exist.
    """

    x: Floats
    objective: float
    duals: Floats
    gap: float = 0.0
    timed_out: bool = False


def minimise(
    cost: ArrayLike,
    rows: Any,
    *,
    row_lower: ArrayLike = -np.inf,
    row_upper: ArrayLike = np.inf,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    integer: ArrayLike = False,
    start: ArrayLike | None = None,
    basis: Ints | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    method: Literal["simplex", "primal", "interior"] = "simplex",
    presolve: bool = True,
    tolerance: float = 1e-9,
    infeasible: str = "Nothing meets all the constraints.",
) -> Solution:
    """Minimise `cost @ x` subject to `row_lower <= rows @ x <= row_upper` and `lower <= x <= upper`.

    `rows` is dense or sparse, and each bound is one number or one per row or column. `integer` marks the
    whole-number columns, and `start` is a feasible point for their search. Tolerances are absolute and
    entries under 1e-12 are dropped, so state the problem in units that keep its numbers near 1. Every
    method ends on a vertex: `simplex` is the dual one, and `primal` suits far more columns than rows.
    `basis` is a guess to start the simplex from: a different column for each of the first rows, which
    holds that row at its lower bound. `infeasible` is the message of the `InfeasibleError`.

    >>> best = minimise([2, 3], [[1, 1]], row_lower=4, upper=3)
    >>> best.x.tolist(), best.objective, best.duals.tolist()
    ([3.0, 1.0], 9.0, [3.0])
    """
    import highspy

    matrix = sparse.csc_array(rows, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    height, width = matrix.shape
    costs, whole = _filled(cost, width), _filled(integer, width).astype(np.int32)
    bounds = (
        _filled(lower, width),
        _filled(upper, width),
        _filled(row_lower, height),
        _filled(row_upper, height),
    )
    if not (np.isfinite(costs).all() and np.isfinite(matrix.data).all()) or any(
        np.isnan(bound).any() for bound in bounds
    ):
        raise SolverError("The linear programme holds a missing or infinite number. Check the inputs' sizes.")

    solver = highspy.Highs()
    settings = {
        "output_flag": False,
        "presolve": "on" if presolve else "off",
        "primal_feasibility_tolerance": tolerance,
        "dual_feasibility_tolerance": tolerance,
        "small_matrix_value": 1e-12,
        "mip_rel_gap": float(gap),
        "mip_abs_gap": 0.0,
        "time_limit": np.inf if time_limit is None else float(time_limit),
    }
    # Some versions of HiGHS drop the whole-number rule when a method is named.
    if not whole.any():
        settings["solver"] = "ipm" if method == "interior" else "simplex"
        settings["simplex_strategy"] = 4 if method == "primal" else 1
    for name, setting in settings.items():
        solver.setOptionValue(name, setting)
    layout = (width, height, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize))
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    if solver.passModel(*layout, 0.0, costs, *bounds, *entries, whole) == highspy.HighsStatus.kError:
        raise SolverError("The linear programme holds numbers too large to solve. Check the inputs' units.")
    if start is not None:
        solver.setSolution(width, np.arange(width, dtype=np.int32), _filled(start, width))
    if basis is not None:
        _set_basis(solver, basis, height, width)
    if whole.any():
        _run_interruptibly(solver)
    else:
        solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kUnboundedOrInfeasible:
        solver.setOptionValue("presolve", "off")
        solver.run()
    return _outcome(solver, whole.astype(bool), infeasible)


def _set_basis(solver: Any, columns: Ints, height: int, width: int) -> None:
    import highspy

    basic, at_bound = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
    basis, chosen = highspy.HighsBasis(), set(columns.tolist())
    basis.col_status = [basic if column in chosen else at_bound for column in range(width)]
    basis.row_status = [at_bound] * len(chosen) + [basic] * (height - len(chosen))
    basis.alien = False
    solver.setBasis(basis)


def _run_interruptibly(solver: Any) -> None:
    """A search can be long, and Python hears Ctrl-C only while its main thread is outside HiGHS."""
    solver.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(solver.run)
        try:
            while not wait([search], timeout=0.1).done:
                pass
        except BaseException:
            solver.cancelSolve()
            raise
    search.result()


def _filled(values: ArrayLike, size: int) -> Floats:
    return np.broadcast_to(np.asarray(values, dtype=np.float64), size).copy()


def _outcome(solver: Any, whole: Any, infeasible: str) -> Solution:
    import highspy

    status, states = solver.getModelStatus(), highspy.HighsModelStatus
    if status == states.kInfeasible:
        raise InfeasibleError(infeasible)
    if status in (states.kUnbounded, states.kUnboundedOrInfeasible):
        raise UnboundedError("The objective has no limit. Look for an arbitrage or a missing bound.")
    found, report = solver.getSolution(), solver.getInfo()
    timed_out = status == states.kTimeLimit
    feasible = report.primal_solution_status == highspy.kSolutionStatusFeasible
    if timed_out and not (whole.any() and feasible):
        raise SolverError("The solver found no answer in the time allowed. Raise the time limit.")
    if not timed_out and status != states.kOptimal:
        reason = solver.modelStatusToString(status).lower()
        raise SolverError(f"The solver stopped without an answer ({reason}). Check the inputs' units.")
    x = np.array(found.col_value)
    if not whole.any():
        return Solution(x=x, objective=report.objective_function_value, duals=np.array(found.row_dual))
    x[whole] = np.round(x[whole])
    return Solution(
        x=x,
        objective=report.objective_function_value,
        duals=np.empty(0),
        gap=report.mip_gap,
        timed_out=timed_out,
    )
