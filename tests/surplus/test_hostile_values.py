"""Whatever is passed in, the outcome is finite figures or one of fundkeel's own errors."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import FundkeelError, liabilities
from fundkeel.bonds import flat_curve
from fundkeel.liabilities import surplus
from fundkeel.scenarios import ScenarioTree

HOSTILE = [
    0,
    -1,
    1,
    3,
    0.02,
    0.5,
    1e-300,
    1e300,
    np.nan,
    np.inf,
    "x",
    None,
    [],
    [np.nan],
    [[1, 2]],
    {"a": 1},
    True,
]
CURVE = flat_curve(0.03)
MARKET = (
    "premiums", "volatilities", "correlations", "keys", "rate_volatility", "key_correlation", "term_premium",
    "breakeven_volatility", "longevity_volatility", "growth_rate_correlation", "rate_history", "returns",
    "growth",
)  # fmt: skip
FUND = {"liabilities": {1: 10, 2: 10, 4: 80}, "curve": CURVE, "assets": 90}


def compare(fund=None, **terms):
    return surplus.compare_policies(fund or surplus.Fund(**FUND), **{"paths": 100, "years": 2} | terms).scores


ENTRIES = {
    "market": (
        lambda **terms: compare(surplus.Fund(**FUND, market=surplus.Market(**terms)), methods=["dynamic"]),
        dict.fromkeys(MARKET),
    ),
    "fund": (
        lambda **terms: surplus.risk_sources(surplus.Fund(**terms), paths=100).scenarios,
        FUND | dict.fromkeys(["asset_duration", "mix", "contributions", "market"]),
    ),
    "guarantee": (
        lambda **terms: liabilities.replicate(surplus.Guarantee(**terms), CURVE, paths=100).scores,
        {"amount": 100, "rate": 0.02, "term": 3, "participation": 0.5},
    ),
    "compare": (
        compare,
        dict.fromkeys(
            [
                "methods",
                "years",
                "risk_aversion",
                "utility",
                "premium_cut",
                "budget",
                "radius",
                "max_loss",
                "branches",
                "cost_bps",
                "confidence",
                "paths",
                "seed",
            ]
        ),
    ),
    "replicate": (
        lambda **terms: liabilities.replicate(**terms).scores,
        {"liabilities": {1: 10, 3: 5}, "curve": CURVE, "paths": 100}
        | dict.fromkeys(["bonds", "maturities", "methods", "norm", "ridge", "seed"]),
    ),
    "cash flows": (
        lambda **terms: liabilities.replicate_cash_flows(**terms).units,
        {"liability_flows": [[1, 2]], "asset_flows": [[[1, 0], [0, 1]]]}
        | dict.fromkeys(["discount_factors", "probabilities", "names"]),
    ),
    "portfolio": (
        lambda **terms: surplus.surplus_portfolio(**terms).frontier,
        {"means": [0.03, 0.06], "covariance": np.eye(3) / 50, "funding_ratio": 1, "risk_aversion": 3},
    ),
    "dynamic": (
        lambda **terms: surplus.dynamic_programme(**terms).certainty_equivalent,
        {"hedge": 1, "growth": [1.2, 0.9], "periods": 2}
        | dict.fromkeys(["probabilities", "assets", "liabilities", "outflows", "transitions"]),
    ),
    "paths": (
        lambda **terms: surplus.regression_policy(surplus.FundPaths(**terms)).certainty_equivalent,
        {"hedge": 1, "growth": [[1.2, 0.9], [0.9, 1.2]]}
        | dict.fromkeys(["probabilities", "assets", "liabilities", "outflows", "states"]),
    ),
    "tree": (
        lambda **terms: ScenarioTree.lognormal(**terms).gross_returns,
        {"means": [1, 1.05], "covariance": np.eye(2) / 50, "branches": [3], "years": None},
    ),
    "stochastic": (
        lambda **terms: surplus.stochastic_programme(**terms).holdings,
        {"tree": ScenarioTree.repeated([[1, 1.2], [1, 0.9]], periods=2), "assets": 1}
        | dict.fromkeys(["liabilities", "outflows", "cost_bps", "min_funding_ratio", "cap"]),
    ),
    "robust": (
        lambda **terms: surplus.robust_portfolio(**terms).weights,
        {"means": [0.03, 0.06], "deviations": [0.01, 0.1], "radius": 1, "budget": None, "correlations": None},
    ),
    "plan": (
        lambda **terms: surplus.robust_plan(**terms).holdings,
        {
            "means": [1.05],
            "covariance": [[0.02]],
            "assets": 10,
            "benefits": [1, 1],
            "radius": 0.1,
            "floors": None,
        },
    ),
}


def attempt(entry, name, value):
    run, usual = ENTRIES[entry]
    try:
        found = run(**{key: given for key, given in usual.items() if given is not None} | {name: value})
    except FundkeelError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert np.isfinite(np.asarray(found, dtype=float)).all()


@pytest.mark.parametrize("entry", ENTRIES)
@settings(max_examples=40)
@given(data=st.data())
def test_one_wrong_argument(entry, data):
    attempt(entry, data.draw(st.sampled_from(list(ENTRIES[entry][1]))), data.draw(st.sampled_from(HOSTILE)))
