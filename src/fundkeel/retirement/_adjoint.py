"""The final fund under a schedule, with its exact derivatives by one sweep back through the years.

A decision is one vector: the schedule's weights, row by row, and then the contribution rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from fundkeel.core.arrays import Floats, Ints
from fundkeel.retirement._account import Account, yearly_return
from fundkeel.retirement._kernels import TILE, packed, sweep
from fundkeel.retirement._schedule import STEEPNESS, Schedule

# Enough paths to hide the cost of a NumPy call and to estimate curvature, and few enough to stay in cache.
BATCH = 8192


class _Sweep(Protocol):
    @property
    def final(self) -> Floats: ...

    def gradient(self, seeds: Floats) -> Floats:
        """The derivative of `seeds . final` with respect to the decision."""

    def jacobian(self) -> Floats:
        """The derivative of each path's final fund, by (decision, path)."""


class _Rebalanced:
    """Fixed weights and no costs, on one batch of a packed account.

    It keeps no tape: the way forward is cheap, and is run only when needed or as part of a way back.
    """

    def __init__(self, account: Account, schedule: Schedule, rate: float, first: int) -> None:
        self._funds, self._filled = np.empty(min(BATCH, account.salaries.shape[1] - first)), False
        self._size = schedule.weights.size + 1
        terms = packed(schedule.weights), schedule.blocks, float(account.balance), rate, first, self._funds
        self._kernel = partial(sweep, account.returns, account.salaries, *terms)

    @property
    def final(self) -> Floats:
        if not self._filled:
            self._sweep(np.empty(0), 0)
        return self._funds

    def gradient(self, seeds: Floats) -> Floats:
        summed: Floats = self._sweep(packed(seeds), TILE).sum(axis=1)
        return summed

    def jacobian(self) -> Floats:
        return self._sweep(np.ones_like(self._funds), len(self._funds))

    def _sweep(self, seeds: Floats, columns: int) -> Floats:
        self._kernel(seeds, derivatives := np.zeros((self._size, columns)))
        self._filled = True
        return derivatives


class _Held:
    """Buy-and-hold: the final fund is linear in the weights. `units` comes from `_held_units`."""

    def __init__(self, units: tuple[Floats, Floats], schedule: Schedule, rate: float) -> None:
        (self._paid, self._opening), self._rate = units, rate
        self._by_rate = schedule.weights.ravel() @ self._paid
        self.final = rate * self._by_rate + schedule.weights[0] @ self._opening

    def gradient(self, seeds: Floats) -> Floats:
        found = np.append(self._rate * (self._paid @ seeds), self._by_rate @ seeds)
        found[: len(self._opening)] += self._opening @ seeds
        return found

    def jacobian(self) -> Floats:
        rows = np.vstack([self._rate * self._paid, self._by_rate])
        rows[: len(self._opening)] += self._opening
        return rows


def _held_units(account: Account, blocks: Ints) -> tuple[Floats, Floats]:
    """What each block's salaries, and the balance, grow to in each asset."""
    later = np.ones_like(account.returns[0])
    paid = np.zeros((blocks[-1] + 1, *later.shape))
    for year in reversed(range(len(blocks))):
        later *= account.returns[year]
        paid[blocks[year]] += later * account.salaries[year]
    return (paid * (1 - account.costs[:, None])).reshape(-1, later.shape[1]), account.balance * later


class _Traded:
    """Any account and schedule: costs make each holding a state, and responsive weights follow the fund."""

    def __init__(self, account: Account, schedule: Schedule, rate: float) -> None:
        self._account, self._schedule = account, schedule
        # Only a trade's sign matters going back, and per-path weights are cheaper to redo than to keep.
        self._years = [
            year._replace(weights=np.zeros(0), trades=None if year.trades is None else _signs(year.trades))
            for year in account.years(schedule, rate)
        ]
        self.final = self._years[-1].closing

    def gradient(self, seeds: Floats) -> Floats:
        summed: Floats = self._back(seeds, 0.0).sum(axis=1)
        return summed

    def jacobian(self) -> Floats:
        return self._back(np.ones_like(self.final), 0.0)

    def mean_return(self) -> tuple[float, Floats]:
        """The account's yearly return, averaged over years and paths, and its gradient."""
        each = 1 / (len(self._years) * len(self.final))
        total = sum(float(yearly_return(year).sum()) for year in self._years)
        return total * each, self._back(np.zeros_like(self.final), each).sum(axis=1)

    def _back(self, seeds: Floats, reward: float) -> Floats:
        """Each path's derivative of `seeds . final + reward x (the sum of yearly returns)`."""
        account, schedule = self._account, self._schedule
        costs = account.costs[:, None]
        rows = np.zeros((schedule.weights.size + 1, len(seeds)))
        by_weights = rows[:-1].reshape(*schedule.weights.shape, -1)
        by_holding = seeds[None]
        for index, year in reversed(list(enumerate(self._years))):
            invested, salary, block = (
                year.opening + year.paid,
                account.salaries[index],
                schedule.blocks[index],
            )
            inverse = np.divide(1.0, invested, out=np.zeros_like(invested), where=invested > 0)
            by_bought = (by_holding + reward * inverse) * account.returns[index]
            by_invested = -reward * year.closing * inverse**2
            shares = schedule(index, year.opening, year.paid, salary).reshape(len(costs), -1)

            by_trade = 0.0 if year.trades is None else by_bought * (costs * year.trades)
            by_carried, by_new = by_bought - by_trade, by_bought * (1 - costs)
            respread = account.rebalanced or index == 0
            by_share = by_new * year.paid + (by_carried * year.opening if respread else 0.0)
            if schedule.pivots is None:
                by_weights[block] += by_share
            else:
                lead = schedule.lead(index, invested / salary)
                by_weights[block] += by_share * (1 - lead)
                by_weights[block + len(by_weights) // 2] += by_share * lead
                by_invested += schedule.tilt(index) @ by_share * STEEPNESS * lead * (1 - lead) * inverse
            rows[-1] += ((shares * by_new).sum(axis=0) + by_invested) * salary
            by_holding = by_invested + (by_trade + (shares * by_carried).sum(0) if respread else by_carried)
            by_holding = np.atleast_2d(by_holding)
        return rows


def _signs(trades: Floats) -> Floats:
    signs: Floats = np.sign(trades).astype(np.int8)
    return signs


def _starts(blocks: Ints) -> Ints:
    return np.flatnonzero(np.diff(blocks, prepend=-1))


@dataclass(frozen=True)
class Growth:
    """The final funds of one decision. `scale` multiplies the rate, where the fund is proportional to it."""

    batches: Sequence[_Sweep]
    scale: float = 1.0

    @cached_property
    def final(self) -> Floats:
        return self.scale * np.concatenate([batch.final for batch in self.batches])

    def gradient(self, seeds: Floats) -> Floats:
        parts = [batch.gradient(seeds[n * BATCH : (n + 1) * BATCH]) for n, batch in enumerate(self.batches)]
        found: Floats = np.sum(parts, axis=0)
        found[:-1] *= self.scale
        return found

    def sample_jacobian(self) -> Floats:
        """The derivatives on the first batch of paths, before `scale`."""
        return self.batches[0].jacobian()


class Projector:
    """Turns decisions into final funds, for one account and one shape of schedule."""

    def __init__(self, account: Account, blocks: Ints, pivots: Floats | None = None) -> None:
        self.account, self.blocks, self.pivots = account, blocks, pivots
        self.proportional = account.balance == 0 and pivots is None
        if self.is_plain:
            self.account = replace(
                account, returns=packed(account.returns), salaries=packed(account.salaries)
            )
        self._firsts = range(0, account.salaries.shape[1], BATCH)
        self._parts = [account.part(slice(first, first + BATCH)) for first in self._firsts]
        self._units = [] if account.rebalanced else [_held_units(part, blocks) for part in self._parts]

    def schedule(self, decision: Floats) -> Schedule:
        return Schedule(decision[:-1].reshape(-1, len(self.account.costs)), self.blocks, self.pivots)

    def grow(self, decision: Floats) -> Growth:
        schedule, rate = self.schedule(decision), float(decision[-1])
        if self._units:
            return Growth([_Held(units, schedule, rate) for units in self._units])
        if self.is_plain:
            return Growth([_Rebalanced(self.account, schedule, rate, first) for first in self._firsts])
        return Growth([_Traded(part, schedule, rate) for part in self._parts])

    def mean_return(self, decision: Floats, *, realised: bool) -> tuple[float, Floats]:
        """The average yearly return and its gradient: the account's own, or that of the weights alone."""
        if self.is_plain or not realised:
            return float(self._return_by_weight @ decision), self._return_by_weight
        # A mean over years as well as paths is steady enough on one batch to steer by.
        return _Traded(self._parts[0], self.schedule(decision), float(decision[-1])).mean_return()

    @property
    def is_plain(self) -> bool:
        return self.account.plain and self.pivots is None

    @cached_property
    def _return_by_weight(self) -> Floats:
        yearly = (self.account.returns.mean(axis=2) - 1) / len(self.blocks)
        return np.append(np.add.reduceat(yearly, _starts(self.blocks)), 0.0)
