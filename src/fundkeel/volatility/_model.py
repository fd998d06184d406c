"""A model's description, read from the words that callers give."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from fundkeel.core import checks
from fundkeel.core.errors import InputError, suggestion
from fundkeel.volatility._layout import MOST_MEAN_LAGS, MOST_VARIANCE_LAGS

_MEANS = {"zero": (0, 0), "constant": (0, 0), "arma": (1, 1), "arfima": (1, 0)}
_VARIANCES = {
    "riskmetrics": (0, 0),
    "garch": (1, 1),
    "aparch": (1, 1),
    "egarch": (1, 1),
    "figarch": (1, 1),
    "fiaparch": (1, 1),
    "hygarch": (1, 0),
}
_DISTRIBUTIONS = {"normal": "normal", "t": "Student t", "skewt": "skewed t"}
_FRACTIONAL = ("arfima", "figarch", "fiaparch", "hygarch")
_WITHOUT_ORDERS = ("zero", "constant", "riskmetrics")
_DEFAULT_TRUNCATION = 1000
_TERM = re.compile(r"([^(]*)(?:\((.*)\))?", re.DOTALL)


@dataclass(frozen=True)
class Term:
    """A mean or a variance. `p` counts the AR or beta lags, and `q` the MA, alpha or phi lags."""

    family: str
    p: int
    q: int

    def __str__(self) -> str:
        if self.family in _WITHOUT_ORDERS:
            return self.family
        return f"{self.family}({self.p},{'d,' * (self.family in _FRACTIONAL)}{self.q})"


@dataclass(frozen=True, kw_only=True)
class Model:
    """The options of `fit`, checked and written in full. Every result has its own as `model`.

    >>> model = Model(mean="arfima", variance="hygarch")
    >>> model.name, model.variance, model.truncation
    ('ARFIMA(1,d,0)-HYGARCH(1,d,0), skewed t', 'hygarch(1,d,0)', 1000)
    """

    mean: str = "constant"
    variance: str = "garch"
    dist: str = "skewt"
    presample: float | str = "mean"
    truncation: int | None = None
    positivity: str = "weights"

    def __post_init__(self) -> None:
        for name in ("mean", "variance", "dist", "positivity"):
            if not isinstance(words := getattr(self, name), str):
                raise InputError(f"{name} must be a name in quotes, not {words!r}.")
        full: dict[str, Any] = {
            "mean": str(self._mean),
            "variance": str(self._variance),
            "dist": checks.choice("dist", self.dist.lower(), _DISTRIBUTIONS),
            "positivity": checks.choice("positivity", self.positivity, ("weights", "path")),
        }
        if not isinstance(self.presample, str):
            full["presample"] = checks.number("presample", self.presample, above=0)
        elif self.presample != "mean":
            raise InputError(f"presample must be 'mean' or a variance, not {self.presample!r}.")
        if has_long_memory(self._variance):
            lags = _DEFAULT_TRUNCATION if self.truncation is None else self.truncation
            full["truncation"] = checks.whole("truncation", lags, at_least=10, at_most=100_000)
        else:
            self._check_short_memory()
        for name, value in full.items():
            object.__setattr__(self, name, value)

    def _check_short_memory(self) -> None:
        family = self._variance.family
        for name, given in (
            ("truncation", self.truncation is not None),
            ("positivity", self.positivity != "weights"),
        ):
            if given:
                raise InputError(
                    f"{name} applies to figarch, fiaparch and hygarch, not to {family}. Leave it out."
                )
        if self._variance.q == 0 and family != "riskmetrics":
            raise InputError(
                f"variance {self.variance!r} never responds to a shock. Its second order must be at least 1."
            )

    @cached_property
    def _mean(self) -> Term:
        return _term("mean", self.mean, _MEANS, MOST_MEAN_LAGS)

    @cached_property
    def _variance(self) -> Term:
        return _term("variance", self.variance, _VARIANCES, MOST_VARIANCE_LAGS)

    @property
    def mean_lags(self) -> int:
        return self._mean.p + self._mean.q

    @property
    def variance_lags(self) -> int:
        return self._variance.p + self._variance.q

    @cached_property
    def name(self) -> str:
        variance = spelt(self.variance)
        if self._mean.family in _WITHOUT_ORDERS:
            return f"{variance}, {self.mean} mean, {_DISTRIBUTIONS[self.dist]}"
        return f"{spelt(self.mean)}-{variance}, {_DISTRIBUTIONS[self.dist]}"


def spelt(term: str) -> str:
    """A mean or a variance as it is written in prose: `hygarch(1,d,0)` is HYGARCH(1,d,0)."""
    return term.upper().replace(",D,", ",d,").replace("RISKMETRICS", "RiskMetrics")


def has_long_memory(variance: Term) -> bool:
    return variance.family in _FRACTIONAL


def has_power(variance: Term) -> bool:
    return variance.family in ("aparch", "fiaparch")


def describe(mean: Any, variance: Any, dist: Any, presample: Any, truncation: Any, positivity: Any) -> Model:
    """The model that these options name. It is remembered, as reading them takes a tenth of a small fit."""
    options = (mean, variance, dist, presample, truncation, positivity)
    plain = all(option is None or isinstance(option, str | float | int) for option in options)
    return (_remembered if plain else _remembered.__wrapped__)(*options)


@lru_cache(maxsize=256, typed=True)
def _remembered(
    mean: Any, variance: Any, dist: Any, presample: Any, truncation: Any, positivity: Any
) -> Model:
    return Model(
        mean=mean,
        variance=variance,
        dist=dist,
        presample=presample,
        truncation=truncation,
        positivity=positivity,
    )


def _term(name: str, words: str, defaults: dict[str, tuple[int, int]], most: int) -> Term:
    parts = _TERM.fullmatch(words.lower().replace(" ", ""))
    family, orders = parts.groups() if parts else (words.split("(")[0].lower(), "")
    if family not in defaults:
        raise InputError(f"{name} cannot be {words!r}. {suggestion(family, defaults)}")
    usual = Term(family, *defaults[family])
    if orders is None:
        return usual
    found = re.fullmatch(r"([0-9]),d,([0-9])" if family in _FRACTIONAL else r"([0-9]),([0-9])", orders)
    if family in _WITHOUT_ORDERS:
        raise InputError(f"{name} cannot be {words!r}: {family} has no orders. Give '{usual}'.")
    if not found or max(int(found[1]), int(found[2])) > most:
        raise InputError(
            f"{name} cannot be {words!r}. Write it like '{usual}', with orders from 0 to {most}."
        )
    return Term(family, int(found[1]), int(found[2]))
