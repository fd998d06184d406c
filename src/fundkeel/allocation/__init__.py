"""What should the fund hold in this market? Risk budgets, minimum CVaR concentration, and their backtest."""

# The names imported "as" themselves serve fundkeel's own commands. They are not public.
from fundkeel.allocation._allocation import Allocation
from fundkeel.allocation._backtest import backtest
from fundkeel.allocation._description import Description, describe
from fundkeel.allocation._history import Backtest
from fundkeel.allocation._mandate import Mandate
from fundkeel.allocation._portfolios import allocate, min_concentration, min_cvar, risk_budget
from fundkeel.allocation._strategy import METHODS as METHODS
from fundkeel.allocation._strategy import Strategy
from fundkeel.allocation._strategy import default_window as default_window
from fundkeel.allocation._strategy import rows_in_month as rows_in_month

__all__ = [
    "Allocation",
    "Backtest",
    "Description",
    "Mandate",
    "Strategy",
    "allocate",
    "backtest",
    "describe",
    "min_concentration",
    "min_cvar",
    "risk_budget",
]
