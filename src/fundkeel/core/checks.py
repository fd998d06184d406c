"""Validation at the library's boundary: each check returns a clean value or raises `InputError`."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing, suggestion

Choice = TypeVar("Choice")

# The plain types come first because asking an abstract one is ten times slower.
_REAL, _WHOLE = (float, int, Real), (int, Integral)


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite number within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, _REAL) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    found = float(value)
    if above is not None and not found > above:
        words, bound = "above", above
    elif at_least is not None and not found >= at_least:
        words, bound = "at least", at_least
    elif below is not None and not found < below:
        words, bound = "below", below
    elif at_most is not None and not found <= at_most:
        words, bound = "at most", at_most
    else:
        return found
    raise InputError(f"{name} must be {words} {bound:,.10g}, not {found:,.10g}.")


def whole(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, _WHOLE):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number(name, value, at_least=at_least, at_most=at_most)
    return int(value)


def rate(name: str, value: Any, *, at_least: float = -0.5, at_most: float = 0.5) -> float:
    """A rate as a decimal. One that was typed in percent is caught."""
    found = number(name, value)
    if not at_least <= found <= at_most and at_least <= found / 100 <= at_most:
        raise InputError(
            f"{name} is {found:g}, but rates are decimals. For {found:g}%, give {found / 100:g}."
        )
    return number(name, found, at_least=at_least, at_most=at_most)


def confidence(value: Any) -> float:
    """A confidence level, strictly between one half and one."""
    found = number("confidence", value)
    if not 0.5 < found < 1:
        raise InputError(f"confidence must be between 0.5 and 1, not {found:g}. For a 5% tail, give 0.95.")
    return found


def choice(name: str, value: Choice, known: Collection[Any]) -> Choice:
    """One of the known values."""
    for option in known:
        if isinstance(value, type(option)) and value == option:
            return value
    raise InputError(f"{name} cannot be {value!r}. {suggestion(value, known)}")


def label(value: Any) -> str:
    """A row label for a message; a date loses its midnight."""
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else str(value)


def floats(name: str, values: Any) -> Floats:
    """Any array-like as floats, finite or not."""
    try:
        # Many times faster than letting NumPy ask a pandas object for its values.
        plain = values.to_numpy() if isinstance(values, pd.DataFrame | pd.Series) else values
        return np.asarray(plain, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}).") from None


def finite_table(name: str, table: Any, *, min_rows: int = 1) -> tuple[Floats, pd.Index, pd.Index]:
    """The values, row labels and column labels of a table of numbers with no gap and no repeated column."""
    if isinstance(table, pd.Series):
        table = table.to_frame()
    values = floats(name, table)
    if values.ndim != 2 or values.shape[1] == 0:
        raise InputError(f"{name} must be a table with a row per date and a column per series.")
    if isinstance(table, pd.DataFrame):
        rows, columns = table.index, table.columns
    else:
        rows, columns = pd.RangeIndex(values.shape[0]), pd.RangeIndex(values.shape[1])
    if not columns.is_unique:
        repeated = listing(columns[columns.duplicated()].unique())
        raise InputError(f"{name} has more than one column named {repeated}. Rename or drop the repeats.")
    if len(values) < min_rows:
        raise InputError(f"{name} has {len(values):,} rows and needs {min_rows:,}. Give a longer history.")
    finite = np.isfinite(values)
    if not finite.all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(
            f"{name} has {np.count_nonzero(~finite):,} missing or infinite values, the first for "
            f"{columns[column]} at {label(rows[row])}. Drop those rows or that series; do not fill with zero."
        )
    return values, rows, columns


def by_label(name: str, values: Any, labels: pd.Index, *, absent: float | None = None) -> Floats:
    """One finite number per label: a Series or mapping is matched by label, anything else by position.

    A label that `values` lacks takes `absent`, or is an error when that is None.
    """
    if isinstance(values, Mapping):
        values = pd.Series(dict(values))
    if isinstance(values, pd.Series) and not values.index.equals(labels):
        if not values.index.is_unique:
            repeated = listing(values.index[values.index.duplicated()].unique())
            raise InputError(f"{name} lists {repeated} more than once. Keep one entry for each.")
        unknown = values.index.difference(labels, sort=False)
        if len(unknown):
            raise InputError(
                f"{name} names {listing(unknown)}, with no data. {suggestion(unknown[0], labels)}"
            )
        lacking = labels.difference(values.index, sort=False)
        if len(lacking) and absent is None:
            raise InputError(f"{name} has no value for {listing(lacking)}. Give one for each.")
        values = pd.Series(floats(name, values), values.index).reindex(labels, fill_value=absent)
    found = floats(name, values)
    if found.shape != (len(labels),):
        raise InputError(f"{name} has {found.size:,} values for {len(labels):,} names. Give one for each.")
    if not np.isfinite(found).all():
        raise InputError(f"{name} is missing or infinite for {listing(labels[~np.isfinite(found)])}.")
    return found
