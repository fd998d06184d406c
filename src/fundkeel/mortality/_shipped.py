"""The tables that come with fundkeel. CREDITS.md names their publishers."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import pandas as pd

from fundkeel.core import checks


@dataclass(frozen=True)
class Family:
    """A published table's columns by sex. `annuitants` names the family to price annuities with instead."""

    title: str
    columns: dict[str, str]
    base_year: int | None = None
    annuitants: str | None = None


def _both(stem: str) -> dict[str, str]:
    return {"m": f"{stem}_m", "f": f"{stem}_f"}


FAMILIES = {
    "tw_tso2002": Family("Taiwan Standard Ordinary 2002", _both("tw_tso2002"), annuitants="tw_annuity2"),
    "tw_tso2011": Family("Taiwan Standard Ordinary 2011", _both("tw_tso2011"), annuitants="tw_annuity2"),
    "tw_annuity1": Family("Taiwan Annuity Table I, 1997", {"m": "tw_annuity1_m"}),
    "tw_annuity2": Family("Taiwan Annuity Table II, 2011", _both("tw_annuity2")),
    "cn_annuity": Family("China annuitants 2010-2013", {"m": "cn_cl5_annuity_m", "f": "cn_cl6_annuity_f"}),
    "us_pri2012_retiree": Family("US Pri-2012 retirees", _both("us_pri2012_retiree"), 2012),
    "us_iam2012_period": Family("US 2012 Individual Annuity Mortality", _both("us_iam2012_period"), 2012),
}
TABLES = {name: (family, sex) for family in FAMILIES.values() for sex, name in family.columns.items()}
SCALES = ("us_scale_g2_m", "us_scale_g2_f")


@cache
def _columns() -> pd.DataFrame:
    with files(__package__).joinpath("tables.csv").open(encoding="utf-8") as stream:
        return pd.read_csv(stream, index_col="age")


def rates_of(name: str) -> pd.Series:
    return _columns()[name].dropna()


def shipped_tables() -> pd.DataFrame:
    """The names that `life_table` knows, with each table's family, sex, title and ages.

    >>> shipped_tables().loc["us_pri2012_retiree_f", ["family", "sex", "first_age"]].tolist()
    ['us_pri2012_retiree', 'f', np.int64(50)]
    """
    rows = {
        name: (stem, sex, family.title, *rates_of(name).index[[0, -1]], family.annuitants is not None)
        for stem, family in FAMILIES.items()
        for sex, name in family.columns.items()
    }
    columns = ["family", "sex", "title", "first_age", "last_age", "insured_lives"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("table")


def improvement_scale(name: str) -> pd.Series:
    """A shipped scale of yearly improvement by age: `us_scale_g2_m` or `us_scale_g2_f`.

    >>> float(improvement_scale("us_scale_g2_m")[65])
    0.015
    """
    return rates_of(checks.choice("improvement", name, SCALES))
