"""How much of a shock the variance keeps."""

import math

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.volatility import _layout as at
from fundkeel.volatility._model import Model, has_long_memory, has_power
from fundkeel.volatility._shocks import Shocks


def shocks_of(model: Model, theta: Floats) -> Shocks:
    return (
        Shocks()
        if model.dist == "normal"
        else Shocks(float(1 / theta[at.INVERSE_NU]), float(theta[at.LOG_XI]))
    )


def _weight_sum(theta: Floats) -> float:
    """The sum of a long-memory model's weights if they were not truncated."""
    kept = 1.0 if theta[at.D] == 0 else 1 - math.exp(theta[at.LOG_ALPHA])
    return float(1 - kept * (1 - theta[at.ALPHA : at.BETA].sum()) / (1 - theta[at.BETA : at.D].sum()))


def persistence(model: Model, theta: Floats) -> float:
    alpha, beta = float(theta[at.ALPHA : at.BETA].sum()), float(theta[at.BETA : at.D].sum())
    if model._variance.family == "egarch":
        return beta
    if has_long_memory(model._variance):
        return _weight_sum(theta)
    return beta + alpha * (_mean_news(model, theta) if has_power(model._variance) else 1.0)


def _mean_news(model: Model, theta: Floats) -> float:
    """The mean of (|z| - gamma z)^delta, by the trapezium rule in ln |z|."""
    shocks, gamma, delta = shocks_of(model, theta), theta[at.GAMMA], theta[at.DELTA]
    if delta >= shocks.nu:
        return math.inf
    logs = np.arange(-25.0, 300.0, 0.02)
    sides = (
        (1 - side * gamma) ** delta * np.exp((delta + 1) * logs + shocks.logpdf(side * np.exp(logs))).sum()
        for side in (-1, 1)
    )
    return float(0.02 * sum(sides))
