"""A fund's assets and liabilities along simulated years, in units of the cash account."""

from dataclasses import dataclass

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.liabilities.surplus._claims import (
    gross_returns,
    growth_surprises,
    surprises,
    variances,
    yearly_loadings,
)
from fundkeel.liabilities.surplus._fund import Fund
from fundkeel.liabilities.surplus._policy import FundPaths

_TINY = 1e-25


@dataclass(frozen=True, kw_only=True, eq=False)
class Projection:
    """Axes are (year, path), with growth by (year, asset, path).

    `liabilities` has a row for today too, and is valued just before the year's `benefits` are paid. Those
    and the next year's contributions change hands together, so row 0 of `benefits` is 0. `bonds` is the
    return on what the fund now holds outside growth assets.
    """

    assets: float
    hedge: Floats
    bonds: Floats
    growth: Floats
    liabilities: Floats
    benefits: Floats
    outflows: Floats

    def paths(self, sleeve: Floats, safe: Floats | None = None) -> FundPaths:
        """For a fund whose growth assets are in the proportions `sleeve`, and the rest in `safe`."""
        return FundPaths(
            self.hedge if safe is None else safe,
            sleeve @ self.growth,
            assets=self.assets,
            liabilities=self.liabilities,
            outflows=self.outflows,
        )

    @property
    def liability_returns(self) -> Floats:
        found: Floats = self.liabilities[1:] / np.maximum(self.liabilities[:-1] - self.benefits, _TINY)
        return found


def project(fund: Fund, shocks: Floats, *, premium_cut: float = 0.0) -> Projection:
    """Revalue every year's payments on every path. Money is in units of today's liabilities."""
    market, claims, (years, _, paths) = fund.market, fund._owed, shocks.shape
    premiums = market.premiums.to_numpy()
    means = 1 + premiums - premium_cut * np.abs(premiums)
    growth = np.array([means[:, None] * growth_surprises(market, shock) for shock in shocks])

    # A year's payments move as one, at their mean date, which keeps their value and their duration.
    place, dated = claims.years - 1, np.hstack([claims.fixed, claims.indexed]).T / fund.liability_value
    by_year = np.array([np.bincount(place, part) for part in dated])
    total, ends = by_year.sum(axis=0), np.arange(1.0, place.max() + 2)
    times = np.divide(np.bincount(place, dated.sum(axis=0) * claims.times), total, out=ends, where=total > 0)
    times = np.clip(times, np.arange(len(times)), np.arange(len(times)) + 1.2)  # income can skew a mean
    values = {
        bool(kind): np.repeat(part[:, None], paths, 1) for kind, part in enumerate(by_year) if part.any()
    }

    def spread_effect(terms: Floats) -> Floats:
        effect: Floats = fund.curve.discount(terms) / fund.curve.without_spread().discount(terms)
        return effect

    hedge, bonds, benefits = np.empty((years, paths)), np.empty((years, paths)), np.zeros((years + 1, paths))
    liabilities, index = np.ones((years + 1, paths)), np.ones(paths)
    for year, shock in enumerate(shocks):
        ahead, left = np.maximum(times[year:] - year, 0), slice(year, None)
        before = sum(part[left].sum(axis=0) for part in values.values())
        bond = values[False][-1] / total[-1] if claims.calls else index
        for indexed, part in values.items():
            moves = yearly_loadings(market, times[left], year, indexed=indexed)
            part[left] *= gross_returns(market, moves, shock)
        hedge[year] = sum(part[left].sum(axis=0) for part in values.values()) / before
        for part in values.values():  # a spread in the discount rate unwinds, and no asset earns it
            part[left] *= (spread_effect(np.maximum(ahead - 1, 0)) / spread_effect(ahead))[:, None]
        if claims.ageing is not None:  # which no bond hedges
            to_come = np.interp(times[left], claims.times, claims.ageing)
            to_come -= np.interp(year, claims.times, claims.ageing) if year else 0
            moves = np.outer(to_come, np.eye(len(shock))[len(market.keys) + 1])
            ageing = np.exp(moves @ shock - variances(market, moves)[:, None] / 2)
            for part in values.values():
                part[left] *= ageing
        liabilities[year + 1] = sum(part[left].sum(axis=0) for part in values.values())
        benefits[year + 1] = sum(part[year] for part in values.values())
        bonds[year] = hedge[year]
        if claims.calls:  # the hedge then holds the bonus's delta in the growth asset, set once a year
            delta = claims.calls.index_held(market, index, bond, year)[:, 0] / fund.liability_value
            hedge[year] += delta / liabilities[year] * (growth[year, 0] - hedge[year])
            index = index * growth[year, 0]
            bonus = claims.calls.values(market, index, values[False][-1] / total[-1], year + 1)
            liabilities[year + 1] += bonus[:, 0] / fund.liability_value
        if fund._bond_loadings is not None:  # today's bonds shorten in step with the liabilities
            shortened = np.average(np.maximum(ahead - 1, 0), weights=total[left]) / claims.duration
            bonds[year] = gross_returns(market, shortened * fund._bond_loadings[None], shock)[0]

    paid_in = np.ones((years, paths))
    if fund.contributions and years > 1:
        dates = np.arange(1.0, years)
        # A payment earns the term premium for every year that it is still to run.
        premium = (1 + market.term_premium) ** (dates * (dates - 1) / 20)
        paid_in[1:] = (fund.curve.without_spread().discount(dates) * premium)[:, None] * surprises(
            market, dates, shocks
        )
    return Projection(
        assets=fund.assets / fund.liability_value,
        hedge=np.clip(hedge, _TINY, 1 / _TINY),
        bonds=np.clip(bonds, _TINY, 1 / _TINY),
        growth=growth,
        liabilities=np.maximum(liabilities, _TINY),
        benefits=benefits[:-1],
        outflows=benefits[:-1] - fund.contributions / fund.liability_value * paid_in,
    )
