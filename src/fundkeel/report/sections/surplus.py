"""The report of `fundkeel surplus`."""

from fundkeel.jobs.surplus import SurplusReview
from fundkeel.liabilities.surplus import Comparison
from fundkeel.options.surplus import SurplusOptions
from fundkeel.report.chart import Bars, Chart, charts
from fundkeel.report.view import Figure, View

_READING = (
    "A source's contribution is its exposure times its volatility times its correlation with the surplus, "
    "and the contributions add up to the whole. Policies are ranked by the certainty equivalent, which "
    "is the funding ratio net of risk: it marks down a wide spread of outcomes. Gaps within two standard "
    "errors are noise. The fixed mix is today's, restored every year. Every figure rests on the market "
    "assumptions, so see how the ranking changes when returns disappoint."
)


def view(result: SurplusReview, options: SurplusOptions) -> View:
    fund, compared, threats = result.fund, result.comparison, result.by_group
    level = f"1 year, {100 * options.confidence:.4g}%"
    sure, tail = compared.scores["certainty_equivalent"].max(), result.sources.tail_funding_ratio
    span = compared.horizon
    figures = [
        Figure("surplus_cvar", "Surplus CVaR", result.cvar.risk, "money", level),
        Figure("surplus_volatility", "Surplus volatility", result.volatility.risk, "money", "1 year"),
        Figure("funding_ratio", "Funding ratio", fund.funding_ratio, "percent", "today"),
        Figure("tail_funding_ratio", "Ratio in a bad year", tail, "percent", level),
        Figure("certainty_equivalent", "Best policy's ratio", sure, "percent", f"{span}, net of risk"),
    ]
    if fund.hedge_ratio is not None:
        figures.append(Figure("hedge_ratio", "Hedge ratio", fund.hedge_ratio, "percent", "today"))
    return View(
        finding=f"{_threat(result)} {_ranking(compared)}",
        figures=figures,
        watched=[
            Figure("surplus_risk_share", "Share of surplus risk", share, "percent", "1 year", str(name))
            for name, share in threats["share"].dropna().items()
        ],
        as_of=options.date,
        lead_tables=["threats", "surplus_risk", "policies", "lower_means", "weights"],
        charts=lambda: [_risk_chart(result), *charts(compared)],
        reading=_READING,
        data={
            "assets": fund.assets,
            "liability_value": fund.liability_value,
            "funding_ratio": fund.funding_ratio,
            "hedge_ratio": fund.hedge_ratio,
            "risk": {
                "horizon": "1 year",
                "confidence": options.confidence,
                "volatility": result.volatility.risk,
                "cvar": result.cvar.risk,
                "tail_funding_ratio": result.sources.tail_funding_ratio,
                "sources": result.by_source,
                "groups": threats,
            },
            "portfolio": {
                "hedge": compared.portfolio.hedge,
                "return_seeking": compared.portfolio.return_seeking,
                "weights": compared.portfolio.weights,
                "frontier": compared.portfolio.frontier.to_dict("records"),
            },
            "years": compared.years,
            "best": compared.best,
            "policies": {
                method: {
                    **scores,
                    "weights": compared.weights.loc[method],
                    "lower_means": compared.lower_scores.loc[method],
                }
                for method, scores in compared.scores.iterrows()
            },
            "assumptions": compared.assumptions,
        },
    )


def _threat(result: SurplusReview) -> str:
    ratio, tail = result.fund.funding_ratio, result.sources.tail_funding_ratio
    if result.volatility.risk < 1e-9 * result.fund.assets:
        return f"The funding ratio is {ratio:.1%}, and nothing in the model moves the surplus."
    shares, odds = result.by_group["share"].dropna(), 1 / (1 - result.sources.confidence)
    return (
        f"{shares.max():.0%} of the risk to the surplus comes from {shares.idxmax().lower()}, and one year "
        f"in {odds:,.0f} the funding ratio goes from {ratio:.1%} to {tail:.1%} or less."
    )


def _ranking(compared: Comparison) -> str:
    scores, lower = compared.scores, compared.lower_scores["certainty_equivalent"]
    best = scores.loc[compared.best]
    if len(scores) == 1:
        sure = best["certainty_equivalent"]
        return f"After {compared.horizon}, today's mix gives a funding ratio of {sure:.1%}, net of risk."
    name = compared.best
    if close := int((scores["gain"] > best["gain"] - 2 * best["standard_error"]).sum()) - 1:
        name += f", with {close} more close behind"
    lead = f"the best policy ({name}) beats today's mix by {100 * best['gain']:.1f} points, net of risk"
    if best["gain"] <= max(2 * best["gain_error"], 5e-4):
        lead = "no policy clearly beats today's mix"
    return f"Over {compared.horizon} {lead}; if returns disappoint, {lower.round(6).idxmax()} does best."


def _risk_chart(result: SurplusReview) -> Chart:
    shares = result.by_source[["share", "cvar_share"]].fillna(0.0).set_axis(["Volatility", "CVaR"], axis=1)
    return Bars(
        title="What threatens the surplus", data=shares, unit="percent", label="Share of a year's risk"
    )
