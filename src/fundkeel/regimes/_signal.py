"""The regime of each holding month, as it was judged at the time."""

import datetime
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fundkeel.core.errors import InputError
from fundkeel.core.months import closes_month, month_of
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.regimes._markov import STATES, RegimeFit

_STATE_UNITS: dict[str, Unit] = {
    "indicator": "text",
    "state": "text",
    "mean": "number",
    "stdev": "number",
    "persistence": "percent",
    "duration": "number",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeSignal(Result):
    """Everything is by holding month, and uses only what was known at the month-end before it.

    `weight` is the share of the portfolio that follows the turbulent rule: 0 or 1, or the probability
    when blending. `probabilities` has a column per indicator. By indicator, `refits` holds each month's
    parameters, `latest` the last fit, and `indicators` the monthly values under their own months. No data
    after `as_of` was used.
    """

    probability: pd.Series
    turbulent: pd.Series
    weight: pd.Series
    probabilities: pd.DataFrame
    refits: dict[str, pd.DataFrame]
    latest: dict[str, RegimeFit]
    indicators: dict[str, pd.Series]
    as_of: pd.Timestamp
    months: int
    entry: float
    exit: float
    blend: bool
    rule: str

    def month_after(self, date: Any) -> pd.Period:
        """The holding month whose signal governs a trade at the close of `date`.

        That is the next month at a month-end, and otherwise the date's own. It is an error if that month
        has no signal.
        """
        month = month_of("date", date)
        is_day = isinstance(date, datetime.date) or (isinstance(date, str) and len(date.strip()) > 7)
        if not is_day or closes_month(pd.Timestamp(date)):
            month += 1
        known = self.probability.index
        if month not in known:
            raise InputError(
                f"There is no regime signal for {month}: the data gives one for {known[0]} to {known[-1]}. "
                "Give regime data that covers the date, or change the date."
            )
        return month

    @property
    def spells(self) -> pd.DataFrame:
        """Each run of turbulent months: its `first` and `last` month, and how many `months`."""
        on = self.turbulent
        first = on.index[on & ~on.shift(1, fill_value=False)]
        last = on.index[on & ~on.shift(-1, fill_value=False)]
        return pd.DataFrame({"first": first, "last": last, "months": last.asi8 - first.asi8 + 1})

    @property
    def mean_states(self) -> pd.DataFrame:
        """Each state's `mean`, `stdev` and `persistence`, averaged over the refits, by indicator."""
        averages = {name: refits.mean() for name, refits in self.refits.items()}
        rows = {
            (name, state): (mean[f"{state}_mean"], mean[f"{state}_stdev"], mean[stay])
            for name, mean in averages.items()
            for state, stay in zip(STATES, ("p11", "p22"), strict=True)
        }
        index = pd.MultiIndex.from_tuples(rows, names=["indicator", "state"])
        return pd.DataFrame(rows.values(), index, ["mean", "stdev", "persistence"])

    def tables(self) -> dict[str, pd.DataFrame]:
        months = self.probability.index
        states = {name: fit.tables()["states"] for name, fit in self.latest.items()}
        by_month = pd.concat([self.probability, self.turbulent], axis=1)
        tables = {
            "summary": summary_table(
                "Regime signal",
                {
                    "Holding month": (str(months[-1]), "text"),
                    "Regime": ("turbulent" if self.turbulent.iloc[-1] else "calm", "text"),
                    "Probability of the turbulent state": (self.probability.iloc[-1], "percent"),
                    f"Months signalled, from {months[0]}": (len(months), "count"),
                    "Of which turbulent": (int(self.turbulent.sum()), "count"),
                },
                note=self.rule,
            ),
            "states": table(
                pd.concat(states, names=["indicator"]),
                "The two states in the latest fit",
                units=_STATE_UNITS,
                note="Persistence is the chance of staying one more period, and duration the expected "
                "length of a spell. A period is a month, unless the indicator is less frequent.",
            ),
            "spells": table(
                self.spells.iloc[::-1].astype({"first": str, "last": str}).reset_index(drop=True),
                "Turbulent spells",
                units={"first": "text", "last": "text", "months": "count"},
                note="Holding months, latest first.",
            ),
            "mean_states": table(
                self.mean_states,
                "The two states, averaged over the refits",
                units=_STATE_UNITS,
                note=f"Holding months {months[0]} to {months[-1]}.",
            ),
            "signal": table(
                _latest_first(by_month),
                "Signal by holding month",
                units={"probability": "percent", "turbulent": "text"},
                note="Latest first. Each row uses only what was known before its month began.",
            ),
        }
        if len(self.latest) > 1:
            title = "Probability by indicator and holding month"
            tables["probabilities"] = table(_latest_first(self.probabilities), title, unit="percent")
        return tables


def _latest_first(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(frame.index.astype(str)).iloc[::-1]
