"""A series drawn from a model."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.volatility import _layout as at
from fundkeel.volatility._model import describe
from fundkeel.volatility._parameters import Units, checked_values, slots
from fundkeel.volatility._paths import Origin, mean_response, respond, variance_paths, weights_of
from fundkeel.volatility._persistence import shocks_of
from fundkeel.volatility._problem import Problem

_WARM_UP = 1000


def simulate(
    params: Mapping[str, float] | pd.Series,
    *,
    rows: int,
    mean: str = "constant",
    variance: str = "garch",
    dist: str = "skewt",
    presample: float | None = None,
    truncation: int | None = None,
    positivity: str = "weights",
    seed: int = 0,
) -> pd.Series:
    """Draw `rows` returns from a model. The options are those of `fit`.

    The variance starts near its long-run level and runs for 1,000 periods before the first that is kept. If
    `presample` is given, the series starts from that variance at once. RiskMetrics has no level and needs it.

    >>> params = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> print(f"{simulate(params, rows=100_000, dist='normal').var():.1f}")
    1.0
    """
    model = describe(mean, variance, dist, "mean" if presample is None else presample, truncation, positivity)
    rows = checks.whole("rows", rows, at_most=5_000_000)
    units = Units(0.0, 1.0)
    theta = slots(model, checked_values("params", params, model), units)
    problem = Problem(model, np.zeros(2), units)
    problem.require_positive_weights(theta)
    drawn = rows + (_WARM_UP if isinstance(model.presample, str) else 0)
    shocks = shocks_of(model, theta).sample((1, drawn), seed=seed)
    variances = variance_paths(problem, theta, _origin(problem, theta), shocks)
    if np.isnan(variances).any():
        raise InputError(
            "params let the variance explode or fall to zero or below. Give less persistent ones."
        )
    residuals = (np.sqrt(variances) * shocks)[0]
    returns = theta[at.MU] + respond(mean_response(model, theta, drawn), residuals)
    return pd.Series(returns[-rows:], name="return")


def _origin(problem: Problem, theta: Floats) -> Origin:
    presample, weights = problem.model.presample, weights_of(problem, theta)
    carried = 0.0 if problem.model.truncation else theta[at.BETA : at.D].sum()
    if problem.spec[at.RECURSION] == at.EXPONENTIAL:
        level = (
            theta[at.OMEGA] / max(1 - carried, 1e-4) if isinstance(presample, str) else math.log(presample)
        )
        return Origin(np.zeros(2), np.full(2, level), weights)
    if not isinstance(presample, str):
        level = presample ** (theta[at.DELTA] / 2)
    elif theta[at.OMEGA] > 0:
        level = theta[at.OMEGA] / max(1 - carried - weights.sum(), 0.01)
    else:
        raise InputError(
            f"{problem.model.name} has no level of its own without a positive omega. Give presample."
        )
    return Origin(np.full(len(weights), level), np.full(2, level), weights)
