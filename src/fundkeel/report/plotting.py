"""A result's charts as matplotlib figures, and as SVG for the page."""

import io
import re
from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.figure import Figure

from fundkeel.report.chart import Chart, charts
from fundkeel.report.document import Review, Section
from fundkeel.report.drawing import Colours, colours_for, draw, house_style

_CJK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "PingFang SC", "Microsoft YaHei", "Microsoft JhengHei")


def plot(result: object) -> dict[str, Figure]:
    """The charts of any result, review or section of a review, as matplotlib figures by title.

    pyplot does not hold them: call `figure.savefig(...)`, or `display(figure)` in a notebook.

    >>> import numpy as np, pandas as pd
    >>> from fundkeel import allocation
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (250, 2)), columns=["a", "b"])
    >>> figures = plot(allocation.risk_budget(returns, measure="volatility"))
    >>> type(next(iter(figures.values()))).__name__
    'Figure'
    """
    if isinstance(result, Review):
        found = [
            (f"{part.title}: {chart.title}", chart) for part in result.sections for chart in charts_of(part)
        ]
    else:
        listed = charts_of(result) if isinstance(result, Section) else _with_data(charts(result))
        found = [(chart.title, chart) for chart in listed]
    colours = colours_for([chart for _, chart in found])
    installed = {font.name for font in font_manager.fontManager.ttflist}
    with house_style({"font.family": ["DejaVu Sans", *(name for name in _CJK_FONTS if name in installed)]}):
        return {title: draw(chart, colours, titled=True) for title, chart in found}


def charts_of(section: Section) -> list[Chart]:
    return _with_data(section.view.charts()) if section.view else []


def chart_svg(chart: Chart, colours: Colours, *, salt: str) -> str:
    """An element for the page: repeatable, with its text left as text, and naming no host."""
    buffer = io.StringIO()
    with house_style({"svg.hashsalt": salt}):
        undated = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        draw(chart, colours, titled=False).savefig(buffer, format="svg", metadata=undated)
    svg = buffer.getvalue()
    view_box = re.search(r'viewBox="[^"]*"', svg)
    assert view_box
    body = svg[svg.index('<g id="figure_1"') :]
    # Only tags are tidied, so that a name between them stays as typed.
    return f"<svg {view_box[0]}>" + re.sub(r"<[^>]*>", lambda tag: _tidied(tag[0]), body)


def _tidied(tag: str) -> str:
    tag = re.sub(r'^<g id="[^"]*"', "<g", tag).replace("xlink:href", "href")
    tag = re.sub(r"font-family: [^;\"]*;? ?", "", tag)
    return re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", tag) if 'transform="matrix' not in tag else tag)


def _with_data(found: Iterable[Chart]) -> list[Chart]:
    return [chart for chart in found if chart.data.notna().any(axis=None)]
