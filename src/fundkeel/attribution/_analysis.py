"""A portfolio's risk cut by asset and by factor, before any table is made of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution._basis import Basis
from fundkeel.attribution._book import Book, with_labels
from fundkeel.attribution._covariance import Dense, Factored
from fundkeel.attribution._sources import Normal
from fundkeel.attribution._split import Split, as_frame
from fundkeel.core.arrays import Floats

SPECIFIC, INTERCEPT, UNEXPLAINED = "Specific", "Intercept", "Unexplained"


@dataclass(frozen=True)
class FactorSide:
    """`split` has the factors, then specific risk, then any other row that is no factor.

    `cells()` has a row per asset and a column per row of `split` but the unexplained one. `specific()` is
    the own and the marginal risk of each asset's specific return.
    """

    split: Split
    loadings: Floats
    cells: Callable[[], Floats]
    specific: Callable[[], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Analysis:
    """If weights change, `pulls` is each asset's marginal risk by period, and `relative()` the split by
    returns in excess of the benchmark's."""

    book: Book
    assets: Split
    factors: FactorSide | None = None
    shrinkage: float | None = None
    pulls: Callable[[], Floats] | None = None
    relative: Callable[[], Split] | None = None

    def relative_frame(self) -> pd.DataFrame:
        split, benchmark = self.assets, self.book.benchmark
        assert benchmark is not None
        if self.relative is not None:
            split = self.relative()
            return as_frame(split.columns(split.sources.own(split.signs), split.marginal), split.names)
        own = split.sources.own(split.signs, less=benchmark)
        return as_frame(split.columns(own, split.marginal - benchmark @ split.marginal), split.names)

    def allocation_frame(self, labels: Any) -> pd.DataFrame:
        """Brinson and Fachler's split of active return, with marginal risks in the place of returns."""
        assert self.book.benchmark is not None
        held, policy = np.atleast_2d(self.book.weights), np.atleast_2d(self.book.benchmark)
        pulls = self.assets.marginal[None] if self.pulls is None else self.pulls()
        codes, groups = pd.factorize(labels)

        def by_group(values: Floats) -> Floats:
            sums = np.zeros((len(groups), len(values)))
            np.add.at(sums, codes[: values.shape[1]], values.T)
            return sums

        weight, target = by_group(held), by_group(policy)
        own_pull, target_pull = by_group(held * pulls), by_group(policy * pulls)
        whole = target_pull.sum(axis=0)
        # A group outside the benchmark is judged by its own holdings, which leaves no selection.
        unit_pull = np.broadcast_to(whole, weight.shape).copy()
        np.divide(own_pull, weight, out=unit_pull, where=np.abs(weight) > 1e-12)
        np.divide(target_pull, target, out=unit_pull, where=np.abs(target) > 1e-12)
        allocation = ((weight - target) * (unit_pull - whole)).sum(axis=1)
        selection = (own_pull - target_pull - (weight - target) * unit_pull).sum(axis=1)
        total = allocation + selection
        if len(codes) > held.shape[1]:
            total[codes[-1]] += self.assets.contributions[-1]
        columns = {
            "weight": weight.mean(axis=1),
            "benchmark": target.mean(axis=1),
            "allocation": allocation + 0.0,
            "selection": selection + 0.0,
            "contribution": total + 0.0,
        }
        return as_frame(columns, pd.Index(groups, name="group"))


def of_factor_model(book: Book, model: Factored, factors: pd.Index, basis: Basis) -> Analysis:
    """`sigma^2 = x'Fx + sum(w^2 D)` with `x = X'w`."""
    held, scale, count = book.exposures, basis.normal_scale, len(factors)
    assets = Split(book.names.rename("asset"), Normal(model, scale), held, held, basis)
    joint = np.zeros((count + 1, count + 1))
    joint[:count, :count] = model.core
    joint[count, count] = (held * held) @ model.specific if assets.risk else 0.0
    exposures = net_exposures(held, model.loadings, assets.risk)
    split = Split(
        with_labels(factors, SPECIFIC).rename("factor"),
        Normal(Dense(joint), scale),
        np.append(exposures, 1.0),
        np.append(exposures, np.nan),
        basis,
    )

    def specific() -> tuple[Floats, Floats]:
        pull = scale * scale / assets.risk if assets.risk else 0.0
        return scale * np.sqrt(model.specific), pull * held * model.specific

    def cells() -> Floats:
        found = np.empty((len(held), count + 1), order="F" if model.loadings.flags.f_contiguous else "C")
        np.multiply(model.loadings, split.marginal[:count], out=found[:, :count])
        found[:, count] = specific()[1]
        found *= held[:, None]
        return found

    return Analysis(book, assets, FactorSide(split, model.loadings, cells, specific))


def net_exposures(held: Floats, loadings: Floats, risk: float) -> Floats:
    """The portfolio's exposures to the factors. In a perfect hedge, what rounding leaves is removed."""
    exposures = held @ loadings
    if not risk:
        exposures[np.abs(exposures) <= 1e-7 * (np.abs(held) @ np.abs(loadings))] = 0.0
    return exposures
