"""What threatens the surplus, and how to invest against it."""

from fundkeel.liabilities.surplus._dynamic import dynamic_programme
from fundkeel.liabilities.surplus._policy import FundPaths, Policy, Score
from fundkeel.liabilities.surplus._portfolio import SurplusPortfolio, surplus_portfolio
from fundkeel.liabilities.surplus._robust import RobustPlan, RobustPortfolio, robust_plan, robust_portfolio
from fundkeel.liabilities.surplus._simulation import regression_policy, search_policy
from fundkeel.liabilities.surplus._stochastic import TreePlan, stochastic_programme
from fundkeel.liabilities.surplus._utility import PowerUtility, ShortfallUtility

__all__ = [
    "FundPaths",
    "Policy",
    "PowerUtility",
    "RobustPlan",
    "RobustPortfolio",
    "Score",
    "ShortfallUtility",
    "SurplusPortfolio",
    "TreePlan",
    "dynamic_programme",
    "regression_policy",
    "robust_plan",
    "robust_portfolio",
    "search_policy",
    "stochastic_programme",
    "surplus_portfolio",
]
