"""Tests of a series, of a model's residuals, and of VaR and ES forecasts from any source."""

from fundkeel.volatility.diagnostics._backtest import VarBacktest, backtest_var
from fundkeel.volatility.diagnostics._coverage import christoffersen, kupiec, traffic_light
from fundkeel.volatility.diagnostics._dynamic_quantile import dynamic_quantile
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest
from fundkeel.volatility.diagnostics._independence import adf, bds
from fundkeel.volatility.diagnostics._ranking import Ranking, diebold_mariano, rank_models
from fundkeel.volatility.diagnostics._residuals import arch_lm, pearson, portmanteau
from fundkeel.volatility.diagnostics._shortfall import backtest_es
from fundkeel.volatility.diagnostics._summary import Summary, describe, zero_mean

__all__ = [
    "HypothesisTest",
    "Ranking",
    "Summary",
    "VarBacktest",
    "adf",
    "arch_lm",
    "backtest_es",
    "backtest_var",
    "bds",
    "christoffersen",
    "describe",
    "diebold_mariano",
    "dynamic_quantile",
    "kupiec",
    "pearson",
    "portmanteau",
    "rank_models",
    "traffic_light",
    "zero_mean",
]
