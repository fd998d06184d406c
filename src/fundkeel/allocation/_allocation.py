"""A chosen portfolio, with its risk, its checks and the trades that reach it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fundkeel.allocation._mandate import group_members
from fundkeel.allocation._parity import budgets_of
from fundkeel.allocation._strategy import METHODS, Strategy
from fundkeel.core import checks, frequency
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import TOTAL, in_words, summary_table, table
from fundkeel.core.units import Unit
from fundkeel.risk import TailCheck

if TYPE_CHECKING:
    from fundkeel.regimes import RegimeSignal

_STATUSES = {
    "optimal": "optimal",
    "cap_binding": "the cap binds",
    "cap_infeasible": "the cap cannot be met",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Allocation(Result):
    """`risk` is a positive loss in `measure` over `horizon` rows, and `contributions` sum to it.

    `status` is `optimal`, `cap_binding` or `cap_infeasible`. `cvar` is None for a strategy in volatility that
    has no use for it, and `tail` checks its estimator. `dates` are the rows estimated on. `holdings`, their
    `holdings_risk` and their `value` are there if they were given, as are the regime `signal` and the holding
    `month` that it was read for.

    >>> from fundkeel.allocation import risk_budget
    >>> risk_budget(covariance=[[0.04, 0], [0, 0.01]], measure="volatility").shares.round(6).tolist()
    [0.5, 0.5]
    """

    weights: pd.Series
    contributions: pd.Series
    risk: float
    status: str
    strategy: Strategy
    cvar: float | None = None
    tail: TailCheck | None = None
    dates: pd.Index | None = None
    periods_per_year: float | None = None
    holdings: pd.Series | None = None
    holdings_risk: float | None = None
    value: float | None = None
    signal: "RegimeSignal | None" = None
    month: pd.Period | None = None

    @property
    def measure(self) -> str:
        return self.strategy.rule.measure

    @property
    def horizon(self) -> int:
        return self.strategy.horizon

    @property
    def confidence(self) -> float | None:
        return None if self.cvar is None else self.strategy.confidence

    @property
    def shares(self) -> pd.Series:
        """Each contribution over the total. They may be negative, and are undefined unless risk is a loss."""
        return (self.contributions / (self.risk if self.risk > 0 else np.nan)).rename("risk_share")

    @property
    def concentration(self) -> float:
        """The largest contribution, which is what MCC minimises."""
        return float(self.contributions.to_numpy().max())

    @property
    def budgets(self) -> pd.Series | None:
        if self.strategy.method != "risk-budget":
            return None
        return pd.Series(
            budgets_of(self.strategy.budgets, self.weights.index), self.weights.index, name="budget"
        )

    @property
    def budget_error(self) -> float | None:
        """Σ(share - budget)², the least-squares check of a risk budget."""
        return None if self.budgets is None else float(((self.shares - self.budgets) ** 2).sum(skipna=False))

    @property
    def cash(self) -> float:
        """Above zero only when the portfolio was scaled down to meet its cap."""
        return max(round(1 - float(self.weights.sum()), 10), 0.0)

    @property
    def trades(self) -> pd.Series | None:
        """Purchases (+) and sales (-), as shares of the portfolio."""
        return None if self.holdings is None else (self.weights - self.holdings).rename("trade")

    @property
    def turnover(self) -> float | None:
        return None if self.trades is None else float(self.trades.abs().sum())

    def basis(self, measure: str | None = None) -> str:
        """The horizon and confidence in words, such as `21 days, 95%`."""
        periods = self.periods_per_year
        if periods is None and self.dates is not None:
            try:
                periods = frequency.periods_per_year(self.dates)
            except InputError:
                periods = None
        return (self.strategy.cvar_rule if measure == "cvar" else self.strategy.rule).basis(periods)

    def tables(self) -> dict[str, pd.DataFrame]:
        note = f"Risk is {self.strategy.rule.name}: {self.basis()}."
        parts = pd.concat([self.weights, self.contributions, self.shares, self.budgets], axis=1)
        percent: dict[str, Unit] = dict.fromkeys(parts, "percent")
        tables = {
            "weights": table(_with_total(parts, "asset"), "Weights", units=percent, note=note),
            "summary": summary_table("Portfolio", self._summary(), note=f"{note} {self._sample()}".strip()),
        }
        if self.trades is not None:
            tables["trades"] = self._trades(self.trades)
        if members := group_members(self.strategy.mandate, self.weights.index):
            groups = pd.DataFrame(members, parts.index).T @ parts
            tables["groups"] = table(groups.rename_axis("group"), "Groups", units=percent, note=note)
        if self.signal is not None:
            tables["regime"] = self.signal.tables()["states"]
        return tables

    def _sample(self) -> str:
        if self.dates is None:
            return ""
        ends = f", {checks.label(self.dates[0])} to {checks.label(self.dates[-1])}"
        is_dated = isinstance(self.dates, pd.DatetimeIndex | pd.PeriodIndex)
        return f"Estimated on {len(self.dates):,} rows{ends if is_dated else ''}."

    def _summary(self) -> dict[str, tuple[Any, Unit]]:
        strategy, signal = self.strategy, self.signal
        estimator = "as printed" if strategy.method == "thesis-literal" else strategy.estimator
        rows: dict[str, tuple[Any, Unit]] = {
            "Method": (METHODS[strategy.method], "text"),
            "Status": (_STATUSES[self.status], "text"),
            "Volatility": (self.risk if self.measure == "volatility" else None, "percent"),
            f"CVaR ({estimator})": (self.cvar, "percent"),
            "Cap": (strategy.cap, "percent"),
            "Cash": (self.cash or None, "percent"),
            "Largest contribution": (self.concentration, "percent"),
            "Squared error of the budgets": (
                None if self.budget_error is None else round(self.budget_error, 12),
                "number",
            ),
            f"{in_words(self.measure)} of the holdings": (self.holdings_risk, "percent"),
            "Turnover": (self.turnover, "percent"),
            **(self.tail.rows() if self.tail else {}),
        }
        if signal is not None:
            rows[f"Regime for {self.month}"] = (
                "turbulent" if signal.turbulent[self.month] else "calm",
                "text",
            )
            rows["Probability of turbulence"] = (signal.probability[self.month], "percent")
        return {label: row for label, row in rows.items() if row[0] is not None}

    def _trades(self, trades: pd.Series) -> pd.DataFrame:
        frame = pd.DataFrame({"held": self.holdings, "target": self.weights, "trade": trades})
        units: dict[str, Unit] = dict.fromkeys(frame, "percent")
        if self.value is not None:
            frame["amount"], units["amount"] = trades * self.value, "money"
        frame = frame.iloc[np.argsort(-trades.abs().to_numpy(), kind="stable")]
        note = "Purchases are positive and sales negative, largest first."
        return table(_with_total(frame, "asset"), "Trades", units=units, note=note)


def _with_total(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    return pd.concat([frame, frame.sum(min_count=1).to_frame(TOTAL).T]).rename_axis(name)
