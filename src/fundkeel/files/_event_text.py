"""Dividends and splits that are written in words."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.files._vocabulary import WORDS, folded, is_missing

Fail = Callable[[int, str], Exception]

_RATIO = r"^(?P<amount>\d*\.?\d+)(?:[ -]*(?::|/|for)[ -]*(?P<per>\d*\.?\d+))?$"


def _amount(text: str, patterns: Sequence[str]) -> tuple[float, str]:
    """The amount per unit, or NaN, and what is left of the text."""
    for pattern in patterns:
        if found := re.search(pattern, text):
            per = float(found.groupdict().get("per") or 1)
            if per > 0:
                return float(found["amount"]) / per, text[: found.start()] + text[found.end() :]
    return np.nan, text


def cash_and_units(texts: Sequence[str], fail: Fail) -> tuple[Floats, Floats]:
    """Cash per unit and new units per old unit, NaN on days with neither."""
    cash, units = np.full((2, len(texts)), np.nan)
    for place, text in enumerate(texts):
        if is_missing(text) or text in ("0", "0.0"):
            continue
        units[place], rest = _amount(folded(text[:200]), WORDS["events"]["split"])
        cash[place], rest = _amount(rest, WORDS["events"]["cash"])
        if (np.isnan(cash[place]) and np.isnan(units[place])) or re.search(r"\d", rest):
            raise fail(
                place,
                "is not understood as a dividend or a split. Write it as 'dividend 0.25' or 'split 2:1', "
                "or give events=ignore.",
            )
    return cash, units


def split_ratios(texts: Sequence[str], fail: Fail) -> Floats:
    """New units per old unit, from cells such as `2:1`."""
    units = np.full(len(texts), np.nan)
    for place, text in enumerate(texts):
        if not is_missing(text):
            units[place], _ = _amount(folded(text[:200]), [_RATIO, *WORDS["events"]["split"]])
            if np.isnan(units[place]):
                raise fail(place, "is not a split. Write the new units per old unit, such as 2 or 2:1.")
    return units
