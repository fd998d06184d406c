"""Charts of a portfolio's risk."""

import pandas as pd

from fundkeel.report.chart import Bars, Chart, charts
from fundkeel.risk import PortfolioRisk

_MOST_BARS = 20


def largest_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """As many assets as a bar chart can name, with the rest summed in one row."""
    if len(frame) <= _MOST_BARS:
        return frame
    kept = frame.abs().max(axis=1).nlargest(_MOST_BARS - 1).index
    rest = frame.drop(kept)
    return pd.concat([frame.loc[kept], rest.sum().to_frame(f"{len(rest):,} others").T])


def money_and_risk(weights: pd.Series, shares: pd.Series) -> Chart:
    frame = pd.DataFrame({"Weight": weights, "Share of risk": shares}).dropna(axis=1)
    return Bars(title="Weights and shares of risk", data=largest_rows(frame), unit="percent")


@charts.register
def _portfolio_risk(result: PortfolioRisk) -> list[Chart]:
    return [money_and_risk(result.weights, result.shares)]
