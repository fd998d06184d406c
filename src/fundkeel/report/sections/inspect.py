"""The report of `inspect`."""

from collections import Counter

from fundkeel.core.units import show
from fundkeel.files import SeriesInspection, TableInspection
from fundkeel.options.inspect import InspectOptions
from fundkeel.report.chart import Chart, Lines
from fundkeel.report.view import Figure, View

_MOST_LINES = 8
_READING = (
    "Compare the dates, the first and last values and the total return with the source. "
    "Each guess that could "
    "change a result is a notice, which names the override that replaces it."
)


def view(result: SeriesInspection | TableInspection, options: InspectOptions) -> View:
    return _of_series(result) if isinstance(result, SeriesInspection) else _of_table(result, options)


def _of_series(result: SeriesInspection) -> View:
    file, summary = result.file, result.summary
    dates = file.values.index
    kinds = " and ".join(
        f"{count:,} series of {kind}s" for kind, count in Counter(file.kinds.values()).items()
    )
    span = f"from {show(dates[0])} to {show(dates[-1])}" if file.dated else f"in {len(dates):,} undated rows"
    figures = [
        Figure("series", "Series", len(summary), "count"),
        Figure("rows", "Rows", len(dates), "count", span),
    ]
    return View(
        finding=f"{file.name} holds {kinds}, {span}.",
        figures=figures,
        as_of=dates[-1].date() if file.dated else None,
        lead_tables=list(result.tables()),
        charts=lambda: _charts(result),
        reading=_READING,
        data={"series": summary, "events": result.events.to_dict("records"), "assumptions": file.assumptions},
    )


def _charts(result: SeriesInspection) -> list[Chart]:
    rates = result.file.values.drop(columns=result.levels.columns)
    levels = result.levels.iloc[:, :_MOST_LINES]
    charts: list[Chart] = []
    if len(levels.columns):
        part = f": the first {_MOST_LINES} series" if len(result.levels.columns) > _MOST_LINES else ""
        growth = levels / levels.bfill().iloc[0]
        charts.append(Lines(title=f"Total return as read{part}", data=growth, label="Value of 1 invested"))
    if len(rates.columns):
        part = f": the first {_MOST_LINES} series" if len(rates.columns) > _MOST_LINES else ""
        charts.append(
            Lines(title=f"Rates as read{part}", data=rates.iloc[:, :_MOST_LINES], label="As printed")
        )
    return charts


def _of_table(result: TableInspection, options: InspectOptions) -> View:
    frame = result.file.frame
    rows = frame.reset_index(drop=frame.index.name is None)
    return View(
        finding=f"{options.file.name} was read as a {result.title}, with {len(frame):,} rows.",
        figures=[Figure("rows", "Rows", len(frame), "count")],
        as_of=None,
        lead_tables=list(result.tables()),
        charts=list,
        reading="Compare the rows with the source. Rates and weights are shown in percent.",
        data={"rows": rows.to_dict("records"), "assumptions": result.file.assumptions},
    )
