"""The risk that was really run, while the weights changed."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution import _estimation, _history
from fundkeel.attribution._analysis import INTERCEPT, SPECIFIC, UNEXPLAINED, Analysis, FactorSide
from fundkeel.attribution._basis import checked_basis
from fundkeel.attribution._book import Book, open_book, with_labels
from fundkeel.attribution._covariance import check_size
from fundkeel.attribution._history import Factors, History
from fundkeel.attribution._result import Attribution, attribution_of
from fundkeel.attribution._schedule import rows_from, usable_rows, weights_by_period
from fundkeel.attribution._split import Split
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import info
from fundkeel.risk import ESTIMATORS


def realised(
    returns: Any,
    weights: Any,
    *,
    benchmark: Any = None,
    groups: Any = None,
    cash: Collection[Hashable] = (),
    factors: Any = None,
    riskless: Hashable | None = None,
    factor_groups: Any = None,
    fund_returns: Any = None,
    rebalanced: bool = False,
    start: Any = None,
    measure: str = "volatility",
    estimator: str = "historical",
    confidence: float = 0.95,
    periods_per_year: float | None = None,
    assets: float | None = None,
) -> Attribution:
    """Give each series `w_t r_t` its part of the risk of their sum R: `cov(w_t r_t, R) / sd(R)`.

    `weights` and `benchmark` are fixed, or a DataFrame by date and asset. Weights dated at one close earn
    the returns after it, and drift with them until the next date unless they are `rebalanced` every
    period. An asset needs returns only while it is held. What `fund_returns`, the fund's reported ones,
    differ by becomes the row Unexplained. Returns before `start` only move the weights. The rest is as in
    `from_returns`.

    >>> days = pd.bdate_range("2024-01-01", periods=5)
    >>> returns = pd.DataFrame({"a": [0, 0.02, -0.02, 0.5, 0.5], "b": [0, 0.5, 0.5, 0.01, -0.01]}, days)
    >>> weights = pd.DataFrame({"a": [1, 0], "b": [0, 1]}, days[[0, 2]])
    >>> realised(returns, weights).shares.round(2).to_dict()
    {'a': 0.8, 'b': 0.2}
    """
    rebalanced = checks.choice("rebalanced", rebalanced, (False, True))
    frame = _history.checked_returns(returns)
    periods = _history.periods_of(frame.index, measure, periods_per_year)
    estimator = checks.choice("estimator", estimator, ESTIMATORS)
    basis = checked_basis(measure, estimator, confidence, periods, False, assets, benchmark)
    held = weights_by_period("weights", weights, frame, rebalanced)
    policy = None if benchmark is None else weights_by_period("benchmark", benchmark, frame, rebalanced)
    wanted = rows_from(frame.index, start)
    count = usable_rows(wanted, held, policy, least=4 if basis.rule.is_cornish_fisher else 2)
    frame, first = frame.iloc[-count:], wanted - count
    book = open_book(
        held.iloc[-count:],
        None if policy is None else policy.iloc[-count:],
        frame.columns,
        data="returns",
        cash=cash,
        money=False,
    )
    values = _while_held(frame, book)
    drivers = _history.checked_factors(factors, riskless, factor_groups, frame.index)
    excess = np.array(_history.in_excess(values, book, drivers))
    remainder = None
    if fund_returns is not None:
        given = _history.on_rows("fund_returns", fund_returns, frame.index)
        reported = checks.by_label("fund_returns", given, frame.index)
        check_size("fund_returns", reported)
        remainder = reported - np.nansum(book.weights * excess, axis=1) - (drivers.riskless if drivers else 0)
    history = _Realised(
        dates=frame.index, values=excess, book=book, factors=drivers, basis=basis, remainder=remainder
    )
    notices = [*(drivers.notices if drivers else ()), *_history.sample_notices(values, book, basis)]
    if first:
        text = (
            f"The {first:,} returns before {checks.label(frame.index[0])} have no weights and are not used."
        )
        notices.append(info("returns_before_weights", text))
    method = "realised, with fitted factors" if drivers else "realised"
    return attribution_of(history.analyse(), method, groups, factor_groups, history, tuple(notices))


def _while_held(frame: pd.DataFrame, book: Book) -> Floats:
    """The returns of the names, which may be NaN only where nobody holds them."""
    values = book.take(frame.to_numpy().T).T
    known = np.isfinite(values)
    needed = (book.weights != 0) | (book.benchmark is not None and book.benchmark != 0)
    gaps = needed & ~known
    if gaps.any():
        raise InputError(
            f"There are no returns for {listing(book.names[gaps.any(axis=0)])} while held, first on "
            f"{checks.label(frame.index[gaps.any(axis=1).argmax()])}. Give them, or correct the weights."
        )
    check_size("returns", values[known])
    return np.where(known, values, np.nan)


@dataclass(frozen=True, kw_only=True)
class _Realised(History):
    """The book has a row per period, and `remainder` is the part of the fund's return that it misses."""

    remainder: Floats | None

    def over(self, rows: slice) -> "_Realised":
        book = self.book
        policy = None if book.benchmark is None else book.benchmark[rows]
        return replace(
            self,
            dates=self.dates[rows],
            values=self.values[rows],
            factors=self.factors and self.factors.over(rows),
            book=replace(book, weights=book.weights[rows], benchmark=policy),
            remainder=None if self.remainder is None else self.remainder[rows],
        )

    def analyse(self) -> Analysis:
        held, values = self.book.exposures, np.nan_to_num(self.values)
        names = self.book.names.rename("asset")
        assets = self._split(names, held, values)
        total = (held * values).sum(axis=1) + (0.0 if self.remainder is None else self.remainder)
        pull = self.pull_of(total, assets.risk)

        def relative() -> Split:
            assert self.book.benchmark is not None
            excess = values - (self.book.benchmark * values).sum(axis=1, keepdims=True)
            return self._split(names, held, excess, settled=(assets.risk, pull))

        factors = None if self.factors is None else self._by_factor(self.factors, assets, pull)
        return Analysis(self.book, assets, factors, pulls=lambda: pull[:, None] * values, relative=relative)

    def _split(
        self,
        names: pd.Index,
        exposures: Floats,
        values: Floats,
        others: dict[str, Floats] | None = None,
        settled: tuple[float, Floats] | None = None,
    ) -> Split:
        """Each source is what a position earned per unit of its average size."""
        others = {**(others or {}), **({} if self.remainder is None else {UNEXPLAINED: self.remainder})}
        sizes, earned = _per_unit(exposures, values)
        series = np.column_stack([earned, *others.values()])
        return Split(
            with_labels(names, *others).rename(names.name) if others else names,
            self.sources(series)[0],
            np.append(sizes, np.ones(len(others))),
            np.append(exposures.mean(axis=0), np.full(len(others), np.nan)),
            self.basis,
            point=settled and (settled[0], settled[1] @ series),
        )

    def _by_factor(self, factors: Factors, assets: Split, pull: Floats) -> FactorSide:
        held = self.book.exposures
        intercepts, loadings, residuals = self._fit(factors)
        others = {SPECIFIC: (held * residuals).sum(axis=1), INTERCEPT: held @ intercepts}
        names = factors.names.rename("factor")
        split = self._split(names, held @ loadings, factors.values, others, (assets.risk, pull))

        def cells() -> Floats:
            common = loadings * (held.T @ (pull[:, None] * factors.values))
            return np.column_stack([common, pull @ (held * residuals), (pull @ held) * intercepts])

        def specific() -> tuple[Floats, Floats]:
            series = _per_unit(held, residuals)[1]
            return self.sources(series)[0].own(assets.signs[: held.shape[1]]), pull @ series

        return FactorSide(split, loadings, cells, specific)

    def _fit(self, factors: Factors) -> tuple[Floats, Floats, Floats]:
        """An asset with gaps is fitted on the rows that it has, if it is held at all."""
        known = np.isfinite(self.values)
        whole = known.all(axis=0)
        fit = _estimation.regress(np.where(whole, self.values, 0.0), factors.values, None, factors.names)
        for column in np.flatnonzero(~whole & self.book.exposures.any(axis=0)):
            rows, subject = known[:, column], f"returns for {self.book.names[column]}"
            own = self.values[rows, column, None]
            part = _estimation.regress(own, factors.values[rows], None, factors.names, subject)
            fit.intercepts[column], fit.loadings[column] = part.intercepts[0], part.loadings[0]
            fit.residuals[rows, column] = part.residuals[:, 0]
        return fit.intercepts, fit.loadings, fit.residuals


def _per_unit(exposures: Floats, values: Floats) -> tuple[Floats, Floats]:
    sizes = np.abs(exposures).mean(axis=0) * np.where(exposures.mean(axis=0) < 0, -1.0, 1.0)
    return sizes, values * np.divide(exposures, sizes, out=np.ones_like(exposures), where=sizes != 0)
