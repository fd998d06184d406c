"""The screen's engine, shared by `screen` and the commands. It is not part of the public interface.

A fund travels to its worker as data. What comes back is cut down to a few figures at once, unless the
fund is among the few with the most risk so far, so memory hardly grows with the number of funds.
"""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from fundkeel.core import checks, frequency
from fundkeel.core.errors import FundkeelError, InputError, SolverError, listing
from fundkeel.core.notices import Notice, merged, warning
from fundkeel.core.parallel import Workers
from fundkeel.drift._comparison import compare
from fundkeel.drift._league import FEW_FUNDS, Assessment, Screen, brief
from fundkeel.drift._levels import levels, one_series, shared_dates
from fundkeel.drift._mandate import Mandate, Mandates, Market
from fundkeel.drift._series import DriftSeries, against, own_returns
from fundkeel.drift._settings import Settings
from fundkeel.drift._style import Style, style_weights

__all__ = [
    "Failure",
    "Mandates",
    "Market",
    "Preparer",
    "Settings",
    "Store",
    "Task",
    "against",
    "no_style",
    "own_returns",
    "run_tasks",
]

DETAILS = 3

_STALE_DAYS = 35


@dataclass(frozen=True)
class Task:
    """All that one fund's result depends on."""

    name: str
    series: DriftSeries
    periods_per_year: float
    settings: Settings
    style_returns: tuple[pd.Series, pd.DataFrame] | None = None
    style_window: int | None = None


@dataclass(frozen=True)
class Failure:
    name: str
    error: FundkeelError


class Store(Protocol):
    """Finished funds from an earlier run."""

    def load(self, task: Task) -> Assessment | None: ...
    def save(self, task: Task, found: Assessment) -> None: ...


class Preparer:
    """Turns each fund into a task, given what all funds share."""

    def __init__(
        self,
        settings: Settings,
        *,
        periods_per_year: float | None = None,
        styles: Any = None,
        style_window: int | None = None,
    ) -> None:
        self.settings, self.periods_per_year, self.style_window = settings, periods_per_year, style_window
        self.styles = None if styles is None else levels("styles", styles)
        if periods_per_year is not None:
            checks.number("periods_per_year", periods_per_year, above=0)
        if self.styles is not None and self.styles.shape[1] < 2:
            raise InputError("styles must hold at least two style indices. Give a table of them.")
        if style_window is not None:
            if self.styles is None:
                raise InputError("style_window needs styles. Give them, or leave it out.")
            checks.whole("style_window", style_window, at_least=self.styles.shape[1] + 2)

    def from_levels(self, name: str, fund: Any, mandate: Mandate | None) -> Task:
        fund = one_series("The fund", fund)
        series = against(fund, mandate)
        if self.styles is None:
            return self.task(name, series)
        try:
            dates, notices = shared_dates(fund, self.styles, "style table")
        except InputError as error:
            return self.task(name, series, [no_style(error)])
        own, indices = (found.loc[dates].pct_change().iloc[1:] for found in (fund, self.styles))
        return self.task(name, series, notices, (own, indices))

    def task(
        self,
        name: str,
        series: DriftSeries,
        notices: Sequence[Notice] = (),
        style_returns: tuple[pd.Series, pd.DataFrame] | None = None,
    ) -> Task:
        periods = frequency.periods_per_year(series.returns.index, self.periods_per_year)
        # The series has its own notice of a gap, which also says what that does to the figures.
        others = (notice for notice in notices if notice.code not in ("long_gap", "long_period"))
        series = replace(series, notices=merged(others, series.notices))
        return Task(name, series, periods, self.settings, style_returns, self.style_window)


def no_style(error: FundkeelError) -> Notice:
    return warning("style_skipped", f"There is no style analysis. {error}")


def assess(task: Task | None) -> Assessment | FundkeelError | None:
    """Runs on a worker. None stands in for a fund that needs no work, so that progress counts it."""
    if task is None:
        return None
    try:
        comparison = compare(task.series.returns, task.settings, Workers(1))
    except FundkeelError as error:
        return error
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return SolverError(f"The arithmetic failed ({error}). Check the series for errors.")
    style: Style | None = None
    notices = [*task.series.notices, *comparison.notices]
    if task.style_returns is not None:
        try:
            style = style_weights(*task.style_returns, window=task.style_window)
            notices += style.notices
        except FundkeelError as error:
            notices.append(no_style(error))
    return Assessment(
        series=task.series,
        comparison=comparison,
        style=style,
        periods_per_year=task.periods_per_year,
        notices=merged(notices),
    )


def run_tasks(
    tasks: Iterable[Task | Failure],
    *,
    total: int,
    settings: Settings,
    benchmarked: bool,
    workers: Workers,
    details: int = DETAILS,
    store: Store | None = None,
) -> Screen:
    """Assess every task. The failure of the only fund is raised; any other is listed."""
    tally = _Tally(benchmarked, checks.whole("details", details, at_least=0))
    waiting: list[Task] = []

    def unfinished() -> Iterator[Task | None]:
        for task in tasks:
            known = task.error if isinstance(task, Failure) else store.load(task) if store else None
            if isinstance(task, Task) and known is None:
                waiting.append(task)
                yield task
            elif known is not None:
                tally.add(task.name, known)
                yield None

    for outcome in workers.map(assess, unfinished(), label="Screening", total=total):
        if outcome is not None:
            task = waiting.pop(0)
            if store is not None and isinstance(outcome, Assessment):
                store.save(task, outcome)
            tally.add(task.name, outcome)
    return tally.screen(settings)


class _Tally:
    """Its result does not depend on the order in which funds arrive."""

    def __init__(self, benchmarked: bool, most_details: int) -> None:
        self._benchmarked, self._most_details = benchmarked, most_details
        self._funds: dict[str, dict[str, Any]] = {}
        self._details: dict[str, Assessment] = {}
        self._failures: dict[str, tuple[type[FundkeelError], str]] = {}

    def add(self, name: str, outcome: Assessment | FundkeelError) -> None:
        if isinstance(outcome, FundkeelError):
            # Not the error itself, whose traceback would keep the fund's data alive.
            self._failures[name] = (type(outcome), str(outcome))
            return
        self._funds[name] = brief(outcome, benchmarked=self._benchmarked)
        self._details[name] = outcome
        kept = sorted(self._details, key=self._place)[: self._most_details]
        self._details = {fund: self._details[fund] for fund in kept}

    def _place(self, name: str) -> tuple[float, str]:
        return -self._funds[name]["var"], name

    def screen(self, settings: Settings) -> Screen:
        if not self._funds and len(self._failures) == 1:
            ((name, (kind, reason)),) = self._failures.items()
            plain = InputError if issubclass(kind, InputError) else SolverError
            raise plain(reason if name in reason else f"{name}: {reason}")
        funds = {name: self._funds[name] for name in sorted(self._funds, key=self._place)}
        failures = {name: reason for name, (_, reason) in sorted(self._failures.items())}
        notices = [*_comparability(funds), *_gathered(funds)]
        if failures:
            first, reason = next(iter(failures.items()))
            example = reason if first in reason else f"{first}: {reason}"
            message = f"{len(failures):,} could not be assessed: {listing(failures)}. {example}"
            notices.insert(0, warning("fund_failed", message))
        return Screen(
            confidence=float(settings.confidence),
            horizon=int(settings.horizon),
            benchmarked=self._benchmarked,
            funds=funds,
            details=self._details,
            failures=failures,
            notices=tuple(notices),
        )


def _comparability(funds: dict[str, dict[str, Any]]) -> Iterator[Notice]:
    if len({fund["periods_per_year"] for fund in funds.values()}) > 1:
        message = (
            "The series differ in frequency, so their VaRs are for different horizons. Screen them apart."
        )
        yield warning("mixed_frequencies", message)
    ends = {name: fund["last_date"] for name, fund in funds.items() if fund["last_date"] is not None}
    latest = max(ends.values(), default=datetime.date.max)
    if old := [name for name, end in ends.items() if (latest - end).days > _STALE_DAYS]:
        message = (
            f"The data of {listing(old)} ends well before {latest}, so the VaRs are not all of one date."
        )
        yield warning("ends_early", message)


def _gathered(funds: dict[str, dict[str, Any]]) -> Iterator[Notice]:
    """The funds' notices under their names. With many funds, one example stands for each kind."""
    groups: dict[tuple[str, ...], tuple[Notice, list[str]]] = {}
    for name, fund in funds.items():
        for notice in fund["notices"]:
            key = (notice.level, notice.code, notice.message if len(funds) <= FEW_FUNDS else "")
            names = groups.setdefault(key, (notice, []))[1]
            if name not in names[-1:]:
                names.append(name)
    for notice, names in groups.values():
        whose, message = listing(names), notice.message
        if len(funds) > FEW_FUNDS and len(names) > 1:
            whose = names[0]
            message += f" There is a notice like this for {len(names):,} of the {len(funds):,}."
        named = message.startswith(f"{whose}.")  # a reader's notice opens with the file's name
        yield replace(notice, message=message if named else f"{whose}: {message}")
