"""One rebalancing rule, walked through the days."""

import numpy as np

from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.compilation import kernel


@kernel
def walk(
    prices: Floats, terms: Floats, owed: Floats, dollars: Floats, paid: Floats, allowed: Bools, band: float
) -> Floats:
    """Rows of assets, value switched and the smaller position, for a short and a long zero-coupon bond.

    Payments are met from the short bond. A switch closes the gap in dollar duration.
    """
    found = np.zeros((3, len(owed)))
    short_units, long_units = owed[0] / prices[0, 0], 0.0
    for day in range(len(owed)):
        short, long = short_units * prices[day, 0] - paid[day], long_units * prices[day, 1]
        gap = dollars[day] - short * terms[day, 0] - long * terms[day, 1]
        if day == 0 or (allowed[day] and abs(gap) > band * owed[day]):
            switch = gap / (terms[day, 1] - terms[day, 0])
            short, long = short - switch, long + switch
            found[1, day] = abs(switch) if day else 0.0
        short_units, long_units = short / prices[day, 0], long / prices[day, 1]
        found[0, day], found[2, day] = short + long, min(short, long)
    return found
