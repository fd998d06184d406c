"""Ticks, labels and legends, the same on every chart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullFormatter
from rich.cells import cell_len, set_cell_size

from fundkeel.core.units import Unit, show

_LEGEND_CHARACTERS = 72


class _UnitFormatter(Formatter):
    """Writes all the ticks of an axis with the fewest decimals that keep them exact."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        ticks = np.asarray(values, dtype=float)
        largest = float(np.abs(ticks).max(initial=0))
        scale, suffix = 1.0, ""
        if self._unit in ("percent", "fine_percent"):
            scale, suffix = 0.01, "%"
        elif self._unit != "integer":
            sizes = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
            scale, suffix = next((size for size in sizes if largest >= max(size[0], 2e4)), (1.0, ""))
        ticks, zero = ticks / scale, "0%" if suffix == "%" else "0"
        exact = (n for n in range(8) if np.allclose(ticks.round(n), ticks, rtol=1e-7, atol=1e-10))
        pattern = f"z{'' if self._unit == 'integer' else ','}.{next(exact, 8)}f"
        return [
            f"{tick:{pattern}}{suffix}".replace("-", "−") if abs(tick) > 1e-12 else zero for tick in ticks
        ]


def number_axis(axis: Axis, unit: Unit, label: str = "", *, ticks: int = 6) -> None:
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        if high / low > 8:
            axis.set_major_locator(LogLocator(subs=(1.0,) if high / low > 300 else (1.0, 2.0, 5.0)))
        else:
            axis.set_major_locator(MaxNLocator(ticks))
        axis.set_minor_formatter(NullFormatter())
    else:
        whole = unit in ("count", "integer")
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(_UnitFormatter(unit))
    axis.set_label_text(label)


def index_axis(axis: Axis, index: pd.Index, unit: Unit, label: str) -> None:
    """The axis that a chart's rows lie along: dates, numbers or names."""
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        axis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axis.set_label_text(label)
    elif is_named(index):
        step = -(-len(index) // 7)
        names = [shortened(name, 64 * step // len(index)) for name in index[::step]]
        axis.set_ticks(range(0, len(index), step), names)
        axis.set_label_text(label)
    else:
        number_axis(axis, unit, label, ticks=7)


def is_named(index: pd.Index) -> bool:
    return not (isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index))


def positions(index: pd.Index) -> Any:
    return np.arange(len(index)) if is_named(index) else index.to_numpy()


def shortened(name: object, most: int = 32) -> str:
    """A name cut in the middle if it must be, since share classes differ only at the end."""
    text = " ".join(show(name, "text").split())
    return text if cell_len(text) <= most else f"{set_cell_size(text, most - 5).rstrip()}…{text[-4:]}"


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """Below the plot, where it can cover nothing."""
    if not entries:
        return
    names = [shortened(name, 40) for _, name in entries]
    columns = len(names)
    while columns > 1 and _legend_width(names, columns) > _LEGEND_CHARACTERS:
        columns -= 1
    # matplotlib drops a label that starts with an underscore, so the names are set afterwards.
    legend = figure.legend(
        [handle for handle, _ in entries], ["name"] * len(names), loc="outside lower center", ncols=columns
    )
    text: Text
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(names) // columns))


def _legend_width(names: list[str], columns: int) -> int:
    return sum(int(part.max()) + 6 for part in np.array_split(np.array(list(map(cell_len, names))), columns))
