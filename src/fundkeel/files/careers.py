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


def read_glide_path(path: Path, **overrides: Any) -> GlidePathFile:
    found = read_table(path, ["glide_path", "weights"], **overrides)
    weights = found.frame.fillna(0.0) if found.layout == "glide_path" else found.frame["weight"]
    return GlidePathFile(weights, found.notices, found.assumptions)


def read_paths(path: Path, **overrides: Any) -> TableFile:
    """A row for each path and year, in the form that `Scenarios.from_frame` takes."""
    found = read_table(path, "scenario_paths", **overrides)
    known = {spelling: name for name, spellings in _ECONOMY.items() for spelling in spellings}
    frame = found.frame.rename(columns=lambda heading: known.get(plain_words(heading), heading))
    assets = ", ".join(str(name) for name in frame if name not in (*_ECONOMY, "path", "year"))
    notice = info(
        "assets_in_paths", f"These columns of {path.name} are taken as assets' yearly returns: {assets}."
    )
    return replace(found, frame=frame, notices=(*found.notices, notice))


def plain_words(heading: object) -> str:
    """A heading in lower case, without its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", str(heading).casefold()))
