"""Cash-flow matching as a linear programme, in money divided by a typical payment."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InfeasibleError
from fundkeel.core.linear import Solution, minimise
from fundkeel.liabilities._ledger import Calendar
from fundkeel.liabilities._universe import Universe


@dataclass(frozen=True, kw_only=True, eq=False)
class Programme:
    """Columns are each bond's face, then the cash held at the start and after each payment. The first rows
    are the payments."""

    scale: float
    by_maturity: Ints
    cost: Floats
    rows: sparse.csc_array
    needs: Floats
    upper: Floats

    @property
    def bonds(self) -> int:
        return len(self.by_maturity)

    def solve(self, **settings: Any) -> Solution:
        lower = np.pad(self.needs, (0, self.rows.shape[0] - len(self.needs)))
        return minimise(self.cost, self.rows, row_lower=lower, upper=self.upper, **settings)

    def face(self, solution: Solution) -> Floats:
        found = solution.x[: self.bonds]
        return np.where(found > 1e-12, found, 0) * self.scale

    def in_lots(
        self, lot: float, relaxed: Solution, *, gap: float, time_limit: float
    ) -> tuple[Floats, Solution]:
        """The face to buy in whole lots. A search follows only if rounding is not close enough."""
        whole = np.arange(len(self.cost)) < self.bonds
        unit = np.where(whole, lot / self.scale, 1)
        rounded = self._rounded(relaxed.x[whole] * self.scale / lot, lot / self.scale)
        start = rounded.x / unit if rounded else None
        if rounded and (excess := 1 - relaxed.objective / max(rounded.objective, 1e-300)) <= max(gap, 1e-9):
            return np.round(rounded.x / unit)[whole] * lot, replace(rounded, gap=max(excess, 0))
        upper = np.where(whole, np.round(self.upper / unit), self.upper)
        scaled = replace(self, cost=self.cost * unit, rows=self.rows @ sparse.diags_array(unit), upper=upper)
        found = scaled.solve(
            integer=whole,
            start=start,
            gap=gap,
            time_limit=time_limit,
            infeasible="No whole lots meet max_weight. Raise it, or use a smaller lot.",
        )
        known = 1 - relaxed.objective / found.objective if found.objective else 0
        return found.x[whole] * lot, replace(found, gap=max(min(found.gap, known), 0))

    def _rounded(self, lots: Floats, size: float) -> Solution | None:
        """The cheaper of rounding each bond up and rounding up the running total by maturity."""
        running = np.diff(np.ceil(np.cumsum(lots[self.by_maturity]) - 1e-9), prepend=0)
        found = []
        for counts in (np.ceil(lots - 1e-9), running[np.argsort(self.by_maturity)]):
            lower, upper = np.zeros(len(self.cost)), self.upper.copy()
            lower[: self.bonds] = upper[: self.bonds] = np.minimum(counts * size, self.upper[: self.bonds])
            with suppress(InfeasibleError):
                found.append(replace(self, upper=upper).solve(lower=lower))
        return min(found, key=lambda solution: solution.objective, default=None)

    def first_uncovered(self) -> int:
        """The first payment that cannot be met along with all before it, by bisection."""
        met, unmet = 0, len(self.needs)
        while unmet - met > 1:
            count = (met + unmet) // 2
            try:
                replace(self, needs=np.where(np.arange(len(self.needs)) < count, self.needs, -np.inf)).solve()
                met = count
            except InfeasibleError:
                unmet = count
        return unmet - 1


def ladder(universe: Universe, calendar: Calendar) -> Ints:
    """The column that would meet each payment in a plain ladder: the best yield that matures in time for it,
    or else the cash carried in. Starting there spares the simplex most of its steps."""
    dates = len(calendar.due)
    slots = np.searchsorted(calendar.due, universe.years - 1e-9)
    earned = universe.yields * universe.years / calendar.due[np.minimum(slots, dates - 1)]
    best_first = np.argsort(-earned, kind="stable")
    served, firsts = np.unique(slots[best_first], return_index=True)
    columns = len(slots) + np.arange(dates + 1)
    columns[served] = best_first[firsts]
    return columns[:dates]


def programme(
    universe: Universe, calendar: Calendar, *, initial_cash: bool, most_face: Floats, max_weight: float | None
) -> Programme:
    """min p'x + s_0, with (C x)_t + g_t s_{t-1} - s_t >= m_t. Without carry every s is 0."""
    dates, count = len(calendar.due), len(universe.prices)
    scale = float(np.abs(calendar.amounts).mean())
    flows, growth = universe.flows, calendar.growth(np.diff(calendar.due, prepend=0))
    slots = np.minimum(calendar.slots, dates - 1)
    grown = np.where(calendar.slots < dates, calendar.growth(calendar.due[slots] - calendar.paid) / 100, 0)
    # Column by column: the bonds, and then each balance, which leaves one payment and reaches the next.
    entries = np.r_[flows.data * grown[flows.indices], np.column_stack([growth, -np.ones(dates)]).ravel()]
    places = np.r_[slots[flows.indices], np.repeat(np.arange(dates), 2)]
    starts = np.r_[flows.indptr, flows.nnz + 1 + 2 * np.arange(dates), len(entries)]
    rows: Any = sparse.csc_array((entries, places, starts), shape=(dates, count + dates + 1))

    cost = np.r_[universe.prices / 100, 1, np.zeros(dates)]
    held = np.inf if calendar.carry else 0
    upper = np.r_[most_face / scale, held if initial_cash else 0, np.full(dates, held)]
    if max_weight is not None:
        # A last column, which can be at most the whole cost, keeps the rows of the limit sparse.
        each = sparse.diags_array(-cost[:count], shape=(count, len(cost)))
        total = [sparse.csr_array(cost[None]), sparse.csr_array([[-1.0]])]
        blocks: Any = [[rows, None], total, [each, sparse.csr_array(np.full((count, 1), max_weight))]]
        rows, cost, upper = sparse.block_array(blocks), np.r_[cost, 0], np.r_[upper, np.inf]
    needs = calendar.amounts / scale
    return Programme(
        scale=scale,
        by_maturity=np.argsort(universe.years, kind="stable"),
        cost=cost,
        rows=sparse.csc_array(rows),
        needs=needs,
        upper=upper,
    )
