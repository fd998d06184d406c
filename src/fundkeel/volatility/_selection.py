"""Choosing the numbers of lags by an information criterion."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit
from fundkeel.volatility._estimation import best_of, estimated
from fundkeel.volatility._fit import Fit
from fundkeel.volatility._inference import CRITERIA
from fundkeel.volatility._layout import MOST_MEAN_LAGS, MOST_VARIANCE_LAGS
from fundkeel.volatility._model import Model, describe, has_long_memory
from fundkeel.volatility._problem import MIN_OBSERVATIONS, Problem, checked_series, units_of
from fundkeel.volatility._search import search

_ORDERS = ["ar", "ma", "beta", "shock"]
_Orders = tuple[int, ...]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OrderSelection(Result):
    """What `select_order` returns. `criteria` has a row for each set of orders, and `best` is the chosen fit.

    The orders count AR, MA and beta lags, and the lags of shocks: alpha, or phi in a long-memory model.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=900, dist="normal")
    >>> volatility.select_order(returns, mean="constant", variance="garch").criteria.index.tolist()
    [(0, 0, 0, 1), (0, 0, 1, 1)]
    """

    criterion: str
    criteria: pd.DataFrame
    best: Fit

    def tables(self) -> dict[str, pd.DataFrame]:
        units: dict[str, Unit] = dict.fromkeys([*_ORDERS, "parameters"], "integer")
        units |= {"loglik": "number", **dict.fromkeys(CRITERIA, "p_value"), "converged": "text"}
        note = f"Criteria are per observation. The lowest by {self.criterion} is {self.best.model.name}."
        return {"orders": table(self.criteria, "Lags compared", units=units, note=note)}


def select_order(
    returns: Any,
    *,
    mean: str = "arfima",
    variance: str = "hygarch",
    dist: str = "skewt",
    criterion: str = "akaike",
    max_ar: int | None = None,
    max_ma: int | None = None,
    max_variance_lags: int | None = None,
    presample: float | str = "mean",
    truncation: int | None = None,
    positivity: str = "weights",
) -> OrderSelection:
    """Fit every order of a mean and a variance, and choose the converged fit with the lowest `criterion`.

    With k parameters and D = -2 loglik / n, "akaike" is D + 2k/n, "shibata" D + ln(1 + 2k/n), "schwarz"
    D + k ln(n)/n and "hannan_quinn" D + 2k ln(ln n)/n. Unless told otherwise it tries up to 2 AR lags, 1 MA
    lag and 1 variance lag of each kind, which covers Table 3 of Xu, Song and Guo (2011). Each fit also starts
    from those one lag smaller, so none scores below a restriction of itself.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "ar1": 0.4, "omega": 0.1, "alpha": 0.15, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=2000, mean="arma(1,0)", dist="normal")
    >>> volatility.select_order(returns, mean="arma", variance="garch", criterion="schwarz").best.model.mean
    'arma(1,0)'
    """
    model = describe(mean, variance, dist, presample, truncation, positivity)
    if "(" in mean + variance:
        raise InputError(
            "Give mean and variance without orders. Bound those with max_ar, max_ma and max_variance_lags."
        )
    checks.choice("criterion", criterion, CRITERIA)
    grid = _grid(model, max_ar, max_ma, max_variance_lags)
    values, labels = checked_series(returns, at_least=MIN_OBSERVATIONS)
    units = units_of(values, model)
    fits: dict[_Orders, Fit] = {}
    for orders in grid:
        ar, ma, beta, shock = orders
        terms = replace(model._mean, p=ar, q=ma), replace(model._variance, p=beta, q=shock)
        problem = Problem(replace(model, mean=str(terms[0]), variance=str(terms[1])), values, units)
        smaller = (tuple(np.subtract(orders, lag).tolist()) for lag in np.eye(4, dtype=int))
        starts = [fits[key]._theta for key in smaller if key in fits]
        fits[orders] = estimated(problem, best_of(problem, search(problem, starts)), labels)

    rows = [
        {"parameters": len(fit.params), "loglik": fit.loglik, **fit.criteria, "converged": fit.converged}
        for fit in fits.values()
    ]
    best = min(fits.values(), key=lambda fit: (not fit.converged, fit.criteria[criterion]))
    return OrderSelection(
        notices=merged(_passed_over([fit for fit in fits.values() if fit is not best]), best.notices),
        criterion=criterion,
        criteria=pd.DataFrame(rows, pd.MultiIndex.from_tuples(grid, names=_ORDERS)),
        best=best,
    )


def _grid(
    model: Model, max_ar: int | None, max_ma: int | None, max_variance_lags: int | None
) -> list[_Orders]:
    def span(name: str, given: int | None, usual: int, least: int, most: int, family: str) -> range:
        if family not in ("zero", "constant", "riskmetrics"):
            return range(
                least, 1 + checks.whole(name, usual if given is None else given, at_least=least, at_most=most)
            )
        if given is not None:
            raise InputError(f"{name} does not apply to '{family}', which has no lags. Leave it out.")
        return range(1)

    mean, variance = model._mean.family, model._variance.family
    least_shocks = 0 if has_long_memory(model._variance) else 1
    return list(
        product(
            span("max_ar", max_ar, 2, 0, MOST_MEAN_LAGS, mean),
            span("max_ma", max_ma, 1, 0, MOST_MEAN_LAGS, mean),
            span("max_variance_lags", max_variance_lags, 1, 0, MOST_VARIANCE_LAGS, variance),
            span("max_variance_lags", max_variance_lags, 1, least_shocks, MOST_VARIANCE_LAGS, variance),
        )
    )


def _passed_over(fits: list[Fit]) -> list[Notice]:
    failed = [fit.model.name for fit in fits if not fit.converged]
    return (
        [warning("not_converged", f"Passed over, as they did not converge: {listing(failed, most=3)}.")]
        if failed
        else []
    )
