"""Charts of drift: the series in its VaR bands, volatility, residuals, style and the league."""

from dataclasses import replace
from typing import Any

import pandas as pd

from fundkeel.core.units import Unit
from fundkeel.drift import Assessment, Comparison, DriftSeries, Screen, Style
from fundkeel.report.chart import Areas, Bars, Chart, Histogram, Lines, Scatter, charts
from fundkeel.volatility import spelt

_MOST_BARS = 15


def _model_charts(found: Comparison, what: str, unit: Unit, period: str) -> list[Chart]:
    history, model = found.history, spelt(found.model)
    axis: dict[str, Any] = {"unit": unit, "x_unit": "count", "label": f"Over one {period}"}
    if found.backtest == "none":
        series: Chart = Lines(title=what, data=history["return"].to_frame(what), **axis)
    else:
        tested = history.dropna(subset="lower")
        returns = tested["return"]
        beyond = returns[(returns < tested["lower"]) | (returns > tested["upper"])]
        sample = "out of sample" if found.backtest == "rolling" else "in-sample"
        series = Lines(
            title=f"{what} and its {100 * found.confidence:.12g}% VaR, {sample}",
            data=pd.DataFrame({what: returns, "Long VaR": tested["lower"], "Short VaR": tested["upper"]}),
            muted=[what],
            points={"Breaches": beyond} if len(beyond) else {},
            **axis,
        )
    residuals = history.set_index("model_quantile")["residual"].sort_index()
    return [
        series,
        Lines(
            title=f"Conditional volatility ({model})",
            data=history["volatility"].to_frame("Volatility"),
            **axis,
        ),
        Scatter(
            title=f"Residuals against the model ({model})",
            data=residuals.to_frame("Residuals"),
            label="Standardised residual",
            x_label="Quantile of the fitted distribution",
            diagonal=True,
        ),
    ]


def _cumulative(series: DriftSeries) -> Chart:
    data = series.returns.cumsum().to_frame("Drift")
    return Lines(title="Cumulative drift", data=data, unit="percent", label="Sum of log returns")


@charts.register
def _series(series: DriftSeries) -> list[Chart]:
    drift = Lines(title="Drift", data=series.returns.to_frame("Drift"), unit="percent", label="Log return")
    return [drift, _cumulative(series)]


@charts.register
def _style(style: Style) -> list[Chart]:
    title = f"Style weights in rolling windows of {style.window:,} rows"
    return [Areas(title=title, data=style.weights, unit="percent", label="Weight")]


@charts.register
def _comparison(found: Comparison) -> list[Chart]:
    return _model_charts(found, "Return", "number", "period")


@charts.register
def _assessment(found: Assessment) -> list[Chart]:
    benchmarked = not found.series.mix.empty
    bands, *others = _model_charts(
        found.comparison, "Drift" if benchmarked else "Return", "percent", found.period
    )
    style = [] if found.style is None else _style(found.style)
    return [bands, *style, *others, *([_cumulative(found.series)] if benchmarked else [])]


@charts.register
def _screen(screen: Screen) -> list[Chart]:
    each = [
        replace(chart, title=f"{name}: {chart.title}")
        for name, found in screen.details.items()
        for chart in _assessment(found)
    ]
    if not screen.funds or (len(screen.funds) == 1 and each):
        return each
    league = screen.league
    spread = "Tracking error" if screen.benchmarked else "Volatility"
    bars = league.iloc[:_MOST_BARS, :2].set_axis([f"{spread}, a year", f"VaR ({screen.basis()})"], axis=1)
    title = "Ranked by VaR" if len(league) <= _MOST_BARS else f"The {_MOST_BARS} with the largest VaR"
    overview: list[Chart] = [Bars(title=title, data=bars, unit="percent", panels=["percent", "percent"])]
    if len(league) > _MOST_BARS:
        data = league.iloc[:, 0].to_frame(spread)
        title = f"{spread} of all {len(league):,}"
        overview.append(Histogram(title=title, data=data, x_unit="percent", x_label=f"{spread}, a year"))
    return overview + each
