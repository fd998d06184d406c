"""Charts as plain descriptions. `report.drawing` draws them all in one style."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from importlib import import_module
from importlib.util import find_spec

import pandas as pd

from fundkeel.core.errors import InputError
from fundkeel.core.units import Unit


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Columns of `data` are series, named as they should appear. A name keeps its colour on every chart.

    `unit` and `label` describe the value axis, `x_unit` and `x_label` the other one. `levels` draws
    labelled reference lines at values, such as a target or a limit.
    """

    title: str
    data: pd.DataFrame
    unit: Unit = "number"
    label: str = ""
    x_unit: Unit = "number"
    x_label: str = ""
    levels: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Lines(Chart):
    """Series over dates or numbers.

    `muted` columns are drawn thin and grey behind the rest. `points` are further series drawn as
    markers, such as breaches, on an index of their own. `shade` is a true-or-false Series whose true
    stretches are shaded, with its name in the legend.
    """

    muted: Sequence[str] = ()
    points: Mapping[str, pd.Series] = field(default_factory=dict)
    shade: pd.Series | None = None
    steps: bool = False
    log: bool = False


@dataclass(frozen=True, kw_only=True)
class Bars(Chart):
    """A bar per row and series: across the page for named rows, upright for dates and numbers.

    `panels` gives each column a panel and a unit of its own. Keep named rows to about twenty.
    """

    stacked: bool = False
    panels: Sequence[Unit] = ()


@dataclass(frozen=True, kw_only=True)
class Areas(Chart):
    """Parts of a whole over dates or numbers, stacked. Negative parts stack downward."""

    steps: bool = False


@dataclass(frozen=True, kw_only=True)
class Fan(Chart):
    """Quantiles over dates or numbers: columns are probabilities, in pairs around 0.5.

    `lines` are drawn on top, such as a target that changes with time.
    """

    lines: pd.DataFrame | None = None


@dataclass(frozen=True, kw_only=True)
class Scatter(Chart):
    """Points at (index, value) for each column. `diagonal` adds the line y = x, as in a QQ plot."""

    diagonal: bool = False


@dataclass(frozen=True, kw_only=True)
class Histogram(Chart):
    """The distribution of each column's values, which are in `x_unit`. `levels` are on that axis too."""


@dataclass(frozen=True, kw_only=True)
class Heatmap(Chart):
    """A small table as coloured cells with their values. Keep it to about twelve columns."""


@singledispatch
def charts(result: object) -> list[Chart]:
    """The charts of a library result.

    They are registered with `@charts.register` in the module of `report.charts` that is named after the
    result's package, which is imported here on first need.
    """
    package = type(result).__module__.split(".")
    if package[0] == "fundkeel" and find_spec(home := f"fundkeel.report.charts.{package[1]}"):
        import_module(home)
        if charts.dispatch(type(result)) is not charts.dispatch(object):
            return charts(result)
    raise InputError(f"There is no chart for a {type(result).__name__}. Its figures are in tables().")
