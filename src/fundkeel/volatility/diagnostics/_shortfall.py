"""Whether the losses beyond VaR are as large as ES said."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.volatility.diagnostics import _null
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest, share_as_large
from fundkeel.volatility.diagnostics._inputs import Side, beside, sign_of, simulation


def backtest_es(
    returns: Any,
    quantile: Any,
    tail_mean: Any,
    *,
    quantile_function: Callable[[Ints, Floats], Floats],
    confidence: float,
    side: Side = "long",
    paths: int = _null.PATHS,
    seed: int = 0,
) -> HypothesisTest:
    """Acerbi and Szekely's statistic `1 - sum(return x breach / tail_mean) / (n p)`, with a simulated null.

    It is near zero when ES is right, and negative when ES is too small; the p-value is for that side.
    `quantile` and `tail_mean` are signed returns. `quantile_function(rows, probabilities)` gives the
    forecast quantiles for arrays of row numbers and probabilities, and is what the null is drawn from.

    >>> from scipy.special import ndtri
    >>> twice_as_wild = 2 * np.random.default_rng(0).normal(size=500)
    >>> backtest_es(
    ...     twice_as_wild, np.full(500, -1.96), np.full(500, -2.338), confidence=0.975,
    ...     quantile_function=lambda rows, probabilities: ndtri(probabilities),
    ... ).p_value < 0.01
    True
    """
    tail, sign = 1 - checks.confidence(confidence), sign_of(side)
    paths, seed = simulation(paths, seed)
    level, realised, rows = beside("quantile", quantile, returns)
    beyond, _, other_rows = beside("tail_mean", tail_mean, returns)
    if not rows.equals(other_rows):
        raise InputError("quantile and tail_mean must be for the same days, in the same order.")
    if (sign * beyond >= 0).any() or (sign * beyond > sign * level).any():
        raise InputError(
            f"tail_mean must be a signed return beyond both the quantile and zero on the {side} side."
        )
    expected = len(realised) * tail
    statistic = 1 - float(np.sum((realised / beyond)[sign * realised < sign * level])) / expected

    histories = _null.simulated(len(realised), tail, paths, seed)
    depths = tail * (1 - np.random.default_rng([seed, 1]).random(len(histories.days)))
    draws = checks.floats(
        "quantile_function", quantile_function(histories.days.copy(), depths if sign > 0 else 1 - depths)
    )
    if draws.shape != depths.shape or not np.isfinite(draws).all():
        raise InputError("quantile_function must give one finite quantile for each row and probability.")
    null = 1 - np.bincount(histories.owners, draws / beyond[histories.days], minlength=paths) / expected
    return HypothesisTest(
        name="Acerbi-Szekely",
        null="ES is not too small",
        statistic=statistic,
        p_value=share_as_large(-null, -statistic),
    )
