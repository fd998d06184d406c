"""The readers for Python users, which give plain DataFrames."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.files._alignment import Day, align, as_day, by_month, live
from fundkeel.files._context import PathLike, counted
from fundkeel.files._series import read_series
from fundkeel.files._series_file import SeriesFile


class ReadingWarning(UserWarning):
    """A reason to doubt what was read from a file."""


def read_returns(
    path: PathLike | Sequence[PathLike], *, start: Day = None, end: Day = None, **overrides: Any
) -> pd.DataFrame:
    """Simple returns as decimals, a column per series and a row per date, oldest first.

    A price's return is (price x units per unit + cash) / previous price - 1. A date on which a price is
    missing is dropped, so that every return in a row covers the same period. A series is NaN before it
    starts and after it ends, and nothing is filled in. A list of files is put on the dates common to all.

    `overrides` replace the reader's guesses: `kind`, `column`, `series`, `date_column`, `date_order`,
    `first_of_month`, `events`, `decimal`, `missing`, `separator`, `encoding`, `sheet`, `table_number`,
    `header_row`, `headers` and `unit`. Doubts are issued as warnings; `attrs["notices"]` has every notice,
    and `attrs["assumptions"]` what was assumed.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fund.csv")
    ...     _ = path.write_text("Date;NAV;Dividend\\n30.01.2024;10,00;\\n31.01.2024;9,60;0,50\\n")
    ...     read_returns(path)["fund"].round(6).tolist()
    [0.01]
    """
    if isinstance(path, list | tuple):
        if not path:
            raise InputError("path is an empty list. Give at least one file.")
        files = [read_series(each, **overrides) for each in path]
        aligned = align(files, start=start, end=end)
        frame = pd.concat(aligned.returns, axis=1)
        if not frame.columns.is_unique:
            repeated = listing(frame.columns[frame.columns.duplicated()].unique())
            raise InputError(f"More than one of the files has a series named {repeated}. Rename one.")
        return _finished(frame, files, aligned.notices)
    file, notices = _without_gaps(by_month(read_series(cast(PathLike, path), **overrides)))
    return _finished(_between(file.returns(), file, start, end), [file], notices)


def read_prices(path: PathLike, *, start: Day = None, end: Day = None, **overrides: Any) -> pd.DataFrame:
    """Total-return levels, a column per series and a row per date, with NaN where a value is missing.

    Prices start as printed and then include their dividends and splits (`events="ignore"` leaves them as
    printed). Returns are compounded from 1, and rates stay as printed. The rest is as in `read_returns`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fund.csv")
    ...     _ = path.write_text("date,nav,split\\n2024-01-30,10,1\\n2024-01-31,5.1,2\\n")
    ...     read_prices(path)["fund"].tolist()
    [10.0, 10.2]
    """
    file = read_series(path, **overrides)
    others = [name for name, kind in file.kinds.items() if kind != "rate"]
    if len(others) == len(file.kinds):
        frame = file.levels()
    else:
        frame = file.values.copy()
        if others:
            frame[others] = file.select(others).levels()
    return _finished(_between(frame, file, start, end), [file], ())


def _without_gaps(file: SeriesFile) -> tuple[SeriesFile, tuple[Notice, ...]]:
    """Drop the dates on which a price that has started, and not yet ended, is missing."""
    seen = file.values.notna().to_numpy()
    if seen.all() or set(file.kinds.values()) != {"price"}:
        return file, ()
    gaps = (live(seen) & ~seen).any(axis=1)
    if not gaps.any():
        return file, ()
    notice = (warning if gaps.mean() > 0.1 else info)(
        "dates_dropped",
        f"{file.name}: {counted(int(gaps.sum()), 'date')} that some series lack had to be dropped, the first "
        f"{file.values.index[gaps][0]:%Y-%m-%d}. Returns run across them. "
        "To keep a series' own dates, choose it with series.",
    )
    growth = {name: units[~gaps] for name, units in file.growth.items()}
    return replace(file, values=file.values[~gaps], growth=growth), (notice,)


def _between(frame: pd.DataFrame, file: SeriesFile, start: Day, end: Day) -> pd.DataFrame:
    first, last = as_day("start", start), as_day("end", end)
    frame = frame if first is None and last is None else frame.loc[first:last]
    if frame.empty:
        dates = file.values.index
        raise InputError(
            f"{file.name} has {counted(len(dates), 'usable date')}, "
            f"from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, "
            "which leaves nothing to return. Give a longer history, or change start and end."
        )
    return frame


def _finished(frame: pd.DataFrame, files: list[SeriesFile], more: tuple[Notice, ...]) -> pd.DataFrame:
    notices = merged(*(file.notices for file in files), more)
    for notice in notices:
        if notice.level == "warning":
            warnings.warn(notice.message, ReadingWarning, stacklevel=3)
    # Plain values, since pandas writes attrs as JSON into a Parquet file.
    frame.attrs = {
        "notices": [vars(notice).copy() for notice in notices],
        "assumptions": {file.name: file.assumptions for file in files},
    }
    return frame
