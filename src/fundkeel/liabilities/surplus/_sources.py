"""The sources of surplus risk, as exposures, a covariance and scenarios ready for attribution."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.memory import check_memory
from fundkeel.core.notices import info, merged
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.liabilities.surplus._claims import growth_surprises
from fundkeel.liabilities.surplus._fund import Fund, checked_fund
from fundkeel.liabilities.surplus._market import CURVATURE, GROWTH, INFLATION, LONGEVITY

RATES = "Interest rates"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RiskSources(Result):
    """`exposures` is the surplus gained per unit rise in each source, and `covariance` is a year's.

    `scenarios @ scenario_exposures` is the change in surplus on full revaluation: it has one more source,
    the curvature that exposures miss. `tail_funding_ratio` is what the share `confidence` of them beat.
    """

    exposures: pd.Series
    covariance: pd.DataFrame
    groups: pd.Series
    scenarios: pd.DataFrame
    scenario_exposures: pd.Series
    confidence: float
    tail_funding_ratio: float
    assumptions: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        frame = pd.DataFrame({"exposure": self.exposures, "volatility": np.sqrt(np.diag(self.covariance))})
        note = "Exposure is the surplus gained per unit rise, so a hundredth of it per point. Over one year."
        return {
            "sources": table(
                frame,
                "Sources of surplus risk",
                units={"exposure": "money", "volatility": "percent"},
                note=note,
            ),
            "assumptions": self.assumptions,
        }


def risk_sources(fund: Fund, *, confidence: float = 0.95, paths: int = 10_000, seed: int = 0) -> RiskSources:
    """A year's shocks applied to today's balance sheet, with no expected return counted.

    A key rate's exposure is the liabilities' dollar duration there less the assets'. Give `exposures` and
    `covariance` to `fundkeel.attribution` for exposure x volatility x correlation, and `scenarios` for CVaR.

    >>> from fundkeel.bonds import flat_curve
    >>> fund = Fund({10: 100}, flat_curve(0.0), assets=90, asset_duration=5, mix={"Equities": 0.5})
    >>> risk_sources(fund).exposures.round(6).to_dict()
    {'10-year rate': 550.0, 'Longevity': -100.0, 'Equities': 45.0}
    """
    market, confidence = checked_fund(fund).market, checks.confidence(confidence)
    check_memory(checks.whole("paths", paths, at_least=100), 6 * len(market.sources))
    keys, in_growth = len(market.keys), fund.assets * fund.mix.to_numpy()
    held, owed = fund._bonds.exposures(market)[:, 0], fund._owed.exposures(market)[:, 0]
    held[keys + 2 :] += in_growth
    exposures, kept = pd.Series(held - owed, market.sources), (held != 0) | (owed != 0)

    shocks = market._shocks(1, paths, seed=seed)[0]
    moves = np.vstack([shocks[: keys + 2], growth_surprises(market, shocks) - 1])
    assets = fund.assets + in_growth @ moves[keys + 2 :]
    assets += fund._bonds.revalued(market, shocks)[:, 0] - fund._bonds.values(market)[0]
    liabilities = fund._owed.revalued(market, shocks)[:, 0]
    remainder = assets - liabilities - (fund.assets - fund.liability_value) - exposures.to_numpy() @ moves

    names = market.sources[kept]
    groups = pd.Series([*[RATES] * keys, INFLATION, LONGEVITY, *[GROWTH] * len(in_growth)], market.sources)
    every = pd.Index([*names, CURVATURE], name="source")
    message = "The liabilities are taken as fixed in money. Give inflation if they are indexed."
    unindexed = fund._owed.ageing is not None and not fund._owed.indexed.any()
    return RiskSources(
        exposures=exposures[kept],
        covariance=pd.DataFrame(market.covariance[np.ix_(kept, kept)], names, names),
        groups=pd.Series([*groups[kept], CURVATURE], every),
        scenarios=pd.DataFrame(np.vstack([moves[kept], remainder / fund.liability_value]).T, columns=every),
        scenario_exposures=pd.Series([*exposures[kept], fund.liability_value], every),
        confidence=confidence,
        tail_funding_ratio=float(np.quantile(assets / liabilities, 1 - confidence)),
        assumptions=market._assumptions(fund._topics),
        notices=merged(
            fund.notices, market._notices_on(fund._topics), [info("not_indexed", message)] * unindexed
        ),
    )
