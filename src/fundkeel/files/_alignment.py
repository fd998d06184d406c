"""Series from different calendars on common dates, so that each return covers the same period for all."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.files._calendar import Days, month_ends
from fundkeel.files._context import counted
from fundkeel.files._series_file import SeriesFile

Day = datetime.date | str | None
Bound = np.datetime64 | None

# A daily return that is absent for up to this many days is a closed market. A longer gap is unknown.
_HOLIDAY = 10
_MONTH_END = 6


@dataclass(frozen=True, eq=False)
class Aligned:
    """`returns` has a complete frame per file, all on the same dates."""

    returns: list[pd.DataFrame]
    notices: tuple[Notice, ...]


@dataclass
class _Source:
    """`labels` are the dates by which rows are matched: their own, or the ends of their months."""

    file: SeriesFile
    values: Floats
    are_returns: np.ndarray
    dates: Days
    labels: Days
    complete: np.ndarray
    step: float

    @classmethod
    def of(cls, file: SeriesFile) -> "_Source":
        if not file.dated:
            raise InputError(
                f"{file.name} has no dates, so it cannot be matched with other series. Add them."
            )
        file = by_month(file)
        values, are_returns = file.adjusted()
        dates = file.values.index.to_numpy().astype("M8[D]")
        complete = np.asarray(~np.isnan(values).any(axis=1))
        own = dates[complete] if complete.sum() > 2 else dates
        step = float(np.median(np.diff(own).astype(np.int64))) if len(own) > 1 else 1.0
        if step > 25 and are_returns.any():
            # No market is shut for a month, so such a period stays, as one whose return is unknown.
            dates, values = _with_absent_periods(dates, values, round(step / 30.4))
            seen = ~np.isnan(values)
            complete = np.asarray(np.where(are_returns, live(seen), seen).all(axis=1))
        return cls(file, values, are_returns, dates, dates, complete, step)

    def rows_by_label(self) -> tuple[Days, np.ndarray]:
        """The labels of the complete rows, and the last such row of each."""
        rows = np.flatnonzero(self.complete & ~np.isnat(self.labels))
        labels = self.labels[rows]
        last = np.append(labels[1:] != labels[:-1], True)[: len(rows)]
        return labels[last], rows[last]


def as_day(name: str, value: Day) -> np.datetime64 | None:
    if value is None:
        return None
    try:
        day = datetime.date.fromisoformat(value) if isinstance(value, str) else pd.Timestamp(value).date()
        if isinstance(value, str | datetime.date | np.datetime64) and day is not pd.NaT:
            return np.datetime64(day, "D")
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a date, such as '2020-01-31', not {value!r}.")


def align(files: Sequence[SeriesFile], *, start: Day = None, end: Day = None) -> Aligned:
    """Returns between the dates on which every series has a value.

    Prices are compared across the dates dropped and returns are compounded over them, so nothing is lost
    or filled in. Monthly files are matched by month. `start` and `end` bound the dates of the returns.
    """
    first, last = as_day("start", start), as_day("end", end)
    sources = [_Source.of(file) for file in files]
    notices = _match_by_month(sources) or _match_by_week(sources)
    labelled = [source.rows_by_label() for source in sources]
    common = labelled[0][0]
    for labels, _ in labelled[1:]:
        common = np.intersect1d(common, labels, assume_unique=True)
    if not len(common):
        raise _nothing_in_common(sources, "")
    rows = [own[np.searchsorted(labels, common)] for labels, own in labelled]
    bases = _bases(sources, [int(own[0]) for own in rows], common[0])
    if bases is None:
        dates = common[1:]
    else:
        dates, rows = common, [np.append(base, own) for base, own in zip(bases, rows, strict=True)]
    wanted = _within(dates, (first, last))
    if not wanted.any():
        raise _nothing_in_common(
            sources, f" from {first or 'the start'} to {last or 'the end'}" if len(dates) else ""
        )
    periods = np.flatnonzero(wanted)
    dates, rows = dates[wanted], [own[periods[0] : periods[-1] + 2] for own in rows]
    returns = [_returns_between(source, own) for source, own in zip(sources, rows, strict=True)]
    known = ~np.any([np.isnan(values).any(axis=1) for values in returns], axis=0)
    if not known.any():
        raise _nothing_in_common(sources, "")
    if not known.all():
        notices.append(
            warning(
                "returns_missing",
                f"{counted(int((~known).sum()), 'period')} had to be left out because a return "
                "within is missing. "
                f"The first ends on {dates[~known][0]}.",
            )
        )
    notices += _report(sources, rows, dates, (first, last))
    index = pd.DatetimeIndex(dates[known].astype("M8[us]"), name="date")
    frames = [
        pd.DataFrame(values if known.all() else values[known], index, source.file.values.columns, copy=False)
        for source, values in zip(sources, returns, strict=True)
    ]
    return Aligned(frames, tuple(notices))


def _match_by_month(sources: list[_Source]) -> list[Notice]:
    """One file's 29 March and another's 31 March are the same month-end."""
    coarse = [source for source in sources if source.step > 25]

    if not coarse or not all(_near_month_end(source.dates).mean() > 0.8 for source in coarse):
        return []
    if all(np.array_equal(source.dates, sources[0].dates) for source in sources):
        return []
    for source in sources:
        ends = month_ends(source.dates)
        near = _near_month_end(source.dates) | ((source.step > 25) & (ends != ends[-1]))
        # A daily file that stops before the month's last business day has not seen that month out.
        if source.step <= 25 and np.busday_count(source.dates[-1] + 1, ends[-1] + 1) > 1:
            near &= ends != ends[-1]
        source.labels = np.where(near, ends, np.datetime64("NaT"))
    return [info("matched_by_month", "The files were matched by month, on the last value of each month.")]


def _match_by_week(sources: list[_Source]) -> list[Notice]:
    """A week dated on a holiday closed on the day before, so a daily file's row of that day stands for it."""
    weekly = [source for source in sources if source.step == 7]
    notices = []
    for source in weekly:
        on_mondays = np.is_busday(source.dates, weekmask="Mon").mean() > 0.8
        if on_mondays and not all(np.array_equal(source.dates, other.dates) for other in sources):
            message = (
                f"{source.file.name} has weekly rows dated Mondays, and was matched on those days. Vendors "
                "often put Friday's close on such a row: if this one does, date the rows at the week's end."
            )
            notices.append(warning("weeks_dated_monday", message))
    for daily in (source for source in sources if weekly and source.step < 4 and source.complete.any()):
        rows = np.flatnonzero(daily.complete)
        own = daily.dates[rows]
        shut = np.setdiff1d(weekly[0].dates, own)
        shut = shut[(shut > own[0]) & (shut < own[-1])]
        before = rows[np.searchsorted(own, shut) - 1]
        if (near := (shut - daily.dates[before]).astype(np.int64) <= 3).any():
            daily.labels = daily.labels.copy()
            daily.labels[before[near]] = shut[near]
            message = (
                f"{daily.file.name} has no row on the date of {counted(int(near.sum()), 'week')}, the first "
                f"{shut[near][0]}, so its last day before was taken as the week's end."
            )
            notices.append(info("matched_by_week", message))
    return notices


def live(seen: np.ndarray) -> np.ndarray:
    """For each row and series, whether the series has started and not yet ended."""
    started: np.ndarray = np.logical_or.accumulate(seen)
    started &= np.logical_or.accumulate(seen[::-1])[::-1]
    return started


def by_month(file: SeriesFile) -> SeriesFile:
    """One row a month, if each series has one value a month but not all on the same day."""
    dates = file.values.index.to_numpy().astype("M8[D]")
    ends, starts = np.unique(month_ends(dates), return_index=True)
    if not 2 < len(ends) < len(dates) or not _near_month_end(dates).all():
        return file
    values = file.values.to_numpy()
    if np.add.reduceat(~np.isnan(values), starts, dtype=np.int64).max() > 1:
        return file
    index = pd.DatetimeIndex(ends.astype("M8[us]"), name="date")
    return replace(
        file,
        values=pd.DataFrame(np.fmax.reduceat(values, starts), index, file.values.columns),
        growth={name: np.fmax.reduceat(units, starts) for name, units in file.growth.items()},
    )


def _near_month_end(dates: Days) -> np.ndarray:
    return (month_ends(dates) - dates).astype(np.int64) <= _MONTH_END


def _with_absent_periods(dates: Days, values: Floats, months: int) -> tuple[Days, Floats]:
    have = dates.astype("M8[M]")
    absent = np.setdiff1d(np.arange(have[0], have[-1], months), have)
    if not len(absent) or not _near_month_end(dates[:-1]).all():
        return dates, values
    places = np.searchsorted(have, absent)
    return np.insert(dates, places, month_ends(absent)), np.insert(values, places, np.nan, axis=0)


def _bases(sources: list[_Source], firsts: list[int], first_label: np.datetime64) -> list[int] | None:
    """The row before the first common one in each file, if returns begin there and all can match them."""

    def begins(source: _Source, row: int) -> bool:
        returns = source.values[:row, source.are_returns]
        return bool(np.isnan(returns).all(axis=0).any())

    step = max(source.step for source in sources)
    starting = [source for source, row in zip(sources, firsts, strict=True) if begins(source, row)]
    if not starting or any(source.step < 0.6 * step and step > 4 for source in starting):
        return None
    bases, base_labels = [], set()
    for source, row in zip(sources, firsts, strict=True):
        if source.are_returns.all() and (source.step >= 0.6 * step or step <= 4):
            bases.append(row - 1)
            continue
        priced = ~np.isnan(source.values[:row, ~source.are_returns]).any(axis=1)
        ago = (first_label - source.labels[:row]).astype(np.int64)
        fits = np.flatnonzero(
            priced & (ago >= (1 if step <= 4 else 0.85 * step)) & (ago <= max(1.2 * step, 5))
        )
        if not len(fits):
            return None
        bases.append(int(fits[-1]))
        base_labels.add(source.labels[fits[-1]])
    return bases if len(base_labels) < 2 else None


def _returns_between(source: _Source, rows: np.ndarray) -> Floats:
    """The return from each of the rows to the next; NaN where a return between them is unknown."""
    found: Floats = source.values[rows[1:]]
    if (prices := ~source.are_returns).any():
        columns = slice(None) if prices.all() else prices
        found[:, columns] = found[:, columns] / source.values[rows[:-1]][:, columns] - 1
    if source.are_returns.any():
        for period in np.flatnonzero(np.diff(rows) > 1):
            within = source.values[rows[period] + 1 : rows[period + 1] + 1, source.are_returns]
            dates = source.dates[rows[period] + 1 : rows[period + 1] + 1]
            compounded = np.nanprod(1 + within, axis=0) - 1
            absent = np.isnan(within).any(axis=1)
            if absent.any() and (
                source.step > 4
                or (absent.sum() > 5 and (dates[absent][-1] - dates[absent][0]).astype(int) > _HOLIDAY)
            ):
                compounded[:] = np.nan
            found[period, source.are_returns] = compounded
    return found


def _nothing_in_common(sources: list[_Source], within: str) -> InputError:
    spans = []
    for source in sources:
        seen = ~np.isnan(source.values)
        starts, ends = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
        for column in dict.fromkeys([int(starts.argmax()), int(ends.argmin())]):
            name = source.file.values.columns[column]
            spans.append(
                f"{name} in {source.file.name} runs from {source.dates[starts[column]]} to "
                f"{source.dates[ends[column]]}"
            )
    return InputError(
        f"There is no period{within} with a return for every series: {listing(spans, most=6)}. "
        "Use series and dates that overlap, at the same frequency."
    )


def _report(
    sources: list[_Source], rows: list[np.ndarray], dates: Days, bounds: tuple[Bound, Bound]
) -> list[Notice]:
    notices, outside = [], []
    step = max(source.step for source in sources)
    for source, own in zip(sources, rows, strict=True):
        if len(skipped := np.setdiff1d(np.arange(own[0] + 1, own[-1]), own, assume_unique=True)):
            # Daily rows that give way to monthly ones are no surprise.
            expected = source.step < 0.6 * step and source.complete[skipped].all()
            notices.append(
                (warning if len(skipped) > 0.1 * len(own) and not expected else info)(
                    "dates_dropped",
                    f"{source.file.name}: {counted(len(skipped), 'date')} that some series lack had to be "
                    f"dropped, the first {source.dates[skipped[0]]}. Returns run across them.",
                )
            )
        unused = np.append(source.dates[: max(own[0], 0)], source.dates[own[-1] + 1 :])
        if count := int(_within(unused, bounds).sum()):
            outside.append(f"{counted(count, 'date')} of {source.file.name}")
    ends = sources[0].dates[rows[0][rows[0] >= 0]]
    gaps = np.diff(ends).astype(np.int64)
    if len(gaps) > 3 and gaps.max() > max(1.9 * np.median(gaps), 20):
        message = (
            f"The period to {ends[gaps.argmax() + 1]} spans {gaps.max()} days, far more than the others."
        )
        notices.append(warning("long_period", message))
    if step == 1 and len(dates) > 20 and np.is_busday(dates).mean() < 0.8:
        message = (
            "The dates include weekends, but daily data counts as 252 periods a year. "
            "Remove rows that only repeat Friday's value, or give periods_per_year=365."
        )
        notices.append(warning("weekend_rows", message))
    if outside:
        message = (
            f"All series have returns from {dates[0]} to {dates[-1]}, which leaves out {listing(outside)}."
        )
        notices.append(info("common_period", message))
    return notices


def _within(dates: Days, bounds: tuple[Bound, Bound]) -> np.ndarray:
    first, last = bounds
    return (dates >= (dates if first is None else first)) & (dates <= (dates if last is None else last))
