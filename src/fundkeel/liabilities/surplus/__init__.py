"""What threatens the surplus, and how to invest against it."""

from fundkeel.liabilities.surplus._comparison import Comparison, compare_policies
from fundkeel.liabilities.surplus._dynamic import dynamic_programme
from fundkeel.liabilities.surplus._fund import Fund
from fundkeel.liabilities.surplus._market import Market
from fundkeel.liabilities.surplus._obligations import Guarantee
from fundkeel.liabilities.surplus._policy import FundPaths, Policy, Score
from fundkeel.liabilities.surplus._portfolio import SurplusPortfolio, surplus_portfolio
from fundkeel.liabilities.surplus._rate_history import key_rate_history
from fundkeel.liabilities.surplus._robust import RobustPlan, RobustPortfolio, robust_plan, robust_portfolio
from fundkeel.liabilities.surplus._simulation import regression_policy, search_policy
from fundkeel.liabilities.surplus._sources import RiskSources, risk_sources
from fundkeel.liabilities.surplus._stochastic import TreePlan, stochastic_programme
from fundkeel.liabilities.surplus._utility import PowerUtility, ShortfallUtility

__all__ = [
    "Comparison",
    "Fund",
    "FundPaths",
    "Guarantee",
    "Market",
    "Policy",
    "PowerUtility",
    "RiskSources",
    "RobustPlan",
    "RobustPortfolio",
    "Score",
    "ShortfallUtility",
    "SurplusPortfolio",
    "TreePlan",
    "compare_policies",
    "dynamic_programme",
    "key_rate_history",
    "regression_policy",
    "risk_sources",
    "robust_plan",
    "robust_portfolio",
    "search_policy",
    "stochastic_programme",
    "surplus_portfolio",
]
