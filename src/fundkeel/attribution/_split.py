"""One way to cut a portfolio's risk, by assets or by factors, and the figures of each part."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution._basis import Basis
from fundkeel.attribution._sources import Normal, Sources
from fundkeel.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Split:
    """The portfolio's return is the sum of `exposures` times `sources`.

    `shown` is the exposure to report: a changing one's average, or NaN for a row such as specific risk.
    `point` gives the risk and its gradient where another split has settled them, so that both agree.
    """

    names: pd.Index
    sources: Sources
    exposures: Floats
    shown: Floats
    basis: Basis
    point: tuple[float, Floats] | None = None

    @cached_property
    def _point(self) -> tuple[float, Floats]:
        return self.point or self.sources.at(self.exposures)

    @property
    def risk(self) -> float:
        return self._point[0]

    @property
    def marginal(self) -> Floats:
        return self._point[1]

    @property
    def contributions(self) -> Floats:
        return self.exposures * self.marginal + 0.0

    @cached_property
    def signs(self) -> Floats:
        return np.where(self.exposures < 0, -1.0, 1.0)

    def shares(self, contributions: Floats) -> Floats:
        return contributions / (self.risk or np.nan)

    def columns(self, own: Floats, marginal: Floats) -> dict[str, Floats]:
        """The three ingredients and their product, given each source's own risk and its marginal risk."""
        # A short position's tail is the source's upper one, so its tail correlation is the position's.
        facing = marginal * self.signs if self.basis.is_cvar else marginal
        contributions = self.exposures * marginal + 0.0
        return {
            "exposure": self.shown,
            self.basis.own_column: own,
            self.basis.correlation_column: self._correlation(facing, own),
            "contribution": contributions,
            "share": self.shares(contributions),
        }

    def frame(self, **leading: Floats) -> pd.DataFrame:
        own = self.sources.own(self.signs)
        further = {
            "marginal": self.marginal,
            "stand_alone": np.abs(self.exposures) * own,
            "change_on_closing": np.where(
                self.exposures == 0, 0.0, self.sources.without(self.exposures) - self.risk
            ),
        }
        return as_frame({**leading, **self.columns(own, self.marginal), **further}, self.names)

    def subset(self, rows: Ints) -> "Split":
        sources = self.sources.subset(rows)
        return Split(self.names[rows], sources, self.exposures[rows], self.shown[rows], self.basis)

    def by_group(self, labels: Any) -> pd.DataFrame:
        """A group's stand-alone risk is that of its members held alone."""
        codes, groups = pd.factorize(labels)
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        alone = np.array([self.sources.subset(rows).risk(self.exposures[rows]) for rows in members])
        contributions = np.bincount(codes, self.contributions).astype(float)
        columns = {
            "exposure": np.bincount(codes, self.shown).astype(float),
            "stand_alone": alone,
            self.basis.correlation_column: self._correlation(contributions, alone),
            "contribution": contributions,
            "share": self.shares(contributions),
        }
        return as_frame(columns, pd.Index(groups, name="group"))

    def drill_down(self, mix: Floats) -> pd.DataFrame:
        """The terms whose sum is the correlation of `mix` of the sources with the portfolio."""
        sources = self.sources
        assert isinstance(sources, Normal)
        own, (volatility, marginal) = sources.own(self.signs), sources.at(mix)
        defined = 1.0 if volatility and self.risk else np.nan
        columns = {
            "exposure": self.shown,
            "relative_volatility": self.shares(own),
            "correlation": (_ratio(marginal, own) * (1.0 if volatility else np.nan)).clip(-1, 1),
            "term": defined * self.shares(self.exposures * marginal) + 0.0,
        }
        return as_frame(columns, self.names)

    def _correlation(self, part: Floats, alone: Floats) -> Floats:
        ratio = _ratio(part, alone) if self.risk else np.full(len(part), np.nan)
        return ratio if self.basis.is_cvar else ratio.clip(-1, 1)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole == 0, np.nan, whole)


def as_frame(columns: dict[str, Floats], index: pd.Index) -> pd.DataFrame:
    """One block of floats, which pandas builds much faster than a column at a time."""
    return pd.DataFrame(np.array(list(columns.values())).T, index, _headings(*columns).view(), copy=False)


@cache
def _headings(*names: str) -> pd.Index:
    return pd.Index(names)
