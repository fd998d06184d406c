"""Charts of turbulence and regimes."""

import pandas as pd

from fundkeel.regimes import RegimeFit, RegimeSignal, Turbulence
from fundkeel.report.chart import Chart, Lines, charts

_CHANCE = "Probability of the turbulent state"


@charts.register
def _turbulence(result: Turbulence) -> list[Chart]:
    data = result.monthly.to_frame("Turbulence")
    return [Lines(title="Turbulence by month", data=data, label="Squared Mahalanobis distance")]


@charts.register
def _fit(result: RegimeFit) -> list[Chart]:
    chances = pd.DataFrame({"Filtered": result.filtered, "Smoothed, with hindsight": result.smoothed})
    return [
        Lines(
            title="The series and its two states",
            data=result.series.to_frame("Value"),
            levels={f"Mean when {state}": mean for state, mean in result.means.items()},
            shade=(result.smoothed > 0.5).rename("Turbulent, with hindsight"),
        ),
        Lines(title=_CHANCE, data=chances, unit="percent"),
    ]


@charts.register
def _signal(result: RegimeSignal) -> list[Chart]:
    shade = result.turbulent.rename(f"Signalled turbulent (from {result.turbulent.index[0]})")
    chances = result.probability.to_frame("Probability")
    if len(result.indicators) > 1:
        chances = pd.concat([result.probability.rename("Combined"), result.probabilities], axis=1)
    thresholds = {"Entry": result.entry, "Exit": result.exit}
    found: list[Chart] = [
        Lines(
            title=f"{name}, by month" if name != "turbulence" else "Turbulence by month",
            data=values.to_frame(),
            shade=shade,
        )
        for name, values in result.indicators.items()
    ]
    signal = Lines(
        title=f"{_CHANCE}, as known before each month",
        data=chances,
        unit="percent",
        levels=thresholds if result.exit < result.entry else {"Threshold": result.entry},
        shade=shade,
        steps=True,
    )
    return [found[0], signal, *found[1:]]
