"""A mandate as arrays, and which of its limits contradict each other."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InfeasibleError, listing

TOLERANCE = 1e-8


class Row(NamedTuple):
    """`coefficients @ x <= bound`, with its name for a message."""

    name: str
    coefficients: Floats
    bound: float


class Turnover(NamedTuple):
    holdings: Floats
    most: float


@dataclass(frozen=True, eq=False)
class Limits:
    """`rows` bear on the weights and `shares` on the contributions. The weights always sum to 1."""

    lower: Floats
    upper: Floats
    rows: tuple[Row, ...] = ()
    shares: tuple[Row, ...] = ()
    turnover: Turnover | None = None

    def with_min_return(self, annual_means: Floats, least: float) -> "Limits":
        size = float(np.abs(annual_means).max()) or 1.0
        row = Row(f"min_return {least:g}", -annual_means / size, -least / size)
        return replace(self, rows=(*self.rows, row))

    def without(self, unwanted: Bools, names: list[str]) -> "Limits":
        """Holds the unwanted assets as near to zero as their bounds allow."""
        least, rows = np.clip(0.0, self.lower, self.upper), list(self.rows)
        for place, name in zip(np.flatnonzero(unwanted), names, strict=True):
            only = (np.arange(len(least)) == place).astype(np.float64)
            rows.append(Row(name, only, least[place]))
            if self.lower[place] < least[place]:
                rows.append(Row(name, -only, -least[place]))
        return replace(self, rows=tuple(rows))

    def broken(self, weights: Floats, contributions: Floats) -> str | None:
        """The name of the first limit that a portfolio breaks."""
        if (weights < self.lower - TOLERANCE).any():
            return "min_weight"
        if (weights > self.upper + TOLERANCE).any():
            return "max_weight"
        for row in self.rows:
            if row.coefficients @ weights > row.bound + TOLERANCE:
                return row.name
        if self.turnover and np.abs(weights - self.turnover.holdings).sum() > self.turnover.most + TOLERANCE:
            return f"max_turnover {self.turnover.most:g}"
        for row in self.shares:
            if row.coefficients @ contributions > TOLERANCE * abs(contributions.sum()):
                return row.name
        return None

    def inequalities(self) -> tuple[Floats, Floats]:
        """`matrix @ x <= bounds`. Under a turnover limit x is the weights, then each one's purchase.

        Sales follow from purchases, because the weights sum to 1.
        """
        count = len(self.lower)
        matrix = np.array([row.coefficients for row in self.rows]).reshape(-1, count)
        bounds = np.array([row.bound for row in self.rows])
        if self.turnover is None:
            return matrix, bounds
        holdings, most = self.turnover
        matrix = np.block(
            [
                [matrix, np.zeros_like(matrix)],
                [np.eye(count), -np.eye(count)],
                [np.zeros((1, count)), np.ones((1, count))],
            ]
        )
        return matrix, np.concatenate([bounds, holdings, [(most + 1 - holdings.sum()) / 2]])

    def bounds(self) -> tuple[Floats, Floats]:
        """Of the x of `inequalities`."""
        if self.turnover is None:
            return self.lower, self.upper
        purchases = np.zeros(len(self.lower))
        return np.concatenate([self.lower, purchases]), np.concatenate([self.upper, purchases + np.inf])

    def budget_row(self) -> Floats:
        """The row that sums the weights among the x of `inequalities`."""
        return (np.arange(len(self.bounds()[0])) < len(self.lower)).astype(np.float64)

    def tidy(self, weights: Floats, *, within: float = 1e-10) -> Floats:
        """A solver's weights, put on any bound that they are within rounding of, and summing to 1."""
        at_lower, at_upper = weights < self.lower + within, weights > self.upper - within
        tidied = np.where(at_lower, self.lower, np.where(at_upper, self.upper, weights))
        room = np.minimum(tidied - self.lower, self.upper - tidied)
        tidied[room.argmax()] += 1 - tidied.sum() if room.max() > 0 else 0.0
        return tidied


def feasible_weights(limits: Limits) -> Floats:
    """Weights within the linear limits. If there are none, the error names a least set that conflicts."""
    found = _vertex(limits)
    if found is not None:
        return found
    # Whatever can be dropped without resolving the conflict is no part of it.
    names = []
    for row in limits.rows:
        without = replace(limits, rows=tuple(other for other in limits.rows if other is not row))
        if _vertex(without) is None:
            limits = without
        else:
            names.append(row.name)
    relaxations = {
        "max_turnover": {"turnover": None},
        "max_weight": {"upper": np.full(len(limits.upper), np.inf)},
        "min_weight": {"lower": np.minimum(limits.lower, 0.0)},
    }
    for name, change in relaxations.items():
        without = replace(limits, **change)  # type: ignore[arg-type]
        if _vertex(without) is None:
            limits = without
        else:
            names.append(name)
    which = f"{names[0]}. Relax it" if len(names) == 1 else f"these together: {listing(names)}. Relax one"
    raise InfeasibleError(f"No fully invested portfolio meets {which}.")


def _vertex(limits: Limits) -> Floats | None:
    from fundkeel.core.linear import minimise

    (matrix, bounds), (lower, upper) = limits.inequalities(), limits.bounds()
    try:
        found = minimise(
            0.0,
            np.vstack([matrix, limits.budget_row()]),
            row_lower=np.append(np.full(len(bounds), -np.inf), 1.0),
            row_upper=np.append(bounds, 1.0),
            lower=lower,
            upper=upper,
        )
    except InfeasibleError:
        return None
    return found.x[: len(limits.lower)]
