"""A scheme's present glide path, and paths from another scenario generator."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fundkeel.core.notices import Notice, info
from fundkeel.files import TableFile, read_table

# Headings that describe the economy. Every other column of a file of paths is an asset.
_ECONOMY = {
    "wage_growth": ("wage growth", "salary growth", "wage inflation", "salary inflation", "earnings growth"),
    "inflation": ("inflation", "price inflation", "cpi", "cpi inflation", "rpi"),
    "short_rate": ("short rate",),
    "long_yield": ("long yield", "long rate"),
    "real_yield": ("real yield", "real rate"),
}


@dataclass(frozen=True)
class GlidePathFile:
    """`weights` is a row for each age, or a Series for a mix that never changes."""

    weights: pd.DataFrame | pd.Series
    notices: tuple[Notice, ...]
    assumptions: dict[str, str]


def read_glide_path(path: Path, *, retire_age: int, **overrides: Any) -> GlidePathFile:
    """Weights by age, by years to retirement, or by asset alone."""
    found = read_table(path, ["glide_path", "glide_path_countdown", "weights"], **overrides)
    weights, notices = found.frame.fillna(0.0), found.notices
    if found.layout == "weights":
        weights = weights["weight"]
    elif found.layout == "glide_path_countdown":
        weights = weights.set_axis(retire_age - weights.index)
        notices += (
            info("countdown_ages", f"The years in {path.name} are counted back from age {retire_age}."),
        )
    return GlidePathFile(weights, notices, found.assumptions)


def read_paths(path: Path, **overrides: Any) -> TableFile:
    """A row for each path and year, in the form that `Scenarios.from_frame` takes."""
    found = read_table(path, "scenario_paths", **overrides)
    notices = found.notices
    if "unit" not in overrides and _looks_like_percent(found.frame[list(found.others)]):
        found = read_table(path, "scenario_paths", unit="percent", **overrides)
        message = (
            f"The returns in {path.name} were read as percent, by their size. If not, give unit=decimal."
        )
        notices += (info("unit_guessed", message),)
    known = {spelling: name for name, spellings in _ECONOMY.items() for spelling in spellings}
    frame = found.frame.rename(columns=lambda heading: known.get(plain_words(heading), heading))
    assets = ", ".join(str(name) for name in frame if name not in (*_ECONOMY, "path", "year"))
    notice = info(
        "assets_in_paths", f"These columns of {path.name} are taken as assets' yearly returns: {assets}."
    )
    return replace(found, frame=frame, notices=(*notices, notice))


def describes_economy(heading: object) -> bool:
    """Whether a heading names inflation, wages or a yield, which nobody can hold."""
    return any(plain_words(heading) in spellings for spellings in _ECONOMY.values())


def _looks_like_percent(values: pd.DataFrame) -> bool:
    """Too large for decimals, and with losses, which gross returns and index levels never show."""
    return bool(values.abs().median().max() > 1 and values.min().min() < -1)


def plain_words(heading: object) -> str:
    """A heading in lower case, without its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", str(heading).casefold()))
