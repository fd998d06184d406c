"""Charts of volatility models: VaR bands with their breaches, volatility, residuals and forecasts."""

import numpy as np
import pandas as pd

from fundkeel.report.chart import Chart, Lines, Scatter, charts
from fundkeel.volatility import Fit, Forecast, OrderSelection, Rolling, Shocks


def _bands(result: Fit | Rolling) -> Lines:
    """Returns between their long and short VaR, with each breach marked."""
    returns, low, high = result.returns, -result.var(0.99, "long"), result.var(0.99, "short")
    sample = "in sample" if isinstance(result, Fit) else "out of sample"
    return Lines(
        title=_flagged(result, f"Returns and VaR, {sample}"),
        data=pd.DataFrame({"Return": returns, "Long VaR, 99%": low, "Short VaR, 99%": high}),
        unit="number",
        label="Return in one period",
        muted=("Return",),
        points={"Breach": returns[(returns < low) | (returns > high)]},
    )


def _volatility(result: Fit | Rolling) -> Lines:
    title = _flagged(result, "Conditional volatility")
    data = result.conditional_volatility.to_frame("Volatility")
    return Lines(title=title, data=data, unit="number", label="Volatility in one period")


def _residuals(result: Fit | Rolling) -> Scatter:
    """Sorted standardised residuals against the quantiles of the model's shocks, at their median shape."""
    observed = np.sort(result.standardised_residuals.to_numpy())
    shocks = Shocks(float(np.median(result.shocks.nu)), float(np.median(result.shocks.log_xi)))
    expected = shocks.quantile((np.arange(len(observed)) + 0.5) / len(observed))
    return Scatter(
        title=_flagged(result, "Residuals against the model"),
        data=pd.DataFrame({"Residual": observed}, expected),
        label="Standardised residual",
        x_label="Quantile of the model's shocks",
        diagonal=True,
    )


def _flagged(result: Fit | Rolling, title: str) -> str:
    return title if np.all(result.converged) else f"{title} (not converged)"


@charts.register(Fit)
@charts.register(Rolling)
def _of_model(result: Fit | Rolling) -> list[Chart]:
    # A bare series may be in decimals or in percent, so its axis shows plain numbers.
    return [_bands(result), _volatility(result), _residuals(result)]


@charts.register
def _of_selection(result: OrderSelection) -> list[Chart]:
    return _of_model(result.best)


@charts.register
def _of_forecast(result: Forecast) -> list[Chart]:
    names = {"var_long": "Long VaR", "es_long": "Long ES", "var_short": "Short VaR", "es_short": "Short ES"}
    return [
        Lines(
            title="Forecast volatility",
            data=result.steps["volatility"].to_frame("Volatility"),
            label="Volatility in one period",
            x_label="Periods ahead",
            x_unit="integer",
        ),
        Lines(
            title=f"VaR and ES at {100 * result.confidence:g}%",
            data=result.steps[list(names)].rename(columns=names),
            label="Loss up to that period",
            x_label="Periods ahead",
            x_unit="integer",
        ),
    ]
