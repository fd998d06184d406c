"""An account that earns a constant return, and the level pension that it buys."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fundkeel import mortality
from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table
from fundkeel.core.tables import table as captioned
from fundkeel.core.units import Unit
from fundkeel.retirement._plan import check_career


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Pension(Result):
    """The figures at retirement, in money of that day, for the first contribution rate and return given.

    `price` buys 1 a month, and `longevity_price` is its part for the years from `longevity_age`. `grid` has
    the three figures for every rate and return, and `growth` the balance and the sum paid in by age.

    >>> terms = {"monthly_salary": 100, "salary_growth": 0, "annual_return": 0, "table": "tw_annuity2_f"}
    >>> pension(contribution_rate=[0.1, 0.2], **terms).grid["balance"].tolist()
    [4800.0, 9600.0]
    """

    balance: float
    monthly_pension: float
    replacement_ratio: float
    final_salary: float
    price: float
    longevity_price: float
    contribution_rate: float
    annual_return: float
    retire_age: int
    longevity_age: int
    grid: pd.DataFrame
    growth: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[Any, Unit]] = {
            "Balance": (self.balance, "money"),
            "Monthly pension": (self.monthly_pension, "money"),
            "Last monthly salary": (self.final_salary, "money"),
            "Replacement ratio": (self.replacement_ratio, "percent"),
            "Price of 1 a month": (self.price, "cents"),
            f"Of which for life from {self.longevity_age}": (self.longevity_price, "cents"),
        }
        terms = f"Paying {self.contribution_rate:.2%} of salary and earning {self.annual_return:.2%} a year."
        money = f"Money is that of age {self.retire_age}, not today's."
        units: dict[str, Unit] = {
            **dict.fromkeys(("contribution_rate", "annual_return", "replacement_ratio"), "percent"),
            **dict.fromkeys(("balance", "monthly_pension", "paid_in"), "money"),
            "age": "integer",
        }
        return {
            "summary": summary_table(f"The account at {self.retire_age}", rows, note=f"{terms} {money}"),
            "grid": captioned(self.grid, "By contribution rate and return", units=units, note=money),
            "growth": captioned(self.growth, "The account by age", units=units, note=terms),
        }


def pension(
    *,
    monthly_salary: float,
    contribution_rate: float | Sequence[float],
    annual_return: float | Sequence[float],
    table: mortality.LifeTable | str,
    start_age: int = 25,
    retire_age: int = 65,
    salary_growth: float = 0.03,
    annuity_rate: float = 0.025,
    longevity_age: int | None = None,
    expense_load: float = 0.05,
    balance: float = 0.0,
    fee: float = 0.0,
) -> Pension:
    """The account of Table 1 in Huang and Yang (2008). Several rates or returns give a grid.

    Contributions are paid at the start of each month, and salary rises every twelve. At retirement the
    balance buys a level monthly pension: certain up to `longevity_age` (80, or at once if retirement is
    later), and for life from then on by a deferred annuity, which alone bears `expense_load`. `balance` is
    what the account starts with, and `fee` a yearly share of it.

    >>> found = pension(
    ...     monthly_salary=30_000, contribution_rate=0.06, annual_return=0.04,
    ...     table="tw_annuity1_m", retire_age=60, annuity_rate=0.04,
    ... )
    >>> round(found.monthly_pension), round(found.replacement_ratio, 4)
    (13150, 0.1604)
    """
    lives = mortality.life_table(table)
    check_career(start_age, retire_age, lives)
    salary = checks.number("monthly_salary", monthly_salary, above=0, at_most=1e18)
    rates = _rates("contribution_rate", contribution_rate, at_least=0, at_most=1)
    returns = _rates("annual_return", annual_return)
    opening = checks.number("balance", balance, at_least=0, at_most=1e18)
    kept = 1 - checks.rate("fee", fee, at_least=0, at_most=0.2)
    if longevity_age is None:
        longevity_age = max(min(80, lives.last_age), retire_age)
    if lives.check_age(longevity_age, "longevity_age") < retire_age:
        raise InputError(f"longevity_age ({longevity_age}) cannot be before retire_age ({retire_age}).")

    discount = 1 / (1 + checks.rate("annuity_rate", annuity_rate, at_least=-0.1))
    certain_years, years = longevity_age - retire_age, retire_age - start_age
    deferred = mortality.annuity(
        lives, retire_age, annuity_rate, payments_per_year=12, defer_years=certain_years, years_ahead=years
    )
    longevity_price = 12 * deferred / (1 - checks.rate("expense_load", expense_load, at_least=0))
    price = float(np.sum(discount ** (np.arange(12 * certain_years) / 12))) + longevity_price

    salaries = salary * (1 + checks.rate("salary_growth", salary_growth)) ** np.arange(years)
    index = pd.MultiIndex.from_product([rates, returns], names=["contribution_rate", "annual_return"])
    paid, growth = np.repeat(rates, len(returns)), np.tile((1 + np.array(returns)) * kept, len(rates))
    year_of_payments = np.sum(growth[:, None] ** (np.arange(1, 13) / 12), axis=1)
    balances = np.full((years + 1, len(index)), opening)
    for year, pay in enumerate(salaries):
        balances[year + 1] = balances[year] * growth + paid * pay * year_of_payments
    pensions = balances[-1] / price
    figures = {
        "balance": balances[-1],
        "monthly_pension": pensions,
        "replacement_ratio": pensions / salaries[-1],
    }
    paid_in = opening + np.r_[0.0, np.cumsum(12 * rates[0] * salaries)]
    ages = pd.RangeIndex(start_age, retire_age + 1, name="age")
    return Pension(
        balance=float(balances[-1, 0]),
        monthly_pension=float(pensions[0]),
        replacement_ratio=float(pensions[0] / salaries[-1]),
        final_salary=float(salaries[-1]),
        price=price,
        longevity_price=longevity_price,
        contribution_rate=rates[0],
        annual_return=returns[0],
        retire_age=retire_age,
        longevity_age=longevity_age,
        grid=pd.DataFrame(figures, index),
        growth=pd.DataFrame({"balance": balances[:, 0], "paid_in": paid_in}, ages),
        notices=mortality.pricing_notices(lives, retire_age, annuity_rate),
    )


def _rates(name: str, given: Any, **bounds: float) -> list[float]:
    values = [given] if isinstance(given, Real) or np.ndim(given) != 1 else list(given)
    if not values:
        raise InputError(f"{name} is empty. Give at least one rate.")
    return list(dict.fromkeys(checks.rate(name, value, **bounds) for value in values))
