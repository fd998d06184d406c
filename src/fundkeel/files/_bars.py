"""Telling the close among an open, high, low and close from their numbers, when no heading does."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from fundkeel.core.arrays import Floats

_FEWEST_ROWS = 10


def closing_column(columns: Sequence[Floats]) -> int | None:
    """The place of the close, if four neighbouring columns, each oldest first, are one instrument's bars."""
    for first in range(len(columns) - 3):
        bars = np.array(columns[first : first + 4])
        bars = bars[:, ~(np.isnan(bars) | (bars == 0)).any(axis=0)]
        if bars.shape[1] < _FEWEST_ROWS or bars.min() < 0:
            continue
        highs = (bars == bars.max(axis=0)).mean(axis=1) > 0.98
        lows = (bars == bars.min(axis=0)).mean(axis=1) > 0.98
        between = np.flatnonzero(~highs & ~lows)
        if highs.sum() != 1 or lows.sum() != 1 or len(between) != 2:
            continue
        for opening, closing in permutations(between):
            # Separate assets can also stay in order, but one does not start each day where another ended.
            day, night = bars[closing] - bars[opening], bars[opening, 1:] - bars[closing, :-1]
            moves = np.abs(np.diff(bars[closing])).mean()
            if day.min() < 0 < day.max() and np.abs(night).mean() < 0.7 * min(np.abs(day).mean(), moves):
                return first + int(closing)
    return None
