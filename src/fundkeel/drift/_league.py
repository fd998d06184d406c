"""The results of a screen: a line for every fund, and everything for the few with the most risk."""

import datetime
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from fundkeel.core import frequency
from fundkeel.core.result import Result
from fundkeel.core.tables import caption_of, table
from fundkeel.core.units import Unit
from fundkeel.drift._comparison import RECENT_ROWS, Comparison
from fundkeel.drift._comparison_tables import comparison_tables
from fundkeel.drift._series import DriftSeries
from fundkeel.drift._style import Style
from fundkeel.volatility import spelt

FEW_FUNDS = 5
"""Up to this many, every notice of every fund is shown."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Assessment(Result):
    """One fund of a screen in full: its drift, the comparison of models on it, and its style if asked for.

    >>> import numpy as np
    >>> from fundkeel.drift import screen
    >>> moves = np.random.default_rng(0).normal(0, 0.01, 300)
    >>> prices = pd.Series(np.exp(moves.cumsum()), pd.bdate_range("2024-01-01", periods=300), name="fund")
    >>> found = screen(prices, models=["riskmetrics"], backtest="none").details["fund"]
    >>> found.comparison.model, round(found.annual_sd, 2)
    ('riskmetrics', 0.16)
    """

    series: DriftSeries
    comparison: Comparison
    style: Style | None
    periods_per_year: float

    @property
    def annual_sd(self) -> float:
        """The tracking error, when there is a benchmark."""
        return self.comparison.summary["sd"] * math.sqrt(self.periods_per_year)

    @property
    def period(self) -> str:
        """The span of one return, such as `day`."""
        return _period({self.periods_per_year})

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            **comparison_tables(self.comparison, unit_for(self.comparison.var), self.period),
            **({} if self.style is None else {"style": self.style.tables()["style"]}),
            **self.series._side_tables(),
        }


def _period(frequencies: set[float]) -> str:
    names = {frequency.PERIOD_NAMES.get(round(periods), "period") for periods in frequencies}
    return names.pop() if len(names) == 1 else "period"


def unit_for(var: float) -> Unit:
    """An index fund's VaR would round to one digit."""
    return "fine_percent" if abs(var) < 0.0005 else "percent"


def brief(found: Assessment, *, benchmarked: bool) -> dict[str, Any]:
    """What a screen keeps of every fund: plain values, a few kilobytes in all."""
    comparison, returns = found.comparison, found.series.returns
    chosen, periods = comparison.models.loc[comparison.model], found.periods_per_year
    last_year = returns.tail(max(round(periods), 12))
    spread = "tracking_error" if benchmarked else "volatility"
    tested = comparison.backtest != "none"
    backtest = comparison.backtests.loc[(comparison.model, "long", comparison.confidence)] if tested else {}
    estimates = comparison.estimates["estimate"].to_dict()
    models = comparison.models.drop(columns=["diebold_mariano", "p_value"]).to_dict("index")
    for name, model in models.items():
        model["params"] = {key: value for (owner, key), value in estimates.items() if owner == name}
    return {
        "first_date": _date(returns.index[0]),
        "last_date": _date(returns.index[-1]),
        "periods_per_year": periods,
        "summary": comparison.summary,
        "annual_mean": comparison.summary["mean"] * periods,
        "zero_mean_p": float(comparison.series_tests.loc["Zero mean", "p_value"]),
        spread: found.annual_sd,
        f"recent_{spread}": float(last_year.std()) * math.sqrt(periods),
        "model": comparison.model,
        **{key: float(chosen[key]) for key in ("var", "es", "var_short", "es_short")},
        "recent_breaches": comparison.recent_breaches,
        "verdict": comparison.verdict,
        "backtest": {
            "method": comparison.backtest,
            "window": comparison.window,
            "refit_every": comparison.refit_every,
            **dict(backtest.items()),
            **({"es_p": float(comparison.es_tests.loc["Long ES", "p_value"])} if tested else {}),
        },
        "outliers": len(found.series.outliers),
        **({"mix": found.series.mix.to_dict()} if benchmarked else {}),
        **({"style_score": None if found.style is None else found.style.score} if benchmarked else {}),
        "models": models,
        "notices": found.notices,
    }


def _date(label: Any) -> datetime.date | None:
    return label.date() if isinstance(label, pd.Timestamp) else None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Screen(Result):
    """What `screen` returns. Returns, VaR and ES are decimals.

    `funds` has the main figures of each fund, the largest VaR first, and `league` is their table.
    `details` has an `Assessment` for the first few. `failures` gives the reason for each fund left out.

    >>> Screen(confidence=0.95, horizon=1, benchmarked=True, funds={}, details={}, failures={}).league.empty
    True
    """

    measure: str = "var"
    confidence: float
    horizon: int
    benchmarked: bool
    funds: dict[str, dict[str, Any]]
    details: dict[str, Assessment]
    failures: dict[str, str]

    @property
    def league(self) -> pd.DataFrame:
        """A row for each fund, the largest VaR first."""
        spread = "tracking_error" if self.benchmarked else "volatility"
        columns = [
            *(spread, "var", "es", "recent_breaches", "verdict", "model", "first_date", "last_date"),
            *("annual_mean", "zero_mean_p", f"recent_{spread}", "var_short", "es_short", "outliers"),
            *(
                ["style_score"]
                if any(fund.get("style_score") is not None for fund in self.funds.values())
                else []
            ),
        ]
        rows = [[fund[column] for column in columns] for fund in self.funds.values()]
        return pd.DataFrame(rows, pd.Index(list(self.funds), name=self._subject), columns)

    @cached_property
    def risk_unit(self) -> Unit:
        """How VaR and ES are shown."""
        return unit_for(min((fund["var"] for fund in self.funds.values()), default=1.0))

    @property
    def _subject(self) -> str:
        return "fund" if self.benchmarked else "series"

    def basis(self, name: str | None = None) -> str:
        """The horizon and confidence of one fund's VaR, or of all, in words."""
        funds = self.funds.values() if name is None else [self.funds[name]]
        period = _period({fund["periods_per_year"] for fund in funds})
        return f"{self.horizon} {period}{'s' * (self.horizon > 1)}, {100 * self.confidence:.12g}%"

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self._overview()
        for name, found in self.details.items():
            alone = len(self.funds) + len(self.failures) == 1
            for key, frame in found.tables().items():
                tables[key if alone else f"{key}: {name}"] = frame if alone else _titled(frame, name)
        return tables

    def __repr__(self) -> str:
        return Result.__repr__(replace(self, details={}))  # each of the details prints its own tables

    def _repr_html_(self) -> str:
        return Result._repr_html_(replace(self, details={}))

    def _overview(self) -> dict[str, pd.DataFrame]:
        league = self.league
        league["verdict"] = [
            fund["verdict"] + " in-sample" * (fund["backtest"]["method"] == "in-sample")
            for fund in self.funds.values()
        ]
        league["model"] = league["model"].map(spelt)
        spread, period = (
            league.columns[0],
            _period({fund["periods_per_year"] for fund in self.funds.values()}),
        )
        main: dict[str, Unit] = {
            spread: "percent", "var": self.risk_unit, "es": self.risk_unit, "recent_breaches": "count",
            "verdict": "text", "model": "text",
        }  # fmt: skip
        more: dict[str, Unit] = {
            "first_date": "date", "last_date": "date", "annual_mean": "percent", "zero_mean_p": "p_value",
            f"recent_{spread}": "percent", "outliers": "count",
        }  # fmt: skip
        if "style_score" in league:
            main["style_score"] = "percent"
        note = (
            f"{spread.replace('_', ' ').capitalize()} is for a year. VaR and ES are the next losses"
            f"{' against the benchmark' * self.benchmarked} ({self.basis()}). Recent breaches are of "
            f"one-{period} VaR in the last {RECENT_ROWS} {period}s, "
            f"where {RECENT_ROWS * (1 - self.confidence):.2g} are expected."
        )
        failures = pd.Series(self.failures, dtype=object).rename_axis(self._subject).to_frame("reason")
        tables = {
            "league": table(league[list(main)], "League table", units=main, note=note),
            "failures": table(failures, "Not assessed", units={"reason": "text"}),
            "history": table(
                league[list(more)],
                "History",
                units=more,
                note="The percentages are for a year, and recent means the last year. "
                "A small p-value says that the mean is not zero.",
            ),
            "warnings": table(self._warnings(), "Warnings", units={"warning": "text"}),
        }
        return {key: frame for key, frame in tables.items() if len(frame)}

    def _warnings(self) -> pd.DataFrame:
        """By fund, for a screen whose notices give only examples. One that all share is left to those."""
        remarks = [
            (name, notice.message)
            for name, fund in self.funds.items()
            for notice in fund["notices"]
            if notice.level == "warning" and len(self.funds) > FEW_FUNDS
        ]
        counts = Counter(message for _, message in remarks)
        own = [(name, message) for name, message in remarks if counts[message] < len(self.funds)]
        return pd.DataFrame(own, columns=[self._subject, "warning"]).set_index(self._subject)


def _titled(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    caption = caption_of(frame)
    return table(
        frame,
        f"{name}: {caption.title}",
        units=caption.units,
        unit=caption.unit,
        row_units=caption.row_units,
        note=caption.note,
    )
