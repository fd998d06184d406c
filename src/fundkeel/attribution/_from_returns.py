"""The risk of today's holdings, estimated from a history or a set of scenarios."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution import _estimation, _history
from fundkeel.attribution._basis import Basis, checked_basis
from fundkeel.attribution._book import as_series, open_book
from fundkeel.attribution._covariance import check_size
from fundkeel.attribution._history import History
from fundkeel.attribution._result import Attribution, attribution_of
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.risk import ESTIMATORS, scenario_probabilities


def from_returns(
    returns: Any,
    weights: Any,
    *,
    benchmark: Any = None,
    groups: Any = None,
    cash: Collection[Hashable] = (),
    factors: Any = None,
    riskless: Hashable | None = None,
    factor_groups: Any = None,
    measure: str = "volatility",
    estimator: str = "historical",
    confidence: float = 0.95,
    covariance: str = "sample",
    half_life: float | None = None,
    probabilities: Any = None,
    periods_per_year: float | None = None,
    assets: float | None = None,
    money: bool = False,
) -> Attribution:
    """Split risk as `sum(exposure * volatility * correlation)` (Davis and Menchero 2010).

    `measure` is annual `volatility`, or `cvar` over one row by the given `estimator` and `confidence`.
    Weights may have any sign and sum, and with a `benchmark` the risk is that of the difference. `groups`
    labels the assets, and `cash` lists riskless holdings that have no returns. `assets`, the fund's value,
    adds figures in money. With `money` the weights are amounts or sensitivities, and so is the risk.

    `factors` are returns to regress the assets on. Their column RF, or the one that `riskless` names, is
    the riskless rate. Volatility is then the model's, which takes specific returns as uncorrelated.

    `covariance` is `sample`, `ewma` (a row's weight halves every `half_life` rows), `ledoit-wolf` (shrunk
    to equal variances) or `constant-correlation`. `probabilities` weight the rows directly.

    >>> returns = pd.DataFrame({"a": [-0.1, 0, -0.2, 0.05, 0.01], "b": [0, -0.1, -0.1, 0.02, 0.03]})
    >>> found = from_returns(returns, {"a": 0.5, "b": 0.5}, measure="cvar", confidence=0.7)
    >>> found.contributions.round(4).to_dict()
    {'a': 0.075, 'b': 0.0417}
    """
    frame = _history.checked_returns(returns)
    dates, everything = frame.index, frame.to_numpy().T
    periods = _history.periods_of(dates, measure, periods_per_year)
    estimator = checks.choice("estimator", estimator, ESTIMATORS)
    basis = checked_basis(measure, estimator, confidence, periods, money, assets, benchmark)
    book = open_book(
        as_series("weights", weights, frame.columns),
        None if benchmark is None else as_series("benchmark", benchmark, frame.columns),
        frame.columns,
        data="returns",
        cash=cash,
        money=money,
        complete=lambda rows: np.isfinite(everything[rows]).all(axis=1),
    )
    held = pd.DataFrame(book.take(everything).T, dates, book.names, copy=False)
    values, _, _ = checks.finite_table("returns", held, min_rows=4 if basis.rule.is_cornish_fisher else 2)
    check_size("returns", values)
    drivers = _history.checked_factors(factors, riskless, factor_groups, dates)
    _check_covariance(covariance, half_life, probabilities, basis, factors)
    history = History(
        dates=dates,
        values=np.array(_history.in_excess(values, book, drivers)),
        book=book,
        factors=drivers,
        basis=basis,
        probabilities=_chances(dates, half_life, probabilities),
        covariance=covariance,
    )
    notices = (*(drivers.notices if drivers else ()), *_history.sample_notices(values, book, basis))
    method = f"{covariance} covariance" if not basis.is_cvar or covariance != "sample" else "scenarios"
    if half_life is not None:
        method = f"rows weighted with a half-life of {half_life:g}"
    elif probabilities is not None:
        method = "rows weighted by their probabilities"
    method = f"fitted factor model, {method}" if drivers else method
    return attribution_of(history.analyse(), method, groups, factor_groups, history, notices)


def _check_covariance(
    covariance: str, half_life: Any, probabilities: Any, basis: Basis, factors: Any
) -> None:
    checks.choice("covariance", covariance, _estimation.COVARIANCES)
    if (covariance == "ewma") != (half_life is not None):
        raise InputError("covariance 'ewma' and half_life (in rows, such as 63) go together. Give both.")
    if probabilities is not None and covariance != "sample":
        raise InputError(f"probabilities cannot go with covariance '{covariance}'. Leave one out.")
    shrunk_cvar = covariance in _estimation.SHRINKERS and basis.is_cvar
    if shrunk_cvar and (basis.rule.estimator != "gaussian" or factors is not None):
        raise InputError(
            f"This CVaR is read from the rows themselves, so covariance '{covariance}' would have no effect. "
            "Leave it out, or use the gaussian estimator without factors."
        )


def _chances(dates: pd.Index, half_life: float | None, probabilities: Any) -> Floats | None:
    if half_life is not None:
        return _estimation.decay(len(dates), checks.number("half_life", half_life, at_least=1))
    if isinstance(probabilities, np.ndarray | list | tuple) and len(probabilities) != len(dates):
        raise InputError(
            f"There are {len(probabilities):,} probabilities for {len(dates):,} returns. Give one for each."
        )
    return scenario_probabilities(_history.on_rows("probabilities", probabilities, dates), dates)
