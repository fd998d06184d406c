"""Tables that carry their own title and units, so that every kind of output shows them alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from fundkeel.core.units import Unit, is_undefined, money_unit, show

TOTAL = "Total"

_SPELLINGS = {
    "var": "VaR", "cvar": "CVaR", "es": "ES", "cte": "CTE", "pv01": "PV01", "dq": "DQ", "cusip": "CUSIP",
    "cpi": "CPI", "aic": "AIC", "bic": "BIC", "lr": "LR", "id": "ID", "r2": "R²", "m2": "M²",
    "ar": "AR", "ma": "MA", "mariano": "Mariano", "quinn": "Quinn", "loglik": "log-likelihood", "df": "d.f.",
    "kupiec": "Kupiec", "christoffersen": "Christoffersen", "herfindahl": "Herfindahl", "sharpe": "Sharpe",
}  # fmt: skip


@dataclass(frozen=True)
class Caption:
    """How a table is shown. It travels in `DataFrame.attrs`."""

    title: str = ""
    units: Mapping[str, Unit] = field(default_factory=dict)
    unit: Unit = "number"
    row_units: Sequence[Unit] | None = None
    note: str = ""

    def heading(self, column: Any) -> str:
        """Our own columns become words; any other is a user's name and stays as typed."""
        return in_words(column) if column in self.units else show(column, "text")

    def unit_of(self, row: int, column: Any) -> Unit:
        if self.row_units is not None and self.units.get(column, "number") == "number":
            return self.row_units[row]
        return self.units.get(column, self.unit)


def table(
    frame: pd.DataFrame,
    title: str,
    *,
    units: Mapping[str, Unit] | None = None,
    unit: Unit = "number",
    row_units: Sequence[Unit] | None = None,
    note: str = "",
) -> pd.DataFrame:
    """`frame` with its caption. Values stay plain decimals; only displays show percent.

    `units` lists our own snake_case columns. Columns named by the user (assets, funds) take `unit`.
    `row_units`, one per row, serve a table whose rows are different measures. `note` gives the horizon
    and whatever else is needed to read it. The index is shown if it has a name, and a last row
    labelled `TOTAL` is set apart.
    """
    captioned = frame.copy(deep=False)
    captioned.attrs = {"caption": Caption(title, dict(units or {}), unit, row_units, note)}
    return captioned


def summary_table(title: str, rows: Mapping[str, tuple[Any, Unit]], *, note: str = "") -> pd.DataFrame:
    """A one-column table from `{label: (value, unit)}`."""
    values = pd.Series([value for value, _ in rows.values()], pd.Index(rows, name="measure"), dtype=object)
    row_units = [unit for _, unit in rows.values()]
    return table(values.to_frame("value"), title, units={"value": "number"}, row_units=row_units, note=note)


def caption_of(frame: pd.DataFrame) -> Caption:
    caption: Caption = frame.attrs.get("caption", Caption())
    return caption


def in_words(key: str) -> str:
    """`expected_cvar` as `Expected CVaR`."""
    words = " ".join(
        _SPELLINGS.get(word, word) for word in str(key).replace("stand_alone", "stand-alone").split("_")
    )
    return words[:1].upper() + words[1:]


@dataclass(frozen=True)
class Grid:
    """A table laid flat, with its index as leading columns: what every renderer walks."""

    title: str
    note: str
    headings: list[str]
    label_columns: int
    values: list[list[Any]]
    units: list[list[Unit]]
    hidden_rows: int
    has_total: bool

    def texts(self) -> list[list[str]]:
        return [list(map(show, *row)) for row in zip(self.values, self.units, strict=True)]

    def is_text(self, column: int) -> bool:
        return column < self.label_columns or all(isinstance(row[column], str | None) for row in self.values)


def _with_money_settled(caption: Caption, frame: pd.DataFrame) -> Caption:
    """Each column of money gets one number of decimals, by its largest amount."""
    settled = {
        column: money_unit(pd.to_numeric(values, errors="coerce").abs().max())
        for column, values in frame.items()
        if caption.row_units is None and caption.unit_of(0, column) == "money"
    }
    return replace(caption, units={**caption.units, **settled})


def grid(frame: pd.DataFrame, *, most_rows: int | None = None) -> Grid:
    """The first `most_rows` rows of a table, and its total row if it has one."""
    caption = caption_of(frame)
    last = frame.index[-1] if len(frame) else None
    last = last[0] if isinstance(last, tuple) else last
    has_total = isinstance(last, str) and last == TOTAL
    kept = list(range(len(frame)))
    if most_rows is not None and len(kept) > most_rows + 1:
        kept = kept[:most_rows] + (kept[-1:] if has_total else [])
    shown = frame.iloc[kept]

    names = list(frame.index.names)
    unlabelled = names == [None] and pd.api.types.is_integer_dtype(frame.index)
    levels = [] if unlabelled else [shown.index.get_level_values(level) for level in range(len(names))]
    label_units: list[Unit] = [caption.units.get(level.name, "text") for level in levels]
    columns = [*levels, *(shown.iloc[:, column] for column in range(shown.shape[1]))]
    values = [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    if has_total:  # what does not add up has no total, which is not the same as an undefined one
        values[-1] = ["" if is_undefined(value) else value for value in values[-1]]
    caption = _with_money_settled(caption, frame)
    return Grid(
        title=caption.title,
        note=caption.note,
        headings=[
            *(in_words(level.name or "") for level in levels),
            *map(caption_of(frame).heading, frame.columns),
        ],
        label_columns=len(levels),
        values=values,
        units=[[*label_units, *(caption.unit_of(row, column) for column in frame.columns)] for row in kept],
        hidden_rows=len(frame) - len(kept),
        has_total=has_total,
    )
