"""A user's life table or improvement scale: a table of ages and rates, or the SOA's XTbML."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, warning
from fundkeel.files import read_table
from fundkeel.files.careers import plain_words
from fundkeel.files.xtbml import is_xml, read_xtbml

_RATE_WORDS = {"q", "qx", "1qx", "mortality", "probability", "improvement", "死亡率", "死亡機率", "死亡概率"}
# Columns of a life table that would pass for q.
_OTHER_FUNCTIONS = {"px", "lx", "dx", "ex", "mx", "survival", "survivors", "1000qx", "1000q", "1000"}
_SEX_WORDS = {
    "m": {"m", "male", "males", "men", "男", "男性"},
    "f": {"f", "female", "females", "women", "女", "女性"},
}


@dataclass(frozen=True)
class RatesFile:
    """`rates` is by age. Only an improvement scale can also be by calendar year."""

    rates: pd.Series | pd.DataFrame
    insured_lives: bool
    notices: tuple[Notice, ...]
    assumptions: dict[str, str]


def read_rates_by_age(path: Path, *, scale: bool, sex: str | None = None, **overrides: Any) -> RatesFile:
    """Death rates, or with `scale` their yearly improvement. `sex` chooses between a file's columns."""
    if is_xml(path):
        if unused := overrides.keys() - {"table_number"}:
            raise InputError(
                f"{path.name} is XTbML, on which {listing(sorted(unused))} has no effect. Leave it out."
            )
        return _from_xtbml(path, scale=scale, table_number=overrides.get("table_number"))
    found = read_table(path, "rates_by_age", **overrides)
    rates = _rows_of_sex(path, found.frame, sex).set_index("age").dropna(how="all")
    years = [str(heading).removesuffix("+").strip() for heading in rates]
    if scale and len(years) > 1 and all(year.isdecimal() for year in years):
        return RatesFile(
            rates.set_axis(list(map(int, years)), axis=1), False, found.notices, found.assumptions
        )
    column = _column(path, list(rates), sex)
    assumptions = {**found.assumptions, "rates": f"from '{column}'"}
    notices = found.notices
    if sex and _SEX_WORDS["f" if sex == "m" else "m"] & set(plain_words(column).split()):
        message = f"{path.name} has only '{column}' rates, so they also serve the members of the other sex."
        notices += (warning("table_of_other_sex", message),)
    return RatesFile(rates[column].dropna(), False, notices, assumptions)


def _rows_of_sex(path: Path, frame: pd.DataFrame, sex: str | None) -> pd.DataFrame:
    if "sex" not in frame:
        return frame
    if frame["sex"].nunique() > 1:
        if sex is None:
            raise InputError(
                f"{path.name} has rows for both sexes, and this is one member. Keep those of one."
            )
        frame = frame[frame["sex"] == sex]
    return frame.drop(columns="sex")


def _column(path: Path, headings: list[str], sex: str | None) -> str:
    """The only column, or the only one left by keeping the headings that name q and then the sex."""
    for wanted in (_RATE_WORDS, _SEX_WORDS.get(sex or "", set())):
        headings = [heading for heading in headings if wanted & set(plain_words(heading).split())] or headings
    if not headings:
        raise InputError(f"{path.name} has ages but no rates. Add a column headed q.")
    if len(headings) > 1:
        raise InputError(
            f"{path.name} has several columns of rates ({listing(headings)}). Name one with the reading "
            f"override {path.stem}.column={headings[0]}."
        )
    if set(plain_words(headings[0]).split()) & _OTHER_FUNCTIONS:
        raise InputError(f"{path.name} gives {headings[0]}, not the death rate. Add a column of q by age.")
    return headings[0]


def _from_xtbml(path: Path, *, scale: bool, table_number: int | None) -> RatesFile:
    found = read_xtbml(path, table_number=table_number)
    content = found.content.casefold()
    of_deaths = any(word in content for word in ("mortality", "cso", "life"))
    if content and not ("scale" in content if scale else of_deaths):
        wanted = "an improvement scale" if scale else "a mortality table"
        raise InputError(f"{path.name} says that it holds '{found.content}'. Give {wanted}.")
    if not scale and isinstance(found.rates, pd.DataFrame):
        raise InputError(f"{path.name} has rates by calendar year. Give one year's table and an improvement.")
    insured = any(word in content for word in ("insured", "cso", "group life"))
    return RatesFile(found.rates, insured, found.notices, {"format": "XTbML", "table": found.title})
