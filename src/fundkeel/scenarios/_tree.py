"""Scenario trees: futures that share their past, so that a decision cannot see ahead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Any, Self

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.scenarios._model import random_stream
from fundkeel.scenarios._tree_branches import allows_arbitrage, checked_moments, matched_branches

MOST_NODES = 50_000
_MOST_STAGES = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioTree:
    """Node 0 is today, and every other node comes after its parent. All leaves are equally deep.

    `probabilities` is each node's chance given its parent, and `gross_returns`, by (node, asset), what was
    earned on the way to it. The root's parent is -1, and its chance and returns are 1.

    >>> tree = ScenarioTree.repeated({"stock": [1.25, 1.06], "bond": [1.14, 1.12]}, periods=3)
    >>> len(tree.parents), tree.periods, tree.arbitrage_nodes().tolist()
    (15, 3, [])
    """

    assets: tuple[str, ...]
    parents: Ints
    probabilities: Floats
    gross_returns: Floats

    def __post_init__(self) -> None:
        parents = checks.floats("parents", self.parents)
        chances = checks.floats("probabilities", self.probabilities)
        returns = checks.floats("gross_returns", self.gross_returns)
        count = parents.size
        _check_size(count)
        shapes = (parents.shape, chances.shape, returns.shape)
        if count < 2 or not len(self.assets) or shapes != ((count,), (count,), (count, len(self.assets))):
            raise InputError("A tree needs a parent, a probability and each asset's return for every node.")
        earlier = (parents >= 0) & (parents < np.arange(count)) & (parents == np.round(parents))
        if parents[0] != -1 or not earlier[1:].all():
            raise InputError("parents must be -1 for node 0, and an earlier node for each of the others.")
        if not ((returns > 0) & (returns < 1e6)).all():
            raise InputError("gross_returns must be positive and finite, such as 1.05 for a return of 5%.")
        links = parents.astype(np.int64)
        totals = np.bincount(links[1:], chances[1:])[links[1:]]
        if not (chances > 0).all() or np.abs(np.append(totals, chances[0]) - 1).max() > 1e-9:
            raise InputError("probabilities must be positive, and add up to 1 over each node's branches.")
        for name, value in (("parents", links), ("probabilities", chances), ("gross_returns", returns)):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "assets", tuple(map(str, self.assets)))
        if np.ptp(self.stages[np.setdiff1d(np.arange(count), links)]):
            raise InputError("Some paths of the tree end before others. Extend them to the last period.")

    @classmethod
    def repeated(cls, gross_returns: Any, *, periods: int, probabilities: Any = None) -> Self:
        """The same branches after every node: a row per branch and a column per asset, equally likely."""
        values, rows, names = checks.finite_table(
            "gross_returns", pd.DataFrame(gross_returns) if isinstance(gross_returns, dict) else gross_returns
        )
        even = np.full(len(rows), 1 / len(rows))
        chances = even if probabilities is None else checks.by_label("probabilities", probabilities, rows)
        return cls._grown(names, [(values, chances)] * checks.whole("periods", periods, at_most=_MOST_STAGES))

    @classmethod
    def lognormal(
        cls,
        means: Any,
        covariance: Any,
        *,
        branches: Sequence[int],
        years: Sequence[int] | None = None,
        seed: int = 0,
    ) -> Self:
        """A tree free of arbitrage, whose branches have exactly the given mean and covariance.

        Both are of one year's gross returns. Stage k has `branches[k]` branches and lasts `years[k]` years
        (by default 1), over which independent years have moments m^n and (S + m m')^n - (m m')^n.
        """
        names = means.index if isinstance(means, pd.Series) else pd.RangeIndex(np.size(means))
        if isinstance(covariance, pd.DataFrame) and isinstance(means, pd.Series):
            covariance = covariance.reindex(index=names, columns=names)
        mean, spread = checked_moments(means, covariance)
        if np.ndim(branches) != 1 or (years is not None and np.ndim(years) != 1):
            raise InputError("branches and years are lists, with a number for each stage.")
        counts = [checks.whole("branches", count, at_least=len(mean) + 1) for count in branches]
        spans = [
            checks.whole("years", span, at_most=100)
            for span in ([1] * len(counts) if years is None else years)
        ]
        if not counts or len(spans) != len(counts):
            raise InputError("Give branches for at least one stage, and as many years as branches.")
        _check_size(1 + sum(accumulate(counts, mul)))
        random, square = random_stream(seed, fresh=False), np.outer(mean, mean)
        stages = [
            (
                matched_branches(mean**n, (spread + square) ** n - square**n, count, random),
                np.ones(count) / count,
            )
            for count, n in zip(counts, spans, strict=True)
        ]
        return cls._grown(names, stages)

    @classmethod
    def _grown(cls, names: pd.Index, stages: Sequence[tuple[Floats, Floats]]) -> Self:
        _check_size(1 + sum(accumulate((len(chances) for _, chances in stages), mul)))
        parents, probabilities, returns = [np.array([-1])], [np.ones(1)], [np.ones((1, len(names)))]
        first, width = 0, 1
        for outcomes, chances in stages:
            parents.append(np.repeat(np.arange(first, first + width), len(chances)))
            probabilities.append(np.tile(chances, width))
            returns.append(np.tile(outcomes, (width, 1)))
            first, width = first + width, width * len(chances)
        return cls(
            assets=tuple(names),
            parents=np.concatenate(parents),
            probabilities=np.concatenate(probabilities),
            gross_returns=np.vstack(returns),
        )

    @property
    def stages(self) -> Ints:
        """How many periods from today each node lies."""
        depth, above = np.zeros(len(self.parents), np.int64), self.parents
        while (climbing := above >= 0).any():
            depth += climbing
            above = np.where(climbing, self.parents[above], -1)
        return depth

    @property
    def periods(self) -> int:
        return int(self.stages.max())

    def routes(self) -> Ints:
        """The nodes on the way to each leaf, by (stage, leaf), from the root."""
        nodes = [np.flatnonzero(self.stages == self.periods)]
        while nodes[-1][0]:
            nodes.append(self.parents[nodes[-1]])
        return np.array(nodes[::-1])

    def arbitrage_nodes(self) -> Ints:
        """The nodes at which some costless mix of the assets cannot lose and may gain."""
        order = np.argsort(self.parents[1:], kind="stable") + 1
        nodes, starts = np.unique(self.parents[order], return_index=True)
        verdicts: dict[bytes, bool] = {}
        found = []
        for node, branches in zip(nodes, np.split(self.gross_returns[order], starts[1:]), strict=True):
            if (key := branches.tobytes()) not in verdicts:
                verdicts[key] = allows_arbitrage(branches)
            if verdicts[key]:
                found.append(node)
        return np.array(found, dtype=np.int64)


def _check_size(nodes: int) -> None:
    if nodes > MOST_NODES:
        size = f"{nodes:,}" if nodes < 10**15 else f"about 10^{math.log10(nodes):.0f}"
        raise InputError(
            f"The tree would have {size} nodes, and at most {MOST_NODES:,} can be solved. "
            "Give fewer branches or fewer stages."
        )
