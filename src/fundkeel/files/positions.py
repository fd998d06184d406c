"""Holdings as weights or amounts of money, on one date or many."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.files import SeriesFile, TableFile, read_table

_LAYOUTS = ["weights_by_date_long", "amounts_by_date", "weights_by_date", "weights", "amounts"]

# No fund is invested ten times over, so a larger sum is percent, and then money.
_MOST_INVESTED = 10


@dataclass(frozen=True, eq=False)
class PositionsFile:
    """`weights` is a Series by asset, or a frame by date and asset. `value` is the sum of any amounts."""

    weights: pd.Series | pd.DataFrame
    value: float | None
    notices: tuple[Notice, ...]
    assumptions: dict[str, str]


def read_positions(path: Path, *, assets: float | None = None, **overrides: Any) -> PositionsFile:
    """Amounts become shares of their sum, or on a single date of `assets` if that is given."""
    found = _read(path, **overrides)
    table, notices = _by_date(found), list(found.notices)
    if table.empty:
        raise InputError(f"{path.name} lists no holdings. Give a column of assets and one of weights.")
    unit, in_money = overrides.get("unit"), found.layout.startswith("amounts")
    if found.layout == "weights_by_date_long" and _is_percent(table, unit):
        table = table / 100
        notices.append(info("unit_guessed", f"{path.name}: the weights were read as percent."))
    if not in_money and unit is None and table.sum(axis=1).min() > _MOST_INVESTED:
        found = _read(path, **overrides, unit="decimal")
        text = f"{path.name}: the weights are too large even for percent, so they were read as money."
        table, notices, in_money = _by_date(found), [*found.notices, warning("unit_guessed", text)], True

    value = None
    if in_money:
        totals = table.sum(axis=1)
        if assets is not None and len(table) == 1:
            totals[:] = assets
        elif (totals <= 1e-3 * table.abs().sum(axis=1)).any():
            raise InputError(
                f"The amounts in {path.name} add up to {totals.min():,.2f}, so they give no weights. "
                "Add the fund's cash as a row, or give the fund's value with assets."
            )
        table, value = table.div(totals, axis=0), float(totals.iloc[-1])
        notices.append(info("amounts_as_weights", f"{path.name}: amounts are shares of {value:,.2f}."))
    weights = table.iloc[0].rename("weight") if len(table) == 1 else table
    return PositionsFile(weights, value, tuple(notices), found.assumptions)


def _read(path: Path, **overrides: Any) -> TableFile:
    found = read_table(path, _LAYOUTS, **overrides)
    if found.layout == "weights_by_date_long" and "date" not in found.frame:
        return read_table(path, "weights", **overrides)
    return found


def _by_date(found: TableFile) -> pd.DataFrame:
    """A row per date. An asset that a date does not list is not held then."""
    rows = found.frame
    if found.layout in ("weights", "amounts"):
        return rows.T
    if found.layout != "weights_by_date":
        repeated = rows.duplicated(["date", "asset"]).to_numpy()
        if repeated.any():
            raise found.error(int(repeated.argmax()), "asset", "is listed twice on this date. Keep one row.")
        rows = rows.pivot(index="date", columns="asset", values=rows.columns[-1])[rows["asset"].unique()]
    return rows.fillna(0.0).sort_index()


def _is_percent(table: pd.DataFrame, unit: str | None) -> bool:
    return unit == "percent" if unit else bool(table.abs().sum(axis=1).median() > _MOST_INVESTED)


def with_whole_span(file: SeriesFile) -> tuple[SeriesFile, pd.DataFrame]:
    """The file with each series flat before its first value and after its last, so that a newcomer does not
    shorten the others when they are aligned; and the `first` and `last` date of each one's real returns."""
    values, are_returns = file.adjusted()
    frame = pd.DataFrame(values, file.values.index, file.values.columns)
    seen = ~np.isnan(values)
    first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
    rows = np.arange(len(seen))[:, None]
    flat = frame.bfill().ffill(limit_area="outside") * ~are_returns
    lives = {"first": frame.index[np.minimum(first + ~are_returns, last)], "last": frame.index[last]}
    filled = frame.mask((rows < first) | (rows > last), flat)
    return replace(file, values=filled, growth={}), pd.DataFrame(lives, frame.columns)
