"""Expected pensions from a list of members. Alike members are pooled, so size hardly adds to the work."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import as_date, as_dates, as_days, day_of
from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats, Ints
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.liabilities._flows import (
    LARGEST_AMOUNT,
    Liabilities,
    days_after,
    indexed,
    longevity_stresses,
    survival_at,
)
from fundkeel.liabilities._indexation import described_indexation
from fundkeel.mortality import LifeTable, life_table

_AGES = 151
_SEXES = {"m": "m", "male": "m", "f": "f", "female": "f"}
_YOUNG_FOR_A_PENSION = 50


def members(
    members: Any,
    table: Any,
    *,
    date: Any = None,
    retire_age: int | None = None,
    payments_per_year: int = 12,
    real: bool = False,
    inflation: Any = None,
    indexed_share: float | None = None,
    increase_floor: float | None = None,
    increase_cap: float | None = None,
    inflation_volatility: float = 0.01,
) -> Liabilities:
    """Liabilities from a DataFrame with a row per member: benefit x prod(1 - q) at each payment.

    It needs `benefit` (a year's pension, in today's money) and `age` or `birth_date`; ages go to the
    nearest year. It may have `sex` (m or f), `retire_age` and `count`. `table` is a life table, or a
    mapping of one for `m` and one for `f`. A pension is for one life, from `retire_age` if that is still
    ahead, and the payment due today has been made. It is level unless `inflation` or `real` is given.

    >>> one = {"age": [108], "benefit": [100]}
    >>> members(one, {108: 0.5, 109: 0.5, 110: 1.0}, payments_per_year=1).amounts.tolist()
    [50.0, 25.0]
    """
    date = None if date is None else as_date("date", date)
    frequency = checks.choice(
        "payments_per_year", checks.whole("payments_per_year", payments_per_year), (1, 2, 4, 12)
    )
    frame = _frame(members)
    ages, benefits = _ages(frame, date), _benefits(frame)
    waits = np.maximum(_retire_ages(frame, retire_age) - ages, 0)
    tables, groups, notices = _tables(frame, table)

    # The pensions of each sex and age, by the year in which they start.
    pooled = np.bincount((groups * _AGES + ages) * _AGES + waits, benefits, len(tables) * _AGES**2)
    pooled = pooled.reshape(len(tables), _AGES, _AGES)
    times = np.arange(1, _AGES * frequency) / frequency
    totals: dict[str, Floats] = {}
    for group, (base, pensions) in enumerate(zip(tables, pooled, strict=True)):
        present = np.flatnonzero(pensions.any(axis=1))
        if len(present) and not base.first_age <= present[0] <= present[-1] <= base.last_age:
            outside = (groups == group) & ((ages < base.first_age) | (ages > base.last_age))
            _refuse(
                frame, outside, f"is outside the ages of {base.name}, {base.first_age} to {base.last_age}"
            )
        in_payment = np.cumsum(pensions[present], axis=1)[:, times.astype(np.int64)] / frequency
        for name, lives in {"": base, **longevity_stresses(base)}.items():
            alive = np.reshape([survival_at(lives, int(age), times) for age in present], in_payment.shape)
            totals[name] = totals.get(name, 0.0) + (in_payment * alive).sum(axis=0)

    due = np.any([amounts > 0 for amounts in totals.values()], axis=0)
    if not totals[""].any():
        raise InputError("No member is expected to be paid anything. Check the benefits and the ages.")
    if young := np.count_nonzero((ages < _YOUNG_FOR_A_PENSION) & (waits == 0)):
        message = f"Members under {_YOUNG_FOR_A_PENSION} who are taken as drawing a pension now: {young:,}."
        notices += (warning("young_pensioners", f"{message} Give retire_age if theirs starts later."),)
    if inflation is None and not real:
        notices += (info("level_pensions", "Pensions are taken as level. Give inflation if they increase."),)
    owed = Liabilities(
        date=date,
        times=times[due],
        dates=None if date is None else as_dates(days_after(date, times[due])),
        amounts=totals.pop("")[due],
        longevity={name: amounts[due] for name, amounts in totals.items()},
        real=bool(real),
        notices=merged(notices, *(lives.notices for lives in tables)),
    )
    limits = (increase_floor, increase_cap, inflation_volatility)
    return indexed(owed, described_indexation(inflation, indexed_share, *limits), project=True)


def _frame(members: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(members) if isinstance(members, Mapping) else members
    except ValueError:
        frame = None
    if not isinstance(frame, pd.DataFrame) or frame.empty or not frame.columns.is_unique:
        raise InputError("members must be a DataFrame with a row per member, and columns age and benefit.")
    if "benefit" not in frame or not ("age" in frame or "birth_date" in frame):
        raise InputError(
            f"members needs columns benefit, and age or birth_date. It has {listing(frame.columns)}."
        )
    return frame


def _refuse(frame: pd.DataFrame, wrong: Bools, fault: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        who = f"Member {frame['id'].iloc[row]}" if "id" in frame else f"The member in row {row + 1:,}"
        others = f" (and so for {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        raise InputError(f"{who} {fault}{others}. Correct the list, or give a table that fits it.")


def _ages(frame: pd.DataFrame, date: pd.Timestamp | None) -> Ints:
    if "birth_date" in frame and (date is not None or "age" not in frame):
        if date is None:
            raise InputError("members has birth dates, so the valuation date is needed. Give date.")
        ages = (day_of(date) - as_days("birth_date", frame["birth_date"])) / 365.25
    else:
        ages = checks.floats("age", frame["age"])
    _refuse(frame, ~((ages >= 0) & (ages <= _AGES - 1)), f"has no age from 0 to {_AGES - 1}")
    return (ages + 0.5).astype(np.int64)


def _benefits(frame: pd.DataFrame) -> Floats:
    benefits = np.ones(len(frame))
    for name in ("benefit", "count"):
        if name in frame:
            values = checks.floats(name, frame[name])
            _refuse(frame, ~((values >= 0) & (values <= LARGEST_AMOUNT)), f"has a missing or negative {name}")
            benefits *= values
    return benefits


def _retire_ages(frame: pd.DataFrame, default: int | None) -> Any:
    default = 0 if default is None else checks.whole("retire_age", default, at_least=0, at_most=120)
    if "retire_age" not in frame:
        return default
    ages = np.nan_to_num(checks.floats("retire_age", frame["retire_age"]), nan=default)
    _refuse(frame, (ages < 0) | (ages > 120), "has no retire_age from 0 to 120")
    return (ages + 0.5).astype(np.int64)


def _tables(frame: pd.DataFrame, table: Any) -> tuple[list[LifeTable], Any, tuple[Notice, ...]]:
    """The tables, and each member's position among them."""
    if not (isinstance(table, Mapping) and table and all(isinstance(key, str) for key in table)):
        only = life_table(table)
        mixed = "sex" in frame and frame["sex"].nunique() > 1
        notice = warning("one_table_for_both_sexes", f"Men and women are both valued on {only.name}.")
        return [only], 0, (notice,) if mixed else ()
    if "sex" not in frame:
        raise InputError("table has one entry for each sex, but members has no column sex. Give one table.")
    sexes = [str(_SEXES.get(key.casefold(), key)) for key in table]
    codes, words = pd.factorize(frame["sex"])
    meant = [_SEXES.get(str(word).strip().casefold(), word) for word in words]
    groups = np.array([*(sexes.index(sex) if sex in sexes else -1 for sex in meant), -1])[codes]
    _refuse(frame, groups < 0, f"has a sex other than {' or '.join(sexes)}")
    return [life_table(lives) for lives in table.values()], groups, ()
