"""What the report shows of one command's result. Terminal, JSON, page and workbook all render this."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fundkeel.core.units import Unit
from fundkeel.report.chart import Chart


@dataclass(frozen=True)
class Figure:
    """One number that a committee reads.

    `key` is its stable name in the JSON: limits and `review --since` find it by `key` and `subject`.
    `basis` is its horizon or confidence, such as "1 day, 99%". `subject` is the fund or asset it is of.
    """

    key: str
    label: str
    value: float | None
    unit: Unit
    basis: str = ""
    subject: str | None = None

    def name(self) -> str:
        """The label, with the subject unless the label already has it."""
        return (
            self.label if not self.subject or self.subject in self.label else f"{self.label}: {self.subject}"
        )


@dataclass(frozen=True, kw_only=True)
class View:
    finding: str
    """One or two plain sentences, worked out from the result."""
    figures: Sequence[Figure]
    """Up to six, shown large. The first is the headline."""
    watched: Sequence[Figure] = ()
    """Further figures, one per fund or asset, for limits and comparisons only."""
    as_of: datetime.date | None
    """The last date of the data or the valuation date. None for a projection that uses no dated data."""
    lead_tables: Sequence[str]
    """The keys of `tables()` that the terminal shows, each fit for 100 columns. The page folds the rest."""
    charts: Callable[[], Sequence[Chart]]
    """Called only when a page is made. The first two are shown, and the page folds the rest."""
    reading: str
    """A few lines on how to read the section."""
    data: Mapping[str, Any]
    """The JSON `result`. NumPy values, dates and NaN are converted; a Series becomes a map by label, and
    a DataFrame a map of rows by label."""
    failures: int = 0
    """Parts that failed while the rest went on, such as funds of a screen. Any gives exit status 4."""
