"""One model on one series: its fit, its forecast and its backtests."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fundkeel import volatility
from fundkeel.core.errors import FundkeelError
from fundkeel.core.notices import Notice, warning
from fundkeel.drift._settings import Plan, Settings
from fundkeel.volatility import diagnostics, spelt

RISKS = ("var", "es", "var_short", "es_short")


@dataclass
class Trial:
    """Filled in as far as the model got. `risks` is empty unless it may be used."""

    name: str
    fit: volatility.Fit | None = None
    tested: volatility.Fit | volatility.Rolling | None = None
    risks: dict[str, float] = field(default_factory=dict)
    quantiles: pd.DataFrame | None = None
    backtests: list[dict[str, Any]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    failure: FundkeelError | None = None

    @property
    def has_sound_es(self) -> bool:
        return all(notice.code != "es_unreliable" for notice in self.notices)

    def keep(self, notices: tuple[Notice, ...]) -> None:
        self.notices += [
            Notice(item.level, item.code, f"{spelt(self.name)}: {item.message}") for item in notices
        ]


def try_model(returns: pd.Series, settings: Settings, plan: Plan, name: str) -> Trial:
    trial = Trial(name)
    try:
        _fill(trial, returns, settings, plan)
    except FundkeelError as error:
        trial.failure = error
        trial.notices.append(warning("model_failed", f"{spelt(name)} is left out. {error}"))
    return trial


def _fill(trial: Trial, returns: pd.Series, settings: Settings, plan: Plan) -> None:
    model: dict[str, Any] = {"mean": settings.mean, "variance": trial.name, "dist": settings.dist}
    trial.fit = fit = volatility.fit(returns, **model)
    trial.keep(fit.notices)
    if not fit.converged:
        return
    forecast = fit.forecast(horizon=settings.horizon, confidence=settings.confidence, seed=settings.seed)
    trial.keep(tuple(notice for notice in forecast.notices if notice not in fit.notices))
    if plan.window is not None and plan.refit_every is not None:
        trial.tested = volatility.rolling(
            returns, window=plan.window, refit_every=plan.refit_every, last=plan.rows, **model
        )
        trial.keep(trial.tested.notices)
    elif plan.backtest == "in-sample":
        trial.tested = fit
    if trial.tested is not None:
        trial.quantiles, trial.backtests = _backtests(trial.name, trial.tested, settings)
    trial.risks = {key: float(getattr(forecast, key)) for key in RISKS}


def _backtests(
    name: str, tested: volatility.Fit | volatility.Rolling, settings: Settings
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    quantiles, rows = {}, []
    for side in ("long", "short"):
        for confidence in settings.confidences:
            probability = 1 - confidence if side == "long" else confidence
            quantiles[probability] = quantile = tested.quantile(probability)
            test = diagnostics.backtest_var(
                tested.returns, quantile, confidence=confidence, side=side, seed=settings.seed
            )
            tests = {
                "kupiec": test.kupiec,
                "independence": test.independence,
                "christoffersen": test.conditional_coverage,
                "dq": test.dynamic_quantile,
            }
            rows.append(
                {"model": name, "side": side, "confidence": confidence}
                | {"n": test.n, "breaches": test.count, "expected": test.expected}
                | {f"{key}_p": found.p_value for key, found in tests.items()}
                | {f"{key}_exact_p": found.exact_p_value for key, found in tests.items()}
                | {"paper_dq_p": _paper_dq(test), "tick_loss": test.tick_loss}
                | {"traffic_light": test.traffic_light, "verdict": test.verdict}
            )
    return pd.DataFrame(quantiles), rows


def _paper_dq(test: diagnostics.VarBacktest) -> float:
    if test.count in (0, test.n):
        return np.nan
    return diagnostics.dynamic_quantile(test.breaches, confidence=test.confidence, method="paper").p_value
