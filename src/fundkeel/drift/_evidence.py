"""Tables of tests: of the series itself, and of the chosen model."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fundkeel import volatility
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info
from fundkeel.volatility import diagnostics

Tests = Mapping[str, Callable[[], diagnostics.HypothesisTest]]

_Q_LAGS = (10, 20, 30)
_ARCH_LAGS = (2, 5, 10)
_ES_PATHS = 499
# The time of BDS grows with the square of the length.
_BDS_ROWS = 20_000


def tabulate(tests: Tests, notices: list[Notice]) -> pd.DataFrame:
    """A row per test. One that is undefined on this series gets a notice in place of figures."""
    rows = []
    for key, run in tests.items():
        try:
            test = run()
        except InputError as error:
            notices.append(info("test_undefined", f"{key} is not tested. {error}"))
            rows.append(("", np.nan, np.nan, np.nan))
        else:
            rows.append((test.null, test.statistic, np.nan if test.df is None else test.df, test.p_value))
    return pd.DataFrame(rows, pd.Index(list(tests), name="test"), ["null", "statistic", "df", "p_value"])


def series_tests(returns: pd.Series) -> Tests:
    bds = "BDS(15)" if len(returns) <= _BDS_ROWS else f"BDS(15), last {_BDS_ROWS:,} rows"
    return {
        "Zero mean": partial(diagnostics.zero_mean, returns),
        "Jarque-Bera": lambda: diagnostics.describe(returns).jarque_bera,
        "ADF": partial(diagnostics.adf, returns),
        bds: partial(diagnostics.bds, returns.iloc[-_BDS_ROWS:]),
    }


def residual_tests(fit: volatility.Fit) -> Tests:
    scores, probabilities = fit.standardised_residuals.to_numpy(), fit.cdf()
    tests = {}
    for words, values, fitted in (
        ("", scores, fit.model.mean_lags),
        (" of squares", scores**2, fit.model.variance_lags),
    ):
        for lags in _Q_LAGS:
            tests[f"Ljung-Box({lags}){words}"] = partial(
                diagnostics.portmanteau, values, lags=lags, parameters=fitted
            )
    tests |= {f"ARCH-LM({lags})": partial(diagnostics.arch_lm, scores, lags=lags) for lags in _ARCH_LAGS}
    return tests | {
        "Pearson(30)": partial(diagnostics.pearson, probabilities),
        "Pearson(30), less parameters": partial(
            diagnostics.pearson, probabilities, parameters=len(fit.params)
        ),
    }


def es_tests(tested: volatility.Fit | volatility.Rolling, confidence: float, seed: int) -> Tests:
    mean, spread = tested.conditional_mean.to_numpy(), tested.conditional_volatility.to_numpy()
    nu, log_xi = (np.broadcast_to(shape, mean.shape) for shape in (tested.shocks.nu, tested.shocks.log_xi))

    def quantile_function(rows: Ints, probabilities: Floats) -> Any:
        return mean[rows] + spread[rows] * volatility.Shocks(nu[rows], log_xi[rows]).quantile(probabilities)

    def run(side: Any, sign: int) -> diagnostics.HypothesisTest:
        return diagnostics.backtest_es(
            tested.returns,
            sign * tested.var(confidence, side),
            sign * tested.es(confidence, side),
            quantile_function=quantile_function,
            confidence=confidence,
            side=side,
            paths=_ES_PATHS,
            seed=seed,
        )

    return {"Long ES": partial(run, "long", -1), "Short ES": partial(run, "short", 1)}
