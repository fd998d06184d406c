"""From a table's picked columns to one record per series, oldest first and with no date twice."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import listing
from fundkeel.files._calendar import Days
from fundkeel.files._context import Context, counted, quoted
from fundkeel.files._event_text import cash_and_units, split_ratios
from fundkeel.files._grid import Grid, text_of, texts_of
from fundkeel.files._headings import Column, Headings
from fundkeel.files._numbers import NumberColumns
from fundkeel.files._picking import EVENTS, RETURNS, Pick, pick_columns, with_given_roles
from fundkeel.files._vocabulary import WORDS, has_mark, is_missing

Places = NDArray[np.intp]

_MEASURE = re.compile(r"\W*\d[\d,. ]*[.,]\d+\W*|-?[.,]\d+|-\d+|\d+%")
# SAS, and so the research databases, give the reason for a missing value as a letter.
_LETTER_CODE = re.compile(r"\.?[A-Z]")


@dataclass
class Record:
    """One series. `beside` holds its other fields by role; `signed` says that its cells had percent signs."""

    name: str
    aliases: list[str]
    column: Column
    dates: Days
    values: Floats
    signed: bool
    beside: dict[str, Floats] = field(default_factory=dict)
    kind: str = ""
    growth: Floats | None = None
    """Units held after reinvesting every dividend and split, per unit held at first."""


@dataclass
class _Timeline:
    """Some rows in order of date. `starts` marks the first row of each date."""

    places: Places
    dates: Days
    starts: Places

    @classmethod
    def of(cls, places: Places, days: Days) -> "_Timeline":
        places = places[np.argsort(days[places], kind="stable")]
        ordered = days[places]
        starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
        return cls(places, ordered[starts], starts)


@dataclass
class Extractor:
    grid: Grid
    rows: Sequence[int]
    days: Days
    headings: Headings
    context: Context

    def records(self) -> list[Record]:
        columns = with_given_roles(self.headings.columns, self.context)
        numeric = [column.index for column in columns if column.role != "code"]
        self.numbers = NumberColumns(self.grid, self.rows, numeric, self.context)
        labels = self._label_columns(columns)
        rest = [column for column in columns if column not in labels]
        newest_first = bool(2 * np.count_nonzero(self.days[1:] < self.days[:-1]) > len(self.days))
        picks = pick_columns(
            rest, self.numbers, self.context, labelled=bool(labels), newest_first=newest_first
        )
        groups = [(names, _Timeline.of(places, self.days)) for names, places in self._groups(labels)]
        records = []
        for pick in picks:
            values, fields = self._values(pick.column), self._fields(pick)
            signed = self.numbers.get(pick.column.index).signed > 0
            for names, timeline in groups:
                name, *aliases = self._names(pick, names, picks=len(picks), groups=len(groups))
                beside = {role: self._merged(cells, timeline, name) for role, cells in fields.items()}
                own = self._merged(values, timeline, name)
                records.append(Record(name, aliases, pick.column, timeline.dates, own, signed, beside))
        if repeats := len(self.rows) - sum(len(timeline.dates) for _, timeline in groups):
            self.context.note("duplicates_dropped", f"{counted(repeats, 'repeated row')} had to be dropped.")
        return records

    def _names(self, pick: Pick, labels: list[str], *, picks: int, groups: int) -> list[str]:
        """The name of a series, then others by which it can be asked for."""
        own, stem = [pick.name] if pick.name else [], text_of(self.context.path.stem)
        if groups > 1:
            return [f"{label} {pick.name}" if picks > 1 else label for label in labels]
        if picks > 1 or (own and pick.column.owner):
            return own or [f"{stem} {pick.column.index + 1}"]
        return [*labels, *([] if pick.column.role else own), *self.headings.names, *own] or [stem]

    def _texts(self, column: Column) -> list[str]:
        return texts_of(self.grid.column(column.index, self.rows))

    def _label_columns(self, columns: list[Column]) -> list[Column]:
        """The columns that say which series a row is of, best first."""
        labels = [
            column
            for column in sorted(
                columns[:60], key=lambda column: (column.rank >= 0, column.role, column.rank)
            )
            if column.role in ("code", "name") and self._is_label(column)
        ]
        distinct = len(_Timeline.of(np.arange(len(self.days)), self.days).dates)
        if labels or distinct > 0.75 * len(self.days):
            return labels
        # With no known heading, it is the column that best tells apart the rows of one date.
        best: list[Column] = []
        most = distinct
        for column in columns[:12]:
            if not column.role and self._is_label(column):
                pairs = len(set(zip(self._texts(column), self.days.tolist(), strict=True)))
                best, most = ([column], pairs) if pairs > most else (best, most)
        return best

    def _is_label(self, column: Column) -> bool:
        """A column headed Fund may hold the funds' names, or the prices of one."""
        if column.rank < 0:
            return True
        filled = {text for text in self._texts(column) if not is_missing(text)}
        if not filled or any(_MEASURE.fullmatch(text) for text in filled):
            return False
        return 2 * min(len(filled), len(np.unique(self.days))) <= max(len(self.rows), 2) or (
            len(np.unique(self.days)) < len(self.rows) and not any(map(str.isdecimal, filled))
        )

    def _groups(self, labels: list[Column]) -> list[tuple[list[str], Places]]:
        everything = np.arange(len(self.rows))
        if not labels:
            return [([], everything)]
        texts = [self._texts(column) for column in labels]
        codes, names = pd.factorize(np.array(texts[0], object))
        if len(names) > 1 and self._is_renaming(labels[0], codes):
            self.context.warn(
                "renamed",
                f"the name changes ({listing(names, most=3)}) but no date repeats, so it was read as one "
                f"series. To keep them apart, give headers: code={labels[0].heading}.",
            )
            return [([names[int(codes[self.days.argmax()])] or self.context.path.stem], everything)]
        if "" in names and len(names) > 1:
            row = self.rows[texts[0].index("")]
            raise self.context.error(
                "the row does not say which series it is of. Fill it in.",
                line=self.grid.lines[row],
                column=labels[0].label,
            )
        if len(names) > 1:
            self.context.assumptions["layout"] = f"long, with series named by '{labels[0].label}'"
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
        return [([column[places[-1]] for column in texts if column[places[-1]]], places) for places in groups]

    def _is_renaming(self, label: Column, codes: Places) -> bool:
        in_runs = np.count_nonzero(np.diff(codes)) == codes.max()
        return bool(label.role == "name" and in_runs and len(np.unique(self.days)) == len(self.days))

    def _values(self, column: Column) -> Floats:
        found = self.numbers.get(column.index)
        unread = self.grid.column(column.index, [self.rows[place] for place in found.bad])
        if (
            unread
            and column.role in RETURNS
            and all(_LETTER_CODE.fullmatch(text_of(cell)) for cell in unread)
        ):
            self.context.note(
                "missing_code",
                f"letters such as {quoted(unread[0])} were taken to mean that a return is missing.",
            )
            values = found.values
        else:
            values = self.numbers.checked(column.index, column.heading).values
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        if lowest < -99:
            coded = np.isin(values, WORDS["missing_numbers"])
            if coded.any():
                self.context.note(
                    "missing_code", f"{values[coded][0]:g} was taken to mean that a value is missing."
                )
                values = np.where(coded, np.nan, values)
        if max(highest, -lowest) > 1e18:
            raise self.numbers.error(
                column.index, column.heading, int(np.nanargmax(np.abs(values))), "is too large. Correct it."
            )
        return values

    def _fields(self, pick: Pick) -> dict[str, Floats]:
        """What a price needs beside it to become a total return, and to be checked."""
        found: dict[str, Floats] = {}
        if (
            pick.column.role in (*RETURNS, "adjusted", "cumulative")
            or self.context.overrides.events == "ignore"
        ):
            return found
        for role, column in pick.beside.items():
            if role not in (*EVENTS, "cumulative", "return", "percent_return"):
                continue
            numbers = self.numbers.get(column.index)
            fail = partial(self.numbers.error, column.index, column.heading)
            if role not in EVENTS:
                in_percent = role == "percent_return" or has_mark("percent", column.heading)
                values = numbers.values / (100 if in_percent and not numbers.signed else 1)
                found[role if role == "cumulative" else "reported"] = values
            elif role == "event" or (role == "dividend" and numbers.is_text):
                found["stated_dividend"], found["stated_split"] = cash_and_units(self._texts(column), fail)
            elif role in ("split", "listed_split") and numbers.bad:
                found[role] = split_ratios(self._texts(column), fail)
            else:
                found[role] = values = self.numbers.checked(column.index, column.heading).values
                in_percent = numbers.signed > 0 or has_mark("percent", column.heading)
                if (wrong := (values < 0) | (values > (0 if in_percent else 1e18))).any():
                    raise fail(
                        int(wrong.argmax()), "is not an amount per unit. Correct it, or give events=ignore."
                    )
        return found

    def _merged(self, cells: Floats, timeline: _Timeline, name: str) -> Floats:
        values: Floats = cells[timeline.places]
        if len(timeline.starts) == len(values):
            return values
        lowest: Floats = np.fmin.reduceat(values, timeline.starts)
        highest = np.fmax.reduceat(values, timeline.starts)
        if (clash := lowest < highest).any():
            at = int(clash.argmax())
            places = timeline.places[timeline.starts[at] :]
            both = (
                f"{value:.12g} on line {self.grid.lines[self.rows[places[cells[places] == value][0]]]}"
                for value in (lowest[at], highest[at])
            )
            raise self.context.error(
                f"{name} has two values for {timeline.dates[at]}: {' and '.join(both)}. Keep one row a day; "
                "or if a column tells series apart, name it with headers: code=HEADING."
            )
        return lowest
