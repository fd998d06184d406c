"""`fundkeel surplus`: split the surplus risk by source, and compare policies for the fund."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fundkeel import attribution
from fundkeel.core.notices import merged
from fundkeel.core.result import Result
from fundkeel.core.tables import TOTAL, summary_table, table
from fundkeel.core.units import Unit
from fundkeel.files import align, read_series
from fundkeel.jobs.balance_sheet import load_assets, load_curve
from fundkeel.jobs.market import load_market, load_obligation
from fundkeel.jobs.workspace import Workspace
from fundkeel.liabilities import surplus
from fundkeel.options.surplus import SurplusOptions

_SETTINGS = (
    "methods", "years", "risk_aversion", "premium_cut", "budget", "radius", "max_loss", "branches",
    "cost_bps", "confidence", "paths", "seed",
)  # fmt: skip
_SUMMED = ["contribution", "share", "cvar", "cvar_share"]
_UNITS: dict[str, Unit] = {
    "exposure": "money", "volatility": "percent", "stand_alone": "money", "correlation": "cents",
    "contribution": "money", "share": "percent", "cvar": "money", "cvar_share": "percent",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SurplusReview(Result):
    fund: surplus.Fund
    sources: surplus.RiskSources
    volatility: attribution.Attribution
    cvar: attribution.Attribution
    comparison: surplus.Comparison

    @property
    def by_source(self) -> pd.DataFrame:
        return _joined(self.volatility.assets, self.cvar.assets, ["exposure", "volatility"], "source")

    @property
    def by_group(self) -> pd.DataFrame:
        return _joined(self.volatility.groups, self.cvar.groups, ["stand_alone"], "threat")

    def tables(self) -> dict[str, pd.DataFrame]:
        fund, level = self.fund, f"{100 * self.sources.confidence:.4g}%"
        figures: dict[str, tuple[Any, Unit]] = {
            "Assets": (fund.assets, "money"),
            "Liabilities": (fund.liability_value, "money"),
            "Funding ratio": (fund.funding_ratio, "percent"),
            "Surplus volatility": (self.volatility.risk, "money"),
            f"Surplus CVaR at {level}": (self.cvar.risk, "money"),
            f"Funding ratio in a bad year, at {level}": (self.sources.tail_funding_ratio, "percent"),
        }
        basis = f"Over one year, with no expected return counted. CVaR is at {level}."
        bend = "Curvature is what full revaluation adds to the exposures, such as the liabilities' convexity."
        product = "Exposure x volatility x correlation = contribution. Exposure is the gain per unit rise."
        return {
            "threats": table(
                _totalled(self.by_group), "What threatens the surplus", units=_UNITS, note=f"{basis} {bend}"
            ),
            "surplus_risk": table(
                _totalled(self.by_source), "Surplus risk by source", units=_UNITS, note=f"{product} {basis}"
            ),
            "summary": summary_table("Surplus", figures, note=basis),
            **self.comparison.tables(),
        }


def run(options: SurplusOptions, workspace: Workspace) -> SurplusReview:
    owed, curve = load_obligation(options, workspace), load_curve(options, workspace, options.date)
    market = load_market(
        options,
        workspace,
        growth=list(options.mix or ()),
        premiums=options.premiums,
        correlations=options.correlations,
        returns=_growth_returns(options, workspace),
        term_premium=options.term_premium,
        longevity_volatility=options.longevity_volatility,
    )
    held = load_assets(options, workspace, options.date)
    fund = surplus.Fund(
        owed, curve, mix=options.mix, contributions=options.contributions, market=market, **held
    )
    utility = None
    if options.objective == "shortfall":
        utility = surplus.ShortfallUtility(target=options.target, penalty=options.shortfall_penalty)
    settings = {name: getattr(options, name) for name in _SETTINGS}
    comparison = surplus.compare_policies(fund, utility=utility, workers=workspace.workers, **settings)

    sources = surplus.risk_sources(
        fund, confidence=options.confidence, paths=options.paths, seed=options.seed
    )
    groups = sources.groups[sources.exposures.index]
    volatility = attribution.from_covariance(sources.covariance, sources.exposures, groups=groups, money=True)
    cvar = attribution.from_returns(
        sources.scenarios,
        sources.scenario_exposures,
        groups=sources.groups,
        measure="cvar",
        confidence=options.confidence,
        periods_per_year=1,
        money=True,
    )
    own = [notice for notice in sources.notices if notice.code != "market_defaults"]
    return SurplusReview(
        fund=fund,
        sources=sources,
        volatility=volatility,
        cvar=cvar,
        comparison=comparison,
        notices=merged(own, volatility.notices, cvar.notices, comparison.notices),
    )


def _growth_returns(options: SurplusOptions, workspace: Workspace) -> pd.DataFrame | None:
    if options.returns is None:
        return None
    history = workspace.read("returns", read_series)
    named = list(options.mix or options.premiums or ())
    aligned = align([history.select(named) if named else history], end=options.date)
    workspace.notices.extend(aligned.notices)
    return aligned.returns[0]


def _joined(volatility: Any, cvar: Any, leading: list[str], name: str) -> pd.DataFrame:
    """The two splits side by side. Curvature is in the CVaR alone."""
    frame = volatility[[*leading, "correlation", "contribution", "share"]].reindex(cvar.index)
    return frame.assign(cvar=cvar["contribution"], cvar_share=cvar["share"]).rename_axis(name)


def _totalled(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([frame, frame[_SUMMED].sum().to_frame(TOTAL).T]).rename_axis(frame.index.name)
