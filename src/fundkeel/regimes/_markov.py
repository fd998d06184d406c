"""The two-state Markov switching model: a normal distribution whose mean and variance jump together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.regimes import _hamilton

STATES = pd.Index(["turbulent", "calm"], name="state")
LEAST_OBSERVATIONS = 10
_FEW_OBSERVATIONS = 36


class Model(NamedTuple):
    """A fit without labels. The turbulent state comes first, and `paths` is as in `_hamilton`."""

    loglik: float
    means: tuple[float, float]
    stdevs: tuple[float, float]
    p11: float
    p22: float
    paths: Floats
    converged: bool = True
    collapsed: bool = False
    one_state: bool = False

    @property
    def long_run(self) -> float:
        return (1 - self.p22) / (2 - self.p11 - self.p22)

    def ahead(self, steps: Any) -> Any:
        """The chance of the turbulent state `steps` observations after the last."""
        now = self.paths[_hamilton.FILTERED, -1]
        chance = self.long_run + (self.p11 + self.p22 - 1) ** steps * (now - self.long_run)
        return np.clip(chance, 0.0, 1.0)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeFit(Result):
    """State 1 is `turbulent` and state 2 `calm`. Every probability is that of the turbulent state.

    `p11` and `p22` are the chances that each state lasts another period. All of the probabilities use
    parameters fitted to the whole series: for ones that could have been traded on, see `signal`.
    """

    loglik: float
    p11: float
    p22: float
    converged: bool
    _model: Model
    _values: Floats
    _index: pd.Index | None

    @cached_property
    def series(self) -> pd.Series:
        """The observations."""
        return pd.Series(self._values, self._index, name="value")

    @cached_property
    def means(self) -> pd.Series:
        return pd.Series(self._model.means, STATES, name="mean")

    @cached_property
    def stdevs(self) -> pd.Series:
        return pd.Series(self._model.stdevs, STATES, name="stdev")

    @cached_property
    def durations(self) -> pd.Series:
        """The expected length of a spell in each state, in periods: `1 / (1 - p)`."""
        return pd.Series([1 / (1 - self.p11), 1 / (1 - self.p22)], STATES, name="duration")

    @cached_property
    def filtered(self) -> pd.Series:
        """Given the observations up to and including each period."""
        return self._path(_hamilton.FILTERED, "filtered")

    @cached_property
    def predicted(self) -> pd.Series:
        """Given the observations before each period."""
        return self._path(_hamilton.PREDICTED, "predicted")

    @cached_property
    def smoothed(self) -> pd.Series:
        """Given all observations, later ones included."""
        return self._path(_hamilton.SMOOTHED, "smoothed")

    def forecast(self, horizon: int = 1) -> pd.Series:
        """The probability for each of the next `horizon` periods: `q + (p11 + p22 - 1)^k (f - q)`.

        `f` is the last filtered probability and `q` the long-run one.
        """
        steps = np.arange(1, checks.whole("horizon", horizon, at_most=100_000) + 1)
        return pd.Series(self._model.ahead(steps), pd.Index(steps, name="horizon"), name="probability")

    def _path(self, row: int, name: str) -> pd.Series:
        return pd.Series(self._model.paths[row].clip(0, 1), self._index, name=name)

    def tables(self) -> dict[str, pd.DataFrame]:
        states = pd.concat([self.means, self.stdevs, self.durations], axis=1)
        states.insert(2, "persistence", [self.p11, self.p22])
        paths = pd.concat([self.series, self.predicted, self.filtered, self.smoothed], axis=1).iloc[::-1]
        return {
            "states": table(
                states,
                "The two states",
                units={"mean": "number", "stdev": "number", "persistence": "percent", "duration": "number"},
                note="Persistence is the chance of staying one more period. Duration is in periods.",
            ),
            "summary": summary_table(
                "Fit",
                {
                    "Observations": (len(self._values), "count"),
                    "Log-likelihood": (self.loglik, "number"),
                    "Turbulent at the last observation": (self.filtered.iloc[-1], "percent"),
                    "Turbulent in the next period": (self._model.ahead(1), "percent"),
                    "Turbulent in the long run": (self._model.long_run, "percent"),
                },
            ),
            "probabilities": table(
                paths.rename_axis(paths.index.name or "period"),
                "Probability of the turbulent state",
                units={"value": "number", **dict.fromkeys(paths.columns[1:], "percent")},
                note="Latest first. Smoothed values use later data, so they could not have been traded on.",
            ),
        }


def fit(
    series: Any, *, initial: Literal["stationary", "estimated"] = "stationary", low_is_bad: bool = False
) -> RegimeFit:
    """Fit `x_t ~ N(mean_j, stdev_j^2)`, where the state j is a Markov chain (Hamilton 1989).

    The likelihood is climbed by EM from five starts. The chain starts from its long-run probabilities,
    or from `estimated` ones. The state with the higher mean is called turbulent, unless `low_is_bad`.

    >>> model = fit([5, 6, 4, 5, 6, 30, 22, 35, 26, 5, 4, 6, 5, 5])
    >>> model.means.round(1).to_dict()
    {'turbulent': 28.2, 'calm': 5.1}
    """
    initial = checks.choice("initial", initial, ("stationary", "estimated"))
    low_is_bad = checks.choice("low_is_bad", low_is_bad, (False, True))
    values, index = _observations(series, LEAST_OBSERVATIONS)
    model = estimate(values, "series", stationary=initial == "stationary", low_is_bad=low_is_bad)
    return labelled(model, values, index, doubts(model, "the series"))


def evaluate(
    series: Any, *, means: Sequence[float], stdevs: Sequence[float], p11: float, p22: float
) -> RegimeFit:
    """The likelihood and probabilities of a series under given parameters, the turbulent state's first.

    With `u` the predicted probability, the filtered one is `u f1(x) / (u f1(x) + (1 - u) f2(x))`.

    >>> model = evaluate([5, 30, 5000, 6], means=[22, 6], stdevs=[12, 2], p11=0.95, p22=0.97)
    >>> model.filtered.round(2).tolist()
    [0.04, 1.0, 1.0, 0.57]
    """
    values, index = _observations(series, 1)
    centres, spreads = checks.by_label("means", means, STATES), checks.by_label("stdevs", stdevs, STATES)
    for spread in spreads.tolist():
        checks.number("stdevs", spread, at_least=1e-100, at_most=1e100)
    least = _hamilton.LEAST_CHANCE
    p11, p22 = checks.number("p11", p11, above=0, below=1), checks.number("p22", p22, above=0, below=1)
    leave_1, leave_2 = np.clip([1 - p11, 1 - p22], least, 1 - least)
    params = np.array([*centres, *spreads**2, leave_1, leave_2, leave_2 / (leave_1 + leave_2)])
    paths = np.empty((_hamilton.PATH_ROWS, len(values)))
    loglik = _hamilton.expect(values, params, paths, np.empty(4))
    if not (math.isfinite(loglik) and np.isfinite(paths).all()):
        raise InputError("series is too far from both means for its likelihood to be computed.")
    model = Model(loglik, (centres[0], centres[1]), (spreads[0], spreads[1]), p11, p22, paths)
    return labelled(model, values, index)


def estimate(values: Floats, name: str, *, stationary: bool = True, low_is_bad: bool = False) -> Model:
    """The fit to finite values, made on a standardised copy so that their scale does not matter."""
    n = len(values)
    size = float(np.abs(values).max()) or 1.0
    x = values / (-size if low_is_bad else size)
    centre = float(x.sum()) / n
    x -= centre
    spread = math.sqrt(float(x @ x) / n)
    if spread < 1e-12:
        raise InputError(f"{name} does not vary, so it has no regimes. Give a series that moves.")
    x /= spread
    params, paths = np.empty(_hamilton.PARAMETERS), np.empty((_hamilton.PATH_ROWS, n))
    loglik, converged = _hamilton.climb(x, np.sort(x), stationary, params, paths)
    if params[0] < params[1]:
        params, paths = params[[1, 0, 3, 2, 5, 4, 6]], paths[[1, 0, 3, 2, 5, 4]]
    mean_1, mean_2, variance_1, variance_2, leave_1, leave_2, _ = params.tolist()
    signed = -size if low_is_bad else size
    gain_over_one_state = loglik + n / 2 * (math.log(2 * math.pi) + 1)
    return Model(
        loglik=loglik - n * (math.log(spread) + math.log(size)),
        means=(signed * (centre + spread * mean_1), signed * (centre + spread * mean_2)),
        stdevs=(size * spread * math.sqrt(variance_1), size * spread * math.sqrt(variance_2)),
        p11=1 - leave_1,
        p22=1 - leave_2,
        paths=paths,
        converged=converged,
        collapsed=min(variance_1, variance_2) <= _hamilton.VARIANCE_FLOOR,
        one_state=gain_over_one_state < 2 * math.log(n),  # Schwarz's criterion, for four more parameters
    )


def labelled(
    model: Model, values: Floats, index: pd.Index | None, notices: tuple[Notice, ...] = ()
) -> RegimeFit:
    return RegimeFit(
        loglik=model.loglik,
        p11=model.p11,
        p22=model.p22,
        converged=model.converged,
        notices=notices,
        _model=model,
        _values=values,
        _index=index,
    )


def doubts(model: Model, subject: str) -> tuple[Notice, ...]:
    """The reasons not to trust a fit."""
    n = model.paths.shape[1]
    reasons = (
        (not model.converged, "regime_not_converged", "The fit to {} was still improving when it stopped."),
        (
            model.collapsed,
            "regime_collapsed",
            "In the fit to {}, one state has almost no spread: it may describe an outlier or a repeated "
            "value, not a regime. Check the data, or try its logarithm.",
        ),
        (
            model.one_state,
            "regime_weak",
            "One state describes {} as well as two do (by BIC), so the split means little.",
        ),
        (
            n < _FEW_OBSERVATIONS,
            "regime_short_history",
            f"The fit to {{}} has only {n} observations for six parameters.",
        ),
    )
    return tuple(warning(code, text.format(subject)) for holds, code, text in reasons if holds)


def _observations(series: Any, least: int) -> tuple[Floats, pd.Index | None]:
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    index = series.index if isinstance(series, pd.Series) else None
    values = np.array(checks.floats("series", series if index is None else series.to_numpy()))
    if values.ndim != 1:
        raise InputError("series must be one series of numbers, such as a turbulence's `monthly`.")
    if len(values) < least or not np.isfinite(values).all():
        checks.finite_table("series", pd.Series(values, index, name="the series"), min_rows=least)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        order = index.argsort()
        return values[order], index[order]
    return values, index
