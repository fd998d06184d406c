"""Promised payments, as present values by date, and what shocks do to them.

Over time, money is measured in units of the cash account. With no premium, each present value is then a
lognormal martingale, as in a Gaussian Heath-Jarrow-Morton model, and cash itself stays at 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fundkeel.bonds import tents
from fundkeel.core.arrays import Floats, Ints
from fundkeel.liabilities.surplus._market import Market

_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Calls:
    """For each claim, a call at `term` on `units` of the first growth asset. All are present values."""

    term: int
    units: Floats
    strikes: Floats

    def values(self, market: Market, index: Floats, bond: Floats, year: int = 0) -> Floats:
        """By (path, claim), given the index and the bond due at `term` over today's: Margrabe's formula."""
        held, owed = np.outer(index, self.units), np.outer(bond, self.strikes)
        if year == self.term:
            return np.maximum(held - owed, 0)
        upper, lower = self._chances(market, held, owed, year)
        values: Floats = held * upper - owed * lower
        return values

    def index_held(self, market: Market, index: Floats, bond: Floats, year: int) -> Floats:
        """The money in the growth asset that hedges each call, by (path, claim)."""
        held = np.outer(index, self.units)
        found: Floats = held * self._chances(market, held, np.outer(bond, self.strikes), year)[0]
        return found

    def exposures(self, market: Market) -> Floats:
        """By (source, claim)."""
        upper, lower = self._chances(market, self.units, self.strikes, 0)
        found = np.outer(loadings(market, np.array([float(self.term)]))[0], -self.strikes * lower)
        found[len(market.keys) + 2] += self.units * upper
        return found

    def _chances(self, market: Market, held: Floats, owed: Floats, year: int) -> tuple[Floats, Floats]:
        relative = -loadings(market, np.arange(float(self.term - year)))
        relative[:, len(market.keys) + 2] += 1
        spread = np.sqrt(max(variances(market, relative).sum(), 1e-16))
        upper = (np.log(np.maximum(held, 1e-300)) - np.log(np.maximum(owed, 1e-300))) / spread + spread / 2
        return ndtr(upper), ndtr(upper - spread)


@dataclass(frozen=True, kw_only=True, eq=False)
class Claims:
    """Present values by (date, claim) of `fixed` and inflation-`indexed` payments, due at `times` in years.

    `ageing` is each date's rise in log value when longevity lifts the whole by 1, for payments to lives.
    """

    times: Floats
    fixed: Floats
    indexed: Floats
    calls: Calls | None = None
    ageing: Floats | None = None

    @property
    def years(self) -> Ints:
        """The year in which each date falls, from 1. Leap days do not push an anniversary into the next."""
        return np.maximum(np.ceil(self.times * 365 / 365.25 - 2 / 365), 1).astype(np.int64)

    @property
    def duration(self) -> float:
        """Of all the dated payments together."""
        return float(np.average(self.times, weights=(self.fixed + self.indexed).sum(axis=1)))

    def values(self, market: Market) -> Floats:
        values: Floats = (self.fixed + self.indexed).sum(axis=0)
        return values + (self.calls.values(market, np.ones(1), np.ones(1))[0] if self.calls else 0)

    def exposures(self, market: Market) -> Floats:
        """The gain in value per unit rise in each source, by (source, claim)."""
        fixed, indexed = self._loadings(market)
        found: Floats = fixed.T @ self.fixed + indexed.T @ self.indexed
        return found + (self.calls.exposures(market) if self.calls else 0)

    def revalued(self, market: Market, shocks: Floats) -> Floats:
        """Values by (path, claim) if shocks, by (source, path), struck today."""
        found = np.zeros((shocks.shape[1], self.fixed.shape[1]))
        batch = max(_NUMBERS_AT_ONCE // max(len(self.times), 1), 1)
        for moves, values in zip(self._loadings(market), (self.fixed, self.indexed), strict=True):
            for first in range(0, len(found) if values.any() else 0, batch):
                found[first : first + batch] += np.exp(moves @ shocks[:, first : first + batch]).T @ values
        if self.calls:
            bond = np.exp(loadings(market, np.array([float(self.calls.term)]))[0] @ shocks)
            found += self.calls.values(market, growth_surprises(market, shocks)[0], bond)
        return found

    def discounted(self, market: Market, shocks: Floats) -> Floats:
        """Payments by (path, year, claim), discounted along each path, with no premium and no longevity."""
        span, _, paths = shocks.shape
        found, years = np.zeros((paths, span, self.fixed.shape[1])), self.years
        for year in np.unique(years[years <= span]):
            due = years == year
            for values, indexed in ((self.fixed[due], False), (self.indexed[due], True)):
                if values.any():
                    found[:, year - 1] += (
                        surprises(market, self.times[due], shocks, indexed=indexed).T @ values
                    )
        if self.calls:
            term = self.calls.term
            index = np.prod([growth_surprises(market, shock)[0] for shock in shocks[:term]], axis=0)
            bond = surprises(market, np.array([float(term)]), shocks)[0]
            found[:, term - 1] += self.calls.values(market, index, bond, term)
        return found

    def _loadings(self, market: Market) -> tuple[Floats, Floats]:
        ageing = 0.0 if self.ageing is None else self.ageing
        return (
            loadings(market, self.times, longevity=ageing),
            loadings(market, self.times, inflation=self.times, longevity=ageing),
        )


def loadings(
    market: Market, terms: Floats, *, inflation: Floats | float = 0.0, longevity: Floats | float = 0.0
) -> Floats:
    """The change in a payment's log value per unit of each source, by (payment, source)."""
    keys = len(market.keys)
    found = np.zeros((len(terms), len(market.sources)))
    found[:, :keys] = -terms[:, None] * tents(terms, market.keys)
    found[:, keys], found[:, keys + 1] = inflation, longevity
    return found


def variances(market: Market, moves: Floats) -> Floats:
    found: Floats = np.einsum("ij,ij->i", moves @ market.covariance, moves)
    return found


def yearly_loadings(market: Market, times: Floats, year: int, *, indexed: bool = False) -> Floats:
    """For the year that starts at `year`. Its own interest is already fixed, and its own inflation is not."""
    ahead = np.maximum(times - year, 0)
    return loadings(market, np.maximum(ahead - 1, 0), inflation=ahead if indexed else 0.0)


def gross_returns(market: Market, moves: Floats, shock: Floats) -> Floats:
    """A year's return over cash by (payment, path), with the term premium."""
    terms = -moves[:, : len(market.keys)].sum(axis=1)
    drift = np.log1p(market.term_premium) * terms / 10 - variances(market, moves) / 2
    found: Floats = np.exp(moves @ shock + drift[:, None])
    return found


def growth_surprises(market: Market, shock: Floats) -> Floats:
    """Each growth asset's gross return over its expected one, by (asset, path)."""
    found: Floats = np.exp(shock[len(market.keys) + 2 :] - market.volatilities.to_numpy()[:, None] ** 2 / 2)
    return found


def surprises(market: Market, times: Floats, shocks: Floats, *, indexed: bool = False) -> Floats:
    """Payments discounted along each path over their present values, by (payment, path). The mean is 1."""
    span = min(int(np.ceil(times.max())), len(shocks))
    moves = [yearly_loadings(market, times, year, indexed=indexed) for year in range(span)]
    spread = np.sum([variances(market, move) for move in moves], axis=0)
    found: Floats = np.exp(
        np.hstack(moves) @ shocks[:span].reshape(-1, shocks.shape[2]) - spread[:, None] / 2
    )
    return found
