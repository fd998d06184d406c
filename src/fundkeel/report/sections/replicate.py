"""The report of `fundkeel replicate`."""

from fundkeel.core.units import show
from fundkeel.liabilities import Replication
from fundkeel.options.replicate import ReplicateOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_READING = (
    "A replicating portfolio stands in for the liabilities in hedging and in risk models. Each method is "
    "good by its own measure, so read across: only the annual method knows when a payment falls. Errors "
    "are from scenarios that the fits never saw, and leave out longevity, which no instrument follows."
)


def _miss(error: float) -> str:
    return "less than 0.01%" if error < 1e-4 else f"{error:.2%}"


def view(result: Replication, options: ReplicateOptions) -> View:
    best = result.scores.loc[result.best]
    basis = f"{result.best} method, fresh scenarios"
    return View(
        finding=(
            f"The closest replica of liabilities worth {show(result.value, 'money')} costs "
            f"{show(best['cost'], 'money')} and has {best['positions']:,.0f} "
            f"holding{'s' * int(best['positions'] != 1)} (the {result.best} method). It misses their "
            f"payments by {_miss(best['annual_error'])} of that value, and a year's change in it by "
            f"{_miss(best['balance_sheet_error'])}."
        ),
        figures=[
            Figure(
                "balance_sheet_error",
                "Error in value",
                best["balance_sheet_error"],
                "fine_percent",
                f"1 year, {basis}",
            ),
            Figure("annual_error", "Error in payments", best["annual_error"], "fine_percent", basis),
            Figure("cost", "Cost", best["cost"], "money", "today"),
            Figure("liabilities", "Liabilities", result.value, "money", "today"),
        ],
        as_of=options.date,
        lead_tables=["methods", "holdings"],
        charts=lambda: charts(result),
        reading=_READING,
        data={
            "liability_value": result.value,
            "best": result.best,
            "methods": {
                method: {
                    **scores,
                    **result.fits.loc[method],
                    "holdings": result.holdings[method][result.holdings[method] != 0],
                }
                for method, scores in result.scores.iterrows()
            },
            "assumptions": result.assumptions,
        },
    )
