"""Where the search begins: one point in each region that has been seen to hold a maximum."""

import math
from dataclasses import replace

from fundkeel.core.arrays import Floats
from fundkeel.volatility import _layout as at
from fundkeel.volatility._model import Term, has_long_memory, has_power
from fundkeel.volatility._problem import Problem

# (alpha, beta): the usual persistence, then very slow, quick and no decay.
_SHORT_MEMORY = ((0.1, 0.86), (0.015, 0.982), (0.15, 0.45), (0.3, 0.0))
# (gamma, beta)
_EXPONENTIAL = ((0.16, 0.96), (0.04, 0.995), (0.25, 0.5))
# A negative beta has been seen to win only in short samples, or where normal shocks must explain an outlier.
_ALTERNATING = ((0.1, -0.5), (0.04, -0.97))
_LONG_SAMPLE = 1000
# (phi, d, beta, log_alpha, the constant's share of the variance), by whether the model has phi and beta.
_LONG_MEMORY = {
    (True, True): (
        (0.2, 0.4, 0.5, 0.0, 0.08),
        (0.97, 0.08, 0.94, 0.0, 0.2),
        (0.05, 0.95, 0.92, 0.0, 0.08),
        (-0.05, 0.15, 0.02, 0.0, 0.35),
        (0.998, 0.1, 0.995, 0.0, 0.2),
        (0.3, 0.7, 0.92, 0.0, 0.1),
        (0.05, 0.97, 0.97, 0.0, 0.1),
        (0.6, 0.3, 0.8, 0.0, 0.15),
    ),
    (False, True): ((0.0, 0.3, 0.15, 0.0, 0.15), (0.0, 0.7, 0.68, 0.0, 0.08), (0.0, 0.99, 0.97, 0.0, 0.1)),
    (True, False): ((-0.1, 0.25, 0.0, 0.0, 0.2), (0.3, 0.02, 0.0, 0.0, 0.6), (-0.5, 0.55, 0.0, 0.0, 0.1)),
    (False, False): ((0.0, 0.15, 0.0, 0.0, 0.35),),
}
# Nearly ARCH(1), which can win where normal shocks must explain an outlier.
_ONE_LAG = (0.0, 0.98, 0.0, 0.0, 0.6)
# The same for HYGARCH, which also starts from FIGARCH's maxima, by whether it has beta.
_HYPERBOLIC = {
    True: (
        (0.0, 0.9, 0.8, -0.03, 0.15),
        (0.0, 0.7, 0.02, -1.3, 0.7),
        (0.0, 0.99, 0.97, -0.005, 0.1),
        (0.0, 0.7, 0.68, 0.0, 0.08),
    ),
    False: ((0.0, 0.8, 0.0, -1.3, 0.7),),
}
# (d_mean, ar, ma), where an autoregression nearly cancels a moving average or the fractional difference.
_CANCELLING = (
    (0.0, 0.9, 0.88),
    (0.0, -0.9, -0.88),
    (0.0, 0.5, 0.5),
    (0.0, 0.993, 0.996),
    (0.0, -0.975, -0.985),
)
_OVERDIFFERENCED = (-0.4, 0.45, 0.0)


def plain_start(problem: Problem) -> Floats:
    theta = problem.parameters.neutral.copy()
    if problem.model.dist != "normal":
        theta[at.INVERSE_NU] = 1 / 6
    return theta


def variance_starts(problem: Problem, base: Floats) -> list[Floats]:
    """`base` with each of the family's starting variances, the likeliest first."""
    term = problem.model._variance
    variance = 1.15
    if problem.model.dist == "normal":
        scaled = problem.work[at.RETURNS]
        variance = float(scaled @ scaled) / problem.n
    if term.family == "riskmetrics":
        return [base]
    if term.family == "egarch":
        level = math.log(variance) - 0.15
        pairs = list(_EXPONENTIAL) if term.p else [(0.2, 0.0)]
        if term.p and (problem.model.dist == "normal" or problem.n < _LONG_SAMPLE):
            pairs += _ALTERNATING
        return [_with(base, (1 - beta) * level, beta=beta, gamma=gamma) for gamma, beta in pairs]
    if not has_long_memory(term):
        pairs = list(_SHORT_MEMORY if term.p else _SHORT_MEMORY[-1:])
        return [_with(base, (1 - alpha - beta) * variance, alpha=alpha, beta=beta) for alpha, beta in pairs]
    points = _LONG_MEMORY[term.q > 0, term.p > 0]
    if term.family == "hygarch":
        points = (*_HYPERBOLIC[term.p > 0], *points[: None if term.q else 1])
    if problem.model.dist == "normal":
        points = (*points, _ONE_LAG)
    return [
        _with(base, share * variance, alpha=phi, beta=beta, d=d, log_alpha=log_alpha)
        for phi, d, beta, log_alpha, share in points
    ]


def _with(
    base: Floats,
    omega: float,
    *,
    alpha: float = 0.0,
    beta: float = 0.0,
    d: float = 0.0,
    log_alpha: float = 0.0,
    gamma: float = 0.0,
) -> Floats:
    theta = base.copy()
    theta[at.OMEGA : at.INVERSE_NU] = omega, alpha, 0.0, beta, 0.0, d, log_alpha, gamma, 0.0, 2.0
    return theta


def power_starts(problem: Problem, best: Floats) -> list[Floats]:
    """`best` with other powers and asymmetries."""
    if not has_power(problem.model._variance):
        return []
    starts = []
    for gamma, delta in ((0.0, 1.0), (0.7, 0.7), (-0.7, 0.7), (0.0, 3.0)):
        theta = best.copy()
        theta[at.GAMMA], theta[at.DELTA] = gamma, delta
        starts.append(theta)
    return starts


def mean_starts(problem: Problem, best: Floats) -> list[Floats]:
    """`best` with other means whose terms nearly cancel. There the likelihood has several tops."""
    term = problem.model._mean
    points = [*_CANCELLING] if term.p and term.q else []
    if term.family == "arfima" and term.p:
        points.append(_OVERDIFFERENCED)
    starts = []
    for d_mean, ar, ma in points:
        theta = best.copy()
        theta[at.D_MEAN : at.OMEGA] = 0.0
        theta[at.D_MEAN], theta[at.AR], theta[at.MA] = d_mean, ar, ma
        starts.append(theta)
    return starts


def restrictions(term: Term) -> list[Term]:
    """The variances one restriction smaller that the standard starts do not already cover."""
    smaller = {"hygarch": "figarch", "fiaparch": "figarch", "aparch": "garch"}
    found = [replace(term, family=smaller[term.family])] if term.family in smaller else []
    if term.p > 1:
        found.append(replace(term, p=term.p - 1))
    if term.q > 1 or (term.q == 1 and term.family == "hygarch"):
        found.append(replace(term, q=term.q - 1))
    return found
