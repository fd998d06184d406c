"""Convolution of real sequences inside a kernel, where SciPy's FFT cannot be called.

A real sequence of length 2m is read as m complex numbers, its first half the real parts and its second half
the imaginary ones. That is its polynomial modulo x^m - i, and the transform evaluates it at the m roots by
splitting the modulus again and again. Products of spectra are then convolutions, provided that the result
fits in 2m terms. Every pass has the same shape (Pease's arrangement), one long loop that vectorises, and
the order of the spectrum never matters, so there is no bit reversal.
"""

from functools import lru_cache

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility._elementary import fill


def transform_length(terms: int) -> int:
    return max(16, 1 << (terms - 1).bit_length())


@lru_cache(maxsize=4)
def twiddle_factors(length: int) -> Floats:
    """A row per pass: cosines, then sines. Passes split in four, but for a last one that may split in two."""
    points = length // 2
    angles, rows = np.array([np.pi / 2]), []
    while len(angles) < points:
        radix = min(4, points // len(angles))
        turns = np.tile(angles / radix, points // radix // len(angles))
        rows.append(np.resize(np.concatenate([np.cos(turns), np.sin(turns)]), points))
        angles = (angles[:, None] + 2 * np.pi * np.arange(radix)).ravel() / radix
    return np.array(rows)


@kernel(reorder=True)
def _split_in_four(source: Floats, target: Floats, factors: Floats) -> None:
    q = len(source) >> 3
    for j in range(q):
        c1, s1 = factors[j], factors[j + q]
        c2, s2 = c1 * c1 - s1 * s1, 2.0 * c1 * s1
        r0, r1, r2, r3 = source[j], source[j + q], source[j + 2 * q], source[j + 3 * q]
        i0, i1, i2, i3 = source[j + 4 * q], source[j + 5 * q], source[j + 6 * q], source[j + 7 * q]
        r2, i2 = r2 * c2 - i2 * s2, r2 * s2 + i2 * c2
        r3, i3 = r3 * c2 - i3 * s2, r3 * s2 + i3 * c2
        r0, i0, r2, i2 = r0 + r2, i0 + i2, r0 - r2, i0 - i2
        r1, i1, r3, i3 = r1 + r3, i1 + i3, r1 - r3, i1 - i3
        r1, i1 = r1 * c1 - i1 * s1, r1 * s1 + i1 * c1
        r3, i3 = r3 * c1 - i3 * s1, r3 * s1 + i3 * c1
        real, imaginary = 4 * j, 4 * j + 4 * q
        target[real], target[imaginary] = r0 + r1, i0 + i1
        target[real + 1], target[imaginary + 1] = r2 - i3, i2 + r3
        target[real + 2], target[imaginary + 2] = r0 - r1, i0 - i1
        target[real + 3], target[imaginary + 3] = r2 + i3, i2 - r3


@kernel(reorder=True)
def _join_four(source: Floats, target: Floats, factors: Floats) -> None:
    q = len(source) >> 3
    for j in range(q):
        c1, s1 = factors[j], factors[j + q]
        c2, s2 = c1 * c1 - s1 * s1, 2.0 * c1 * s1
        real, imaginary = 4 * j, 4 * j + 4 * q
        r0, r2, r1, r3 = source[real], source[real + 1], source[real + 2], source[real + 3]
        i0, i2, i1, i3 = (
            source[imaginary],
            source[imaginary + 1],
            source[imaginary + 2],
            source[imaginary + 3],
        )
        r0, i0, r1, i1 = r0 + r1, i0 + i1, r0 - r1, i0 - i1
        r2, i2, r3, i3 = r2 + r3, i2 + i3, i2 - i3, r3 - r2
        r1, i1 = r1 * c1 + i1 * s1, i1 * c1 - r1 * s1
        r3, i3 = r3 * c1 + i3 * s1, i3 * c1 - r3 * s1
        r0, i0, r2, i2 = r0 + r2, i0 + i2, r0 - r2, i0 - i2
        r1, i1, r3, i3 = r1 + r3, i1 + i3, r1 - r3, i1 - i3
        target[j], target[j + 4 * q] = r0, i0
        target[j + q], target[j + 5 * q] = r1, i1
        target[j + 2 * q], target[j + 6 * q] = r2 * c2 + i2 * s2, i2 * c2 - r2 * s2
        target[j + 3 * q], target[j + 7 * q] = r3 * c2 + i3 * s2, i3 * c2 - r3 * s2


@kernel(reorder=True)
def _split_in_two(source: Floats, target: Floats, factors: Floats) -> None:
    h = len(source) >> 2
    for j in range(h):
        c, s = factors[j], factors[j + h]
        r0, r1, i0, i1 = source[j], source[j + h], source[j + 2 * h], source[j + 3 * h]
        r1, i1 = r1 * c - i1 * s, r1 * s + i1 * c
        target[2 * j], target[2 * j + 2 * h] = r0 + r1, i0 + i1
        target[2 * j + 1], target[2 * j + 2 * h + 1] = r0 - r1, i0 - i1


@kernel(reorder=True)
def _join_two(source: Floats, target: Floats, factors: Floats) -> None:
    h = len(source) >> 2
    for j in range(h):
        c, s = factors[j], factors[j + h]
        r0, r1, i0, i1 = source[2 * j], source[2 * j + 1], source[2 * j + 2 * h], source[2 * j + 2 * h + 1]
        r0, i0, r1, i1 = r0 + r1, i0 + i1, r0 - r1, i0 - i1
        target[j], target[j + 2 * h] = r0, i0
        target[j + h], target[j + 3 * h] = r1 * c + i1 * s, i1 * c - r1 * s


@kernel
def transform(
    values: Floats, terms: int, offset: float, spectrum: Floats, scratch: Floats, factors: Floats
) -> None:
    """The spectrum of the first `terms` values, each less `offset`."""
    passes = len(factors)
    source, target = (scratch, spectrum) if passes & 1 else (spectrum, scratch)
    for t in range(terms):
        source[t] = values[t] - offset
    fill(source[terms:], 0.0)
    for index in range(passes):
        if 8 << 2 * index <= len(source):
            _split_in_four(source, target, factors[index])
        else:
            _split_in_two(source, target, factors[index])
        source, target = target, source


@kernel(reorder=True)
def combine(
    left: Floats, right: Floats, sign: float, result: Floats, scratch: Floats, factors: Floats
) -> None:
    """From two spectra, the convolution (`sign` 1) or sum_t left[t + k] right[t] for each k (`sign` -1)."""
    passes, m = len(factors), len(left) >> 1
    source, target = (scratch, result) if passes & 1 else (result, scratch)
    for j in range(m):
        real, imaginary = right[j] / m, sign * right[j + m] / m
        source[j], source[j + m] = (
            left[j] * real - left[j + m] * imaginary,
            left[j] * imaginary + left[j + m] * real,
        )
    for index in range(passes - 1, -1, -1):
        if 8 << 2 * index <= len(source):
            _join_four(source, target, factors[index])
        else:
            _join_two(source, target, factors[index])
        source, target = target, source
