"""Volatility, VaR and CVaR of a portfolio, with exact gradients and contributions."""

# The names imported "as" themselves work on bare arrays, for fundkeel's own packages. They are not public.
from fundkeel.risk._checks import TailCheck
from fundkeel.risk._checks import assess as assess
from fundkeel.risk._cornish_fisher import NoFitError as NoFitError
from fundkeel.risk._cornish_fisher import multiplier as multiplier
from fundkeel.risk._historical import tail_weights as tail_weights
from fundkeel.risk._model import RiskModel as RiskModel
from fundkeel.risk._model import RiskPoint as RiskPoint
from fundkeel.risk._portfolio import PortfolioRisk, portfolio_risk
from fundkeel.risk._rule import ESTIMATORS as ESTIMATORS
from fundkeel.risk._rule import RiskRule as RiskRule
from fundkeel.risk._rule import compounded as compounded
from fundkeel.risk._rule import scenario_probabilities as scenario_probabilities
from fundkeel.risk._series import SeriesRisk as SeriesRisk
from fundkeel.risk._series import series_risk as series_risk

__all__ = ["PortfolioRisk", "TailCheck", "portfolio_risk"]
