"""A user's life table or improvement scale: a table of ages and rates, or the SOA's XTbML."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice
from fundkeel.files.xtbml import is_xml, read_xtbml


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
        return _from_xtbml(path, scale=scale, table_number=overrides.get("table_number"))
    raise InputError(f"{path.name} is not XTbML.")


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
