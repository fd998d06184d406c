"""Whether VaR is breached as often as it says, and independently from one day to the next."""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy import special

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.volatility.diagnostics import _null
from fundkeel.volatility.diagnostics._hypothesis import TIE, HypothesisTest, chi_square_tail, share_as_large
from fundkeel.volatility.diagnostics._inputs import indicators, simulation

Light = Literal["green", "amber", "red"]

_GREEN_BELOW, _AMBER_BELOW = 0.95, 0.9999


def kupiec(count: int, n: int, *, confidence: float) -> HypothesisTest:
    """Kupiec's test of `count` breaches in `n` days, where `p = 1 - confidence` of them should be.

    The statistic is `2 [x ln(x / np) + (n - x) ln((n - x) / (n - np))]`, chi-square with one degree of
    freedom. The exact p-value is the binomial chance of any count with a statistic as large.

    >>> round(kupiec(0, 1153, confidence=0.9975).p_value, 4)
    0.0163
    """
    count, n, tail = _checked(count, n, confidence)
    counts = np.arange(n + 1.0)
    ratios = _rate_ratio(counts, n, tail)
    log_ways = special.gammaln(n + 1) - special.gammaln(counts + 1) - special.gammaln(n - counts + 1)
    chances = np.exp(log_ways + counts * np.log(tail) + (n - counts) * np.log1p(-tail))
    statistic = float(ratios[count])
    return HypothesisTest(
        name="Kupiec",
        null="breaches come at the stated rate",
        statistic=statistic,
        p_value=chi_square_tail(statistic, 1),
        df=1,
        exact_p_value=min(float(chances[ratios >= statistic - TIE].sum()), 1.0),
    )


def traffic_light(count: int, n: int, *, confidence: float) -> Light:
    """The Basel zone: green while the binomial `P(X <= count)` is under 95%, and red from 99.99%.

    No breach is always green, however short the history.

    >>> [traffic_light(count, 250, confidence=0.99) for count in (4, 5, 9, 10)]
    ['green', 'amber', 'amber', 'red']
    """
    count, n, tail = _checked(count, n, confidence)
    chance = special.bdtr(count, n, tail)
    if count == 0 or chance < _GREEN_BELOW:
        return "green"
    return "amber" if chance < _AMBER_BELOW else "red"


def christoffersen(
    breaches: Any,
    *,
    confidence: float,
    method: Literal["conditional-coverage", "independence"] = "conditional-coverage",
    paths: int = _null.PATHS,
    seed: int = 0,
) -> HypothesisTest:
    """Christoffersen's tests of a true-or-false series of breaches.

    With `N` the 2 x 2 table of states on consecutive days, the independence statistic is
    `2 sum N_ij ln(N_ij total / (row_i column_j))`. Conditional coverage adds Kupiec's statistic and a
    second degree of freedom. The exact p-value comes from `paths` simulated histories.

    >>> in_one_week = [50 <= day < 55 for day in range(500)]
    >>> christoffersen(in_one_week, confidence=0.99).exact_p_value < 0.01
    True
    """
    joint = checks.choice("method", method, ("conditional-coverage", "independence")) != "independence"
    tail = 1 - checks.confidence(confidence)
    history = _null.observed(indicators(breaches, min_rows=2))
    statistic = float(_statistics(history, tail, joint)[0])
    null = _null_statistics(history.length, tail, joint, *simulation(paths, seed))
    return HypothesisTest(
        name="Conditional coverage" if joint else "Independence",
        null="breaches come at the stated rate, independently" if joint else "breaches are independent",
        statistic=statistic,
        p_value=chi_square_tail(statistic, 1 + joint),
        df=1 + joint,
        exact_p_value=share_as_large(null, statistic),
    )


def _checked(count: int, n: int, confidence: float) -> tuple[int, int, float]:
    n = checks.whole("n", n, at_most=10**7)
    return checks.whole("count", count, at_least=0, at_most=n), n, 1 - checks.confidence(confidence)


def _rate_ratio(counts: Floats, n: int, tail: float) -> Floats:
    ratio = special.rel_entr(counts, n * tail) + special.rel_entr(n - counts, n * (1 - tail))
    return np.maximum(2 * ratio, 0.0)


@lru_cache(maxsize=16)
def _null_statistics(length: int, tail: float, joint: bool, paths: int, seed: int) -> Floats:
    return _statistics(_null.simulated(length, tail, paths, seed), tail, joint)


def _statistics(histories: _null.Histories, tail: float, joint: bool) -> Floats:
    days, owners, steps = histories.days, histories.owners, histories.length - 1
    size = len(histories.starts) - 1
    repeats = (np.diff(days) == 1) & (np.diff(owners) == 0)
    both = np.bincount(owners[1:][repeats], minlength=size)
    before = np.bincount(owners[days < steps], minlength=size)
    after = np.bincount(owners[days > 0], minlength=size)
    cells = (
        (both, before, after),
        (before - both, before, steps - after),
        (after - both, steps - before, after),
        (steps - before - after + both, steps - before, steps - after),
    )
    ratio = sum(special.rel_entr(cell, row * column / steps) for cell, row, column in cells)
    independence: Floats = np.maximum(2 * ratio, 0.0)
    if not joint:
        return independence
    return independence + _rate_ratio(np.diff(histories.starts).astype(np.float64), histories.length, tail)
