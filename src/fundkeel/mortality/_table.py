"""A life table, and the chance of survival along a cohort."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.mortality._shipped import TABLES, improvement_scale, rates_of

_OLDEST = 150
_TYPICAL_AGE = 65
_FASTEST_IMPROVEMENT = 0.2
# Closing a table drops everyone who would outlive it. Above this share the values are materially too low.
_SURVIVORS_WORTH_A_WARNING = 0.01


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LifeTable(Result):
    """Death rates by age, which may improve with time. Make one with `life_table`.

    `q` starts at `first_age` and ends with 1. `improvement` has a row per age and a column per year after
    the table's own, the last holding for ever; `years_projected` of those years have already passed.

    >>> life_table({108: 0.5, 109: 0.5, 110: 1.0}).survival(108).tolist()
    [1.0, 0.5, 0.25]
    """

    name: str
    first_age: int
    q: Floats
    base_year: int | None = None
    insured_lives: bool = False
    improvement: Floats | None = None
    years_projected: int = 0

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.q) - 1

    def check_age(self, age: Any, name: str = "age") -> int:
        """`age` as a whole number that the table covers."""
        found = checks.whole(name, age, at_least=0)
        if not self.first_age <= found <= self.last_age:
            raise InputError(
                f"{name} is {found}, but table {self.name} covers ages {self.first_age} to {self.last_age}. "
                "Give an age within it, or another table."
            )
        return found

    def death_rates(self, age: int, *, years_ahead: int = 0) -> Floats:
        """q(age + j) for j = 0, 1, ..., each improved up to the year in which this life meets it.

        The life is aged `age` in `years_ahead` years from now.
        """
        row = self.check_age(age) - self.first_age
        years_ahead = checks.whole("years_ahead", years_ahead, at_least=0, at_most=_OLDEST)
        rates = self.q[row:].copy()
        if self.improvement is not None:
            kept = 1 - self.improvement[row:]
            years = self.years_projected + years_ahead + np.arange(len(rates))
            listed = np.clip(years, 0, kept.shape[1])
            products = np.cumprod(np.column_stack([np.ones(len(rates)), kept]), axis=1)
            beyond = np.where(years < 0, kept[:, 0], kept[:, -1]) ** (years - listed)
            rates = np.minimum(rates * products[np.arange(len(rates)), listed] * beyond, 1.0)
            rates[-1] = 1.0
        return rates

    def survival(self, age: int, *, years_ahead: int = 0) -> Floats:
        """The chance of living t more years, for t = 0 up to the table's last age. It is 0 after that."""
        return np.cumprod(np.append(1.0, 1 - self.death_rates(age, years_ahead=years_ahead)[:-1]))

    def expectation(self, age: int, *, years_ahead: int = 0) -> float:
        """The curtate expectation of life: the mean number of whole years still to be lived."""
        return float(self.survival(age, years_ahead=years_ahead)[1:].sum())

    def scaled(self, factor: float) -> Self:
        """The table with every q multiplied by `factor` and capped at 1. The last stays 1."""
        q = np.minimum(self.q * checks.number("factor", factor, above=0, at_most=100), 1.0)
        return replace(self, q=np.r_[q[:-1], 1.0])

    def improved(self, improvement: Any, *, year: int | None = None) -> Self:
        """The table with death rates that fall each year: q(x, n years on) = q(x) (1 - improvement(x))^n.

        `improvement` is one rate, a shipped scale's name, a Series by age, or a DataFrame of ages by
        calendar years. Ages beyond a scale take its nearest rate. It compounds with any improvement that
        the table already has. `year` is the present one: rates are first brought to it from `base_year`.
        """
        rates = _improvement_by_age(improvement, np.arange(self.first_age, self.last_age + 1), self.base_year)
        projected, notices = self.years_projected, self.notices
        if year is not None and self.base_year is not None:
            projected = checks.whole("year", year, at_least=1800, at_most=2200) - self.base_year
        if self.improvement is None:
            notices = (*notices, self._improvement_notice(year))
        else:
            width = max(rates.shape[1], self.improvement.shape[1])
            own, more = (
                np.pad(part, ((0, 0), (0, width - part.shape[1])), mode="edge")
                for part in (self.improvement, rates)
            )
            rates = 1 - (1 - own) * (1 - more)
        return replace(self, improvement=rates, years_projected=projected, notices=notices)

    def brought_forward(self) -> Self:
        """The same lives, with the improvement that is already past folded into `q`.

        Improvement added afterwards, as in a stress, then applies to the future only.
        """
        if self.improvement is None or self.years_projected == 0:
            return self
        q = np.array([self.death_rates(age)[0] for age in range(self.first_age, self.last_age + 1)])
        passed = int(np.clip(self.years_projected, 0, self.improvement.shape[1] - 1))
        base_year = None if self.base_year is None else self.base_year + self.years_projected
        future = self.improvement[:, passed:]
        return replace(self, q=q, improvement=future, years_projected=0, base_year=base_year)

    def _improvement_notice(self, year: int | None) -> Notice:
        if self.base_year is None:
            said = "are taken as today's and improved from now on, since the table's own year is not known"
        elif year is None:
            said = f"are improved as if this were {self.base_year}, the table's own year"
        else:
            said = f"are improved from {self.base_year} to {year}, and then along each cohort"
        return info("mortality_improvement", f"The death rates of {self.name} {said}.")

    def tables(self) -> dict[str, pd.DataFrame]:
        ages = pd.RangeIndex(self.first_age, self.last_age + 1, name="age")
        rows = [(self.death_rates(age)[0], self.expectation(age)) for age in ages]
        frame = pd.DataFrame(rows, ages, ["death_rate", "expectation"])
        note = "The chance of dying within a year, and the whole years still to be lived, for that age now."
        units: Any = {"age": "integer", "death_rate": "fine_percent", "expectation": "years"}
        return {"rates": table(frame, f"Life table {self.name}", units=units, note=note)}


def life_table(
    table: Any, *, name: str | None = None, base_year: int | None = None, insured_lives: bool = False
) -> LifeTable:
    """A shipped table by name (see `shipped_tables`), or one from a Series or mapping of q by age.

    q(x) is the chance that a life aged x dies within a year. A table whose last q is below 1 is closed by
    setting it to 1, with a notice. `base_year` is the calendar year that the rates describe.

    >>> round(life_table("us_pri2012_retiree_m").expectation(65), 2)
    18.79
    """
    if base_year is not None:
        base_year = checks.whole("base_year", base_year, at_least=1800, at_most=2200)
    if isinstance(table, LifeTable):
        return table
    if isinstance(table, str):
        shipped = _shipped(checks.choice("table", table, TABLES))
        return replace(
            shipped,
            q=shipped.q.copy(),
            name=name or table,
            base_year=base_year or shipped.base_year,
            insured_lives=insured_lives or shipped.insured_lives,
        )
    if not isinstance(table, pd.Series | Mapping):
        raise InputError("table must be a shipped table's name, or a Series of death rates by age.")
    name = name or str(getattr(table, "name", None) or "given")
    rates = _by_age(f"table {name}", pd.Series(table))
    q = rates.to_numpy(copy=True)
    if (wrong := (q < 0) | (q > 1)).any():
        raise InputError(
            f"table {name} has a death rate of {q[wrong][0]:g} at age {rates.index[wrong][0]}. "
            "Give probabilities from 0 to 1, not percent, rates per thousand or numbers alive."
        )
    q = q[: np.argmax(q == 1) + 1] if (q == 1).any() else q
    first_age = int(rates.index[0])
    notices: tuple[Notice, ...] = () if q[-1] == 1 else (_closing_notice(name, q, first_age + len(q) - 1),)
    if 0 <= _TYPICAL_AGE - first_age < len(q) - 1:
        notices += _plausibility_notices(name, float(q[_TYPICAL_AGE - first_age]))
    q[-1] = 1.0
    return LifeTable(
        name=name, first_age=first_age, q=q, base_year=base_year, insured_lives=insured_lives, notices=notices
    )


@cache
def _shipped(name: str) -> LifeTable:
    family, _ = TABLES[name]
    return life_table(rates_of(name), base_year=family.base_year, insured_lives=family.annuitants is not None)


def _plausibility_notices(name: str, rate: float) -> tuple[Notice, ...]:
    if 0.0005 <= rate <= 0.15:
        return ()
    message = f"Table {name} has a death rate of {rate:g} at {_TYPICAL_AGE}, where about 0.01 is usual."
    return (warning("implausible_table", f"{message} Check that it holds death rates, as decimals."),)


def _closing_notice(name: str, q: Floats, last_age: int) -> Notice:
    survivors = float(np.prod(1 - q))
    message = f"Table {name} ends at age {last_age} with a death rate of {q[-1]:g}, which was set to 1."
    if survivors <= _SURVIVORS_WORTH_A_WARNING:
        return info("table_closed", message)
    return warning(
        "table_closed",
        f"{message} {survivors:.0%} of its lives would outlive it, so annuities are too cheap.",
    )


def _by_age(name: str, rates: Any) -> Any:
    """A Series or DataFrame of finite numbers, sorted by consecutive whole ages."""
    ages = checks.floats(f"The ages of {name}", rates.index)
    if (
        ages.ndim != 1
        or not len(ages)
        or not ((ages >= 0) & (ages <= _OLDEST) & (ages == ages.round())).all()
    ):
        raise InputError(f"{name} must be indexed by whole ages from 0 to {_OLDEST}.")
    rates = rates.set_axis(ages.astype(np.int64)).sort_index()
    steps = np.diff(rates.index)
    if (steps != 1).any():
        age, repeated = rates.index[np.argmax(steps != 1)], steps[steps != 1][0] == 0
        fault = f"lists age {age} more than once" if repeated else f"has no age {age + 1}"
        raise InputError(f"{name} {fault}. Give one rate for each year of age.")
    finite = np.isfinite(checks.floats(name, rates)).reshape(len(rates), -1).all(axis=1)
    if not finite.all():
        raise InputError(f"{name} has no rate at age {rates.index[~finite][0]}. Give one for each age.")
    return rates.astype(np.float64)


def _improvement_by_age(improvement: Any, ages: Any, base_year: int | None) -> Floats:
    if isinstance(improvement, Real):
        rate = checks.rate("improvement", improvement, at_least=-0.1, at_most=0.1)
        return np.full((len(ages), 1), rate)
    if isinstance(improvement, str):
        improvement = improvement_scale(improvement)
    if isinstance(improvement, pd.Series | Mapping):
        scale = _by_age("improvement", pd.Series(improvement)).to_frame()
    elif isinstance(improvement, pd.DataFrame):
        scale = _years_after(_by_age("improvement", improvement), base_year)
    else:
        raise InputError("improvement must be a rate, a shipped scale's name, or rates by age.")
    rates: Floats = scale.loc[np.clip(ages, scale.index[0], scale.index[-1])].to_numpy()
    if np.abs(rates).max() > _FASTEST_IMPROVEMENT:
        raise InputError(
            f"improvement reaches {np.abs(rates).max():g} a year. Give decimals, such as 0.01 for 1%, "
            "and check that this is a scale of improvement and not a table of death rates."
        )
    return rates


def _years_after(scale: pd.DataFrame, base_year: int | None) -> pd.DataFrame:
    """The columns from the year after the table's own. A year's rate leads from the year before to it."""
    if base_year is None:
        raise InputError("An improvement scale by calendar year needs the table's own year. Give base_year.")
    years = checks.floats("The years of improvement", scale.columns)
    if not len(years) or (np.diff(years) != 1).any() or not 1800 <= years[0] <= base_year + 1:
        raise InputError(f"improvement needs a column for each calendar year from {base_year + 1}, in order.")
    return scale.iloc[:, min(int(base_year + 1 - years[0]), len(years) - 1) :]
