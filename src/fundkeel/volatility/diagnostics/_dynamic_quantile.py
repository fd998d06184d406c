"""Whether a breach could have been foreseen from earlier breaches or from the VaR itself."""

from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats, Ints
from fundkeel.core.compilation import kernel
from fundkeel.core.errors import InputError
from fundkeel.volatility.diagnostics import _null
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest, chi_square_tail, share_as_large
from fundkeel.volatility.diagnostics._inputs import beside, indicators, simulation

_NULL = "breaches cannot be foreseen"


def dynamic_quantile(
    breaches: Any,
    quantile: Any = None,
    *,
    confidence: float,
    lags: int = 5,
    method: Literal["standard", "paper"] = "standard",
    paths: int = _null.PATHS,
    seed: int = 0,
) -> HypothesisTest:
    """Engle and Manganelli's test: regress `breach - p` on a constant, its own lags and the `quantile`.

    The statistic is `sum fitted^2 / (p (1 - p))`, chi-square with the rank of the regressors. The exact
    p-value comes from `paths` simulated histories, with the quantiles held as they were.

    `method="paper"` is the form of Xu, Song and Guo (2011): no quantile, lags padded with zero, and the
    observed rate of breaches in the divisor. It rejects too often when breaches are few, and needs one.

    >>> spread_out = [day % 100 == 50 for day in range(1000)]
    >>> dynamic_quantile(spread_out, confidence=0.99).p_value > 0.9
    True
    """
    checks.choice("method", method, ("standard", "paper"))
    tail = 1 - checks.confidence(confidence)
    lags = checks.whole("lags", lags, at_most=50)
    level = None
    if quantile is not None:
        if method == "paper":
            raise InputError("The paper's form of the test takes no quantile. Leave it out.")
        level, breaches, _ = beside("quantile", quantile, breaches)
    hits = indicators(breaches, min_rows=2 * lags + 3)
    if method == "paper":
        return _as_in_the_paper(hits, tail, lags)

    regressor = _centred(level, len(hits), lags)
    statistics, ranks = _statistics(_null.observed(hits), regressor, tail, lags)
    null, _ = _statistics(_null.simulated(len(hits), tail, *simulation(paths, seed)), regressor, tail, lags)
    statistic, df = float(statistics[0]), int(ranks[0])
    return HypothesisTest(
        name="Dynamic quantile",
        null=_NULL,
        statistic=statistic,
        p_value=chi_square_tail(statistic, df),
        df=df,
        exact_p_value=share_as_large(null, statistic),
    )


def _as_in_the_paper(hits: Bools, tail: float, lags: int) -> HypothesisTest:
    rate = float(hits.mean())
    if rate in (0, 1):
        raise InputError("The paper's form of the test needs days with and without a breach.")
    windows = sliding_window_view(np.concatenate([np.zeros(lags), hits - tail]), lags + 1)
    regressors = np.column_stack([np.ones(len(hits)), windows[:, :-1]])
    fitted = regressors @ np.linalg.lstsq(regressors, windows[:, -1])[0]
    statistic = float(fitted @ fitted) / (rate * (1 - rate))
    return HypothesisTest(
        name="Dynamic quantile, the paper's form",
        null=_NULL,
        statistic=statistic,
        p_value=chi_square_tail(statistic, lags + 1),
        df=lags + 1,
    )


def _centred(level: Floats | None, length: int, lags: int) -> Floats:
    """The quantile with zero sum and unit length over the rows used, or zeros if it adds nothing."""
    regressor = np.zeros(length)
    if level is not None:
        deviations = level[lags:] - level[lags:].mean()
        widest = np.abs(deviations).max()
        if widest > 1e-12 * np.abs(level).max():
            regressor[lags:] = deviations / widest / np.linalg.norm(deviations / widest)
    return regressor


def _statistics(histories: _null.Histories, regressor: Floats, tail: float, lags: int) -> tuple[Floats, Ints]:
    count = len(histories.starts) - 1
    explained, ranks = np.zeros(count), np.ones(count, dtype=np.int64)
    products, sums = np.empty((lags + 2, lags + 2)), np.empty(lags + 2)
    length = float(regressor @ regressor)
    _explain(histories.days, histories.starts, regressor, length, tail, products, sums, explained, ranks)
    return explained / (tail * (1 - tail)), ranks


@kernel
def _explain(
    days: Ints,
    starts: Ints,
    regressor: Floats,
    length: float,
    tail: float,
    products: Floats,
    sums: Floats,
    explained: Floats,
    ranks: Ints,
) -> None:
    """The explained sum of squares of each history, in time that grows with its breaches, not its days.

    Column 0 of the cross products is the breach, 1 to `lags` its lags, and the last the regressor. Only
    the upper triangle is kept. Sweeping a column out adds its share; one that has nothing left is skipped.
    """
    n, size = len(regressor), len(sums)
    lags = size - 2
    rows = n - lags
    for history in range(len(explained)):
        for a in range(size):
            sums[a] = 0.0
            for b in range(size):
                products[a, b] = 0.0
        products[size - 1, size - 1] = length
        for i in range(starts[history], starts[history + 1]):
            for a in range(lags + 1):
                day = days[i] + a
                if lags <= day < n:
                    sums[a] += 1.0
                    products[a, size - 1] += regressor[day]
                    earlier = i
                    while earlier >= starts[history] and day - days[earlier] <= lags:
                        products[a, day - days[earlier]] += 1.0
                        earlier -= 1
        total = (sums[0] - rows * tail) ** 2 / rows
        for a in range(size):
            for b in range(a, size):
                products[a, b] -= sums[a] * sums[b] / rows
        for a in range(1, size):
            if products[a, a] > 1e-9:
                ranks[history] += 1
                total += products[0, a] ** 2 / products[a, a]
                for b in range(a + 1, size):
                    factor = products[a, b] / products[a, a]
                    products[0, b] -= factor * products[0, a]
                    for c in range(b, size):
                        products[b, c] -= factor * products[a, c]
        explained[history] = total
