"""Univariate volatility models, their forecasts, diagnostics and VaR backtests.

Any mean, variance and distribution combine. Every answer is in the units of the series that was given.
`diagnostics` is loaded on first use.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from fundkeel.volatility._estimation import evaluate, fit
from fundkeel.volatility._fit import Fit
from fundkeel.volatility._forecast import Forecast
from fundkeel.volatility._model import Model
from fundkeel.volatility._model import spelt as spelt
from fundkeel.volatility._problem import MIN_OBSERVATIONS
from fundkeel.volatility._ratio_tests import LikelihoodRatio, NestedTests, likelihood_ratio, nested_tests
from fundkeel.volatility._rolling import Rolling, rolling
from fundkeel.volatility._selection import OrderSelection, select_order
from fundkeel.volatility._shocks import Shocks
from fundkeel.volatility._simulation import simulate

if TYPE_CHECKING:
    from fundkeel.volatility import diagnostics

__all__ = [
    "MIN_OBSERVATIONS",
    "Fit",
    "Forecast",
    "LikelihoodRatio",
    "Model",
    "NestedTests",
    "OrderSelection",
    "Rolling",
    "Shocks",
    "diagnostics",
    "evaluate",
    "fit",
    "likelihood_ratio",
    "nested_tests",
    "rolling",
    "select_order",
    "simulate",
]


def __getattr__(name: str) -> ModuleType:
    if name == "diagnostics":
        return import_module(f"{__name__}.diagnostics")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
