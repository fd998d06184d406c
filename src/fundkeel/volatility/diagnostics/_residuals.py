"""Whether a model has left anything in its standardised residuals."""

from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest, chi_square_tail
from fundkeel.volatility.diagnostics._inputs import series, standardised

_MOST_LAGS = 1000


def portmanteau(
    residuals: Any,
    *,
    lags: int = 10,
    parameters: int = 0,
    method: Literal["ljung-box", "box-pierce"] = "ljung-box",
) -> HypothesisTest:
    """Test for autocorrelation `r_k` up to `lags`. Give squared residuals to test the variance model.

    Ljung-Box is `n (n + 2) sum r_k^2 / (n - k)` and Box-Pierce is `n sum r_k^2`. Both are chi-square with
    `lags - parameters` degrees of freedom, where `parameters` counts the model's fitted lags.

    >>> portmanteau(np.sin(np.arange(200)), lags=5, parameters=1).df
    4
    """
    checks.choice("method", method, ("ljung-box", "box-pierce"))
    lags = checks.whole("lags", lags, at_most=_MOST_LAGS)
    df = lags - checks.whole("parameters", parameters, at_least=0, at_most=lags - 1)
    scores, _ = standardised("residuals", series("residuals", residuals, min_rows=lags + 2)[0])
    n, steps = len(scores), np.arange(1, lags + 1)
    squares = np.array([scores[step:] @ scores[:-step] / n for step in steps]) ** 2
    statistic = float(n * np.sum(squares * (n + 2) / (n - steps) if method == "ljung-box" else squares))
    return HypothesisTest(
        name=f"{method.title()}({lags})",
        null="there is no autocorrelation",
        statistic=statistic,
        p_value=chi_square_tail(statistic, df),
        df=df,
    )


def arch_lm(residuals: Any, *, lags: int = 5, method: Literal["f", "chi-square"] = "f") -> HypothesisTest:
    """Engle's test: regress the squared residuals on a constant and `lags` of their own past.

    The F form has `lags` and `n - 2 lags - 1` degrees of freedom. The chi-square form is `(n - lags) R^2`.

    >>> calm_then_wild = np.random.default_rng(0).normal(size=400) * np.repeat([1, 5], 200)
    >>> arch_lm(calm_then_wild).p_value < 0.01
    True
    """
    checks.choice("method", method, ("f", "chi-square"))
    lags = checks.whole("lags", lags, at_most=_MOST_LAGS)
    values, _ = series("residuals", residuals, min_rows=2 * lags + 3)
    squares, _ = standardised("The square of residuals", (values / (np.abs(values).max() or 1.0)) ** 2)
    windows = sliding_window_view(squares, lags + 1)
    target, _ = standardised("The square of residuals", windows[:, -1])
    past = windows[:, :-1] - windows[:, :-1].mean(axis=0)
    fitted = past @ np.linalg.lstsq(past, target)[0]
    rows = len(target)
    explained = min(float(fitted @ fitted) / rows, 1 - 1e-15)
    if method == "f":
        statistic = explained / lags / ((1 - explained) / (rows - lags - 1))
        p_value = float(special.fdtrc(lags, rows - lags - 1, statistic))
    else:
        statistic = rows * explained
        p_value = chi_square_tail(statistic, lags)
    return HypothesisTest(
        name=f"ARCH-LM({lags})",
        null="volatility does not cluster",
        statistic=statistic,
        p_value=p_value,
        df=lags,
    )


def pearson(probabilities: Any, *, cells: int = 30, parameters: int = 0) -> HypothesisTest:
    """Pearson's test of the shock distribution `F`, given `F(z_t)` for each residual.

    With `n_i` of them in each of `g` equal cells, the statistic is `sum (n_i - n/g)^2 / (n/g)`, on
    `g - parameters - 1` degrees of freedom. For a fitted model the true p-value lies between those with
    no parameter counted and with all of them.

    >>> pearson(np.linspace(0.001, 0.999, 300), cells=10).statistic
    0.0
    """
    cells = checks.whole("cells", cells, at_least=2)
    df = cells - 1 - checks.whole("parameters", parameters, at_least=0, at_most=cells - 2)
    values, _ = series("probabilities", probabilities, min_rows=cells)
    if values.min() < 0 or values.max() > 1:
        raise InputError(
            "probabilities must be from 0 to 1. Give the distribution function of each residual."
        )
    counts = np.bincount(np.minimum((values * cells).astype(np.int64), cells - 1), minlength=cells)
    expected = len(values) / cells
    statistic = float(np.sum((counts - expected) ** 2) / expected)
    return HypothesisTest(
        name=f"Pearson({cells})",
        null="the shocks have the fitted distribution",
        statistic=statistic,
        p_value=chi_square_tail(statistic, df),
        df=df,
    )
