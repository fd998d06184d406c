"""Carrying a model forward from the end of a series, on given shocks."""

import math
from dataclasses import dataclass

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility import _layout as at
from fundkeel.volatility._layout import NORMAL_ABS_MEAN
from fundkeel.volatility._model import Model
from fundkeel.volatility._parameters import lag_coefficients
from fundkeel.volatility._problem import Problem


@dataclass(frozen=True, eq=False)
class Origin:
    """What the past contributes to later variances: the latest news and two latest states, oldest first."""

    news: Floats
    states: Floats
    weights: Floats


def origin_after(problem: Problem, theta: Floats) -> Origin:
    """The end of a series that has been filtered at `theta`."""
    spec, work = problem.spec, problem.work
    transformed = spec[at.POWER] or spec[at.RECURSION] == at.EXPONENTIAL
    weights = weights_of(problem, theta)
    # The last column holds the news from before the sample.
    news = np.concatenate([np.full(len(weights), work[at.NEWS, -1]), work[at.NEWS, :-1]])[-len(weights) :]
    return Origin(news, work[at.STATE if transformed else at.VARIANCE, -3:-1].copy(), weights)


def weights_of(problem: Problem, theta: Floats) -> Floats:
    """The weights of past news, oldest first."""
    weights = problem.limits[0, 1:] if problem.model.truncation else theta[at.ALPHA : at.BETA]
    return weights[::-1].copy()


def variance_paths(problem: Problem, theta: Floats, origin: Origin, shocks: Floats) -> Floats:
    """The variance on each path (row) and day (column). One that is not positive and finite is NaN."""
    variances, recursion = np.empty(shocks.shape), problem.spec[at.RECURSION]
    if recursion == at.EXPONENTIAL:
        _exponential(theta, origin.news, origin.states, shocks, variances)
    else:
        steps, lags = shocks.shape[1], len(origin.weights)
        known = np.full(steps, theta[at.OMEGA])
        known[:lags] += np.correlate(np.pad(origin.news, (0, min(steps, lags) - 1)), origin.weights)
        feedback = theta[at.BETA : at.D] * (recursion == at.SHORT_MEMORY)
        _linear(theta, known, origin.weights, feedback, origin.states, shocks, variances)
    return np.where((variances > 0) & (variances < math.inf), variances, math.nan)


def mean_response(model: Model, theta: Floats, terms: int) -> Floats:
    """The effect of a residual on its own day's return and on each later one."""
    mean, lags = model._mean, np.arange(1, terms)
    response = np.concatenate([[1.0], np.cumprod((lags - 1 + theta[at.D_MEAN]) / lags)])
    moving = [-c for c in lag_coefficients(theta[at.MA : at.MA + mean.q].tolist())]
    response = np.convolve(response, [1.0, *moving])[:terms]
    if mean.p:
        _autoregress(response, np.array(lag_coefficients(theta[at.AR : at.AR + mean.p].tolist())))
    return response


def respond(response: Floats, residuals: Floats) -> Floats:
    """Returns less mu, from the residuals along the last axis."""
    if not response[1:].any():
        return residuals
    terms = residuals.shape[-1]
    length = 1 << (2 * terms - 1).bit_length()
    product = np.fft.rfft(residuals, length) * np.fft.rfft(response[:terms], length)
    return np.fft.irfft(product, length)[..., :terms]


@kernel
def _autoregress(values: Floats, coefficients: Floats) -> None:
    for t in range(len(values)):
        for k in range(min(len(coefficients), t)):
            values[t] += coefficients[k] * values[t - 1 - k]


@kernel(reorder=True)
def _linear(
    theta: Floats,
    known: Floats,
    weights: Floats,
    feedback: Floats,
    states: Floats,
    shocks: Floats,
    variances: Floats,
) -> None:
    gamma, delta, lags = theta[at.GAMMA], theta[at.DELTA], len(weights)
    news = np.empty(shocks.shape[1])
    for path in range(len(shocks)):
        earlier, last = states[0], states[1]
        for t in range(len(news)):
            state, reach = known[t] + feedback[0] * last + feedback[1] * earlier, min(t, lags)
            recent, recent_weights = news[t - reach :], weights[lags - reach :]
            for k in range(reach):
                state += recent_weights[k] * recent[k]
            size = abs(shocks[path, t]) - gamma * shocks[path, t]
            if delta == 2.0:
                variances[path, t], news[t] = state, state * size * size
            else:
                variances[path, t] = state ** (2.0 / delta) if state > 0.0 else math.nan
                news[t] = state * size**delta
            earlier, last = last, state


@kernel
def _exponential(theta: Floats, news: Floats, states: Floats, shocks: Floats, variances: Floats) -> None:
    for path in range(len(shocks)):
        earlier, last, earlier_z, z = states[0], states[1], news[0], news[1]
        for t in range(shocks.shape[1]):
            state = theta[at.OMEGA] + theta[at.BETA] * last + theta[at.BETA + 1] * earlier
            state += theta[at.ALPHA] * z + theta[at.GAMMA] * (abs(z) - NORMAL_ABS_MEAN)
            state += theta[at.ALPHA + 1] * earlier_z + theta[at.GAMMA + 1] * (
                abs(earlier_z) - NORMAL_ABS_MEAN
            )
            variances[path, t] = math.exp(state)
            earlier, last, earlier_z, z = last, state, z, shocks[path, t]
