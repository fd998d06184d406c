"""The outcome of one statistical test."""

import math
from dataclasses import dataclass

import pandas as pd
from scipy import special

from fundkeel.core.arrays import Floats
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table
from fundkeel.core.units import Unit

# Statistics that are equal in exact arithmetic can differ by rounding.
TIE = 1e-9


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HypothesisTest(Result):
    """A statistic and its p-value: a small p-value is evidence against `null`.

    `exact_p_value` comes from the finite-sample distribution, counted or simulated, where a test has one.

    >>> from fundkeel.volatility.diagnostics import kupiec
    >>> kupiec(5, 500, confidence=0.99).null
    'breaches come at the stated rate'
    """

    name: str
    null: str
    statistic: float
    p_value: float
    df: int | None = None
    exact_p_value: float | None = None

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[float | None, Unit]] = {
            "Statistic": (self.statistic, "number"),
            "Degrees of freedom": (self.df, "count"),
            "p-value": (self.p_value, "p_value"),
            "Exact p-value": (self.exact_p_value, "p_value"),
        }
        known = {label: row for label, row in rows.items() if row[0] is not None}
        return {"test": summary_table(self.name, known, note=f"The null: {self.null}.")}


def chi_square_tail(statistic: float, df: int) -> float:
    return float(special.chdtrc(df, max(statistic, 0.0)))


def two_sided_normal(statistic: float) -> float:
    return math.erfc(abs(statistic) / math.sqrt(2))


def share_as_large(simulated: Floats, observed: float) -> float:
    """A Monte Carlo p-value. Counting the sample among the draws keeps the size at or under its level."""
    return float((1 + (simulated >= observed - TIE * (1 + abs(observed))).sum()) / (1 + len(simulated)))
