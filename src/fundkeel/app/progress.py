"""Tells the person at the terminal that long work is under way."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

from fundkeel.core.activity import Observer

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")


class TerminalObserver(Observer):
    """Writes to standard error, and draws bars only if that is a terminal."""

    def __init__(self) -> None:
        self._announced = False
        self._bars: Progress | None = None

    def compiling(self) -> None:
        if not self._announced:
            self._announced = True
            sys.stderr.write(
                "info: compiling the numerical kernels. They are cached, so later runs start faster.\n"
            )

    def track(self, items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
        if total < 2 or not sys.stderr.isatty():
            yield from items
            return
        bars = self._bars = self._bars or _started_bars()
        task = bars.add_task(label, total=total)
        try:
            for item in items:
                bars.advance(task)
                yield item
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                self.close()

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
            self._bars = None


def _started_bars() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bars.start()
    return bars
