"""Charts of curves, bonds and swaps."""

import numpy as np
import pandas as pd

from fundkeel.bonds import Bonds, Curve, Swap
from fundkeel.report.chart import Bars, Chart, Lines, Scatter, charts


@charts.register
def curve_charts(curve: Curve) -> list[Chart]:
    last = curve.last_liquid if np.isfinite(curve.last_liquid) else 30
    years = np.linspace(0.5, min(max(1.5 * last, 30), 150), 240)
    rates = {"Spot rate": curve.zero_rates(years), "One-year forward": curve.forward_rates(years, years + 1)}
    beyond = pd.Series(years > curve.last_liquid, years, name="Extrapolated")
    return [
        Lines(
            title="Discount curve",
            data=pd.DataFrame(rates, years),
            unit="percent",
            label="Rate a year",
            x_label="Years",
            shade=beyond if beyond.any() else None,
        )
    ]


@charts.register
def _bond_charts(bonds: Bonds) -> list[Chart]:
    years = bonds.times[bonds.flows.indices[bonds.flows.indptr[1:] - 1]]
    yields, kinds = bonds.yields()["yield"].replace(np.inf, np.nan), bonds.terms["kind"]
    names = {"fixed": "Fixed", "index-linked": "Index-linked, real"}
    data = pd.DataFrame({name: yields.where(kinds == kind).to_numpy() for kind, name in names.items()}, years)
    shown = data.dropna(axis=1, how="all")
    return [Scatter(title="Yields", data=shown, unit="percent", label="Yield", x_label="Years to maturity")]


@charts.register
def _swap_charts(swap: Swap) -> list[Chart]:
    data = pd.DataFrame({"Flow": swap.amounts}, swap.times).groupby(level=0).sum()
    return [Bars(title="Equivalent fixed flows", data=data, label="Per unit of notional", x_label="Years")]
