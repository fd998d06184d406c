"""Which models to compare, and how to backtest them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fundkeel import volatility
from fundkeel.core import checks
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, warning

Backtest = Literal["rolling", "in-sample", "none"]

MODELS = ("riskmetrics", "garch", "egarch", "figarch", "fiaparch", "hygarch")
CONFIDENCES = (0.95, 0.975, 0.99, 0.995, 0.9975)
REFIT_EVERY = 20
BACKTEST_ROWS = 1000

_WINDOW = 750
_YEAR = 250
_FEWEST_FORECASTS = 50


@dataclass(frozen=True)
class Plan:
    """The backtest that a history allows. The numbers are None unless it is rolling."""

    backtest: Backtest
    window: int | None = None
    refit_every: int | None = None
    rows: int | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `compare_models`, checked once however many funds they serve."""

    models: Sequence[str]
    mean: str
    dist: str
    confidence: float
    horizon: int
    backtest: Backtest
    window: int | None
    refit_every: int | None
    backtest_rows: int | None
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "models", self._checked_models())
        checks.confidence(self.confidence)
        checks.whole("horizon", self.horizon, at_most=1000)
        checks.whole("seed", self.seed, at_least=0)
        checks.choice("backtest", self.backtest, ("rolling", "in-sample", "none"))
        least = {"window": volatility.MIN_OBSERVATIONS, "refit_every": 1, "backtest_rows": _FEWEST_FORECASTS}
        for name, bound in least.items():
            if (value := getattr(self, name)) is not None:
                checks.whole(name, value, at_least=bound)
                if self.backtest != "rolling":
                    raise InputError(f"{name} applies only to a rolling backtest. Leave it out.")

    def _checked_models(self) -> tuple[str, ...]:
        names = [self.models] if isinstance(self.models, str) else self.models
        if not isinstance(names, Sequence) or not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"models must be a list of names, such as {listing(MODELS)}.")
        models = tuple("".join(name.casefold().split()) for name in names)
        specified = [self.specification(name) for name in models]
        for position, name in enumerate(specified):
            if name in specified[:position]:
                raise InputError(f"models lists {models[position]} more than once. Keep one.")
        return models

    def specification(self, variance: str) -> str:
        """A model's full name. Raises if any of its parts is unknown."""
        return volatility.Model(mean=self.mean, variance=variance, dist=self.dist).name

    @property
    def confidences(self) -> list[float]:
        return sorted({*CONFIDENCES, float(self.confidence)})

    def plan(self, n: int) -> Plan:
        if self.backtest != "rolling":
            return Plan(self.backtest)
        needed = 2 * _YEAR if self.window is None else self.window + _FEWEST_FORECASTS
        if n < needed:
            message = (
                f"A rolling backtest needs {needed:,} returns, and there are {n:,}. "
                "The backtest is in-sample instead, which flatters the models."
            )
            return Plan("in-sample", notices=(warning("backtest_in_sample", message),))
        window = self.window or min(_WINDOW, n - _YEAR)
        rows = min(self.backtest_rows or BACKTEST_ROWS, n - window)
        return Plan("rolling", window, self.refit_every or REFIT_EVERY, rows)
