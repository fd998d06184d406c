"""The units of some instruments that come closest to a liability over given scenarios."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from fundkeel.core import checks, conic, linear
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.liabilities.surplus._inputs import chances, listed, shaped

Norm = Literal["l2", "l1"]

_RANK_TOLERANCE = 1e-9
_ILL_CONDITIONED = 1e6
_MOST_L1_ENTRIES = 1_500_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReplicationFit(Result):
    """`errors` is assets less liabilities in each scenario, and `rank` and `condition` those of the fit.

    The errors are of the scenarios that were fitted, so they flatter it.
    """

    units: pd.Series
    errors: Floats
    mean_squared_error: float
    rank: int
    condition: float

    def tables(self) -> dict[str, pd.DataFrame]:
        figures: dict[str, tuple[Any, Unit]] = {
            "Mean squared error": (self.mean_squared_error, "number"),
            "Rank": (self.rank, "count"),
            "Condition number": (self.condition, "number"),
        }
        return {
            "units": table(self.units.to_frame("units"), "Replicating portfolio", units={"units": "number"}),
            "fit": summary_table("Fit", figures, note="On the scenarios that were fitted."),
        }


def replicate_cash_flows(
    liability_flows: Any,
    asset_flows: Any,
    *,
    discount_factors: Any = 1.0,
    method: Literal["annual", "aggregate"] = "annual",
    probabilities: Any = None,
    names: Any = None,
    norm: Norm = "l2",
    short_sales: bool = False,
    ridge: float = 0.0,
) -> ReplicationFit:
    """Minimise E sum_t [D_t (A_t x - L_t)]^2 (`annual`) or E [sum_t D_t (A_t x - L_t)]^2 (`aggregate`).

    `asset_flows` is by (scenario, year, instrument), and the liability's flows and the discount factors by
    (scenario, year). `norm="l1"` takes absolute errors instead. `ridge` adds that multiple of each
    position's own mean square, which shrinks positions that only offset each other.

    >>> replicate_cash_flows([[5, 100]], [[[1, 0], [0, 1]]]).units.round(6).tolist()
    [5.0, 100.0]
    """
    shape = checks.floats("asset_flows", asset_flows).shape
    if len(shape) != 3 or not min(shape):
        raise InputError("asset_flows needs the axes (scenario, year, instrument).")
    axes = "the axes (scenario, year)"
    discounts = shaped("discount_factors", discount_factors, shape[:2], axes, positive=True)
    design = shaped("asset_flows", asset_flows, shape, axes) * discounts[:, :, None]
    target = shaped("liability_flows", liability_flows, shape[:2], axes) * discounts
    if checks.choice("method", method, ("annual", "aggregate")) == "aggregate":
        design, target = design.sum(axis=1, keepdims=True), target.sum(axis=1, keepdims=True)
    return fit_units(design, target, probabilities, names, norm=norm, short_sales=short_sales, ridge=ridge)


def replicate_balance_sheet(
    liability_values: Any,
    asset_values: Any,
    *,
    names: Any = None,
    norm: Norm = "l2",
    short_sales: bool = False,
    ridge: float = 0.0,
) -> ReplicationFit:
    """Match today's value exactly, and its changes under shocks as closely as can be.

    Row 0 holds today's values and each later row those after a shock, with a column per instrument.

    >>> replicate_balance_sheet([100, 90, 112], [[1, 1], [1, 0.8], [1, 1.24]]).units.round(6).tolist()
    [50.0, 50.0]
    """
    values, rows, columns = checks.finite_table("asset_values", asset_values, min_rows=2)
    owed = checks.by_label("liability_values", liability_values, rows)
    if values[0].min() < 0 or not values[0].any() or owed[0] <= 0:
        raise InputError("Row 0 must hold today's values, which are positive.")
    design, target = (values[1:] - values[0])[:, None], (owed[1:] - owed[0])[:, None]
    labels = columns if names is None else names
    return fit_units(
        design,
        target,
        None,
        labels,
        norm=norm,
        short_sales=short_sales,
        ridge=ridge,
        worth=values[0] / owed[0],
    )


def fit_units(
    design: Floats,
    target: Floats,
    probabilities: Any,
    names: Any,
    *,
    norm: str,
    short_sales: bool,
    ridge: float,
    worth: Floats | None = None,
) -> ReplicationFit:
    """`design` is by (scenario, year, instrument). With `worth`, the units must also give `worth @ x = 1`."""
    scenarios, years, count = design.shape
    labels = pd.Index(range(count) if names is None else listed("names", names), name="instrument")
    if len(labels) != count:
        raise InputError(f"names has {len(labels)} entries for {count} instruments. Give one for each.")
    weights = np.repeat(chances("probabilities", probabilities, (scenarios,), "one per scenario"), years)
    ridge = checks.number("ridge", ridge, at_least=0, at_most=100)
    if checks.choice("norm", norm, ("l2", "l1")) == "l1" and ridge:
        raise InputError("ridge goes with the l2 norm. Leave out one of them.")

    # Every column is scaled to length 1, so that rank and ridge do not depend on the size of a unit.
    rows = np.column_stack([design.reshape(-1, count), target.ravel()]) * np.sqrt(weights)[:, None]
    lengths = np.sqrt(np.einsum("ij,ij->j", rows, rows))
    lengths[lengths == 0] = 1
    rows /= lengths
    scale = lengths[-1] / lengths[:-1]
    budget = None if worth is None else worth * scale
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))
    sizes = linalg.svdvals(
        triangle[:, :-1] if budget is None else np.vstack([triangle[:, :-1], _unit(budget)])
    )
    rank = int(np.count_nonzero(sizes > _RANK_TOLERANCE * sizes[0]))
    if norm == "l1":
        found = _least_absolute(rows * np.sqrt(weights / weights.max())[:, None], budget, short_sales)
    else:
        stacked = np.vstack([triangle, np.sqrt(ridge) * np.eye(count, count + 1)]) if ridge else triangle
        found = _least_squares(stacked[:, :-1], stacked[:, -1], budget, short_sales)
    units = np.where(np.abs(found) > 1e-9 * np.abs(found).max(), found, 0.0) * scale
    errors = design @ units - target
    condition = float(sizes[0] / sizes[rank - 1]) if rank else 1.0
    return ReplicationFit(
        units=pd.Series(units, labels),
        errors=errors[:, 0] if years == 1 else errors,
        mean_squared_error=float(weights @ errors.ravel() ** 2),
        rank=rank,
        condition=condition,
        notices=() if ridge else _doubts(rank, count, condition),
    )


def _unit(vector: Floats) -> Floats:
    return vector / float(np.linalg.norm(vector))


def _least_squares(design: Floats, target: Floats, budget: Floats | None, short_sales: bool) -> Floats:
    if short_sales:
        if budget is None:
            return np.linalg.lstsq(design, target, rcond=_RANK_TOLERANCE)[0].astype(np.float64)
        start, free = budget / (budget @ budget), linalg.null_space(budget[None])
        found: Floats = (
            start + free @ np.linalg.lstsq(design @ free, target - design @ start, rcond=_RANK_TOLERANCE)[0]
        )
        return found
    from scipy.optimize import nnls

    if budget is not None:
        # On the budget, target = target x (budget @ x). That makes the problem one of direction alone, and
        # a non-negative fit to the extra row finds the direction exactly.
        design = np.vstack([design - np.outer(target, budget), budget])
        target = np.eye(1, len(design), len(design) - 1)[0]
    try:
        found = nnls(design, target, maxiter=30 * design.shape[1])[0]
    except RuntimeError:  # the active set can cycle among instruments that are nearly the same
        limits = [(-np.eye(design.shape[1]), 0)]
        found = np.maximum(conic.minimise(-target @ design, quadratic=design.T @ design, at_most=limits), 0)
    return found if budget is None else found / float(budget @ found)


def _least_absolute(rows: Floats, budget: Floats | None, short_sales: bool) -> Floats:
    """Through the dual, which has a row per instrument and not per scenario. Its own duals are the units."""
    if (entries := np.count_nonzero(rows)) > _MOST_L1_ENTRIES:
        raise InputError(
            f"The l1 fit has {entries:,} entries, and {_MOST_L1_ENTRIES:,} can be solved in good time. "
            "Give fewer paths or instruments, or use the l2 norm."
        )
    size = max(np.abs(rows[:, -1]).max(), 1e-300)
    columns, gains = rows[:, :-1].T / size, rows[:, -1] / size
    reach = np.ones(len(gains))
    if budget is not None:
        columns, gains, reach = (
            np.column_stack([columns, budget]),
            np.append(gains, 1),
            np.append(reach, np.inf),
        )
    best = linear.minimise(
        -gains,
        sparse.csc_array(columns),
        row_lower=0 if short_sales else -np.inf,
        row_upper=0,
        lower=-reach,
        upper=reach,
        tolerance=1e-8,
    )
    return -best.duals if short_sales else np.maximum(-best.duals, 0)


def _doubts(rank: int, count: int, condition: float) -> tuple[Notice, ...]:
    if rank == count and condition < _ILL_CONDITIONED:
        return ()
    message = (
        f"The scenarios barely tell the {count:,} instruments apart (rank {rank:,}, condition number "
        f"{condition:.2g}), so quite different holdings fit as well. Give fewer instruments or a ridge."
    )
    return (warning("replication_not_unique", message),)
