"""Dynamic programming: backward induction on the funding ratio."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.liabilities.surplus._inputs import chances, shaped
from fundkeel.liabilities.surplus._policy import Policy, ratio_grid
from fundkeel.liabilities.surplus._utility import ShortfallUtility, Utility, checked_utility

_GOLDEN = (np.sqrt(5) - 1) / 2
_NARROWINGS = 24
_GRID_POINTS = 121
_MOST_KINKS = 100
_MOST_OUTCOMES = 50_000


def dynamic_programme(
    hedge: Any,
    growth: Any,
    *,
    periods: int,
    probabilities: Any = None,
    utility: Utility | None = None,
    assets: float = 1.0,
    liabilities: Any = 1.0,
    outflows: Any = 0.0,
    transitions: Any = None,
) -> Policy:
    """The growth share w in [0, 1] that solves V_t(F) = max E V_t+1(F'), with V_T the utility.

    `hedge` and `growth` are a period's gross returns over the liability's, by outcome, by (state, outcome)
    or by (period, state, outcome), such as Gauss-Hermite nodes. In those units `liabilities`
    (one per date, from today) and `outflows` (one per period, paid at its start) are known, and
    A' = (A - outflow) (hedge + w (growth - hedge)). `transitions` gives the chances of the next state, by
    (outcome, state). The certainty equivalent is what is interpolated, since it is nearly straight in F;
    the one reported is for `assets` in state 0.

    >>> from fundkeel.liabilities.surplus import PowerUtility
    >>> policy = dynamic_programme(1.0, [1.25, 0.8], periods=3, utility=PowerUtility(1))
    >>> round(float(policy.share(0, 1.0)), 3)  # the Kelly bet
    0.5
    """
    utility, periods = checked_utility(utility), checks.whole("periods", periods, at_most=10_000)
    given = checks.floats("growth", growth).shape
    if not 1 <= len(given) <= 3 or not min(given):
        raise InputError("growth needs a return for each outcome of a period.")
    states, outcomes = (1, *given)[-2:]
    if states * outcomes > _MOST_OUTCOMES:
        raise InputError(
            f"growth has {states * outcomes:,} outcomes a period. Give {_MOST_OUTCOMES:,} at most."
        )
    if transitions is None and states > 1:
        raise InputError(f"growth has {states} states, so give their transitions, by (outcome, state).")
    shape, axes = (periods, states, outcomes), "the axes (period, state, outcome)"
    safe, risky = (
        shaped(*pair, shape, axes, positive=True) for pair in (("hedge", hedge), ("growth", growth))
    )
    weights = chances("probabilities", probabilities, shape, axes)
    moves = chances("transitions", transitions, (outcomes, states), "the axes (outcome, state)")
    owed = shaped("liabilities", liabilities, (periods + 1,), "today's and one per period", positive=True)
    paid = shaped("outflows", outflows, (periods,), "one per period")
    start = checks.number("assets", assets, above=0, at_most=1e18) / owed[0]

    grid = np.union1d(
        ratio_grid(start, _GRID_POINTS), _kinks(utility, owed, paid, (weights * safe).sum(axis=2))
    )
    grid = grid[np.append(True, np.diff(grid) > 1e-9 * start)]
    sure, shares = np.tile(grid, (states, 1)), np.empty((periods, states, len(grid)))
    for period in reversed(range(periods)):
        invested = (grid * owed[period] - paid[period])[:, None] / owed[period + 1]
        later, sure = sure, np.empty_like(sure)
        for state in range(states):
            expected = partial(
                _expected_utility,
                hedged=invested * safe[period, state],
                excess=np.maximum(invested, 0) * (risky[period, state] - safe[period, state]),
                weights=weights[period, state] * moves.T,
                grid=grid,
                later=later,
                utility=utility,
            )
            shares[period, state], best = _best_shares(expected, len(grid))
            sure[state] = utility.equivalent(best)
    return Policy(ratios=grid, shares=shares, certainty_equivalent=float(np.interp(start, grid, sure[0])))


def _kinks(utility: Utility, owed: Floats, paid: Floats, hedged: Floats) -> Floats:
    """The ratios from which the hedge alone lands on a target, where the value bends."""
    if not isinstance(utility, ShortfallUtility):
        return np.empty(0)
    kinks = [float(utility.target)]
    for period in range(len(paid))[::-1][:_MOST_KINKS]:
        kinks.append((kinks[-1] * owed[period + 1] / hedged[period].mean() + paid[period]) / owed[period])
    return np.array(kinks)


def _expected_utility(
    shares: Floats,
    *,
    hedged: Floats,
    excess: Floats,
    weights: Floats,
    grid: Floats,
    later: Floats,
    utility: Utility,
) -> Floats:
    """By today's ratio. `later` is next period's certainty equivalent by (state, ratio)."""
    ratios = hedged + shares[:, None] * excess
    cells = np.clip(np.searchsorted(grid, ratios) - 1, 0, len(grid) - 2)
    beyond, total = ratios - grid[cells], np.zeros(len(shares))
    for sure, chance in zip(later, weights, strict=True):
        total += utility(sure[cells] + beyond * (np.diff(sure) / np.diff(grid))[cells]) @ chance
    return total


def _best_shares(score: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
    """Golden-section search of many concave functions on [0, 1] at once."""
    low, high, inner = np.zeros(count), np.ones(count), np.full(count, _GOLDEN)
    best = score(inner)
    for _ in range(_NARROWINGS):
        trial = low + high - inner
        found = score(trial)
        winner, loser = np.where(found > best, trial, inner), np.where(found > best, inner, trial)
        low, high = np.where(loser < winner, loser, low), np.where(loser > winner, loser, high)
        inner, best = winner, np.maximum(found, best)
    for end in (1.0, 0.0):
        found = score(np.full(count, end))
        inner, best = np.where(found >= best, end, inner), np.maximum(found, best)
    return inner, best
