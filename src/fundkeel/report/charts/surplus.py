"""Charts of replicating portfolios, the surplus frontier and the policies' funding ratios."""

import pandas as pd

from fundkeel.liabilities import Replication
from fundkeel.liabilities.surplus import Comparison, SurplusPortfolio
from fundkeel.report.chart import Areas, Bars, Chart, Fan, Lines, charts


@charts.register
def _replication(result: Replication) -> list[Chart]:
    flows, title = result.cash_flows, "Liabilities and their replicas, year by year"
    paying = flows[flows.any(axis=1)]
    by_year: Chart = Bars(
        title=title, data=paying.rename(index="Year {}".format), unit="money", label="Present value"
    )
    if len(paying) > 3:
        by_year = Lines(
            title=title,
            data=flows.iloc[:, 1:],
            points={"Liabilities": flows["Liabilities"]},
            unit="money",
            label="Present value",
            x_unit="integer",
            x_label="Year",
        )
    errors = result.scores.filter(like="_error").set_axis(["Balance sheet", "Aggregate", "Annual"], axis=1)
    misses = Bars(
        title="Each method's error by each measure, on fresh scenarios",
        data=errors,
        unit="percent",
        label="Share of the liabilities",
    )
    return [by_year, misses] if errors.to_numpy().max() > 1e-6 else [by_year]


@charts.register
def _portfolio(result: SurplusPortfolio) -> list[Chart]:
    return _frontier(result, {})


@charts.register
def _comparison(result: Comparison) -> list[Chart]:
    sure = {
        "Returns as assumed": result.scores["certainty_equivalent"],
        "Returns disappoint": result.lower_scores["certainty_equivalent"],
    }
    fixed = result.fans["fixed-mix"]
    fans = [
        Fan(
            title=f"Funding ratio under the {method} policy",
            data=result.fans[method],
            lines=None
            if method == "fixed-mix"
            else fixed[[0.05]].set_axis(["Fixed mix, 5th percentile"], axis=1),
            unit="percent",
            x_unit="integer",
            x_label="Year",
            levels={"Fully funded": 1.0},
        )
        for method in dict.fromkeys([result.best, "fixed-mix"])
    ]
    gains = pd.DataFrame(sure) - pd.DataFrame(sure).loc["fixed-mix"]
    bars = Bars(
        title=f"Gain over the fixed mix after {result.horizon}",
        data=gains.drop(index="fixed-mix"),
        unit="percent",
        label="Certainty-equivalent funding ratio",
    )
    return [*fans, *_frontier(result.portfolio, {"Held today": result.current}), *[bars] * (len(gains) > 1)]


def _frontier(result: SurplusPortfolio, others: dict[str, tuple[float, float]]) -> list[Chart]:
    risk = pd.Index(result.frontier["surplus_volatility"])
    marked = {"Best mix": (result.surplus_volatility, result.surplus_return), **others}
    curve = Lines(
        title="Surplus frontier",
        data=result.frontier[["surplus_return"]].set_axis(risk).set_axis(["Frontier"], axis=1),
        points={name: pd.Series([mean], [spread]) for name, (spread, mean) in marked.items()},
        unit="percent",
        label="Expected surplus return",
        x_unit="percent",
        x_label="Surplus volatility, as a share of the assets",
    )
    weights = result.frontier_weights.set_axis(risk)
    along = Areas(
        title="Weights along the frontier",
        data=weights.loc[:, weights.any()],
        unit="percent",
        x_unit="percent",
        x_label=curve.x_label,
    )
    return [curve, along] if len(risk) > 1 else [curve]
