"""The report's section on funding."""

from fundkeel.core.units import show
from fundkeel.liabilities import Funding
from fundkeel.options.funding import FundingOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_READING = (
    "The liabilities are their expected payments, discounted on the curve. The funding ratio is assets over "
    "liabilities. The hedge ratio is the share of the liabilities' move with rates that the assets follow: "
    "below 100%, a fall in rates lowers the surplus. Key rates show at which terms that risk lies, and the "
    "stresses revalue both sides in full."
)


def view(result: Funding, options: FundingOptions) -> View:
    figures = [
        Figure("liabilities", "Liabilities", result.value, "money", "present value"),
        Figure("liability_duration", "Liability duration", result.duration, "years", "Fisher-Weil, years"),
    ]
    if result.assets is None:
        figures.append(Figure("liability_pv01", "Liability PV01", result.pv01, "money", "rates -1 bp"))
    else:
        figures.insert(0, Figure("funding_ratio", "Funding ratio", result.funding_ratio, "percent", "today"))
        figures.append(Figure("surplus", "Surplus", result.surplus, "money", "today"))
    if result.hedge_ratio is not None:
        figures.append(Figure("hedge_ratio", "Hedge ratio", result.hedge_ratio, "percent", "parallel shift"))
    return View(
        finding=_finding(result),
        figures=figures,
        as_of=options.date,
        lead_tables=("summary", "key_rates", "stresses"),
        charts=lambda: charts(result),
        reading=_READING,
        data={
            "liabilities": {
                "value": result.value,
                "duration": result.duration,
                "convexity": result.convexity,
                "pv01": result.pv01,
                "key_rate_durations": result.key_rate_durations,
                "extrapolated_share": result.extrapolated_share,
            },
            "assets": {"value": result.assets, "duration": result.asset_duration},
            "surplus": result.surplus,
            "funding_gap": result.funding_gap,
            "funding_ratio": result.funding_ratio,
            "hedge_ratio": result.hedge_ratio,
            "key_rates": result.key_rates,
            "stresses": result.stresses,
            "cash_flows": result.cash_flows,
            "holdings": result.holdings,
        },
    )


def _finding(result: Funding) -> str:
    owed = show(result.value, "money")
    if result.funding_ratio is None:
        rise = result.stresses.loc["Rates -100 bp", "liability_change"] / result.value
        return (
            f"The liabilities are worth {owed}, with a duration of {result.duration:.1f} years. "
            f"A fall of 100 bp in rates would change them by {rise:+.1%}."
        )
    cover = f"The assets cover {result.funding_ratio:.1%} of liabilities worth {owed}"
    if result.hedge_ratio is None:
        return f"{cover}, whose duration is {result.duration:.1f} years."
    worst = result.stresses["funding_ratio"].idxmin()
    return (
        f"{cover}, and hedge {result.hedge_ratio:.0%} of their risk from rates. The funding ratio is lowest, "
        f"at {result.stresses.loc[worst, 'funding_ratio']:.1%}, under '{worst}'."
    )
