"""The price of an income for life."""

from typing import Any, Literal, overload

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.mortality._shipped import FAMILIES, TABLES
from fundkeel.mortality._table import LifeTable, life_table


@overload
def annuity(table: LifeTable | str, age: int, rate: float, **options: Any) -> float: ...
@overload
def annuity(table: LifeTable | str, age: int, rate: Floats, **options: Any) -> Floats: ...
def annuity(  # type: ignore[misc]
    table: LifeTable | str,
    age: int,
    rate: float | Floats,
    *,
    payments_per_year: int = 1,
    method: Literal["udd", "woolhouse"] = "udd",
    defer_years: int = 0,
    term_years: int | None = None,
    indexation: float = 0.0,
    years_ahead: int = 0,
) -> float | Floats:
    """The value of 1 a year for life, paid in advance: the sum of v^t tp_x / m over t = 0, 1/m, 2/m, ...

    `udd` spreads deaths evenly within each year of age; `woolhouse` takes (m - 1) / 2m off the yearly value.
    Payments start after `defer_years`, last at most `term_years`, and rise by `indexation` on each
    anniversary of the purchase, which is `years_ahead` from now (that matters only with improvement).
    An array of rates gives an array of values.

    >>> round(annuity("tw_tso2002_m", 65, 0.025), 4)
    12.5702
    >>> round(annuity("tw_annuity1_m", 60, 0.04, payments_per_year=12, defer_years=40), 5)
    0.00488
    """
    alive = [*life_table(table).survival(age, years_ahead=years_ahead).tolist(), 0.0]
    payments = checks.whole("payments_per_year", payments_per_year, at_most=365)
    checks.choice("method", method, ("udd", "woolhouse"))
    growth = 1 + checks.rate("indexation", indexation)
    first = checks.whole("defer_years", defer_years, at_least=0, at_most=1000)
    years = len(alive) if term_years is None else checks.whole("term_years", term_years, at_least=0)
    discount: Any = 1 / (1 + _rates(rate))

    # A year's payments are worth `opening` for each life at its start, and `closing` for each at its end.
    if method == "udd":
        fractions = [payment / payments for payment in range(payments)]
        opening = sum(discount**part * (1 - part) for part in fractions) / payments
        closing = sum(discount**part * part for part in fractions) / payments
    else:
        late = (payments - 1) / (2 * payments)
        opening, closing = 1 - late, late * discount
    value = 0 * discount
    for year in reversed(range(first, min(first + years, len(alive) - 1))):
        value = value * discount * growth + opening * alive[year] + closing * alive[year + 1]
    value = value * (discount * growth) ** min(first, len(alive))
    return float(value) if np.ndim(rate) == 0 else value


def _rates(rate: Any) -> float | Floats:
    if np.ndim(rate) == 0:
        return checks.rate("rate", rate)
    rates = checks.floats("rate", rate)
    if not (sound := (rates >= -0.5) & (rates < 1)).all():
        raise InputError(f"rate holds {rates[~sound][0]:g}. Give decimals, such as 0.04 for 4%.")
    return rates


def pricing_notices(table: LifeTable | str, age: int, rate: float) -> tuple[Notice, ...]:
    """What to say when this table prices an annuity: its notices, and a warning if it is of insured lives.

    >>> [notice.code for notice in pricing_notices("tw_tso2002_m", 65, 0.025)]
    ['insured_lives_table']
    """
    table = life_table(table)
    if not table.insured_lives:
        return table.notices
    message = f"Table {table.name} is of insured lives, who die sooner than those who buy annuities."
    family, sex = TABLES.get(table.name, (None, ""))
    if family is not None and family.annuitants is not None:
        better = FAMILIES[family.annuitants].columns[sex]
        gap = 1 - annuity(table.name, age, rate) / annuity(better, age, rate)
        message += f" At {age} it prices the pension {gap:.0%} below the annuitants' table {better}."
    else:
        message += " It can understate the cost of a pension by a third; use a table of annuitants."
    return (*table.notices, warning("insured_lives_table", message))
