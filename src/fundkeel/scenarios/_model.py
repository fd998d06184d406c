"""What every scenario generator offers."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.memory import check_memory
from fundkeel.core.notices import Notice
from fundkeel.scenarios._paths import SERIES, Scenarios

LONGEST_YEARS = 150

Step = tuple[Floats, Mapping[str, Floats]]
"""A year's gross returns by (asset, path), and each further series at the year's end."""


def random_stream(seed: int, *, fresh: bool) -> np.random.Generator:
    """The fresh stream of a seed is independent of the plain stream of every seed."""
    entropy = np.random.SeedSequence(checks.whole("seed", seed, at_least=0), spawn_key=(int(fresh),))
    return np.random.Generator(np.random.SFC64(entropy))


class ScenarioModel(ABC):
    """A generator of yearly paths. A new one sets `assets` and `today`, and writes `steps`.

    >>> class Flat(ScenarioModel):
    ...     assets = ("cash",)
    ...     def steps(self, paths, random):
    ...         while True:
    ...             yield np.full((1, paths), 1.02), {}
    >>> Flat().simulate(3, 2).gross_returns.shape
    (3, 1, 2)
    """

    assets: tuple[str, ...]
    today: Mapping[str, float] = {}
    """The starting value of each series that the model gives beside returns."""
    as_of: pd.Timestamp | None = None
    """The last date of the history that the model draws on, if it has one."""
    notices: tuple[Notice, ...] = ()

    @abstractmethod
    def steps(self, paths: int, random: np.random.Generator) -> Iterator[Step]:
        """Yield one year after another, without end."""

    def simulate(
        self,
        years: int,
        paths: int,
        *,
        seed: int = 0,
        fresh: bool = False,
        series: Collection[str] | None = None,
    ) -> Scenarios:
        """Draw paths. More years from the same seed continue the same paths.

        `fresh` gives an independent set from the same seed, on which to judge what was fitted to the first.
        `series` names the further series to keep, where the model has them; by default all are kept.
        """
        years, paths = checks.whole("years", years, at_most=LONGEST_YEARS), checks.whole("paths", paths)
        wanted = SERIES if series is None else [checks.choice("series", name, SERIES) for name in series]
        kept = [name for name in self.today if name in wanted]
        working = 40 + 4 * len(self.assets)
        check_memory(paths, (years + 1) * (len(self.assets) + len(kept)) + working)
        return self._collect(self.steps(paths, random_stream(seed, fresh=fresh)), years, paths, kept)

    def _collect(self, steps: Iterator[Step], years: int, paths: int, kept: Collection[str]) -> Scenarios:
        returns = np.empty((years, len(self.assets), paths))
        series = {name: np.full((years + 1, paths), self.today[name]) for name in kept}
        # Wild parameters overflow, and `Scenarios` then says where.
        with np.errstate(all="ignore"):
            for year, (gross, state) in zip(range(years), steps, strict=False):
                returns[year] = gross
                for name, values in series.items():
                    values[year + 1] = state[name]
        notices = (*self.notices, *self._notices_on(returns))
        return Scenarios(
            assets=self.assets, gross_returns=returns, series=series, as_of=self.as_of, notices=notices
        )

    def _notices_on(self, gross_returns: Floats) -> tuple[Notice, ...]:
        return ()
