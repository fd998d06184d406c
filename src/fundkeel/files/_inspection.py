"""What was read from a file, as a result that can be shown."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.files._layout import load_layout
from fundkeel.files._series_file import SeriesFile
from fundkeel.files._tables import TableFile

_FIELD_UNITS: dict[str, Unit] = {
    "rate": "fine_percent",
    "weight": "percent",
    "integer": "integer",
    "text": "text",
    "date": "date",
}


def _assumptions(assumptions: dict[str, str]) -> pd.DataFrame:
    rows: dict[str, tuple[str, Unit]] = {
        name.capitalize(): (value, "text") for name, value in assumptions.items()
    }
    return summary_table("How it was read", rows).rename_axis("step")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeriesInspection(Result):
    """`summary` has a row per series. `levels` are total-return levels of those that are not rates."""

    file: SeriesFile
    summary: pd.DataFrame
    levels: pd.DataFrame
    events: pd.DataFrame

    @classmethod
    def of(cls, file: SeriesFile) -> "SeriesInspection":
        growing = [name for name, kind in file.kinds.items() if kind != "rate"]
        levels = file.select(growing).levels() if growing else pd.DataFrame()
        rows = {}
        for name, kind in file.kinds.items():
            values = file.values[name].to_numpy()
            seen = np.flatnonzero(~np.isnan(values))
            total = np.nan
            if kind != "rate":
                own = levels[name].dropna().to_numpy()
                total = own[-1] / (own[0] if kind == "price" else 1) - 1
            first, last = file.values.index[seen[[0, -1]]] if file.dated else (None, None)
            rows[name] = (kind, len(seen), first, last, values[seen[0]], values[seen[-1]], total)
        columns = ["kind", "n", "first_date", "last_date", "first_value", "last_value", "total_return"]
        summary = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), columns)
        events = pd.DataFrame(
            list(file.events), columns=["series", "date", "cash_per_unit", "units_per_unit"]
        )
        return cls(file=file, summary=summary, levels=levels, events=events)

    def tables(self) -> dict[str, pd.DataFrame]:
        units: dict[str, Unit] = {
            "kind": "text", "n": "count", "first_date": "date", "last_date": "date", "first_value": "number",
            "last_value": "number", "total_return": "percent",
        }  # fmt: skip
        note = (
            "Prices and rates are as printed, and returns are decimals. Total return is over all the dates."
        )
        tables = {"series": table(self.summary, "Series", units=units, note=note)}
        if len(self.events):
            units = {"series": "text", "date": "date", "cash_per_unit": "number", "units_per_unit": "number"}
            tables["events"] = table(self.events, "Dividends and splits applied", units=units)
        return tables | {"reading": _assumptions(self.file.assumptions)}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TableInspection(Result):
    file: TableFile

    @property
    def title(self) -> str:
        return load_layout(self.file.layout).title

    def tables(self) -> dict[str, pd.DataFrame]:
        layout = load_layout(self.file.layout)
        units = {name: _FIELD_UNITS.get(layout.fields[name].type, "number") for name in self.file.headings}
        unit = _FIELD_UNITS.get(layout.others.type if layout.others else "", "number")
        return {
            "rows": table(self.file.frame, "Rows", units=units, unit=unit),
            "reading": _assumptions(self.file.assumptions),
        }
