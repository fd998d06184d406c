"""A quick proof that a matrix is symmetric and positive definite, in a third of LAPACK's time.

The correlations are copied in single precision into panels of `WIDTH` columns, each cut off below the
diagonal, and factorised there. Where the size is no multiple of `WIDTH`, an identity matrix leads them, since
the first columns cost the least.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fundkeel.allocation._lanes import WIDTH, less, load, store, times
from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel

Singles = NDArray[np.float32]

_CACHE_LINE = 64
# Taken off the diagonal for each asset: four roundings, so that rounding does not pass a singular matrix.
_MARGIN = 2.0**-22


class Screening(NamedTuple):
    """A matrix that is not `clearly_definite` may be only singular, which takes double precision to tell."""

    asymmetry: float
    clearly_definite: bool


def screen(covariance: Floats, over: Floats) -> Screening:
    """`over` is one over each volatility."""
    count = len(over)
    size = -(-count // WIDTH) * WIDTH
    cells = size * (size + WIDTH) // 2
    space = np.empty(cells + _CACHE_LINE, dtype=np.float32)
    panels = space[-space.ctypes.data % _CACHE_LINE // space.itemsize :]
    asymmetry = _pack(covariance, over, WIDTH, np.empty((2, count)), panels)
    return Screening(asymmetry, _factorise(panels, size - count, np.empty(size, dtype=np.float32)))


@kernel(inline=True)
def _panel(column: int) -> int:
    """Where the panel that holds a column starts."""
    first = column // WIDTH * WIDTH
    return first * (first + WIDTH) // 2


@kernel(reorder=True)
def _pack(covariance: Floats, over: Floats, width: int, work: Floats, panels: Singles) -> float:
    """Fill the panels, and return the mean gap between the products with a probe from either side.

    Unlike a transpose, that test reads the memory in order. `width` is passed because LLVM would unroll a
    loop of known length and not vectorise it.
    """
    count, probe, image = len(over), work[0], work[1]
    pad = -count % WIDTH
    for i in range(count):
        spread = (i + 1) * 0.6180339887498949
        probe[i], image[i] = over[i] * (1 + 2 * (spread - math.floor(spread))), 0.0
    for i in range(WIDTH * WIDTH):
        panels[i] = i % (WIDTH + 1) == 0
    for i in range(count):
        product, weight, scale = 0.0, probe[i], over[i]
        for j in range(count):
            product += covariance[i, j] * probe[j]
            image[j] += covariance[i, j] * weight
        image[i] -= product
        for column in range((i + pad) // WIDTH * WIDTH, count + pad, WIDTH):
            skipped = 0 if column else pad
            # An unsigned index needs no test for a negative one, which lets the loop vectorise.
            source = np.uint64(column + skipped - pad)
            place = np.uint64(_panel(column) + (i + pad) * WIDTH + skipped)
            for k in range(np.uint64(width - skipped)):
                panels[place + k] = covariance[i, source + k] * scale * over[source + k]
        panels[_panel(i + pad) + (i + pad) * WIDTH + (i + pad) % WIDTH] -= count * _MARGIN
    for column in range(WIDTH, count + pad, WIDTH):
        for k in range(pad * WIDTH):
            panels[_panel(column) + k] = 0.0
    gap = 0.0
    for i in range(count):
        gap += abs(image[i]) * over[i]
    return gap / count


@kernel
def _factorise(panels: Singles, pad: int, inverses: Singles) -> bool:
    """Cholesky's upper factor in place, four rows of a panel at a time, or False if there is none."""
    for column in range(0, len(inverses), WIDTH):
        right = _panel(column)
        for row in range(pad // 4 * 4, column + WIDTH, 4):
            left, place = _panel(row) + row % WIDTH, right + row * WIDTH
            a, b = load(panels, place), load(panels, place + WIDTH)
            c, d = load(panels, place + 2 * WIDTH), load(panels, place + 3 * WIDTH)
            for k in range(pad * WIDTH, row * WIDTH, WIDTH):
                above = load(panels, right + k)
                a = less(a, above, panels[np.uint64(left + k)])
                b = less(b, above, panels[np.uint64(left + k + 1)])
                c = less(c, above, panels[np.uint64(left + k + 2)])
                d = less(d, above, panels[np.uint64(left + k + 3)])
            for step in range(4):
                here, corner = place + step * WIDTH, left + (row + step) * WIDTH + step
                if row >= column:
                    store(panels, here, a)
                    if not panels[corner] > 0:
                        return False
                    inverses[row + step] = 1 / math.sqrt(panels[corner])
                done = times(a, inverses[row + step])
                store(panels, here, done)
                # The rows move up, so that `a` is always the next. Nothing past the fourth is stored.
                a = less(b, done, panels[corner + 1])
                b = less(c, done, panels[corner + 2])
                c = less(d, done, panels[corner + 3])
    return True
