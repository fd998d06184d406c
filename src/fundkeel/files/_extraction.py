"""From a table's picked columns to one record per series, oldest first and with no date twice."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fundkeel.core.arrays import Floats
from fundkeel.files._calendar import Days
from fundkeel.files._context import Context, counted
from fundkeel.files._event_text import cash_and_units, split_ratios
from fundkeel.files._grid import Grid, text_of
from fundkeel.files._headings import Column, Headings
from fundkeel.files._numbers import NumberColumns
from fundkeel.files._picking import PRICES, RETURNS, Pick, pick_columns, with_given_roles
from fundkeel.files._vocabulary import WORDS, is_missing

Places = NDArray[np.intp]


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
        self.numbers = NumberColumns(
            self.grid, self.rows, [column.index for column in columns if column.role != "code"], self.context
        )
        labels = self._label_columns(columns)
        picks = (
            pick_columns([column for column in columns if column not in labels], self.numbers, self.context)
            if len(labels) < len(columns)
            else []
        )
        groups = self._groups(labels)
        fields = [(pick, self._values(pick.column), self._fields(pick)) for pick in picks]
        records, repeats = [], 0
        for names, places in groups:
            timeline = _Timeline.of(places, self.days)
            repeats += len(places) - len(timeline.dates)
            for pick, values, beside in fields:
                own = [pick.name] if pick.name else []
                if len(groups) > 1:
                    known = [f"{name} {pick.name}" if len(picks) > 1 else name for name in names]
                elif len(picks) > 1 or (own and pick.column.owner):
                    known = own or [f"{self.context.path.stem} {pick.column.index + 1}"]
                else:
                    known = [*names, *(own if not pick.column.role else []), *self.headings.names, *own] or [
                        self.context.path.stem
                    ]
                merge = lambda cells, pick=pick, timeline=timeline, name=known[0]: self._merged(
                    cells, timeline, name
                )  # noqa: E731
                records.append(
                    Record(
                        known[0],
                        known[1:],
                        pick.column,
                        timeline.dates,
                        merge(values),
                        self.numbers.get(pick.column.index).signed > 0,
                        {role: merge(cells) for role, cells in beside.items()},
                    )
                )
        if repeats:
            self.context.note(
                "duplicates_dropped",
                f"{counted(repeats, 'row')} repeated another's date and values, and were dropped.",
            )
        return records

    def _texts(self, column: Column) -> list[str]:
        cells = self.grid.column(column.index, self.rows)
        texts = {cell: text_of(cell) for cell in set(cells)}
        return [texts[cell] for cell in cells]

    def _label_columns(self, columns: list[Column]) -> list[Column]:
        """The columns that say which series a row is of, best first."""
        labels = [
            column
            for column in sorted(
                columns[:60], key=lambda column: (column.rank >= 0, column.role, column.rank)
            )
            if column.role in ("code", "name") and self._is_label(column)
        ]
        distinct = len(np.unique(self.days))
        if labels or distinct > 0.75 * len(self.days):
            return labels
        # With no known heading, it is the column that best tells apart the rows of one date.
        best, most = [], distinct
        for column in columns[:12]:
            if not column.role and self._is_label(column):
                pairs = len(set(zip(self._texts(column), self.days.tolist(), strict=True)))
                best, most = ([column], pairs) if pairs > most else (best, most)
        return best

    def _is_label(self, column: Column) -> bool:
        if column.rank < 0:
            return True
        texts = set(self._texts(column))
        filled = [text for text in texts if not is_missing(text)]
        measured = sum(
            text.lstrip("-").replace(",", ".").replace(".", "", 1).rstrip("%").isdecimal()
            and not text.isdecimal()
            for text in filled
        )
        return (
            bool(filled)
            and not measured
            and (len(texts) <= max(len(self.rows) / 2, 1) or len(np.unique(self.days)) < len(self.rows) / 2)
        )

    def _groups(self, labels: list[Column]) -> list[tuple[list[str], Places]]:
        everything = np.arange(len(self.rows))
        if not labels:
            return [([], everything)]
        texts = [self._texts(column) for column in labels]
        codes, names = pd.factorize(np.array(texts[0], object))
        if len(names) > 1 and labels[0].role == "name" and len(np.unique(self.days)) == len(self.days):
            if np.count_nonzero(np.diff(codes)) < len(names):
                self.context.warn(
                    "renamed",
                    f"the name changes ({', '.join(names[:3])}) but no date repeats, so it was read as one series.",
                )
                return [([names[int(codes[self.days.argmax()])]], everything)]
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

    def _values(self, column: Column) -> Floats:
        values = self.numbers.checked(column.index, column.heading).values
        if np.fmin.reduce(values) < -99:
            coded = np.isin(values, WORDS["missing_numbers"])
            if coded.any():
                self.context.note(
                    "missing_code", f"{values[coded][0]:g} was taken to mean that a value is missing."
                )
                return np.where(coded, np.nan, values)
        if np.fmax.reduce(np.abs(values)) > 1e18:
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
            if role == "event" or (role == "dividend" and self.numbers.get(column.index).is_text):
                cash, units = cash_and_units(
                    self._texts(column),
                    lambda place, problem, column=column: self.numbers.error(
                        column.index, column.heading, place, problem
                    ),
                )  # type: ignore[misc]
                found |= {"stated_dividend": cash, "stated_split": units}
            elif role in ("split", "listed_split") and self.numbers.get(column.index).bad:
                found[role] = split_ratios(
                    self._texts(column),
                    lambda place, problem, column=column: self.numbers.error(
                        column.index, column.heading, place, problem
                    ),
                )  # type: ignore[misc]
            elif role in ("dividend", "gain", "split", "listed_split", "factor"):
                numbers = self.numbers.checked(column.index, column.heading)
                if numbers.signed or (numbers.values < 0).any():
                    place = int(
                        np.nanargmax(np.abs(numbers.values))
                        if numbers.signed
                        else np.nanargmin(numbers.values)
                    )
                    raise self.numbers.error(
                        column.index,
                        column.heading,
                        place,
                        "is not an amount per unit. Correct it, or give events=ignore.",
                    )
                found[role] = numbers.values
            elif role in ("cumulative", "percent_return") and pick.column.role in PRICES:
                numbers = self.numbers.get(column.index)
                found[role] = numbers.values / (100 if role == "percent_return" and not numbers.signed else 1)
        return found

    def _merged(self, cells: Floats, timeline: _Timeline, name: str) -> Floats:
        values: Floats = cells[timeline.places]
        if len(timeline.starts) == len(values):
            return values
        lowest: Floats = np.fmin.reduceat(values, timeline.starts)
        highest = np.fmax.reduceat(values, timeline.starts)
        if (clash := lowest < highest).any():
            at = int(clash.argmax())
            lines = [
                self.grid.lines[
                    self.rows[
                        timeline.places[
                            timeline.starts[at] + int((values[timeline.starts[at] :] == value).argmax())
                        ]
                    ]
                ]
                for value in (lowest[at], highest[at])
            ]
            raise self.context.error(
                f"{name} has two values for {timeline.dates[at]}: {lowest[at]:.10g} on line {lines[0]} and "
                f"{highest[at]:.10g} on line {lines[1]}. Keep one row a day; or if a column tells series apart, "
                "name it with headers: code=HEADING."
            )
        return lowest
