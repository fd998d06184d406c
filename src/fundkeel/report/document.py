"""What is rendered: a review's sections, each with its result, its provenance and its limits."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from fundkeel.core.errors import FundkeelError
from fundkeel.core.notices import Notice
from fundkeel.core.result import Result
from fundkeel.core.tables import caption_of, table
from fundkeel.core.units import show
from fundkeel.jobs.workspace import Input
from fundkeel.options.commands import COMMANDS
from fundkeel.report.view import Figure, View

Status = Literal["ok", "warning", "incomplete", "breach", "failed"]

SYNTHETIC = "The data in this review is synthetic. It describes no real fund or market."


@dataclass(frozen=True)
class LimitCheck:
    """One figure against its limit. `breached` is None if the figure is undefined."""

    figure: Figure
    limit: float
    is_floor: bool
    breached: bool | None

    def sentence(self) -> str:
        figure = self.figure
        value, limit = show(figure.value, figure.unit), show(self.limit, figure.unit)
        if value == limit:  # a breach must not read as a tie
            value = show(figure.value, "fine_percent")
        side = "below the floor" if self.is_floor else "above the limit"
        return f"{figure.name()} is {value}{f' ({figure.basis})' if figure.basis else ''}, {side} of {limit}."


@dataclass(frozen=True)
class Change:
    """A figure beside its value in an earlier review. Either side may be missing."""

    section: str
    figure: Figure
    before: float | None
    note: str = ""

    @property
    def difference(self) -> float | None:
        return None if self.before is None or self.figure.value is None else self.figure.value - self.before


@dataclass(frozen=True, kw_only=True)
class Section:
    """One command's run. It has either a `result` and its `view`, or an `error`."""

    name: str
    title: str
    command: str
    options: dict[str, Any]
    inputs: tuple[Input, ...]
    notices: tuple[Notice, ...]
    result: Result | None = field(default=None, repr=False)
    view: View | None = field(default=None, repr=False)
    error: FundkeelError | None = None
    limits: tuple[LimitCheck, ...] = ()

    @property
    def question(self) -> str:
        return COMMANDS[self.command].question

    @property
    def breaches(self) -> list[LimitCheck]:
        return [check for check in self.limits if check.breached]

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.level == "warning"]

    @property
    def status(self) -> Status:
        if self.view is None:
            return "failed"
        if self.breaches:
            return "breach"
        if self.view.failures:
            return "incomplete"
        return "warning" if self.warnings else "ok"

    @property
    def finding(self) -> str:
        return self.view.finding if self.view else str(self.error)

    @property
    def figures(self) -> list[Figure]:
        """The shown and the watched figures, each once."""
        unique: dict[tuple[str, str | None], Figure] = {}
        for figure in (*self.view.figures, *self.view.watched) if self.view else ():
            unique.setdefault((figure.key, figure.subject), figure)
        return list(unique.values())

    @property
    def currency(self) -> str | None:
        """What its amounts of money are in, if it has any."""
        in_figures = any(figure.unit in ("money", "cents") for figure in self.figures)
        in_tables = any(
            caption_of(frame).unit_of(0, column) == "money"
            for frame in self.tables().values()
            if len(frame)
            for column in frame.columns
        )
        return (self.options.get("currency") or "the inputs' currency") if in_figures or in_tables else None

    @property
    def dateline(self) -> str:
        if self.view is None:
            return ""
        as_of = f"As of {show(self.view.as_of)}." if self.view.as_of else "From assumptions, not dated data."
        return f"{as_of} Money is in {self.currency}." if self.currency else as_of

    def basis(self, figure: Figure) -> str:
        """A figure's horizon, with the currency if it is money."""
        currency = self.options.get("currency") if figure.unit in ("money", "cents") else None
        return ", ".join(
            filter(None, (currency if str(currency) not in figure.basis else None, figure.basis))
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return dict(self._tables)

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return self.result.tables() if self.result else {}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Review(Result):
    """The sections of a review file in order, or the one section of a single command."""

    title: str
    sections: tuple[Section, ...]
    source: Input | None = None
    """The review file. A single command has none."""
    options: dict[str, Any] = field(default_factory=dict)
    synthetic: bool = False
    earlier: Input | None = None
    changes: tuple[Change, ...] = ()

    @property
    def inputs(self) -> list[Input]:
        """Every file read, each once."""
        read = (self.source, self.earlier, *(file for section in self.sections for file in section.inputs))
        return list({file.path: file for file in read if file}.values())

    @property
    def breaches(self) -> list[tuple[Section, LimitCheck]]:
        return [(section, check) for section in self.sections for check in section.breaches]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        from fundkeel.report.json_output import review_json

        return review_json(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"findings": self._findings(), "limits": self._limits(), "changes": self._changes()}
        return {name: frame for name, frame in tables.items() if len(frame)}

    def _findings(self) -> pd.DataFrame:
        rows = [(section.title, section.status, section.finding) for section in self.sections]
        frame = pd.DataFrame(rows, columns=["section", "status", "finding"]).set_index("section")
        return table(frame, "Findings", units={"status": "text", "finding": "text"})

    def _limits(self) -> pd.DataFrame:
        verdicts = {True: "breach", False: "within", None: "not checked"}
        checks = [(section, check) for section in self.sections for check in section.limits]
        checks.sort(key=lambda pair: pair[1].breached is False)
        rows = [
            (
                section.title,
                check.figure.name(),
                check.figure.basis,
                check.figure.value,
                "at least" if check.is_floor else "at most",
                check.limit,
                verdicts[check.breached],
            )
            for section, check in checks
        ]
        frame = pd.DataFrame(
            rows, columns=["section", "figure", "basis", "value", "bound", "limit", "status"]
        )
        return table(
            frame.set_index(["section", "figure"]),
            "Limits",
            units={"basis": "text", "value": "number", "bound": "text", "limit": "number", "status": "text"},
            row_units=[check.figure.unit for _, check in checks],
        )

    def _changes(self) -> pd.DataFrame:
        rows = [
            (
                change.section,
                change.figure.name(),
                change.before,
                change.figure.value,
                change.difference,
                change.note,
            )
            for change in self.changes
        ]
        frame = pd.DataFrame(rows, columns=["section", "figure", "before", "now", "change", "note"])
        return table(
            frame.set_index(["section", "figure"]),
            f"Changes since {self.earlier.path}" if self.earlier else "Changes",
            units={"before": "number", "now": "number", "change": "number", "note": "text"},
            row_units=[change.figure.unit for change in self.changes],
            note="A change in a percentage is in percentage points. Figures that did not move are left out.",
        )
