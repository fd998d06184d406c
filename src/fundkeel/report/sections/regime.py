"""The report's section on the market regime."""

from typing import Any

from fundkeel.options.regime import RegimeOptions
from fundkeel.regimes import RegimeFit, RegimeSignal
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_READING = (
    "Turbulence measures how unusual each day's returns are, large gains included. A two-state model is "
    "refitted at every month-end to what was known then, and its verdict holds for the next month. The "
    "model splits any history in two, so after a quiet decade a mild month can count as turbulent: compare "
    "the states' means with their averages. The signal follows a crisis more often than it foretells one."
)


def view(result: RegimeSignal, options: RegimeOptions) -> View:
    months = result.probability.index
    month, chance, count = months[-1], float(result.probability.iloc[-1]), int(result.turbulent.sum())
    regime = "turbulent" if result.turbulent.iloc[-1] else "calm"
    span = f"{months[0]} to {month}"
    return View(
        finding=f"The regime for {month.strftime('%B %Y')} is {regime}: the probability of the turbulent "
        f"state is {chance:.2%}. Turbulent months since {months[0]}: {count:,} of {len(months):,}.",
        figures=[
            Figure(
                "turbulent_probability", "Probability of the turbulent state", chance, "percent", str(month)
            ),
            Figure("turbulent_months", "Turbulent months", count, "count", span),
        ],
        as_of=result.as_of.date(),
        lead_tables=["summary", "states", "spells", "mean_states"],
        charts=lambda: charts(result),
        reading=_READING,
        data={
            "month": month,
            "regime": regime,
            "probability": chance,
            "turbulent_months": count,
            "months": result.probability.to_frame().assign(turbulent=result.turbulent),
            "indicators": {
                name: {**_fit(fit), "values": result.indicators[name], "refits": result.refits[name]}
                for name, fit in result.latest.items()
            },
        },
    )


def _fit(fit: RegimeFit) -> dict[str, Any]:
    names = ("loglik", "converged", "p11", "p22", "means", "stdevs", "durations")
    return {name: getattr(fit, name) for name in names}
