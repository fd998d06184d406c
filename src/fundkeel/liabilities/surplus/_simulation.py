"""Policies fitted to simulated paths: a search over a rule's parameters, and regression."""

from dataclasses import replace
from itertools import product
from typing import Literal

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.liabilities.surplus._policy import FundPaths, Policy, checked_paths, ratio_grid
from fundkeel.liabilities.surplus._utility import Utility, checked_utility

_FINEST_STEP = 0.004
_MOST_MOVES = 200
_TRIAL_SHARES = np.linspace(0, 1, 11)
_PATHS_PER_BIN = 1000
_MOST_BINS = 8


def search_policy(
    paths: FundPaths,
    *,
    rule: Literal["glide", "fixed"] = "glide",
    utility: Utility | None = None,
    cost_bps: float = 0.0,
) -> Policy:
    """The best rule on these paths, which stay the same for every trial.

    `fixed` is one growth share. `glide` is a + b ln(F / F_0) + c t / T, kept within [0, 1]. The score need
    not be concave in these, so a grid comes first, and then ever smaller steps from its best point.

    >>> paths = FundPaths(1.0, [[1.25, 0.8]])
    >>> round(float(search_policy(paths, rule="fixed").share(0, 1.0)), 1)
    0.1
    """
    gliding = checks.choice("rule", rule, ("glide", "fixed")) == "glide"
    grid = ratio_grid(start := _opening_ratio(checked_paths(paths)))
    elapsed = np.arange(paths.periods)[:, None, None] / paths.periods
    scores: dict[tuple[float, ...], float] = {}

    def policy(level: float, by_ratio: float, by_time: float) -> Policy:
        shares = level + by_ratio * np.log(grid / start) + by_time * elapsed
        return Policy(ratios=grid, shares=np.clip(shares, 0, 1))

    def score(point: tuple[float, ...]) -> float:
        if point not in scores:
            scores[point] = (
                policy(*point).score(paths, utility=utility, cost_bps=cost_bps).certainty_equivalent
            )
        return scores[point]

    starts = product(np.linspace(0, 1, 6), (0, -2, 2), [0]) if gliding else product(_TRIAL_SHARES, [0], [0])
    best: tuple[float, ...] = max(starts, key=score)
    directions = np.diag([1.0, 4.0, 2.0])[: 3 if gliding else 1]
    step = 0.125
    for _ in range(_MOST_MOVES):
        nearby = [tuple(best + sign * step * direction) for direction in directions for sign in (1, -1)]
        if score(leader := max(nearby, key=score)) > score(best) + 1e-9 * start:
            best = leader
        elif (step := step / 2) < _FINEST_STEP:
            break
    return replace(policy(*best), certainty_equivalent=score(best))


def regression_policy(paths: FundPaths, *, utility: Utility | None = None, bins: int | None = None) -> Policy:
    """Go backward, regressing the realised final utility of each growth share on what is known at the time.

    The basis is an indicator for each state and each of `bins` bands of the funding ratio (by default one
    for every 1,000 paths, up to 8). A polynomial would be ruled by the few worst paths. Each trial runs to
    the end under the later rules, so an error of fit is never carried back as a value.

    >>> paths = FundPaths(1.0, [[1.25, 0.8]])
    >>> round(float(regression_policy(paths).share(0, 1.0)), 1)
    0.1
    """
    utility, states = checked_utility(utility), checked_paths(paths).state_count
    if bins is None:
        bins = int(np.clip(paths.paths // (_PATHS_PER_BIN * states), 1, _MOST_BINS))
    checks.whole("bins", bins, at_most=paths.paths)
    grid = ratio_grid(_opening_ratio(paths))
    policy = Policy(ratios=grid, shares=np.zeros((paths.periods, states, len(grid))))

    # Each path first follows a mix of its own, to spread the funding ratios at which rules are learnt.
    wealth = [np.full(paths.paths, paths.assets)]
    pilot = np.arange(paths.paths) * (np.sqrt(5) - 1) / 2 % 1
    for period in range(paths.periods - 1):
        wealth.append(paths._step(period, wealth[-1], pilot))

    for period in reversed(range(paths.periods)):
        ratios = wealth[period] / paths.liabilities[period]
        realised = np.array([_final_ratios(paths, policy, period, wealth[period], w) for w in _TRIAL_SHARES])
        # A weight known at the time does not bias the choice, and keeps the poorest paths from ruling it.
        scores = utility(realised) * paths.probabilities / utility.slope(ratios)
        for state in range(states):
            members = np.flatnonzero(paths.states[period] == state)
            if not members.size:
                if period:
                    raise InputError(f"No path is in state {state} in period {period}. Give more paths.")
                members = np.arange(paths.paths)
            members = members[np.argsort(ratios[members], kind="stable")]
            bands = np.array_split(members, min(bins, len(members)) if np.ptp(ratios[members]) > 1e-9 else 1)
            policy.shares[period, state] = np.interp(
                grid,
                [np.median(ratios[band]) for band in bands],
                [_peak(scores[:, band].sum(axis=1)) for band in bands],
            )
    return replace(policy, certainty_equivalent=policy.score(paths, utility=utility).certainty_equivalent)


def _opening_ratio(paths: FundPaths) -> float:
    return paths.assets / float(paths.liabilities[0].mean())


def _final_ratios(paths: FundPaths, policy: Policy, period: int, wealth: Floats, share: float) -> Floats:
    wealth = paths._step(period, wealth, share)
    for later in range(period + 1, paths.periods):
        shares = policy.share(later, wealth / paths.liabilities[later], paths.states[later])
        wealth = paths._step(later, wealth, shares)
    ratios: Floats = wealth / paths.liabilities[-1]
    return ratios


def _peak(scores: Floats) -> float:
    """The best share, refined by the parabola through the best trial and its neighbours."""
    best = int(np.argmax(scores))
    middle = int(np.clip(best, 1, len(scores) - 2))
    before, at, after = scores[middle - 1 : middle + 2]
    if (bend := before - 2 * at + after) >= 0:
        return float(_TRIAL_SHARES[best])
    return float(np.clip(_TRIAL_SHARES[middle] + _TRIAL_SHARES[1] * (before - after) / (2 * bend), 0, 1))
