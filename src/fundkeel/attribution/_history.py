"""Returns and factors, checked and matched to a portfolio, and their analysis over any rows."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution import _estimation
from fundkeel.attribution._analysis import INTERCEPT, SPECIFIC, Analysis, FactorSide, of_factor_model
from fundkeel.attribution._basis import Basis
from fundkeel.attribution._book import Book, with_labels
from fundkeel.attribution._covariance import Factored, check_size
from fundkeel.attribution._sources import Normal, Scenarios, Sources
from fundkeel.attribution._split import Split
from fundkeel.core import checks, frequency
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice, info, warning
from fundkeel.risk import scenario_probabilities, series_risk

_RISKLESS = re.compile(r"rf|(riskfree|riskless)(rate|return)?|[无無][风風][险險](利率|收益率)")


@dataclass(frozen=True)
class Factors:
    names: pd.Index
    values: Floats
    riskless: Floats
    notices: tuple[Notice, ...]

    def over(self, rows: slice) -> "Factors":
        return replace(self, values=self.values[rows], riskless=self.riskless[rows])


@dataclass(frozen=True, kw_only=True)
class History:
    """Fixed holdings against the returns of their names, which are in excess of any riskless rate."""

    dates: pd.Index
    values: Floats
    book: Book
    factors: Factors | None
    basis: Basis
    probabilities: Floats | None = None
    covariance: str = "sample"

    def over(self, rows: slice) -> "History":
        chances = self.probabilities
        if chances is not None:
            # A decay has one shape in every window, and its early rows may have underflowed.
            chances = chances[-len(self.dates[rows]) :] if self.covariance == "ewma" else chances[rows]
        return replace(
            self,
            dates=self.dates[rows],
            values=self.values[rows],
            factors=self.factors and self.factors.over(rows),
            probabilities=scenario_probabilities(chances, self.dates[rows]),
        )

    def sources(self, values: Floats) -> tuple[Sources, float | None]:
        """The columns as sources of risk, and the shrinkage if there is any."""
        if self.basis.is_cvar and self.covariance not in _estimation.SHRINKERS:
            return Scenarios(values, self.basis.rule, self.probabilities), None
        covariance, shrinkage = _estimation.estimate(values, self.probabilities, self.covariance)
        means = values.mean(axis=0) if self.basis.is_cvar else None
        return Normal(covariance, self.basis.normal_scale, means), shrinkage

    def pull_of(self, total: Floats, risk: float) -> Floats:
        """The gradient of risk by the portfolio's return in each period."""
        if not risk:
            return np.zeros(len(total))
        scale = 1.0 if self.basis.is_cvar else self.basis.normal_scale
        return -scale * series_risk(total, self.basis.rule, self.probabilities).loss_weights

    def analyse(self) -> Analysis:
        held, factors = self.book.exposures, self.factors
        if factors is None or self.basis.is_cvar:
            sources, shrinkage = self.sources(self.values)
            assets = Split(self.book.names.rename("asset"), sources, held, held, self.basis)
            side = None if factors is None else self._tail_by_factor(assets, factors)
            return Analysis(self.book, assets, side, shrinkage)
        fit = _estimation.regress(self.values, factors.values, self.probabilities, factors.names)
        covariance, shrinkage = _estimation.estimate(factors.values, self.probabilities, self.covariance)
        core = np.array([covariance.times(unit) for unit in np.eye(len(factors.names))])
        model = Factored(fit.loadings, core, fit.variances)
        return replace(of_factor_model(self.book, model, factors.names, self.basis), shrinkage=shrinkage)

    def _tail_by_factor(self, assets: Split, factors: Factors) -> FactorSide:
        held = assets.exposures
        fit = _estimation.regress(self.values, factors.values, self.probabilities, factors.names)
        assert isinstance(assets.sources, Scenarios)
        pull = -assets.sources.model.at(held).series.loss_weights * bool(assets.risk)
        drift = np.full(len(pull), held @ fit.intercepts)
        parts = np.column_stack([factors.values, fit.residuals @ held, drift])
        exposures = held @ fit.loadings
        split = Split(
            with_labels(factors.names, SPECIFIC, INTERCEPT).rename("factor"),
            self.sources(parts)[0],
            np.append(exposures, [1.0, 1.0]),
            np.append(exposures, [np.nan, np.nan]),
            self.basis,
            point=(assets.risk, pull @ parts),
        )

        def cells() -> Floats:
            common = fit.loadings * (pull @ factors.values)
            return held[:, None] * np.column_stack(
                [common, pull @ fit.residuals, fit.intercepts * pull.sum()]
            )

        def specific() -> tuple[Floats, Floats]:
            return self.sources(fit.residuals)[0].own(assets.signs), pull @ fit.residuals

        return FactorSide(split, fit.loadings, cells, specific)


def checked_returns(returns: Any) -> pd.DataFrame:
    """A table of numbers in date order. Gaps are looked for later, in the held assets only."""
    if isinstance(returns, pd.Series):
        returns = returns.to_frame()
    values = checks.floats("returns", returns)
    if values.ndim != 2 or not values.size:
        raise InputError("returns must be a table with a row per date and a column per asset.")
    if len(values) < 2:
        raise InputError("returns has only one row, which shows no risk. Give a longer history.")
    frame = pd.DataFrame(values, *getattr(returns, "axes", ()), copy=False)
    for labels, kind in ((frame.columns, "column named"), (frame.index, "row for")):
        if not labels.is_unique and (labels is frame.columns or is_dated(labels)):
            repeated = listing(map(checks.label, labels[labels.duplicated()].unique()))
            raise InputError(f"returns has more than one {kind} {repeated}. Keep one of each.")
    return frame.sort_index() if is_dated(frame.index) else frame


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def periods_of(dates: pd.Index, measure: str, given: float | None) -> float | None:
    """CVaR is for one row, so it only loses the name of its horizon if the frequency is unknown."""
    try:
        return frequency.periods_per_year(dates, given)
    except InputError:
        if measure == "cvar" and given is None:
            return None
        raise


def on_rows(name: str, given: Any, dates: pd.Index) -> Any:
    """The rows of a Series or DataFrame that belong to the returns' rows. Anything else goes by position."""
    if not isinstance(given, pd.Series | pd.DataFrame) or given.index.equals(dates):
        return given
    if not given.index.is_unique:
        raise InputError(f"{name} has more than one row for a date. Keep one of each.")
    lacking = dates[given.index.get_indexer(dates) < 0]
    if len(lacking):
        raise InputError(
            f"{name} lacks {len(lacking):,} of the {len(dates):,} rows of returns, the first at "
            f"{checks.label(lacking[0])}. Cut the returns to the dates that both have."
        )
    return given.reindex(dates)


def checked_factors(factors: Any, riskless: Any, factor_groups: Any, dates: pd.Index) -> Factors | None:
    if factors is None:
        for name, value in (("riskless", riskless), ("factor_groups", factor_groups)):
            if value is not None:
                raise InputError(f"{name} has no effect without factors. Give them, or leave it out.")
        return None
    values, _, names = checks.finite_table("factors", on_rows("factors", factors, dates))
    if len(values) != len(dates):
        raise InputError(f"factors has {len(values):,} rows and returns has {len(dates):,}. Match them.")
    check_size("factors", values)
    if riskless is None:
        riskless = next(filter(_names_riskless_rate, names), None)
        if riskless is None:
            return Factors(names, values, np.zeros(len(dates)), ())
    if not pd.api.types.is_hashable(riskless) or riskless not in names:
        raise InputError(f"riskless names no column of the factors. {suggestion(riskless, names)}")
    if len(names) == 1:
        raise InputError(f"factors holds only the riskless rate, {riskless}. Give at least one factor.")
    kept = np.asarray(names != riskless)
    text = f"{riskless} is taken as the riskless rate and is no factor. Risk is that of returns above it."
    return Factors(names[kept], values[:, kept], values[:, ~kept][:, 0], (info("riskless_rate", text),))


def _names_riskless_rate(name: Any) -> bool:
    return bool(_RISKLESS.fullmatch(re.sub(r"[\W_]", "", str(name)).casefold()))


def in_excess(values: Floats, book: Book, factors: Factors | None) -> Floats:
    """Cash earns the riskless rate, so its excess return stays zero."""
    return values if factors is None else values - np.outer(factors.riskless, book.rows >= 0)


def sample_notices(values: Floats, book: Book, basis: Basis) -> tuple[Notice, ...]:
    found = []
    if len(values) < 24:
        text = f"The figures rest on only {len(values)} returns, so they are very uncertain."
        found.append(warning("few_observations", text))
    huge = np.count_nonzero(np.abs(values) > 0.5, axis=0) > 0.4 * len(values)
    if huge.any() and not basis.money and (basis.periods or 1) > 1:
        text = f"Many returns of {listing(book.names[huge])} are beyond 50%. Are they prices or percent?"
        found.append(warning("returns_not_decimals", text))
    return tuple(found)
