"""How an account grows, a year at a time on all paths at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fundkeel.core.arrays import Floats

Policy = Callable[[int, Floats, Floats, Floats], Floats]
"""The weights for a year, given the fund, the contribution and the salary: by asset, or by (asset, path)."""


class Year(NamedTuple):
    """`opening` is before the contribution. `trades` is each asset's rebalancing, kept only when it costs."""

    opening: Floats
    paid: Floats
    weights: Floats
    trades: Floats | None
    closing: Floats


@dataclass(frozen=True, kw_only=True)
class Account:
    """`returns` are gross and after fees, by (year, asset, path). Money is in first-year salaries."""

    returns: Floats
    salaries: Floats
    balance: float
    costs: Floats
    rebalanced: bool

    @property
    def plain(self) -> bool:
        """Whether the fund's total is all that one year hands to the next."""
        return self.rebalanced and not self.costs.any()

    def part(self, paths: Any) -> Self:
        return replace(self, returns=self.returns[:, :, paths], salaries=self.salaries[:, paths])

    def years(self, policy: Policy, rate: float) -> Iterator[Year]:
        """Each year in turn, by equations 6 and 8 to 10 of Huang and Yang (2008).

        The contribution and the rebalancing trade each bear their cost, without netting. The starting
        balance is taken to be in the first year's mix already.
        """
        fund = np.full(self.salaries.shape[1], self.balance)
        costs, plain, holdings = self.costs[:, None], self.plain, np.zeros(0)
        for year, (gross, salary) in enumerate(zip(self.returns, self.salaries, strict=True)):
            paid, trades = rate * salary, None
            weights = policy(year, fund, paid, salary)
            if plain:
                closing = (fund + paid) * (weights @ gross if weights.ndim == 1 else (weights * gross).sum(0))
            else:
                shares = weights.reshape(len(gross), -1)
                carried = shares * fund if self.rebalanced or year == 0 else holdings
                if self.rebalanced and year > 0:
                    trades = carried - holdings
                    carried -= costs * np.abs(trades)
                holdings = (carried + shares * (1 - costs) * paid) * gross
                closing = holdings.sum(axis=0)
                if closing.min() < 0:  # the cost of a sale can outlive a total loss on everything else
                    holdings[:, closing < 0] = 0.0
                    closing = np.maximum(closing, 0.0)
            yield Year(fund, paid, weights, trades, closing)
            fund = closing

    def final(self, policy: Policy, rate: float) -> Floats:
        for year in self.years(policy, rate):
            closing = year.closing
        return closing


def yearly_return(year: Year) -> Floats:
    """What the account earned in the year; nothing, where it was empty."""
    invested = year.opening + year.paid
    earned: Floats = (year.closing - invested) / (invested + 1e-300)
    return earned
