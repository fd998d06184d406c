"""An interest-rate swap, valued on one curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fundkeel.bonds._curve import Curve, checked_curve
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Swap(Result):
    """A swap that receives the fixed rate on a notional of 1. Make one with `swap`.

    `amounts` at `times` are fixed flows with the same value on every curve: a bond, less the floating leg.

    >>> from fundkeel.bonds import flat_curve
    >>> curve = flat_curve(0.04)
    >>> round(swap(curve, 10, coupon_frequency=1).revalue(curve.shifted(0.01, compounding="annual")), 4)
    -0.0772
    """

    years: float
    fixed_rate: float
    par_rate: float
    value: float
    dollar_duration: float
    times: Floats
    amounts: Floats

    def revalue(self, curve: Curve) -> float:
        """The value of the same contract on another curve."""
        return float(self.amounts @ checked_curve(curve).discount(self.times))

    def tables(self) -> dict[str, pd.DataFrame]:
        summary = summary_table(
            f"Receiver swap of {self.years:g} years",
            {
                "Fixed rate": (self.fixed_rate, "fine_percent"),
                "Par rate": (self.par_rate, "fine_percent"),
                "Value": (self.value, "fine_percent"),
                "Dollar duration": (self.dollar_duration, "years"),
            },
            note="Per unit of notional.",
        )
        return {"summary": summary}


def swap(
    curve: Curve,
    years: float,
    *,
    coupon_frequency: int = 2,
    fixed_rate: float | None = None,
    floating_rate: float | None = None,
) -> Swap:
    """A receiver swap, worth K sum(a_j d_j) + d_T - 1 at a reset, for accrual fractions a_j.

    Without `fixed_rate` it is a new swap at the par rate K = (1 - d_T) / sum(a_j d_j), whose first period
    is short if need be. With `floating_rate` it is a running swap whose current period has been fixed at
    that rate, so that the floating leg is one flow at the next reset.

    >>> from fundkeel.bonds import par_curve
    >>> round(swap(par_curve({2: 0.03, 30: 0.0494}), 30).par_rate, 6)
    0.0494
    """
    years = checks.number("years", years, at_least=1 / 365, at_most=100)
    frequency = checks.whole("coupon_frequency", coupon_frequency)
    checks.choice("coupon_frequency", frequency, (1, 2, 4, 12))
    times = years - np.arange(np.ceil(years * frequency - 1e-9))[::-1] / frequency
    if floating_rate is None:
        accruals, reset, owed = np.diff(times, prepend=0), 0.0, 1.0
    elif fixed_rate is None:
        raise InputError("floating_rate belongs to a running swap. Give its fixed_rate too.")
    else:
        accruals, reset = np.full(len(times), 1 / frequency), float(times[0])
        owed = 1 + checks.rate("floating_rate", floating_rate) / frequency
    times = np.r_[reset, times]
    discounts = checked_curve(curve).discount(times)
    par_rate = float((owed * discounts[0] - discounts[-1]) / (accruals @ discounts[1:]))
    rate = par_rate if fixed_rate is None else checks.rate("fixed_rate", fixed_rate)
    amounts = np.r_[-owed, rate * accruals]
    amounts[-1] += 1
    return Swap(
        years=years,
        fixed_rate=rate,
        par_rate=par_rate,
        value=float(amounts @ discounts),
        dollar_duration=float(amounts @ (discounts * times)),
        times=times,
        amounts=amounts,
    )
