"""The life table that a command's `table`, `improvement` and `table_year` options describe."""

from pathlib import Path
from typing import Any

from fundkeel import mortality
from fundkeel.core.errors import InputError, suggestion
from fundkeel.files.mortality import RatesFile, read_rates_by_age
from fundkeel.jobs.workspace import Workspace

_SCALE_FAMILY = "us_scale_g2"


def load_life_table(
    workspace: Workspace, *, sex: str | None = None, year: int | None = None, option: str = "table"
) -> mortality.LifeTable:
    """A shipped table or a file, improved up to the calendar `year` and beyond if the options say so.

    `sex` (`m` or `f`) completes a family's name, such as `us_pri2012_retiree`, and chooses between the
    columns of a file. A table of one sex is returned whatever `sex` is.
    """
    typed = str(getattr(workspace.options, option))
    base_year = getattr(workspace.options, "table_year", None)
    shipped = mortality.shipped_tables()
    family = shipped[shipped["family"] == typed]
    if typed in shipped.index:
        table = mortality.life_table(typed, base_year=base_year)
    elif len(family):
        names = family.index[family["sex"] == sex]
        if not len(names):
            lack = f"has no table for sex {sex}" if sex else "has a table for each sex"
            raise InputError(f"{option} {typed} {lack}. Give {' or '.join(family.index)}, or a file.")
        table = mortality.life_table(names[0], base_year=base_year)
    else:
        found = _read(workspace, option, typed, list(shipped.index), scale=False, sex=sex)
        table = mortality.life_table(
            found.rates, name=Path(typed).name, base_year=base_year, insured_lives=found.insured_lives
        )
    improvement = getattr(workspace.options, "improvement", None)
    if improvement is None:
        return table
    sex = shipped["sex"].get(table.name, sex)
    return table.improved(_improvement(workspace, improvement, sex, table.base_year), year=year)


def _improvement(workspace: Workspace, typed: float | str, sex: str | None, base_year: int | None) -> Any:
    scales = [f"{_SCALE_FAMILY}_m", f"{_SCALE_FAMILY}_f"]
    if not isinstance(typed, str) or typed in scales:
        return typed
    if typed == _SCALE_FAMILY:
        if sex is None:
            raise InputError(f"improvement {typed} has a scale for each sex. Give {' or '.join(scales)}.")
        return f"{typed}_{sex}"
    rates = _read(workspace, "improvement", typed, scales, scale=True, sex=sex).rates
    if rates.ndim == 2 and base_year is None:
        raise InputError(f"{typed} is by calendar year, so the table's own year is needed. Give table_year.")
    return rates


def _read(workspace: Workspace, option: str, typed: str, shipped: list[str], **given: Any) -> RatesFile:
    if not Path(typed).suffix and not workspace.locate(typed).is_file():
        raise InputError(
            f"{option} '{typed}' is neither a shipped name nor a file. {suggestion(typed, shipped)}"
        )
    return workspace.read(option, read_rates_by_age, Path(typed), **given)
