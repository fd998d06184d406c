"""The decisions that are allowed, and the quadratic programme over them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.retirement._by_asset import by_asset

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Space:
    """`rows` portfolios, each within the bounds and summing to 1, and a rate within its own."""

    rows: int
    min_weight: Floats
    max_weight: Floats
    min_rate: float
    max_rate: float

    @cached_property
    def lower(self) -> Floats:
        return np.append(np.tile(self.min_weight, self.rows), self.min_rate)

    @cached_property
    def upper(self) -> Floats:
        return np.append(np.tile(self.max_weight, self.rows), self.max_rate)

    @cached_property
    def sums(self) -> Floats:
        """The matrix that adds up each portfolio of a decision."""
        return np.pad(np.repeat(np.eye(self.rows), len(self.min_weight), axis=1), ((0, 0), (0, 1)))

    @property
    def rate_is_free(self) -> bool:
        return self.min_rate < self.max_rate

    def with_rates(self, lowest: float, highest: float) -> Self:
        return replace(self, min_rate=lowest, max_rate=highest)

    def centre(self, rate: float) -> Floats:
        """Each weight the same part of the way between its bounds."""
        room = self.max_weight - self.min_weight
        weights = self.min_weight + room * (1 - self.min_weight.sum()) / max(room.sum(), _ROUNDING)
        return np.append(np.tile(weights, self.rows), np.clip(rate, self.min_rate, self.max_rate))

    def nearest(self, decisions: Floats) -> Floats:
        """The closest allowed decision to each given one (the last axis), by bisecting a common shift."""
        weights = decisions[..., :-1].reshape(-1, len(self.min_weight))
        low, high = weights.min(axis=1, keepdims=True) - 1, weights.max(axis=1, keepdims=True)
        for _ in range(55):
            shift = (low + high) / 2
            shifted = np.clip(weights - shift, self.min_weight, self.max_weight)
            over = shifted.sum(axis=1, keepdims=True) > 1
            low, high = np.where(over, shift, low), np.where(over, high, shift)
        shifted = np.where(shifted - self.min_weight < 1e-10, self.min_weight, shifted)
        rates = np.clip(decisions[..., -1:], self.min_rate, self.max_rate)
        return np.concatenate([shifted.reshape(*decisions.shape[:-1], -1), rates], axis=-1)

    def newton_point(self, decision: Floats, gradient: Floats, hessian: Floats) -> Floats:
        """The allowed minimum of the quadratic model about `decision`, by a primal active-set method."""
        size = len(decision)
        scale = max(float(np.trace(hessian[:-1, :-1])) / size, 1e-9 * float(np.abs(gradient).max()), 1e-300)
        system = np.zeros((size + self.rows, size + self.rows))
        system[:size, :size] = hessian / scale + 1e-10 * np.eye(size)
        system[size:, :size], system[:size, size:] = self.sums, self.sums.T
        point, slope = decision.copy(), np.append(gradient / scale, np.zeros(self.rows))
        free = np.append(self._initially_free(point), np.ones(self.rows, dtype=bool))
        movable = self.lower < self.upper
        for _ in range(10 * size):
            active = np.flatnonzero(free)
            solved = np.zeros(len(free))
            solved[active] = np.linalg.solve(system[active][:, active], -slope[active])
            step = solved[:size]
            # A portfolio's only free weight cannot move, whatever rounding says.
            step[:-1].reshape(self.rows, -1)[self.sums @ free[:size] == 1] = 0.0
            bounds = np.where(step > 0, self.upper, self.lower)
            reach = np.divide(bounds - point, step, out=np.full(size, np.inf), where=step != 0)
            first = int(reach.argmin())
            length = min(max(reach[first], 0.0), 1.0)
            point += length * step
            slope[:size] += length * (system[:size, :size] @ step)
            if length < 1:
                point[first], free[first] = bounds[first], False
                continue
            pull = slope[:size] + solved[size:] @ self.sums
            gain = np.where(point >= self.upper - _ROUNDING, pull, -pull) * (movable & ~free[:size])
            if gain.max() <= _ROUNDING:
                break
            free[gain.argmax()] = True
        return np.clip(point, self.lower, self.upper)

    def _initially_free(self, point: Floats) -> Bools:
        """Whatever is off its bounds, and at least one weight in each portfolio to carry its sum."""
        free = (point > self.lower + _ROUNDING) & (point < self.upper - _ROUNDING)
        by_row = free[:-1].reshape(self.rows, -1)
        stuck = ~by_row.any(axis=1)
        by_row[stuck, (point - self.lower)[:-1].reshape(self.rows, -1)[stuck].argmax(axis=1)] = True
        return free


def weight_bounds(min_weight: Any, max_weight: Any, assets: pd.Index) -> tuple[Floats, Floats]:
    """Checked bounds by asset, from one figure for all or a figure for some."""
    lowest = by_asset("min_weight", min_weight, assets, at_most=1)
    highest = by_asset("max_weight", max_weight, assets, at_most=1, absent=1.0)
    if (lowest > highest).any():
        raise InputError(f"min_weight is above max_weight for {listing(assets[lowest > highest])}.")
    if lowest.sum() > 1 + _ROUNDING:
        raise InputError(f"min_weight adds up to {lowest.sum():.4g} over the assets. Lower it to 1 or less.")
    if highest.sum() < 1 - _ROUNDING:
        raise InputError(f"max_weight adds up to {highest.sum():.4g} over the assets. Raise it to 1 or more.")
    return lowest, highest
