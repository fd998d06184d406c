"""What a backtest found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from fundkeel.allocation._description import Description
from fundkeel.allocation._metrics import UNITS
from fundkeel.allocation._strategy import Strategy, rows_in_month
from fundkeel.core import frequency
from fundkeel.core.result import Result
from fundkeel.core.tables import in_words, table
from fundkeel.core.units import Unit

if TYPE_CHECKING:
    from fundkeel.regimes import RegimeSignal

_HEADLINE = ["months", "annual_return", "annual_stdev", "worst_month", "max_drawdown"]
_DECISION_UNITS: dict[str, Unit] = {
    "status": "text",
    "cvar": "percent",
    "turnover": "percent",
    "weight_herfindahl": "number",
    "risk_herfindahl": "number",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Track:
    """One strategy's path, net of costs.

    `returns` are by month and `wealth` by row. By the date of each trade, `weights` are those bought,
    `shares` their shares of risk, and `decisions` holds the status, the predicted CVaR and the turnover.
    Where the status is `no_fit`, the weights had drifted there and have no estimate of risk.
    """

    metrics: Mapping[str, float]
    returns: pd.Series
    wealth: pd.Series
    weights: pd.DataFrame
    shares: pd.DataFrame
    decisions: pd.DataFrame


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Result):
    """`strategies` holds `base` and, under a regime signal, `switched` and the control `always_on`.

    `periods` and `confidences` repeat the metrics, and `costs` the annual return. `evidence` gives switched
    less base with its 95% bootstrap interval (`low`, `high`) and `placebo_p`, the share of shifted signals
    that did as well. `break_even_bps` is the flat cost that ends the switch's lead in return: 0 if it has
    none, and None if there is no switch or no cost up to 1,000 ends it.

    >>> from fundkeel.allocation import Strategy, backtest
    >>> returns = pd.DataFrame({"bonds": 0.01}, pd.date_range("2020-01-31", periods=16, freq="ME"))
    >>> found = backtest(returns, Strategy(method="equal-weight"), window=4)
    >>> round(found.strategies["base"].metrics["annual_return"], 6)
    0.12
    """

    strategies: dict[str, Track]
    periods: pd.DataFrame
    evidence: pd.DataFrame | None
    costs: pd.DataFrame
    break_even_bps: float | None
    confidences: pd.DataFrame | None
    asset_returns: pd.DataFrame
    assets: Description
    turbulent_assets: Description | None
    benchmark: pd.Series | None
    signal: "RegimeSignal | None"
    strategy: Strategy
    window: int
    periods_per_year: float
    cash_rate: float

    @property
    def months(self) -> pd.PeriodIndex:
        return self.strategies["base"].returns.index

    @property
    def regime_states(self) -> pd.DataFrame | None:
        """Each state's mean, stdev and persistence, averaged over the holding months' refits."""
        if self.signal is None:
            return None
        refits = {name: fits.loc[self.months] for name, fits in self.signal.refits.items()}
        return replace(self.signal, refits=refits).mean_states

    def tables(self) -> dict[str, pd.DataFrame]:
        span = f"{self.months[0]} to {self.months[-1]}, after costs."
        tables = {"performance": self._by_strategy("all", "Performance", f"{span} {self._definitions()}")}
        if self.evidence is not None:
            tables["evidence"] = table(
                self.evidence.rename(index=in_words),
                "Does the switch help?",
                units={**dict.fromkeys(self.evidence, "percent"), "placebo_p": "p_value"},
                note=(
                    "The difference is switched less base. Low and high bound its 95% interval, from "
                    "resampled 12-month blocks. Placebo p is the share of circular shifts of the signal that "
                    "did as well."
                ),
            )
        names = self.periods.index.unique("period")
        if len(names) > 1:
            note = "Turbulent months are those signalled in advance. A drawdown needs unbroken months."
            tables["periods"] = _metric_rows(self.periods[_HEADLINE], "By period", note)
        tables["costs"] = self._costs()
        if self.confidences is not None:
            columns = ["annual_return", "annual_stdev", "max_drawdown", "predicted_cvar", "realised_cvar"]
            note = "A fixed cap tightens as the confidence rises."
            tables["confidences"] = _metric_rows(self.confidences[columns], "By confidence", note)
        for name in names[1:]:
            tables[f"period_{name}"] = self._by_strategy(name, f"Performance: {name}", self._definitions())
        tables["assets"] = self.assets._table("The assets in the holding months")
        if self.turbulent_assets is not None:
            tables["turbulent_assets"] = self.turbulent_assets._table("The assets in turbulent months")
        if self.signal is not None and (states := self.regime_states) is not None:
            count = int(self.signal.turbulent.loc[self.months].sum())
            tables["regime"] = table(
                states,
                "The two states, averaged over the refits",
                units={"mean": "number", "stdev": "number", "persistence": "percent"},
                note=f"{count} of the {len(self.months)} months were signalled turbulent. {self.signal.rule}",
            )
        return tables | self._paths()

    def _definitions(self) -> str:
        month = frequency.span(rows_in_month(self.periods_per_year), self.periods_per_year)
        return (
            f"From monthly returns; a rolling month is {month}. CVaR: "
            f"{self.strategy.cvar_rule.basis(self.periods_per_year)}. Annual downside risk is predicted CVaR "
            f"scaled to a year. The Sharpe ratio is over cash at {self.cash_rate:.2%}."
        )

    def _by_strategy(self, period: str, title: str, note: str) -> pd.DataFrame:
        frame = (
            self.periods.loc[period][list(UNITS)]
            .T.rename(index=in_words)
            .rename_axis(index="measure", columns=None)
        )
        units: dict[str, Unit] = dict.fromkeys(frame, "number")
        return table(frame, title, units=units, row_units=list(UNITS.values()), note=note)

    def _costs(self) -> pd.DataFrame:
        note = "The same cost for every asset, in basis points of the amount traded."
        if self.signal is not None and self.break_even_bps is None:
            note += " The switch leads at any cost up to 1,000."
        elif self.break_even_bps == 0:
            note += " The switch adds no return even when trading is free."
        elif self.break_even_bps is not None:
            note += f" The switch breaks even at {self.break_even_bps:,.0f} basis points."
        frame = self.costs.rename(index="{:g}".format)
        return table(frame, "Annual return by cost", units=dict.fromkeys(frame, "percent"), note=note)

    def _paths(self) -> dict[str, pd.DataFrame]:
        monthly = pd.DataFrame({name: track.returns for name, track in self.strategies.items()})
        percent: dict[str, Unit] = dict.fromkeys(monthly, "percent")
        tables = {"returns": table(monthly.rename(index=str), "Monthly returns", units=percent)}
        for name, track in list(self.strategies.items())[:2]:
            note = "At the close of each date."
            tables[f"weights_{name}"] = table(track.weights, f"Weights: {name}", unit="percent", note=note)
            tables[f"decisions_{name}"] = table(track.decisions, f"Decisions: {name}", units=_DECISION_UNITS)
        return tables


def _metric_rows(frame: pd.DataFrame, title: str, note: str) -> pd.DataFrame:
    units: dict[str, Unit] = {**UNITS, "confidence": "percent"}
    return table(frame.rename(index=in_words, level="strategy"), title, units=units, note=note)
