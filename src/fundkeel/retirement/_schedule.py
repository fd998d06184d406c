"""Weights that are constant within blocks of years, and may respond to the funding level."""

from dataclasses import dataclass

import numpy as np

from fundkeel.core.arrays import Floats, Ints

STEEPNESS = 8


@dataclass(frozen=True)
class Schedule:
    """A policy. `blocks` gives each year's row of `weights`, and later years keep the last.

    With `pivots`, one for each year, the rows are the portfolios for a fund that is behind and then those
    for one that is ahead. They are blended by logistic(8 ln(u / pivot)), u being the fund in salaries.
    """

    weights: Floats
    blocks: Ints
    pivots: Floats | None = None

    def __call__(self, year: int, fund: Floats, paid: Floats, salary: Floats) -> Floats:
        year = min(year, len(self.blocks) - 1)
        behind: Floats = self.weights[self.blocks[year]]
        if self.pivots is None:
            return behind
        return behind[:, None] + self.tilt(year)[:, None] * self.lead(year, (fund + paid) / salary)

    def tilt(self, year: int) -> Floats:
        """The portfolio for a fund that is ahead, less that for one that is behind."""
        block = self.blocks[year]
        tilt: Floats = self.weights[block + len(self.weights) // 2] - self.weights[block]
        return tilt

    def lead(self, year: int, funding: Floats) -> Floats:
        """The share of the portfolio for a fund that is ahead."""
        assert self.pivots is not None
        odds: Floats = np.minimum(funding / self.pivots[year], 1e6)
        for _ in range(STEEPNESS.bit_length() - 1):  # squaring is far faster than a power
            odds *= odds
        return odds / (1 + odds)
