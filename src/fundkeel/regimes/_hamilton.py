"""Kernels of the two-state model: Hamilton's filter, Kim's smoother and the EM fit.

A parameter vector is (mean 1, mean 2, variance 1, variance 2, chance of leaving 1, chance of leaving 2,
chance of starting in 1). A table of `paths` has the rows named below, and a column per observation.
"""

import math

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel

PARAMETERS = 7
FILTERED, _FILTERED_2, PREDICTED, _PREDICTED_2, SMOOTHED, _SMOOTHED_2 = range(6)
PATH_ROWS = 6

VARIANCE_FLOOR = 1e-4
LEAST_CHANCE = 1e-12
_SPLITS = (0.3, 0.5, 0.7, 0.85, 0.95)
_LEAST_GAIN = 1e-10
_MOST_STEPS = 20_000


@kernel
def expect(x: Floats, params: Floats, paths: Floats, moves: Floats) -> float:
    """The log-likelihood. Fills `paths`, and `moves` with the expected counts of 11, 12, 21 and 22."""
    n = len(x)
    leave_1, leave_2 = params[4], params[5]
    stay_1, stay_2 = 1 - leave_1, 1 - leave_2
    level_1, level_2 = -0.5 * math.log(2 * math.pi * params[2]), -0.5 * math.log(2 * math.pi * params[3])
    slope_1, slope_2 = -0.5 / params[2], -0.5 / params[3]

    # Densities are taken relative to the larger, so that an outlier cannot make both zero.
    loglik = 0.0
    for t in range(n):
        gap_1, gap_2 = x[t] - params[0], x[t] - params[1]
        log_1, log_2 = level_1 + slope_1 * gap_1 * gap_1, level_2 + slope_2 * gap_2 * gap_2
        lesser = math.exp(-abs(log_1 - log_2))
        loglik += log_1 if log_1 > log_2 else log_2
        paths[FILTERED, t] = 1.0 if log_1 > log_2 else lesser
        paths[_FILTERED_2, t] = lesser if log_1 > log_2 else 1.0

    # The running pair is rescaled only near underflow, so no division or logarithm holds up the loop.
    ahead_1, ahead_2 = params[6], 1 - params[6]
    for t in range(n):
        paths[PREDICTED, t], paths[_PREDICTED_2, t] = ahead_1, ahead_2
        joint_1, joint_2 = ahead_1 * paths[FILTERED, t], ahead_2 * paths[_FILTERED_2, t]
        if joint_1 + joint_2 < 1e-100:
            joint_1, joint_2, loglik = joint_1 * 1e100, joint_2 * 1e100, loglik - 100 * math.log(10.0)
        paths[FILTERED, t], paths[_FILTERED_2, t] = joint_1, joint_2
        ahead_1, ahead_2 = joint_1 * stay_1 + joint_2 * leave_2, joint_1 * leave_1 + joint_2 * stay_2
    loglik += math.log(ahead_1 + ahead_2)
    for row in (FILTERED, PREDICTED):
        for t in range(n):
            total = paths[row, t] + paths[row + 1, t]
            paths[row, t] /= total
            paths[row + 1, t] /= total

    both_1, both_2 = paths[FILTERED, n - 1], paths[_FILTERED_2, n - 1]
    paths[SMOOTHED, n - 1], paths[_SMOOTHED_2, n - 1] = both_1, both_2
    n11 = n12 = n21 = n22 = 0.0
    for t in range(n - 2, -1, -1):
        per_1, per_2 = 1 / paths[PREDICTED, t + 1], 1 / paths[_PREDICTED_2, t + 1]
        now_1, now_2 = paths[FILTERED, t], paths[_FILTERED_2, t]
        x11, x12 = now_1 * stay_1 * per_1 * both_1, now_1 * leave_1 * per_2 * both_2
        x21, x22 = now_2 * leave_2 * per_1 * both_1, now_2 * stay_2 * per_2 * both_2
        n11, n12, n21, n22 = n11 + x11, n12 + x12, n21 + x21, n22 + x22
        both_1, both_2 = x11 + x12, x21 + x22
        paths[SMOOTHED, t], paths[_SMOOTHED_2, t] = both_1, both_2
    moves[0], moves[1], moves[2], moves[3] = n11, n12, n21, n22
    return loglik


@kernel(inline=True)
def _chance(value: float) -> float:
    return min(max(value, LEAST_CHANCE), 1 - LEAST_CHANCE)


@kernel(reorder=True)
def _update_moments(x: Floats, paths: Floats, params: Floats) -> None:
    for state in range(2):
        mass, first, second = 1e-300, 0.0, 0.0
        for t in range(len(x)):
            share = paths[SMOOTHED + state, t]
            mass += share
            first += share * x[t]
            second += share * x[t] * x[t]
        params[state] = first / mass
        params[2 + state] = max(second / mass - params[state] * params[state], VARIANCE_FLOOR)


@kernel
def _leaving(left: float, stayed: float, pull: float) -> float:
    """The best chance of leaving a state, when that chance also sets the first state's probability."""
    total = left + stayed + pull
    return _chance(2 * left / (total + math.sqrt(max(total * total - 4 * pull * left, 0.0))))


@kernel
def _update_chances(paths: Floats, moves: Floats, stationary: bool, params: Floats) -> None:
    first_1, first_2 = paths[SMOOTHED, 0], paths[_SMOOTHED_2, 0]
    if stationary:
        for _ in range(5):
            params[4] = _leaving(moves[1] + first_2, moves[0], 1 / (params[4] + params[5]))
            params[5] = _leaving(moves[2] + first_1, moves[3], 1 / (params[4] + params[5]))
        params[6] = _chance(params[5] / (params[4] + params[5]))
    else:
        params[4] = _chance(moves[1] / (moves[0] + moves[1] + 1e-300))
        params[5] = _chance(moves[2] / (moves[2] + moves[3] + 1e-300))
        params[6] = _chance(first_1)


@kernel
def climb(x: Floats, ranked: Floats, stationary: bool, best: Floats, paths: Floats) -> tuple[float, bool]:
    """EM on standardised `x` from five splits of its sorted values, `ranked`.

    Fills `best` and its `paths`, and returns its log-likelihood and whether it converged.
    """
    n = len(x)
    params, moves = np.empty(PARAMETERS), np.empty(4)
    best_loglik, converged = -math.inf, False
    for split in _SPLITS:
        cut = min(max(int(split * n), 2), n - 2)
        for t in range(n):
            paths[SMOOTHED, t], paths[_SMOOTHED_2, t] = (1.0, 0.0) if t >= cut else (0.0, 1.0)
        _update_moments(ranked, paths, params)
        params[4], params[5], params[6] = 0.1, 0.1, 0.5
        loglik, gain = expect(x, params, paths, moves), math.inf
        for _ in range(_MOST_STEPS):
            _update_moments(x, paths, params)
            _update_chances(paths, moves, stationary, params)
            before, loglik = loglik, expect(x, params, paths, moves)
            gain = loglik - before
            if gain < _LEAST_GAIN:
                break
        if loglik > best_loglik:
            best_loglik, converged = loglik, gain < _LEAST_GAIN
            for i in range(PARAMETERS):
                best[i] = params[i]
    expect(x, best, paths, moves)
    return best_loglik, converged
