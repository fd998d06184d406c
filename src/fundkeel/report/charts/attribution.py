"""Charts of risk attribution."""

import pandas as pd

from fundkeel.attribution import Attribution, RollingAttribution
from fundkeel.core.tables import caption_of, in_words
from fundkeel.core.units import Unit
from fundkeel.report.chart import Areas, Bars, Chart, charts

_MOST_ROWS = 15


@charts.register
def _attribution(result: Attribution) -> list[Chart]:
    tables = result.tables()
    summary = caption_of(tables["summary"])
    unit = (summary.row_units or ["percent"])[0]
    label = f"Contribution, {result.horizon}"
    found = [_shares(result.assets, "asset", unit), _ingredients(result.assets, "asset", (unit, unit))]
    if result.groups is not None:
        found.append(_shares(result.groups, "group", unit, active="benchmark" in result.assets))
    if result.active is not None:
        data = _largest(result.active, "contribution")[["allocation", "selection"]].rename(columns=in_words)
        found.append(Bars(title="Active risk: allocation and selection", data=data, unit=unit, label=label))
    if result.factors is not None:
        found.append(_ingredients(result.factors, "factor", (unit if unit == "money" else "number", unit)))
    for name, frame in tables.items():
        if name.startswith("drill_down"):
            data = _largest(frame.iloc[:-1], "term")[["term"]].set_axis(["Term"], axis=1)
            text = f"Part of the correlation of {frame['term'].iloc[-1]:.2f}"
            found.append(Bars(title=caption_of(frame).title, data=data, label=text))
    return found + (charts(result.over_time) if result.over_time else [])


@charts.register
def _over_time(result: RollingAttribution) -> list[Chart]:
    return [
        Areas(
            title=caption_of(frame).title,
            data=frame.iloc[::-1, :-1],
            unit=caption_of(frame).unit,
            label=f"Contribution, {result.horizon}",
            x_label=f"End of a window of {result.window:,} rows",
        )
        for frame in result.tables().values()
    ]


def _largest(frame: pd.DataFrame, column: str, *, rest: bool = True) -> pd.DataFrame:
    """The rows that matter most, by name, and the sum of the others if the columns can be summed."""
    frame = frame.set_axis(frame.index.map(str))
    if len(frame) <= _MOST_ROWS:
        return frame
    ranked = frame.sort_values(column, key=abs, ascending=False)
    kept, others = ranked.iloc[: _MOST_ROWS - 1], ranked.iloc[_MOST_ROWS - 1 :]
    return pd.concat([kept, others.sum().to_frame(f"{len(others):,} others").T]) if rest else kept


def _shares(frame: pd.DataFrame, kind: str, unit: Unit, *, active: bool = False) -> Chart:
    data = _largest(frame, "contribution")[["exposure", "share"]]
    if unit == "money":
        title, data = f"Share of risk, by {kind}", data[["share"]].set_axis(["Share of risk"], axis=1)
    elif active or "benchmark" in frame:
        title = f"Active weight and share of active risk, by {kind}"
        data = data.set_axis(["Active weight", "Share of risk"], axis=1)
    else:
        title = f"Share of the money and share of the risk, by {kind}"
        data = data.set_axis(["Weight", "Share of risk"], axis=1)
    return Bars(title=title, data=data, unit="percent")


def _ingredients(frame: pd.DataFrame, kind: str, units: tuple[Unit, Unit]) -> Chart:
    data = _largest(frame, "contribution", rest=False).loc[:, "exposure":"contribution"]
    names = (
        "Exposure, own CVaR and tail correlation"
        if "own_cvar" in data
        else "Exposure x volatility x correlation"
    )
    scope = f"by {kind}" if len(data) == len(frame) else f"for the {len(data)} largest {kind}s"
    panels: list[Unit] = [units[0], "percent", "number", units[1]]
    return Bars(title=f"{names}, {scope}", data=data.rename(columns=in_words), panels=panels)
