"""Paths of a fund that holds a hedge and a growth portfolio, rules for their split, and a rule's outcome."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.liabilities.surplus._inputs import chances, cost_rate, shaped
from fundkeel.liabilities.surplus._utility import Utility, checked_utility

_SHOWN_RATIOS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.4)


class FundPaths:
    """Gross returns of the `hedge` and of `growth`, each by (period, path), for a fund worth `assets`.

    `liabilities` is their value by (date, path) from today; left at 1, the funding ratio is just wealth.
    `outflows`, benefits less contributions, leave at the start of each period, after the ratio is taken.
    `states` numbers from 0 what else is known then, such as a regime.

    >>> FundPaths(1.02, [[1.2, 0.9], [1.1, 1.0]]).periods
    2
    """

    def __init__(
        self,
        hedge: Any,
        growth: Any,
        *,
        assets: float = 1.0,
        liabilities: Any = 1.0,
        outflows: Any = 0.0,
        states: Any = 0,
        probabilities: Any = None,
    ) -> None:
        shape, axes = checks.floats("growth", growth).shape, "a row per period and a column per path"
        if len(shape) != 2 or not min(shape):
            raise InputError(f"growth needs {axes}.")
        self.periods, self.paths = int(shape[0]), int(shape[1])
        self.growth = shaped("growth", growth, shape, axes, positive=True)
        self.hedge = shaped("hedge", hedge, shape, axes, positive=True)
        self.assets = checks.number("assets", assets, above=0, at_most=1e18)
        dates = (self.periods + 1, self.paths)
        self.liabilities = shaped("liabilities", liabilities, dates, f"today's row and {axes}", positive=True)
        self.outflows = shaped("outflows", outflows, shape, axes)
        known = shaped("states", states, shape, axes)
        if known.min() < 0 or known.max() > 1000 or (known != np.round(known)).any():
            raise InputError("states must be whole numbers from 0 to 1,000.")
        self.states: Ints = known.astype(np.int64)
        self.state_count = int(known.max()) + 1
        self.sampled = probabilities is None
        self.probabilities = chances("probabilities", probabilities, shape[1:], "one for each path")

    def _step(self, period: int, wealth: Floats, shares: Any) -> Floats:
        """Wealth a period later. A fund that has run dry owes the rest, which grows with the hedge."""
        invested = wealth - self.outflows[period]
        excess = self.growth[period] - self.hedge[period]
        grown: Floats = invested * self.hedge[period] + np.maximum(invested, 0) * shares * excess
        return grown


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Score(Result):
    """A policy's outcome. The standard error is the certainty equivalent's, and 0 on weighted paths."""

    certainty_equivalent: float
    standard_error: float
    expected_utility: float
    funding_ratios: Floats
    """By (date, path), from today."""

    def tables(self) -> dict[str, pd.DataFrame]:
        figures = {name: [getattr(self, name)] for name in ("certainty_equivalent", "standard_error")}
        frame = pd.DataFrame({**figures, "expected_utility": self.expected_utility})
        note = "Of the funding ratio at the last date."
        return {"score": table(frame, "Score", units=dict.fromkeys(frame, "number"), note=note)}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Policy(Result):
    """The share to hold in growth assets, by (period, state, funding ratio); the rest is in the hedge.

    Between the `ratios` it is interpolated, and beyond them it is flat. `certainty_equivalent` is what the
    method that found it expects, which flatters it: `score` it on other paths.

    >>> paths = FundPaths(1.0, [[1.2, 0.9]])
    >>> Policy.fixed(0.5, periods=1).score(paths).funding_ratios[-1].round(2).tolist()
    [1.1, 0.95]
    """

    ratios: Floats
    shares: Floats
    certainty_equivalent: float | None = None

    @classmethod
    def fixed(cls, share: float, *, periods: int) -> "Policy":
        """The same mix, restored every period."""
        shape = (checks.whole("periods", periods, at_most=100_000), 1, 1)
        return cls(
            ratios=np.ones(1), shares=np.full(shape, checks.rate("share", share, at_least=0, at_most=1))
        )

    def share(self, period: int, funding_ratio: Any, state: Any = 0) -> Floats:
        """The growth share at the start of `period`, counted from 0."""
        rules = self.shares[checks.whole("period", period, at_least=0, at_most=len(self.shares) - 1)]
        found = np.asarray(np.interp(funding_ratio, self.ratios, rules[0]))
        if len(rules) > 1 and not 0 <= np.min(state) <= np.max(state) < len(rules):
            raise InputError(f"The policy knows the states 0 to {len(rules) - 1} only.")
        for other in range(1, len(rules)):
            found = np.where(
                np.equal(state, other), np.interp(funding_ratio, self.ratios, rules[other]), found
            )
        return found

    def score(self, paths: FundPaths, *, utility: Utility | None = None, cost_bps: float = 0.0) -> Score:
        """Follow the policy along `paths`. Costs are paid on every purchase and sale after today's."""
        utility, cost = checked_utility(utility), cost_rate(cost_bps)
        if checked_paths(paths).periods != len(self.shares):
            raise InputError(f"The policy covers {len(self.shares)} periods and the paths {paths.periods}.")
        ratios = np.empty((paths.periods + 1, paths.paths))
        wealth, in_growth = np.full(paths.paths, paths.assets), np.zeros(paths.paths)
        for period in range(paths.periods):
            ratios[period] = wealth / paths.liabilities[period]
            shares = self.share(period, ratios[period], paths.states[period])
            if cost:
                invested = np.maximum(wealth - paths.outflows[period], 0)
                bought = shares * invested - in_growth
                traded = np.abs(bought) + np.abs(invested - np.maximum(wealth, 0) - bought)
                wealth = wealth - (cost * traded if period else 0)
                in_growth = shares * np.maximum(wealth - paths.outflows[period], 0) * paths.growth[period]
            wealth = paths._step(period, wealth, shares)
        ratios[-1] = wealth / paths.liabilities[-1]
        scores = utility(ratios[-1])
        expected = float(paths.probabilities @ scores)
        sure = float(utility.equivalent(expected))
        error = scores.std(ddof=1) / np.sqrt(paths.paths) if paths.sampled and paths.paths > 1 else 0.0
        return Score(
            certainty_equivalent=sure,
            standard_error=float(error / utility.slope(sure)),
            expected_utility=expected,
            funding_ratios=ratios,
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        periods, states = self.shares.shape[:2]
        rows = [(period, state) for period in range(periods) for state in range(states)]
        frame = pd.DataFrame(
            [self.share(period, _SHOWN_RATIOS, state) for period, state in rows],
            pd.MultiIndex.from_tuples(rows, names=["period", "state"]),
            [f"{ratio:.0%}" for ratio in _SHOWN_RATIOS],
        )
        note = "Share of the assets in growth, by the funding ratio at the start of each period (0 is today)."
        shown = frame if states > 1 else frame.droplevel("state")
        return {"policy": table(shown, "Policy", unit="percent", note=note)}


def checked_paths(paths: Any) -> FundPaths:
    if not isinstance(paths, FundPaths):
        raise InputError(f"paths must be FundPaths, not {type(paths).__name__}.")
    return paths


def ratio_grid(around: float, points: int = 81) -> Floats:
    """Funding ratios from a twentieth of `around` to twenty times it, closest together near it."""
    steps = np.linspace(-1, 1, points)
    grid: Floats = around * np.exp(steps + 2 * steps**3)
    return grid
