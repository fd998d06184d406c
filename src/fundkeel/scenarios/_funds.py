"""Funds whose yearly returns are correlated with each other and independent from year to year."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.scenarios._cir import Cir
from fundkeel.scenarios._correlation import correlation_matrix, square_root
from fundkeel.scenarios._history import checked_history
from fundkeel.scenarios._model import ScenarioModel, Step

Distribution = Literal["lognormal", "normal", "gbm"]

CASH = "cash"
_LONG_YIELD_YEARS = 15
_MEAN_ERROR_WORTH_A_WARNING = 0.02


class CorrelatedFunds(ScenarioModel):
    """Any number of funds with given yearly means, volatilities and correlations.

    - `lognormal`: simple returns have exactly these moments; log covariance is ln(1 + cov / (1 + m)(1 + m')).
    - `normal`: gross returns are 1 + m + s z, floored at 0.
    - `gbm`: gross returns are exp(m - s^2 / 2 + s z), so m is a drift and the mean return is e^m - 1.

    `correlations` is a matrix, one number for every pair, or the upper triangle row by row. `cir` adds a
    short rate: a last asset, `cash`, rolls one-year bonds, and the 15-year yield is given as `long_yield`.
    `rate_correlations` then gives each fund's correlation with the shock to that rate.

    >>> funds = CorrelatedFunds({"equity": 0.07, "bond": 0.03}, {"equity": 0.18, "bond": 0.05}, 0.15)
    >>> funds.simulate(40, 5000).moments().round(2).loc["equity"].tolist()
    [0.07, 0.18]
    """

    def __init__(
        self,
        means: Any,
        volatilities: Any,
        correlations: Any = None,
        *,
        distribution: Distribution = "lognormal",
        cir: Cir | None = None,
        rate_correlations: Any = None,
    ) -> None:
        if not isinstance(means, Mapping | pd.Series) or not len(means):
            raise InputError("means must give each fund's mean return by name, such as {'equity': 0.07}.")
        names = pd.Series(means).index
        if not names.is_unique:
            raise InputError("means names a fund more than once. Keep one entry for each.")
        self.distribution = checks.choice("distribution", distribution, ("lognormal", "normal", "gbm"))
        self.means = _rates("means", means, names, at_least=-0.5, at_most=0.9)
        self.volatilities = _rates("volatilities", volatilities, names, at_least=0, at_most=1.5)
        self.correlations = pd.DataFrame(correlation_matrix(correlations, names), names, names)
        self.cir = cir
        self.assets = (*map(str, names), *([CASH] if cir else []))
        self._centre, self._scale, shocks = self._shock_moments()
        self._drives_rate = rate_correlations is not None
        if cir is not None:
            if CASH in names:
                raise InputError(f"The short rate adds an asset named {CASH}. Give your fund another name.")
            self.today = {name: float(value) for name, value in _yields(cir, None).items()}
        if rate_correlations is not None:
            if cir is None:
                raise InputError("rate_correlations has no effect without cir. Give both or neither.")
            links = checks.by_label("rate_correlations", rate_correlations, names, absent=0.0)
            shocks = np.block([[shocks, links[:, None]], [links[None], np.ones((1, 1))]])
        self._mixer = square_root(shocks, f"{distribution} returns with these means and volatilities")
        if correlations is None and len(names) > 1:
            self.notices = (
                warning("uncorrelated_funds", "No correlations were given, so all are taken as 0."),
            )

    @classmethod
    def fit(cls, returns: Any, *, periods_per_year: float | None = None, **options: Any) -> Self:
        """The funds whose moments are a history's, compounded to a year as if periods were independent.

        `options` are the constructor's.
        """
        values, names, periods, as_of = checked_history(returns, periods_per_year)
        growth = 1 + values.mean(axis=0)
        relative = np.atleast_2d(np.cov(values, rowvar=False)) / np.outer(growth, growth)
        logs = periods * np.log1p(np.maximum(relative, -1 + 1e-12))
        if options.get("distribution") == "gbm":
            means, covariance = periods * np.log(growth), logs
        else:
            means, covariance = growth**periods - 1, np.expm1(logs) * np.outer(growth, growth) ** periods
        volatilities = np.sqrt(np.diag(covariance))
        divisors = np.where(volatilities > 0, volatilities, 1.0)
        correlations = np.clip(covariance / np.outer(divisors, divisors), -1, 1)
        np.fill_diagonal(correlations, 1.0)
        funds = cls(pd.Series(means, names), volatilities, correlations, **options)
        funds.as_of = as_of
        years, widest = len(values) / periods, int(np.argmax(volatilities))
        error = volatilities[widest] / np.sqrt(years)
        message = (
            f"The means are those of {years:.1f} years of history. That of {names[widest]} is "
            f"{means[widest]:.1%} with a standard error of {error:.1%}, which the paths leave out."
        )
        funds.notices = ((warning if error > _MEAN_ERROR_WORTH_A_WARNING else info)("fitted_means", message),)
        return funds

    def steps(self, paths: int, random: np.random.Generator) -> Iterator[Step]:
        count = len(self.means)
        rates = np.full(paths, self.cir.initial if self.cir else 0.0)
        while True:
            normals = self._mixer @ random.standard_normal((len(self._mixer), paths))
            values = self._centre[:, None] + self._scale[:, None] * normals[:count]
            gross = np.maximum(values, 0) if self.distribution == "normal" else np.exp(values)
            if self.cir is None:
                yield gross, {}
                continue
            cash = 1 / self.cir.zero_price(1, rates)
            rates = self.cir.step(rates, random, normals=normals[count] if self._drives_rate else None)
            yield np.vstack([gross, cash]), _yields(self.cir, rates)

    def _shock_moments(self) -> tuple[Floats, Floats, Floats]:
        """The centre, scale and correlations of the normals behind the returns."""
        mean, spread, correlations = (
            x.to_numpy() for x in (self.means, self.volatilities, self.correlations)
        )
        if self.distribution == "normal":
            return 1 + mean, spread, correlations
        if self.distribution == "gbm":
            return mean - spread**2 / 2, spread, correlations
        relative = spread / (1 + mean)
        covariance = np.log1p(np.maximum(correlations * np.outer(relative, relative), -1 + 1e-12))
        scale = np.sqrt(np.diag(covariance))
        products = np.outer(scale, scale)
        shocks = np.divide(covariance, products, out=np.eye(len(mean)), where=products > 0)
        return np.log1p(mean) - scale**2 / 2, scale, shocks

    def _notices_on(self, gross_returns: Floats) -> tuple[Notice, ...]:
        if self.distribution != "normal" or gross_returns.min() > 0:
            return ()
        lost = (gross_returns == 0).any(axis=1)
        message = (
            f"A normal return fell below -100% and was set to it in {lost.mean():.3%} of years, "
            f"on {lost.any(axis=0).mean():.2%} of paths."
        )
        return (info("returns_floored", message),)


def _rates(name: str, values: Any, names: pd.Index, **bounds: float) -> pd.Series:
    found = zip(names, checks.by_label(name, values, names), strict=True)
    return pd.Series([checks.rate(f"{name} for {fund}", value, **bounds) for fund, value in found], names)


def _yields(model: Cir, rates: Floats | None) -> dict[str, Floats]:
    """Compounded yearly, as the other generators' are."""
    return {
        "short_rate": 1 / model.zero_price(1, rates) - 1,
        "long_yield": model.zero_price(_LONG_YIELD_YEARS, rates) ** (-1 / _LONG_YIELD_YEARS) - 1,
    }
