"""What target weights earn when they drift between trades and each trade has a cost."""

from typing import NamedTuple

import numpy as np

from fundkeel.allocation._calendar import Calendar
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError


class Account(NamedTuple):
    """`growth` is by row and before costs. `traded` is by trade and asset, and 0 for the first one."""

    growth: Floats
    traded: Floats


class Ledger:
    """Whatever the weights leave short of 1 is cash, and earns `cash_return` a row."""

    def __init__(self, returns: Floats, calendar: Calendar, cash_return: float) -> None:
        self.calendar = calendar
        held = returns[calendar.first : calendar.stop]
        self.starts = calendar.trades - calendar.first
        self.ends = np.append(self.starts[1:], len(held)) - 1
        self.month_starts = calendar.month_starts - calendar.first
        self.trade_of_row = np.repeat(np.arange(len(self.starts)), self.ends - self.starts + 1)
        self._logs = np.zeros((len(held) + 1, held.shape[1] + 1))
        self._logs[1:] = np.log1p(np.column_stack([held, np.full(len(held), cash_return)])).cumsum(axis=0)
        if np.abs(self._logs).max() > 300:
            raise InputError(
                "The returns overflow when compounded. Give simple returns as decimals, not prices."
            )
        self._since_trade = np.exp(self._logs[1:] - self._logs[self.starts][self.trade_of_row])

    def drifted(self, weights: Floats, since: int, until: int) -> Floats:
        """What weights that began to earn at row `since` have become before row `until`."""
        first = self.calendar.first
        values = _with_cash(weights) * np.exp(self._logs[until - first] - self._logs[since - first])
        if values.sum() <= 0:
            raise self._ruin(until - first - 1)
        drifted: Floats = values[:-1] / values.sum()
        return drifted

    def filled(self, targets: Floats) -> Floats:
        """A row of NaN makes no trade, so it becomes the weights that had drifted there."""
        weights, trades = targets.copy(), self.calendar.trades
        for trade in np.flatnonzero(np.isnan(targets[:, 0])):
            weights[trade] = self.drifted(weights[trade - 1], trades[trade - 1], trades[trade])
        return weights

    def account(self, weights: Floats) -> Account:
        whole = _with_cash(weights)
        value = np.einsum("ti,ti->t", whole[self.trade_of_row], self._since_trade)
        if value.min() <= 0:
            raise self._ruin(int(np.argmax(value <= 0)))
        before = np.roll(value, 1)
        before[self.starts] = 1.0
        drifted = weights * self._since_trade[self.ends, :-1] / value[self.ends, None]
        traded = np.zeros_like(weights)
        np.abs(weights[1:] - drifted[:-1], out=traded[1:])
        return Account(value / before, traded)

    def net_growth(self, account: Account, costs: Floats) -> Floats:
        """By row. `costs` are shares of the amount traded, and come out of the first row after each trade."""
        growth = account.growth.copy()
        growth[self.starts] *= np.maximum(1 - account.traded @ costs, 0.0)
        return growth

    def monthly(self, growth: Floats) -> Floats:
        returns: Floats = np.multiply.reduceat(growth, self.month_starts) - 1
        return returns

    def _ruin(self, row: int) -> InputError:
        day = checks.label(self.calendar.dates[self.calendar.first + row])
        return InputError(f"The portfolio loses everything on {day}. Allow less leverage through min_weight.")


def _with_cash(weights: Floats) -> Floats:
    return np.concatenate([weights, 1 - weights.sum(axis=-1, keepdims=True)], axis=-1)
