"""Which of several VaR models forecasts best. A larger p-value in a backtest is no ranking; a loss is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest
from fundkeel.volatility.diagnostics._inputs import beside
from fundkeel.volatility.diagnostics._summary import zero_mean


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Ranking(Result):
    """What `rank_models` returns. `models` has a row for each, the best first.

    >>> noise = np.random.default_rng(0).normal(size=500)
    >>> list(rank_models(noise, {"only": pd.DataFrame({0.05: [-1.64] * 500})}).models)
    ['rank', 'tick_loss', 'diebold_mariano', 'p_value']
    """

    models: pd.DataFrame

    @property
    def best(self) -> str:
        return str(self.models.index[0])

    def tables(self) -> dict[str, pd.DataFrame]:
        ranking = table(
            self.models,
            "Models by tick loss",
            units={"rank": "count", "tick_loss": "number", "diebold_mariano": "number", "p_value": "p_value"},
            note="A small p-value says that a model's loss differs from the best one's by more than chance.",
        )
        return {"ranking": ranking}


def tick_losses(returns: Floats, quantiles: Floats, probability: float | Floats) -> Floats:
    return (probability - (returns < quantiles)) * (returns - quantiles)


def diebold_mariano(losses: Any, other_losses: Any, *, lags: int | None = None) -> HypothesisTest:
    """Test that two forecasts have the same mean loss, with a Newey-West standard error.

    The statistic is positive when the first has the larger loss.

    >>> errors = np.random.default_rng(0).normal(size=300)
    >>> diebold_mariano((errors + 1) ** 2, errors**2).p_value < 0.01
    True
    """
    first, second, _ = beside("losses", losses, other_losses)
    gaps = first - second
    if np.abs(gaps).max() <= 1e-12 * np.abs(first).max():
        statistic, p_value = 0.0, 1.0
    elif np.ptp(gaps) <= 1e-12 * np.abs(gaps).max():
        statistic, p_value = float(np.copysign(np.inf, gaps[0])), 0.0
    else:
        test = zero_mean(gaps, lags=lags)
        statistic, p_value = test.statistic, test.p_value
    return HypothesisTest(
        name="Diebold-Mariano", null="the mean losses are equal", statistic=statistic, p_value=p_value
    )


def rank_models(returns: Any, quantiles: Mapping[str, pd.DataFrame]) -> Ranking:
    """Rank models by the tick loss `(p - [return < quantile]) (return - quantile)`.

    Each model gives a table of forecast quantiles with a row per day and a column per probability `p`,
    over which the loss is averaged. Each is compared with the best by the Diebold-Mariano test.

    >>> noise = np.random.default_rng(0).normal(size=500)
    >>> flat = lambda quantile: pd.DataFrame({0.05: [quantile] * 500})
    >>> rank_models(noise, {"timid": flat(-4.0), "right": flat(-1.64)}).best
    'right'
    """
    if not isinstance(quantiles, Mapping) or not quantiles:
        raise InputError("quantiles must map each model's name to its table of forecast quantiles.")
    first = next(iter(quantiles.values()))
    losses = {}
    for name, frame in quantiles.items():
        if not isinstance(frame, pd.DataFrame) or frame.empty or not frame.columns.is_unique:
            raise InputError(f"quantiles of {name} must be a table with one column for each probability.")
        if not frame.index.equals(first.index) or set(frame) != set(first):
            raise InputError(f"quantiles of {name} must have the same days and probabilities as the others.")
        losses[name] = _daily_losses(returns, frame)
    order = sorted(losses, key=lambda name: losses[name].mean())
    rows = [(1, losses[order[0]].mean(), np.nan, np.nan)]
    for rank, name in enumerate(order[1:], start=2):
        test = diebold_mariano(losses[name], losses[order[0]])
        rows.append((rank, losses[name].mean(), test.statistic, test.p_value))
    columns = ["rank", "tick_loss", "diebold_mariano", "p_value"]
    return Ranking(models=pd.DataFrame(rows, pd.Index(order, name="model"), columns))


def _daily_losses(returns: Any, quantiles: pd.DataFrame) -> Floats:
    heading = "The probability that heads a column"
    probabilities = np.array([checks.number(heading, p, above=0, below=1) for p in quantiles])
    foretold, _, _ = checks.finite_table("quantiles", quantiles)
    _, realised, _ = beside("quantiles", quantiles.iloc[:, 0], returns)
    losses: Floats = tick_losses(realised[:, None], foretold, probabilities).mean(axis=1)
    return losses
