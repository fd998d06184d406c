"""Small numerical pieces for the kernels.

The C library's `log` and `exp` take one number at a time. These are plain arithmetic, good to a few units
in the last place, so the compiler can vectorise a loop that calls them.
"""

import math

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel

_LN2 = math.log(2.0)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
_INFINITY_BITS = 0x7FF0000000000000
_MANTISSA = 0x000FFFFFFFFFFFFF
_BLOCK = 1000  # a product of this many mantissas cannot overflow


@kernel(reorder=True)
def log(x: float) -> float:
    """The logarithm of a positive, finite number."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    f = (mantissa - 1.0) / (mantissa + 1.0)
    g = f * f
    tail = 1 / 11 + g * (1 / 13 + g * (1 / 15 + g * (1 / 17 + g * (1 / 19))))
    series = 1.0 + g * (1 / 3 + g * (1 / 5 + g * (1 / 7 + g * (1 / 9 + g * tail))))
    return float(exponent * _LN2 + 2.0 * f * series)


@kernel(reorder=True)
def exp(x: float) -> float:
    """The exponential of a number between -700 and 700."""
    exponent = np.floor(x / _LN2 + 0.5)
    r = x - exponent * _LN2
    tail = 1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800 + r * (1 / 479001600))))
    middle = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * tail)))
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * middle)))
    return float(series * np.int64((np.int64(exponent) + 1023) << 52).view(np.float64))


@kernel(reorder=True)
def sum_of_logs(values: Floats, n: int) -> float:
    """The sum of the first `n` logarithms, or NaN unless all those values are positive and finite."""
    found = 0.0
    for first in range(0, n, _BLOCK):
        block = values[first : min(first + _BLOCK, n)]
        product, exponents, unusable = 1.0, 0, 0
        for t in range(len(block)):
            bits = np.float64(block[t]).view(np.int64)
            product *= np.int64((bits & _MANTISSA) | _ONE_BITS).view(np.float64)
            exponents += int(bits >> 52) - 1023
            unusable += int((bits <= _MANTISSA) | (bits >= _INFINITY_BITS))
        if unusable:
            return math.nan
        found += math.log(product) + exponents * _LN2
    return found


@kernel(reorder=True)
def dot(left: Floats, right: Floats, n: int) -> float:
    found = 0.0
    for t in range(n):
        found += left[t] * right[t]
    return found


@kernel(reorder=True)
def total(values: Floats, n: int) -> float:
    found = 0.0
    for t in range(n):
        found += values[t]
    return found


@kernel
def fill(values: Floats, value: float) -> None:
    for t in range(len(values)):
        values[t] = value


@kernel
def copy(source: Floats, target: Floats) -> None:
    for t in range(len(target)):
        target[t] = source[t]


@kernel(reorder=True)
def spread_of(values: Floats) -> tuple[float, float]:
    """The mean, and the mean distance from it."""
    mean, distance = total(values, len(values)) / len(values), 0.0
    for t in range(len(values)):
        distance += abs(values[t] - mean)
    return mean, distance / len(values)
