"""The result of an attribution, and the questions that can still be put to it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.attribution import _doubts
from fundkeel.attribution._analysis import Analysis, FactorSide
from fundkeel.attribution._basis import Basis
from fundkeel.attribution._book import IMPLIED_CASH, Book, group_labels, with_labels
from fundkeel.attribution._history import History
from fundkeel.attribution._rolling import RollingAttribution, roll
from fundkeel.attribution._split import as_frame
from fundkeel.attribution._tables import tables_of
from fundkeel.core import checks
from fundkeel.core.errors import InputError, suggestion
from fundkeel.core.notices import Notice, merged
from fundkeel.core.parallel import Workers
from fundkeel.core.result import Result
from fundkeel.risk import TailCheck


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Attribution(Result):
    """`risk` over `horizon`, and tables whose `contribution` column adds up to it.

    `assets` and `factors` have the columns `exposure`, `volatility`, `correlation`, `contribution`, `share`,
    `marginal`, `stand_alone` and `change_on_closing`. For CVaR the second and third are `own_cvar` and
    `tail_correlation`. `factors` ends with the rows that are no factor, such as Specific.

    With a benchmark, `relative` is `assets` with returns measured from the benchmark's, and `active` has
    each group's `allocation` and `selection`. A table that does not apply is None. `tail_scenarios` counts
    the rows behind a historical CVaR, and `tail` checks a parametric one. `value` is the fund's, in money.
    `focus` and `over_time` hold what the command's `drill_down` and `rolling` options asked for.
    """

    risk: float
    measure: str
    horizon: str
    confidence: float | None
    estimator: str | None
    method: str
    assets: pd.DataFrame
    groups: pd.DataFrame | None
    factors: pd.DataFrame | None
    factor_groups: pd.DataFrame | None
    relative: pd.DataFrame | None
    active: pd.DataFrame | None
    dates: pd.Index | None
    shrinkage: float | None
    tail_scenarios: int | None
    tail: TailCheck | None
    value: float | None
    focus: tuple[Hashable, ...] = ()
    over_time: RollingAttribution | None = None
    _analysis: Analysis
    _history: History | None
    _labels: Any

    @property
    def contributions(self) -> pd.Series:
        """By asset."""
        return self.assets["contribution"]

    @property
    def shares(self) -> pd.Series:
        """Each asset's contribution over the risk. They may be negative, and are undefined at zero risk."""
        return self.assets["share"]

    @cached_property
    def exposures(self) -> pd.DataFrame:
        """Each asset's exposure to each factor."""
        side = self._factor_side("exposures")
        return pd.DataFrame(side.loadings, self._held, side.split.names[: side.loadings.shape[1]])

    @cached_property
    def asset_by_factor(self) -> pd.DataFrame:
        """Contributions whose rows add up to the assets', and whose columns add up to the factors'."""
        side = self._factor_side("asset_by_factor")
        cells = side.cells()
        if len(self.assets) > len(cells):
            cells = np.pad(cells, ((0, 1), (0, 1)))
            cells[-1, -1] = self.contributions.iloc[-1]
        return pd.DataFrame(cells, self.assets.index, side.split.names, copy=False)

    @cached_property
    def specific(self) -> pd.DataFrame:
        """The three ingredients of each asset's specific return. They add up to the factors' Specific row."""
        own, marginal = self._factor_side("specific").specific()
        split, missing = self._analysis.assets, (0, len(self.assets) - len(own))
        if missing[1]:
            own, marginal = np.pad(own, missing), np.pad(marginal, missing)
        return as_frame(split.columns(own, marginal), split.names).iloc[: len(self._held)]

    def projection(self) -> pd.Series:
        """Factor contributions as `x_k (pinv(X) marginal)_k`, and the Remainder.

        This is Riskfolio-Lib's convention, for comparison. It counts much of specific risk as the factors'.
        """
        side, count = self._factor_side("projection"), len(self._held)
        marginal = np.linalg.lstsq(side.loadings, self._analysis.assets.marginal[:count])[0]
        parts = side.split.shown[: len(marginal)] * marginal
        names = with_labels(self.exposures.columns, "Remainder")
        return pd.Series([*parts, self.risk - parts.sum()], names, name="contribution")

    def drill_down(
        self, source: Hashable, *, among: Literal["assets", "factors", "groups"] | None = None
    ) -> pd.DataFrame:
        """Why an asset, factor or group is correlated with the portfolio.

        Each `term` is another source's exposure, times its volatility over the portfolio's, times its
        correlation with this one. The terms add up to the correlation. `among` settles a shared name.
        """
        kind = self._kind_of(source, among)
        if self._basis.is_cvar:
            raise InputError("A drill-down explains a correlation, so it needs measure 'volatility'.")
        split = self._factor_side(kind).split if kind == "factors" else self._analysis.assets
        if kind == "groups":
            return split.drill_down(np.where(self._labels == source, split.exposures, 0.0))
        return split.drill_down((np.arange(len(split.names)) == split.names.get_loc(source)).astype(float))

    def within(self, group: Hashable) -> "Attribution":
        """The split of a group's stand-alone risk among its own assets."""
        self._kind_of(group, "groups")
        split = self._analysis.assets.subset(np.flatnonzero(self._labels == group))
        book = Book(split.names, split.exposures, None, np.arange(len(split.names)), ())
        return replace(attribution_of(Analysis(book, split), self.method), dates=self.dates)

    def rolling(
        self, window: int, *, step: int | None = None, workers: Workers | None = None
    ) -> RollingAttribution:
        """This attribution on runs of `window` rows, `step` rows (a month) apart, up to the last row."""
        if self._history is None:
            raise InputError("A rolling attribution needs returns. Use from_returns or realised.")
        names = self.assets.index, None if self.factors is None else self.factors.index
        return roll(self._history, names, self._labels, window, step, workers)

    def tables(self) -> dict[str, pd.DataFrame]:
        """They include the drill-downs of the sources in `focus`, and the tables of `over_time`."""
        return tables_of(self)

    @property
    def _basis(self) -> Basis:
        return self._analysis.assets.basis

    @property
    def _held(self) -> pd.Index:
        return self.assets.index[: len(self._analysis.book.names)]

    def _factor_side(self, wanted: str) -> FactorSide:
        if self._analysis.factors is None:
            raise InputError(f"{wanted} needs a factor model. Give factors, or use from_factor_model.")
        return self._analysis.factors

    def _kind_of(self, source: Hashable, among: str | None = None) -> str:
        frames = {"assets": self.assets, "factors": self.factors, "groups": self.groups}
        kinds = list(frames) if among is None else [checks.choice("among", among, frames)]
        known = {kind: frame.index for kind in kinds if (frame := frames[kind]) is not None}
        for kind, names in known.items():
            if pd.api.types.is_hashable(source) and source in names:
                return kind
        if not known:
            raise InputError(f"This attribution has no {among}. Give them when it is made.")
        remedy = suggestion(source, [name for names in known.values() for name in names])
        raise InputError(f"'{source}' is not among the {' or '.join(known)}. {remedy}")


def attribution_of(
    analysis: Analysis,
    method: str,
    groups: Any = None,
    factor_groups: Any = None,
    history: History | None = None,
    notices: tuple[Notice, ...] = (),
) -> Attribution:
    book, split, side = analysis.book, analysis.assets, analysis.factors
    basis, extra = split.basis, len(split.names) - len(book.names)
    ours = extra + (book.names[-1] == IMPLIED_CASH)
    labels, unlabelled = group_labels("groups", groups, split.names, ours)
    families = None
    if side is not None:
        ours = len(side.split.names) - side.loadings.shape[1]
        families, strays = group_labels("factor_groups", factor_groups, side.split.names, ours)
        unlabelled += strays
    holdings = {} if book.benchmark is None else {"weight": book.weights, "benchmark": book.benchmark}
    averages = {
        name: np.append(np.atleast_2d(weights).mean(axis=0), np.full(extra, np.nan))
        for name, weights in holdings.items()
    }
    has_policy = book.benchmark is not None and not basis.money
    frames = {
        "assets": split.frame(**averages),
        "groups": None if labels is None else split.by_group(labels),
        "factors": side and side.split.frame(),
        "factor_groups": None if side is None or families is None else side.split.by_group(families),
        "relative": analysis.relative_frame() if has_policy else None,
        "active": analysis.allocation_frame(labels) if has_policy and labels is not None else None,
    }
    tail, scenarios, doubts = _doubts.assess_risk(analysis, history, frames)
    return Attribution(
        risk=split.risk,
        measure=basis.rule.measure,
        horizon=basis.horizon,
        confidence=basis.rule.confidence if basis.is_cvar else None,
        estimator=basis.rule.estimator if basis.is_cvar else None,
        method=method,
        **frames,
        dates=history and history.dates,
        shrinkage=analysis.shrinkage,
        tail_scenarios=scenarios,
        tail=tail,
        value=basis.assets,
        notices=merged(basis.notices, book.notices, notices, unlabelled, doubts),
        _analysis=analysis,
        _history=history,
        _labels=labels,
    )
