"""Draws each kind of chart with matplotlib. No global setting of matplotlib is changed."""

import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from fundkeel.core.units import show
from fundkeel.report.axes import add_legend, index_axis, is_named, number_axis, positions, shortened
from fundkeel.report.chart import Areas, Bars, Chart, Fan, Heatmap, Histogram, Lines, Scatter
from fundkeel.report.palette import COLOURS, GREY, INK, RULE, SHADE, assign_colours

Colours = Mapping[str, str]
Legend = list[tuple[Any, str]]

_SIZE = (5.5, 2.7)
_OTHERS = "All others"
_DASHES = ("--", ":", "-.")
_STYLE: Any = {
    "font.size": 9.5, "text.color": INK, "text.parse_math": False, "text.usetex": False,
    "axes.edgecolor": GREY, "axes.labelcolor": INK, "axes.spines.top": False, "axes.spines.right": False,
    "axes.axisbelow": True, "axes.titlesize": 9.5, "axes.xmargin": 0.01, "grid.color": RULE,
    "xtick.color": GREY, "ytick.color": GREY, "xtick.labelcolor": INK, "ytick.labelcolor": INK,
    "legend.frameon": False, "legend.fontsize": 9, "legend.columnspacing": 1.2, "legend.handlelength": 1.5,
    "path.simplify_threshold": 0.4, "svg.fonttype": "none",
}  # fmt: skip


@contextmanager
def house_style(settings: dict[str, Any]) -> Iterator[None]:
    with matplotlib.rc_context(_STYLE | settings), warnings.catch_warnings():
        # Text stays text in the page, where the reader's own fonts draw it.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        yield


def colours_for(charts: Sequence[Chart]) -> dict[str, str]:
    return assign_colours(_series_names(_drawable(chart)) for chart in charts) | {
        _OTHERS: GREY,
        "Breaches": COLOURS[5],
    }


def draw(chart: Chart, colours: Colours, *, titled: bool) -> Figure:
    """Call it inside `house_style`."""
    figure = Figure(figsize=_SIZE, layout="constrained")
    chart = _drawable(chart)
    add_legend(figure, _PAINTERS[type(chart)](figure, chart, colours))
    if titled:
        figure.suptitle(textwrap.fill(chart.title, 60), x=0.01, ha="left", fontweight="bold", fontsize=10.5)
        figure.set_figheight(figure.get_figheight() + 0.3)
    return figure


def _drawable(chart: Chart) -> Chart:
    """Numbers throughout, real dates, and no more series than there are colours."""
    data = _dated(chart.data).astype(float)
    if isinstance(chart, Fan | Heatmap):
        return replace(chart, data=data)
    data = data.set_axis([show(column, "text") for column in data.columns], axis=1)
    if data.shape[1] <= len(COLOURS):
        return replace(chart, data=data)
    largest = data.abs().mean().nlargest(len(COLOURS) - 1).index
    rest = data.columns.difference(largest, sort=False)
    if isinstance(chart, Lines):
        return replace(chart, data=data, muted=[*chart.muted, *rest])
    if isinstance(chart, Areas) or (isinstance(chart, Bars) and chart.stacked):
        data = data.drop(columns=rest).assign(**{_OTHERS: data[rest].sum(axis=1)})
    return replace(chart, data=data)


def _dated(data: Any) -> Any:
    if isinstance(data.index, pd.PeriodIndex):
        return data.to_timestamp()
    return data.set_axis(pd.DatetimeIndex(data.index)) if data.index.inferred_type == "date" else data


def _series_names(chart: Chart) -> list[str]:
    if isinstance(chart, Lines):
        return [*(name for name in chart.data.columns if name not in chart.muted), *chart.points]
    return [] if isinstance(chart, Fan | Heatmap) else list(chart.data.columns)


def _finish(axes: Axes, chart: Chart, legend: Legend) -> Legend:
    """Label a chart whose values run upward, and add its reference lines."""
    for place, (name, level) in enumerate(chart.levels.items()):
        legend.append((axes.axhline(level, color=INK, lw=0.9, ls=_DASHES[place % 3]), name))
    axes.grid(axis="y")
    number_axis(axes.yaxis, chart.unit, textwrap.fill(chart.label, 30))
    index_axis(axes.xaxis, chart.data.index, chart.x_unit, chart.x_label)
    return legend if len(legend) > 1 or not chart.label else []


def _upright_levels(axes: Axes, chart: Chart) -> Legend:
    return [
        (axes.axvline(level, color=INK, lw=0.9, ls=_DASHES[place % 3]), name)
        for place, (name, level) in enumerate(chart.levels.items())
    ]


def _lines(figure: Figure, chart: Lines, colours: Colours) -> Legend:
    axes = figure.subplots()
    legend: Legend = []
    x = positions(chart.data.index)
    muted = [name for name in chart.data.columns if name in chart.muted]
    for name, values in chart.data.items():
        known = values.notna().to_numpy()
        (line,) = axes.plot(
            x[known],
            values[known],
            color=GREY if name in muted else colours[name],
            lw=0.6 if name in muted else 0.9 if len(x) > 300 else 1.6,
            zorder=1.5 if name in muted else 2,
            marker="o" if known.sum() <= 12 and not chart.steps else "",
            markersize=3.5,
            drawstyle="steps-post" if chart.steps else "default",
        )
        if name not in muted or len(muted) <= 2:
            legend.append((line, name))
        elif name == muted[-1]:
            legend.append((line, f"{len(muted):,} others"))
    for place, (name, points) in enumerate(chart.points.items()):
        style: Any = {"marker": "ov^sD"[place % 5], "markersize": 4.5 if len(points) > 3 else 7}
        (marks,) = axes.plot(
            _dated(points).index, points, ls="", color=colours[name], mew=0, zorder=3, **style
        )
        legend.append((marks, name))
    if chart.shade is not None and chart.shade.any():
        legend.append((_shade(axes, _dated(chart.shade)), str(chart.shade.name or "Shaded")))
    if chart.log:
        axes.set_yscale("log")
    return _finish(axes, chart, legend)


def _shade(axes: Axes, flags: pd.Series) -> Any:
    edges = _with_end(flags.index.to_numpy())
    turns = np.flatnonzero(np.diff(np.r_[0, flags.to_numpy(dtype=bool).astype(int), 0]))
    spans = [axes.axvspan(*edges[pair], color=SHADE, lw=0, zorder=0) for pair in turns.reshape(-1, 2)]
    return spans[0]


def _with_end(x: Any) -> Any:
    """The left edges of steps, and the right edge of the last."""
    return np.append(x, x[-1] + (x[-1] - x[-2] if len(x) > 1 else 1))


def _stack(data: pd.DataFrame) -> Iterator[tuple[str, Any, Any]]:
    """Each column's values and where they start: positive ones above zero, negative ones below."""
    above, below = np.zeros(len(data)), np.zeros(len(data))
    for name, column in data.fillna(0.0).items():
        values = column.to_numpy()
        yield name, values, np.where(values >= 0, above, below)
        above, below = above + values.clip(min=0), below + values.clip(max=0)


def _areas(figure: Figure, chart: Areas, colours: Colours) -> Legend:
    axes = figure.subplots()
    legend: Legend = []
    x, data = positions(chart.data.index), chart.data.fillna(0.0)
    steps = chart.steps or len(x) == 1
    if steps and (len(data) == 1 or not data.iloc[-1].equals(data.iloc[-2])):
        x, data = _with_end(x), pd.concat([data, data.iloc[-1:]])
    for side in (data.clip(lower=0), data.clip(upper=0)):
        tops = side.cumsum(axis=1)
        for name in data.columns if side.any(axis=None) else ():
            step: Any = "post" if steps else None
            band = axes.fill_between(
                x, tops[name] - side[name], tops[name], color=colours[name], lw=0, step=step
            )
            if len(legend) < data.shape[1]:
                legend.append((band, name))
    axes.margins(0)
    return _finish(axes, chart, legend)


def _bars(figure: Figure, chart: Bars, colours: Colours) -> Legend:
    if chart.panels:
        return _bar_panels(figure, chart)
    axes, data = figure.subplots(), chart.data
    across = is_named(data.index)
    x = positions(data.index)
    if isinstance(data.index, pd.DatetimeIndex):
        axes.xaxis_date()
        x = date2num(x)  # type: ignore[no-untyped-call]
    slot = 0.8 * (float(np.median(np.abs(np.diff(x)))) if len(x) > 1 else 1.0)
    if len(x) > 1 and np.abs(np.diff(x)).min() < slot and len(x) <= 20:
        # Uneven numbers, such as key rates, read best as evenly spaced names.
        names = [
            show(row, chart.x_unit) if isinstance(row, pd.Timestamp) else f"{row:g}" for row in data.index
        ]
        chart, x, slot = replace(chart, data=data.set_axis(names)), np.arange(len(x)), 0.8
    width = slot if chart.stacked else slot / data.shape[1]
    legend: Legend = []
    for place, (name, values, start) in enumerate(_stack(data)):
        shift = 0 if chart.stacked else (place + 0.5) * width - slot / 2
        paint = axes.barh if across else axes.bar
        bars = paint(x + shift, values, width, start if chart.stacked else 0, color=colours[name], lw=0)
        legend.append((bars, name))
    if not across:
        legend = _finish(axes, chart, legend)
        if is_named(chart.data.index) and max(map(len, chart.data.index)) * len(x) <= 50:
            axes.set_xticks(x, chart.data.index)
        return legend
    _name_rows(figure, axes, data.index, 0.24 if chart.stacked else 0.12 + 0.11 * data.shape[1])
    legend += _upright_levels(axes, chart)
    axes.margins(x=0.04)
    _value_axis_across(axes, chart.unit, chart.label, ticks=5)
    return legend if len(legend) > 1 or not chart.label else []


def _bar_panels(figure: Figure, chart: Bars) -> Legend:
    data = chart.data
    panels = figure.subplots(1, data.shape[1], sharey=True, squeeze=False, gridspec_kw={"wspace": 0.1})[0]
    for axes, unit, (name, values) in zip(panels, chart.panels, data.items(), strict=True):
        axes.barh(np.arange(len(data)), values.fillna(0.0), 0.7, color=COLOURS[0], lw=0)
        axes.set_title(textwrap.fill(name, 48 // data.shape[1]))
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.06)
        _value_axis_across(axes, unit, "", ticks={1: 6, 2: 4, 3: 3}.get(data.shape[1], 2))
    _name_rows(figure, panels[0], data.index, 0.24, most=19)
    return []


def _name_rows(figure: Figure, axes: Axes, rows: pd.Index, inches: float, *, most: int = 28) -> None:
    axes.set_yticks(range(len(rows)), [shortened(row, most) for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    figure.set_figheight(max(2.2, 0.8 + min(inches, max(7 / len(rows), 0.17)) * len(rows)))


def _value_axis_across(axes: Axes, unit: Any, label: str, *, ticks: int) -> None:
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.grid(axis="x")
    number_axis(axes.xaxis, unit, label, ticks=ticks)


def _fan(figure: Figure, chart: Fan, _colours: Colours) -> Legend:
    axes = figure.subplots()
    legend: Legend = []
    x, data = positions(chart.data.index), chart.data.sort_index(axis=1)
    levels = list(data.columns)
    for place in range(len(levels) // 2):
        low, high = levels[place], levels[-1 - place]
        band = axes.fill_between(x, data[low], data[high], color=COLOURS[0], alpha=0.16 + 0.1 * place, lw=0)
        legend.append((band, f"{100 * float(low):g}% to {100 * float(high):g}%"))
    if len(levels) % 2:
        legend.append((axes.plot(x, data[levels[len(levels) // 2]], color=COLOURS[0], lw=1.8)[0], "Median"))
    for place, (name, values) in enumerate(() if chart.lines is None else _dated(chart.lines).items()):
        (line,) = axes.plot(values.index, values, color=COLOURS[(5, 2, 3)[place % 3]], lw=1.6, ls="--")
        legend.append((line, str(name)))
    return _finish(axes, chart, legend)


def _scatter(figure: Figure, chart: Scatter, colours: Colours) -> Legend:
    axes = figure.subplots()
    legend: Legend = []
    x = positions(chart.data.index)
    for name, values in chart.data.items():
        size = 2.5 if values.count() > 50 else 6
        legend.append((axes.plot(x, values, "o", color=colours[name], markersize=size, mew=0)[0], name))
    if chart.diagonal:
        axes.plot([x.min(), x.max()], [x.min(), x.max()], color=INK, lw=0.8, zorder=1)
    axes.margins(x=0.04)
    return _finish(axes, chart, legend)


def _histogram(figure: Figure, chart: Histogram, colours: Colours) -> Legend:
    axes = figure.subplots()
    legend: Legend = []
    samples = {name: values[np.isfinite(values)].to_numpy() for name, values in chart.data.items()}
    pooled = np.concatenate([*samples.values()])
    low, high = np.quantile(pooled, [0.002, 0.99]) if len(pooled) else (0.0, 1.0)
    if (pooled == pooled.round()).all() and np.ptp(pooled if len(pooled) else 0) <= 120:
        edges = np.arange(pooled.min(initial=high) - 0.5, pooled.max(initial=low) + 1)
    else:
        edges = np.histogram_bin_edges(pooled, 50, (low, high))
    for name, values in samples.items():
        shares = np.histogram(values, edges)[0] / len(chart.data)
        alpha = 0.9 if len(samples) == 1 else 0.5
        legend.append((axes.stairs(shares, edges, fill=True, color=colours[name], alpha=alpha), name))
    outside = np.mean((pooled < edges[0]) | (pooled > edges[-1])) if len(pooled) else 0
    axes.grid(axis="y")
    number_axis(axes.yaxis, "percent", chart.label or "Share")
    note = f" ({outside:.1%} lie outside this range)" if outside >= 0.0005 else ""
    number_axis(axes.xaxis, chart.x_unit, chart.x_label + note, ticks=7)
    return (legend if len(legend) > 1 else []) + _upright_levels(axes, chart)


def _heatmap(figure: Figure, chart: Heatmap, _colours: Colours) -> Legend:
    axes, data = figure.subplots(), chart.data
    values = data.to_numpy()
    reach = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    scale = LinearSegmentedColormap.from_list("signed", [COLOURS[5], "#ffffff", COLOURS[0]])
    corners = np.arange(data.shape[1] + 1) - 0.5, np.arange(len(data) + 1) - 0.5
    axes.pcolormesh(*corners, values, cmap=scale, vmin=-reach, vmax=reach, edgecolors="white", lw=1)
    for (row, column), value in np.ndenumerate(values):
        text = f"{value:z.2f}" if chart.unit == "number" and 0.1 <= reach < 100 else show(value, chart.unit)
        colour = "white" if abs(value) > 0.7 * reach else INK
        axes.text(column, row, text, ha="center", va="center", color=colour, size=min(9, 56 / data.shape[1]))
    names = [shortened(column, 20) for column in data.columns]
    crowded = max(map(len, names)) * len(names) > 44
    axes.set_xticks(range(len(names)), names)
    if crowded:
        axes.tick_params(axis="x", labelrotation=35)
        for label in axes.get_xticklabels():
            label.set(horizontalalignment="right", rotation_mode="anchor")
    _name_rows(figure, axes, data.index, 0.3, most=19)
    figure.set_figheight(figure.get_figheight() + 0.5 * crowded)
    axes.set(xlabel=chart.x_label, ylabel=chart.label)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return []


_PAINTERS: dict[type[Chart], Callable[[Figure, Any, Colours], Legend]] = {
    Lines: _lines,
    Areas: _areas,
    Bars: _bars,
    Fan: _fan,
    Scatter: _scatter,
    Histogram: _histogram,
    Heatmap: _heatmap,
}
