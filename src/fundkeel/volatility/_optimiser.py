"""The climb from one start to a local maximum: damped BFGS that never leaves the feasible region."""

import math

import numpy as np

from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.compilation import kernel
from fundkeel.volatility._constraints import (
    MOST_WATCHED,
    ROUNDING,
    add_pull,
    constrain,
    inner,
    invert,
    linearise,
    project,
)
from fundkeel.volatility._elementary import copy, dot
from fundkeel.volatility._exponential import is_unstable
from fundkeel.volatility._layout import (
    BETA,
    CUSPS,
    EXPONENTIAL,
    OMEGA,
    POWER,
    RECURSION,
    SCORES,
    SECOND_LAGS,
    SLOTS,
)
from fundkeel.volatility._likelihood import fill_scores, likelihood

CONVERGED = 0
STALLED = 1
ABANDONED = 2  # it could not have beaten a known maximum
INFEASIBLE = 3
LOST = 4  # where EGARCH is unstable

RIVAL_MARGIN = 10.0  # a lower maximum within this many points could still overtake the best

_ROUNDS = 6
_STEPS_PER_ROUND = 80
_TRUSTED_STEPS = 30  # after more than these, old curvature could hide a slope
_NEGLIGIBLE_GAIN = 1e-5
_UNSTABLE_STEPS = 6
_SNAGS = 3  # this many tiny steps that fail mean a cusp
_REGROWTH = 4.0  # after a step was cut short, the next tries this many times its share
_QUICK_DECAY, _SLOW_DECAY = 0.6, 0.9  # EGARCH's beta


@kernel
def _make_feasible(
    theta: Floats,
    free: Ints,
    bounds: Floats,
    spec: Floats,
    limits: Floats,
    inverse: Floats,
    rows: Floats,
    watched: Ints,
) -> int:
    """Bring `theta` back within the constraints, and return how many are watched there, or -1."""
    step, multipliers = np.empty(len(free)), np.empty(len(rows))
    for _ in range(12):
        for slot in free:
            if theta[slot] < bounds[0, slot] + ROUNDING:
                theta[slot] = bounds[0, slot]
            if theta[slot] > bounds[1, slot] - ROUNDING:
                theta[slot] = bounds[1, slot]
        count, least = constrain(theta, spec, limits, watched)
        if least >= -10 * ROUNDING:
            return count
        for j in range(len(free)):
            step[j] = 0.0
        if not project(
            inverse, rows, linearise(theta, free, bounds, limits, watched, count, rows), step, multipliers
        ):
            break
        for j in range(len(free)):
            theta[free[j]] += step[j]
    return -1


@kernel
def _update(curvature: Floats, moved: Floats, turned: Floats, predicted: Floats) -> None:
    """BFGS, with Powell's damping to keep the matrix positive definite."""
    k = len(moved)
    expected = seen = 0.0
    for i in range(k):
        predicted[i] = inner(curvature, i, moved, k)
        expected += predicted[i] * moved[i]
        seen += turned[i] * moved[i]
    if not expected > 0.0:
        return
    if seen < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        for i in range(k):
            turned[i] = share * turned[i] + (1.0 - share) * predicted[i]
        seen = 0.2 * expected
    for i in range(k):
        for j in range(k):
            curvature[i, j] += turned[i] * turned[j] / seen - predicted[i] * predicted[j] / expected


@kernel
def _is_in_vain(
    theta: Floats,
    free: Ints,
    step: Floats,
    value: float,
    gain: float,
    curvature: Floats,
    known: Floats,
    strayed: bool,
) -> bool:
    """Whether the climb is about to reach a known maximum, or has levelled off far below one.

    One that has `strayed` into the region of other starts need only be below one.
    """
    for mode in range(len(known)):
        distance, below = 0.0, known[mode, SLOTS] - value
        if strayed and below > 0.0:
            return True
        for i in range(len(free)):
            gap = theta[free[i]] + step[i] - known[mode, free[i]]
            for j in range(len(free)):
                distance += gap * curvature[i, j] * (theta[free[j]] + step[j] - known[mode, free[j]])
        if (distance < 0.5 and 0.0 <= below < 1.0) or (below > RIVAL_MARGIN and gain < 1e-3 * below):
            return True
    return False


@kernel
def climb(
    theta: Floats,
    curvature: Floats,
    tolerance: float,
    known: Floats,
    free: Ints,
    bounds: Floats,
    spec: Floats,
    work: Floats,
    limits: Floats,
    spectra: Floats,
    factors: Floats,
) -> tuple[float, int, int]:
    """Improve `theta` and `curvature` in place. Return the log-likelihood, a status and the evaluations used.

    A `curvature` of zeros is replaced by the outer product of the scores. The climb ends when the next step
    promises less than `tolerance`. A row of `known` is a theta and its log-likelihood. If the status is
    CONVERGED or ABANDONED, `work` is left as at `theta`.
    """
    k, n = len(free), work.shape[1] - 1
    slots, vectors, inverse = np.empty((4, SLOTS)), np.empty((4, k)), np.empty((k, k))
    trial, gradient, trial_gradient, turn = slots[0], slots[1], slots[2], slots[3]
    step, moved, turned, spare = vectors[0], vectors[1], vectors[2], vectors[3]
    rows, multipliers = np.empty((MOST_WATCHED + 2 * k, k + 1)), np.empty(MOST_WATCHED + 2 * k)
    lists = np.empty((2, MOST_WATCHED), np.int64)
    watched, trial_watched = lists[0], lists[1]
    for slot in range(SLOTS):
        gradient[slot] = trial_gradient[slot] = 0.0
    for i in range(k):
        for j in range(k):
            inverse[i, j] = 1.0 * (i == j)

    evaluations, value, snags, unstable_steps = 0, -math.inf, 0, 0
    has_cusps = spec[CUSPS] != 0.0 and free[0] < OMEGA
    seeks_quick_decay = (
        spec[RECURSION] == EXPONENTIAL and not spec[SECOND_LAGS] and theta[BETA] < _QUICK_DECAY
    )
    for round_ in range(_ROUNDS):
        count = _make_feasible(theta, free, bounds, spec, limits, inverse, rows, watched)
        value = likelihood(theta, free, spec, work, limits, spectra, factors, gradient)
        evaluations += 1
        if count < 0 or value == -math.inf:
            return -math.inf, INFEASIBLE, evaluations
        at_start, fresh = value, round_ > 0 or curvature[0, 0] == 0.0
        if fresh:
            fill_scores(theta, free, spec, work, limits, spectra, factors)
            for i in range(k):
                for j in range(i + 1):
                    # The 1 limits a step to about a parameter's range where the data says nothing of it.
                    product = dot(work[SCORES + free[i]], work[SCORES + free[j]], n)
                    curvature[i, j] = curvature[j, i] = product * (1.0 + 1e-9) + 1.0 if i == j else product

        length = 1.0
        for steps in range(_STEPS_PER_ROUND):
            for i in range(k):
                spare[i] = gradient[free[i]]
                for j in range(k):
                    inverse[i, j] = curvature[i, j]
            if not invert(inverse, k):
                break
            for i in range(k):
                step[i] = inner(inverse, i, spare, k)
            size = linearise(theta, free, bounds, limits, watched, count, rows)
            solved = project(inverse, rows, size, step, multipliers)
            gain = dot(step, spare, k)
            if solved and abs(gain) < tolerance:
                if steps <= _TRUSTED_STEPS or value - at_start < _NEGLIGIBLE_GAIN:
                    return value, CONVERGED, evaluations
                break
            strayed = seeks_quick_decay and theta[BETA] > _SLOW_DECAY
            if _is_in_vain(theta, free, step, value, gain, curvature, known, strayed):
                return value, ABANDONED, evaluations
            if not gain > 0.0:
                break
            for slot in range(SLOTS):
                turn[slot] = gradient[slot]
            add_pull(limits, watched, count, multipliers, 1.0, turn)

            # Among a power model's cusps, only full steps get clear of the small tops.
            length = 1.0 if spec[POWER] else min(1.0, _REGROWTH * length)
            trial_count, trial_value = -1, -math.inf
            while length > 1e-8:
                copy(theta, trial)
                for j in range(k):
                    trial[free[j]] += length * step[j]
                trial_count = _make_feasible(trial, free, bounds, spec, limits, inverse, rows, trial_watched)
                trial_value = -math.inf
                if trial_count >= 0:
                    trial_value = likelihood(
                        trial, free, spec, work, limits, spectra, factors, trial_gradient
                    )
                    evaluations += 1
                # The last term allows for rounding in a long sum.
                if trial_value >= value + 1e-4 * length * gain - 1e-14 * n:
                    break
                if has_cusps and length * gain < max(_NEGLIGIBLE_GAIN, 10 * tolerance):
                    snags += 1
                    if snags == _SNAGS:
                        return value, STALLED, evaluations
                length *= min(0.5, max(0.1, 0.5 * length * gain / (value + length * gain - trial_value)))
            else:
                if solved and gain < _NEGLIGIBLE_GAIN:
                    tolerance = _NEGLIGIBLE_GAIN
                break

            add_pull(limits, watched, count, multipliers, -1.0, turn)
            for j in range(k):
                moved[j], turned[j] = trial[free[j]] - theta[free[j]], turn[free[j]] - trial_gradient[free[j]]
            _update(curvature, moved, turned, spare)
            copy(trial, theta)
            copy(trial_gradient, gradient)
            watched, trial_watched, count, value = trial_watched, watched, trial_count, trial_value
            # An unstable EGARCH filter makes the likelihood too rough to have a top worth the search.
            if spec[RECURSION] == EXPONENTIAL and is_unstable(theta, work):
                unstable_steps += 1
                if unstable_steps > (_UNSTABLE_STEPS if len(known) else _STEPS_PER_ROUND):
                    return value, LOST, evaluations
        if round_ > 0 and value - at_start < 1e-6 and tolerance < _NEGLIGIBLE_GAIN:
            break
    return value, STALLED, evaluations
