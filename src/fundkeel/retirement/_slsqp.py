"""SLSQP over the allowed decisions, with exact gradients."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.retirement._space import Space

Smooth = Callable[[Floats], tuple[float, Callable[[], Floats]]]
"""A decision's value, and a way to its gradient, which a line search does not need."""


def slsqp(
    objective: Smooth,
    space: Space,
    start: Floats,
    *,
    at_most_zero: Smooth | None = None,
    zero: Smooth | None = None,
    tolerance: float = 1e-10,
    enough: float = -np.inf,
    most_steps: int = 500,
) -> tuple[Floats, bool]:
    """The least `objective` found, and whether the search converged. It stops early below `enough`."""
    from scipy.optimize import minimize

    free = space.lower < space.upper
    if (
        space.min_weight.sum() >= 1 - 1e-12
        or space.max_weight.sum() <= 1 + 1e-12
        or np.count_nonzero(space.min_weight < space.max_weight) == 1
    ):
        free[:-1] = False
    if not free.any():
        return start, True
    units = np.append(np.ones(len(start) - 1), max(start[-1], 1e-3))[free]

    def decision_at(point: Floats) -> Floats:
        decision = start.copy()
        decision[free] = point * units
        return np.clip(decision, space.lower, space.upper)

    def pair(function: Smooth, sign: float) -> dict[str, Any]:
        last: dict[bytes, tuple[float, Callable[[], Floats]]] = {}

        def at(point: Floats) -> tuple[float, Callable[[], Floats]]:
            if (key := point.tobytes()) not in last:
                last.clear()
                last[key] = function(decision_at(point))
            return last[key]

        return {"fun": lambda x: sign * at(x)[0], "jac": lambda x: sign * at(x)[1]()[free] * units}

    def stop_early(intermediate_result: Any) -> None:
        if intermediate_result.fun < enough:
            raise StopIteration

    constraints: list[Any] = [
        {"type": kind, **pair(function, -1.0)}
        for kind, function in (("ineq", at_most_zero), ("eq", zero))
        if function
    ]
    if free[:-1].any():
        sums = space.sums[:, free] * units
        left = 1 - space.sums[:, ~free] @ start[~free]
        constraints.append({"type": "eq", "fun": lambda x: sums @ x - left, "jac": lambda _: sums})
    found = minimize(
        x0=start[free] / units,
        method="SLSQP",
        bounds=list(zip(space.lower[free] / units, space.upper[free] / units, strict=True)),
        constraints=constraints,
        options={"ftol": tolerance, "maxiter": most_steps},
        callback=stop_early,
        **pair(objective, 1.0),
    )
    if not np.isfinite(found.x).all():
        return start, False
    return space.nearest(decision_at(found.x)), bool(found.success)
