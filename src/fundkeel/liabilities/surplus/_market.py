"""What the market may do in a year: the assumptions behind every surplus figure."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from fundkeel.bonds import KEYS, rising_terms
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info
from fundkeel.core.tables import table
from fundkeel.core.units import Unit, show
from fundkeel.liabilities.surplus._inputs import listed, root_of
from fundkeel.scenarios import CorrelatedFunds, correlation_matrix, random_stream

Topic = Literal["rates", "inflation", "longevity", "growth", "premiums"]
Source = Literal["given", "default", "history", "life table"]

GROWTH, CASH, HEDGE = "Growth assets", "Cash", "Liability hedge"
INFLATION, LONGEVITY, CURVATURE = "Inflation", "Longevity", "Curvature"

_GROWTH_VOLATILITY = 0.16
_SHARPE_RATIO = 0.25
_LEAST_YEARS_OF_RATES = 2
_LEAST_RATE_CHANGES = 24


class Market:
    """Yearly shocks to key rates, expected inflation, longevity and growth assets; normal and independent
    from year to year. Whatever is left as None takes a round default, which results name in a notice.

    - `growth` names the growth assets, if `premiums` and `volatilities` do not. A premium is the expected
      return over cash, by default a quarter of the volatility (16%). `correlations` (0.6) is one number or
      a matrix. `returns`, a history with a column for each, gives volatilities and correlations instead.
    - `rate_volatility` (0.009) is that of each zero rate, and `key_correlation` (0.75) the correlation of
      two rates whose terms are tenfold apart. With neither, two years of `rate_history` (continuous zero
      rates by date and key) give their covariance. `term_premium` (0) is a ten-year zero's return over cash.
    - `breakeven_volatility` (0.004) is that of expected inflation at all terms, and `longevity_volatility`
      (0.015) that of the liabilities' value. Longevity is independent of the rest.
    - `growth_rate_correlation` (0) and `breakeven_rate_correlation` (0.3) are with the level of rates.

    >>> Market(volatilities={"Equities": 0.2}).premiums.to_dict()
    {'Equities': 0.05}
    """

    def __init__(
        self,
        *,
        growth: Sequence[str] = (),
        premiums: Mapping[str, float] | None = None,
        volatilities: Mapping[str, float] | None = None,
        correlations: Any = None,
        returns: pd.DataFrame | None = None,
        keys: Any = KEYS,
        rate_volatility: float | None = None,
        key_correlation: float | None = None,
        rate_history: pd.DataFrame | None = None,
        term_premium: float | None = None,
        breakeven_volatility: float | None = None,
        longevity_volatility: float | None = None,
        growth_rate_correlation: float | None = None,
        breakeven_rate_correlation: float | None = None,
    ) -> None:
        self._stated: list[tuple[Topic, str, str, float, Unit, Source]] = []
        self._histories: list[tuple[Topic, Notice]] = []
        self.keys = rising_terms("keys", keys)
        self.growth = self._names(growth, premiums, volatilities, returns)
        self.volatilities, self.correlations = self._growth_risk(volatilities, correlations, returns)
        self.premiums = self._by_asset("premiums", premiums, _SHARPE_RATIO * self.volatilities, -0.2, 0.3)
        rates = self._rate_covariance(rate_volatility, key_correlation, rate_history)
        self.term_premium = self._settle("premiums", "term_premium", term_premium, 0.0, -0.05, 0.05)
        inflation = self._settle("inflation", "breakeven_volatility", breakeven_volatility, 0.004, 0, 0.03)
        longevity = self._settle("longevity", "longevity_volatility", longevity_volatility, 0.015, 0, 0.1)
        with_prices = self._settle("inflation", "breakeven_rate_correlation", breakeven_rate_correlation, 0.3)
        with_growth = self._settle("growth", "growth_rate_correlation", growth_rate_correlation, 0.0)

        # Inflation and growth meet the key rates, and each other, only through the level of rates.
        links = np.array([with_prices, 0, *[with_growth] * len(self.growth)])
        sizes = np.array([inflation, longevity, *self.volatilities])
        others = np.outer(links, links)
        others[:2, :2], others[2:, 2:] = np.eye(2), self.correlations
        if np.linalg.eigvalsh(others - np.outer(links, links))[0] < -1e-9:
            raise InputError(
                "Growth assets that are all so tied to rates must be more correlated with each other. "
                "Move growth_rate_correlation toward 0, or raise correlations."
            )
        cross = np.outer(rates.sum(axis=1) / np.sqrt(rates.sum()), links * sizes)
        self.covariance: Floats = np.block([[rates, cross], [cross.T, others * np.outer(sizes, sizes)]])
        self.sources = pd.Index([*self._rate_names, INFLATION, LONGEVITY, *self.growth], name="source")

    def __repr__(self) -> str:
        return f"Market({', '.join(f'{label}: {value:.4g}' for _, _, label, value, _, _ in self._stated)})"

    @property
    def _rate_names(self) -> list[str]:
        return [f"{key:g}-year rate" for key in self.keys]

    def _shocks(self, years: int, paths: int, *, seed: int = 0, fresh: bool = False) -> Floats:
        """Draws by (year, source, path). `fresh` ones are independent of the others and of each other.

        The others are for fitting: mirrored in pairs and given their exact covariance, so that a policy
        does not chase the luck of the draw.
        """
        random, shape = random_stream(seed, fresh=fresh), (years, len(self.sources))
        if fresh:
            return root_of(self.covariance) @ random.standard_normal((*shape, paths))
        half = random.standard_normal((*shape, (paths + 1) // 2))
        normals = np.concatenate([half, -half], axis=2)[:, :, :paths]
        if paths >= 8 * len(self.sources):
            normals = np.linalg.solve(np.linalg.cholesky(normals @ normals.mT / paths), normals)
        return root_of(self.covariance) @ normals

    def _assumptions(self, topics: Collection[str] | None = None) -> pd.DataFrame:
        """Each assumption, with the argument that sets it and where its value came from."""
        rows = [row for row in self._stated if topics is None or row[0] in topics]
        frame = pd.DataFrame(
            [(value, source, name) for _, name, _, value, _, source in rows],
            pd.Index([_heading(row[2]) for row in rows], name="assumption"),
            ["value", "source", "option"],
        )
        return table(
            frame,
            "Market assumptions",
            units={"value": "number", "source": "text", "option": "text"},
            row_units=[row[4] for row in rows],
            note="For one year. A premium is the expected return over cash.",
        )

    def _notices_on(self, topics: Collection[str]) -> tuple[Notice, ...]:
        """What was assumed or estimated, among the topics that bear on a result."""
        defaults = [
            f"{label} {show(value, unit)}" + (f" ({name})" if " " in label else "")
            for topic, name, label, value, unit, source in self._stated
            if topic in topics and source == "default"
        ]
        message = f"These are round defaults, not forecasts, so give your own: {'; '.join(defaults)}."
        estimates = (notice for topic, notice in self._histories if topic in topics)
        return (*estimates, *([info("market_defaults", message)] if defaults else []))

    def _with_longevity(self, volatility: float) -> Self:
        """A life table's figure in place of the round default, unless the user gave one."""
        name, place = "longevity_volatility", len(self.keys) + 1
        if not any(row[1] == name and row[5] == "default" for row in self._stated):
            return self
        market = copy(self)
        market.covariance = self.covariance.copy()
        market.covariance[place, place] = volatility**2
        market._stated = [row for row in self._stated if row[1] != name]
        market._stated.append(("longevity", name, name, volatility, "percent", "life table"))
        message = (
            f"Longevity moves the liabilities by {volatility:.2%} a year, which makes death rates 20% lower "
            "a one-in-200 event. Give longevity_volatility to use your own."
        )
        market._histories = [*self._histories, ("longevity", info("longevity_from_table", message))]
        return market

    def _settle(
        self, topic: Topic, name: str, given: Any, default: float, lowest: float = -1, highest: float = 1
    ) -> float:
        value = default if given is None else checks.rate(name, given, at_least=lowest, at_most=highest)
        unit: Unit = "cents" if "correlation" in name else "percent"
        self._stated.append((topic, name, name, value, unit, "default" if given is None else "given"))
        return value

    def _names(self, growth: Any, premiums: Any, volatilities: Any, returns: Any) -> pd.Index:
        for name, values in (("premiums", premiums), ("volatilities", volatilities)):
            if not isinstance(values, Mapping | pd.Series | None):
                raise InputError(f"{name} must be given by asset, such as {{'Equities': 0.04}}.")
        if not isinstance(returns, pd.DataFrame | None):
            raise InputError("returns must be a table with a row per date and a column per growth asset.")
        given = listed("growth", growth)
        if not all(isinstance(name, str) for name in given):
            raise InputError("growth must list the growth assets by name.")
        keyed = [name for values in (premiums, volatilities) if values is not None for name in dict(values)]
        names = pd.Index(dict.fromkeys(given or keyed or ([GROWTH] if returns is None else returns.columns)))
        if taken := set(names) & {CASH, HEDGE, INFLATION, LONGEVITY, CURVATURE, "Total", *self._rate_names}:
            raise InputError(f"{listing(sorted(taken))} cannot name a growth asset. Give it another name.")
        return names

    def _by_asset(
        self, name: str, given: Any, defaults: pd.Series, lowest: float, highest: float
    ) -> pd.Series:
        given = {} if given is None else dict(given)
        checks.by_label(name, given, self.growth, absent=0.0)
        topic: Topic = "premiums" if name == "premiums" else "growth"
        values = defaults.copy()
        for asset in self.growth:
            if asset in given:
                values[asset] = checks.rate(
                    f"{name} for {asset}", given[asset], at_least=lowest, at_most=highest
                )
            label = f"{'premium' if name == 'premiums' else 'volatility'} of {asset}"
            self._stated.append(
                (topic, name, label, values[asset], "percent", "given" if asset in given else "default")
            )
        return values

    def _growth_risk(self, volatilities: Any, correlations: Any, returns: Any) -> tuple[pd.Series, Floats]:
        count = len(self.growth)
        if returns is None:
            sizes = self._by_asset(
                "volatilities", volatilities, pd.Series(_GROWTH_VOLATILITY, self.growth), 0.005, 0.6
            )
            if count == 1 and correlations is not None:
                raise InputError("correlations has no effect with one growth asset. Leave it out.")
            links = correlation_matrix(0.6 if correlations is None else correlations, self.growth)
            source: Source = "default" if correlations is None else "given"
        else:
            if volatilities is not None or correlations is not None:
                raise InputError(
                    "returns gives the volatilities and correlations. Give it or them, not both."
                )
            checks.by_label(
                "The list of growth assets", dict.fromkeys(self.growth, 1), returns.columns, absent=0
            )
            fitted = CorrelatedFunds.fit(returns[self.growth], distribution="gbm")
            sizes, links, source = fitted.volatilities, fitted.correlations.to_numpy(), "history"
            for asset, size in sizes.items():
                checks.number(f"The volatility of {asset} in returns", size, at_least=0.005, at_most=0.6)
                self._stated.append(("growth", "returns", f"volatility of {asset}", size, "percent", source))
        if count > 1:
            typical = (links.sum() - count) / (count * (count - 1))
            label = "mean correlation of growth assets"
            self._stated.append(("growth", "correlations", label, typical, "cents", source))
        return sizes, links

    def _rate_covariance(self, volatility: Any, correlation: Any, history: Any) -> Floats:
        if history is not None and volatility is None and correlation is None:
            estimate = self._estimated(history)
            if estimate is not None:
                return estimate
        size = self._settle("rates", "rate_volatility", volatility, 0.009, 1e-4, 0.03)
        decay = self._settle("rates", "key_correlation", correlation, 0.75, 0, 1)
        terms = np.log10(self.keys.to_numpy())
        covariance: Floats = size**2 * decay ** np.abs(terms[:, None] - terms)
        return covariance

    def _estimated(self, history: Any) -> Floats | None:
        """Squared changes over the time that passed, so that gaps in the dates do no harm."""
        values, dates, terms = checks.finite_table("rate_history", history)
        if not isinstance(dates, pd.DatetimeIndex) or not dates.is_monotonic_increasing:
            raise InputError("rate_history needs a row for each date, in rising order.")
        if list(terms) != list(self.keys) or np.abs(values).max() > 1:
            raise InputError(
                f"rate_history needs a column of decimal rates for each key: {listing(self.keys)}."
            )
        years, changes = (dates[-1] - dates[0]).days / 365, np.diff(values, axis=0)
        if years < _LEAST_YEARS_OF_RATES or len(changes) < _LEAST_RATE_CHANGES or not changes.any():
            return None
        covariance: Floats = changes.T @ changes / years
        sizes = np.sqrt(np.diag(covariance))
        for name, size in zip(self._rate_names, sizes, strict=True):
            self._stated.append(
                ("rates", "rate_volatility", f"volatility of the {name}", size, "percent", "history")
            )
        message = (
            f"Key rates move as the curve did from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, with "
            f"volatilities of {sizes.min():.2%} to {sizes.max():.2%} a year. "
            "Give rate_volatility to use your own."
        )
        self._histories.append(("rates", info("rate_risk_estimated", message)))
        return covariance


def _heading(label: str) -> str:
    return label[0].upper() + (label if " " in label else label.replace("_", " "))[1:]


def checked_market(market: Any) -> Market:
    if not isinstance(market, Market | None):
        raise InputError(f"market must be a Market, not a {type(market).__name__}.")
    return market or Market()
