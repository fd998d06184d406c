"""Several volatility models on one series, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fundkeel import volatility
from fundkeel.core import checks
from fundkeel.core.errors import FundkeelError, InputError, SolverError, listing
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.parallel import Workers
from fundkeel.core.result import Result
from fundkeel.drift import _evidence
from fundkeel.drift._comparison_tables import CRITERIA, comparison_tables
from fundkeel.drift._settings import MODELS, Backtest, Settings
from fundkeel.drift._trial import RISKS, Trial, try_model
from fundkeel.volatility import diagnostics, spelt

RECENT_ROWS = 60

_RANKING = ["rank", "tick_loss", "diebold_mariano", "p_value"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare_models` returns, in the units of the series.

    `model` names the chosen row of `models`, and `backtest` is the kind that was run. `history` holds the
    returns with the chosen model's volatility and residuals, and the backtest's `lower` and `upper`
    quantiles at `confidence`.

    >>> noise = np.random.default_rng(0).normal(size=300)
    >>> compare_models(noise, models=["riskmetrics"], backtest="none").verdict
    'not tested'
    """

    measure: str = "var"
    confidence: float
    horizon: int
    model: str
    backtest: Backtest
    window: int | None
    refit_every: int | None
    summary: dict[str, float]
    models: pd.DataFrame
    estimates: pd.DataFrame
    backtests: pd.DataFrame
    series_tests: pd.DataFrame
    residual_tests: pd.DataFrame
    es_tests: pd.DataFrame
    nested_tests: pd.DataFrame
    history: pd.DataFrame

    @property
    def var(self) -> float:
        """The chosen model's VaR of a long position over the next `horizon` rows."""
        return float(self.models.loc[self.model, "var"])

    @property
    def es(self) -> float:
        """The mean loss beyond `var`."""
        return float(self.models.loc[self.model, "es"])

    @property
    def verdict(self) -> str:
        """Of the chosen model's long VaR at `confidence`."""
        return str(self.models.loc[self.model, "verdict"])

    @property
    def recent_breaches(self) -> int | None:
        """Breaches of the long VaR in the last 60 rows of the backtest."""
        recent = self.history.tail(RECENT_ROWS)
        return None if self.backtest == "none" else int((recent["return"] < recent["lower"]).sum())

    def tables(self) -> dict[str, pd.DataFrame]:
        return comparison_tables(self)


def compare_models(
    returns: Any,
    *,
    models: Sequence[str] = MODELS,
    mean: str = "arfima",
    dist: str = "skewt",
    confidence: float = 0.95,
    horizon: int = 1,
    backtest: Backtest = "rolling",
    window: int | None = None,
    refit_every: int | None = None,
    backtest_rows: int | None = None,
    seed: int = 0,
    workers: Workers | None = None,
) -> Comparison:
    """Fit each variance model, forecast VaR and ES, backtest both tails, and choose the best.

    The default models are the six of Xu, Song and Guo (2011). A rolling backtest forecasts each of the
    last `backtest_rows` rows (1,000) from the `window` before it (750, or less to leave 250 forecasts),
    with new estimates every `refit_every` rows (20). Under 500 rows it is in-sample, with a notice.

    The model with the least out-of-sample tick loss over all levels and both tails is chosen; without a
    rolling backtest, that with the least Schwarz criterion. One that did not converge is never chosen.
    One whose simulated ES rests on a single path is passed over, and its ES withheld, unless all are so.

    >>> noise = np.random.default_rng(0).normal(size=600)
    >>> found = compare_models(noise, models=["riskmetrics"], mean="zero", dist="normal")
    >>> found.backtest, found.window, 1 < found.var < 2.5
    ('rolling', 350, True)
    """
    settings = Settings(
        models=models,
        mean=mean,
        dist=dist,
        confidence=confidence,
        horizon=horizon,
        backtest=backtest,
        window=window,
        refit_every=refit_every,
        backtest_rows=backtest_rows,
        seed=seed,
    )
    return compare(_one_series(returns), settings, workers or Workers())


def _one_series(returns: Any) -> pd.Series:
    if not isinstance(returns, pd.Series | pd.DataFrame) and checks.floats("returns", returns).ndim == 1:
        returns = pd.Series(checks.floats("returns", returns), name="the series")
    values, rows, columns = checks.finite_table("returns", returns)
    if len(columns) > 1:
        raise InputError(f"returns must be one series, but has {len(columns)} columns. Choose one.")
    if not rows.is_unique:
        raise InputError("returns has a repeated date. Keep one row for each.")
    return pd.Series(values[:, 0], rows)


def compare(returns: pd.Series, settings: Settings, workers: Workers) -> Comparison:
    if len(returns) < volatility.MIN_OBSERVATIONS:
        raise InputError(
            f"There are {len(returns):,} returns, and a volatility model needs "
            f"{volatility.MIN_OBSERVATIONS}. Give a longer history."
        )
    moments = diagnostics.describe(returns)
    plan = settings.plan(len(returns))
    task = partial(try_model, returns, settings, plan)
    trials = {trial.name: trial for trial in workers.map(task, settings.models, label="Fitting models")}
    backtests = _backtests(trials)
    models = _model_table(returns, trials, backtests, settings)
    usable = [name for name, trial in trials.items() if trial.risks]
    if not usable:
        raise _no_model(list(trials.values()))
    usable = [name for name in usable if trials[name].has_sound_es] or usable
    models.loc[~models.index.isin(usable), ["es", "es_short"]] = np.nan
    chosen = trials[models.loc[usable, "tick_loss" if plan.backtest == "rolling" else "schwarz"].idxmin()]
    assert chosen.fit is not None

    notices = [*plan.notices, *chosen.notices, *_setbacks(trials)]
    es_tests = {}
    if chosen.tested is not None:
        es_tests = dict(_evidence.es_tests(chosen.tested, settings.confidence, settings.seed))
        notices += _backtest_notices(chosen.name, backtests, settings)
    return Comparison(
        confidence=float(settings.confidence),
        horizon=int(settings.horizon),
        model=chosen.name,
        backtest=plan.backtest,
        window=plan.window,
        refit_every=plan.refit_every,
        summary={key: getattr(moments, key) for key in ("n", "mean", "sd", "skewness", "kurtosis")},
        models=models,
        estimates=_estimates(trials),
        backtests=backtests,
        series_tests=_evidence.tabulate(_evidence.series_tests(returns), notices),
        residual_tests=_evidence.tabulate(_evidence.residual_tests(chosen.fit), notices),
        es_tests=_evidence.tabulate(es_tests, notices),
        nested_tests=_nested_tests(trials, notices),
        history=_history(chosen.fit, chosen.quantiles, settings.confidence),
        notices=merged(notices),
    )


def _no_model(trials: list[Trial]) -> FundkeelError:
    failures = [trial.failure for trial in trials if trial.failure is not None]
    if len(failures) == len(trials):
        return failures[0]
    return SolverError(
        f"No model converged ({listing(spelt(trial.name) for trial in trials)}). "
        "Check the series for errors and stale prices, or try other models."
    )


def _setbacks(trials: dict[str, Trial]) -> list[Notice]:
    """Of the models not chosen, only what makes their figures doubtful is worth the reader's time."""
    notices = (notice for trial in trials.values() for notice in trial.notices)
    return [notice for notice in notices if notice.code in ("not_converged", "model_failed", "es_unreliable")]


def _backtests(trials: dict[str, Trial]) -> pd.DataFrame:
    rows = [row for trial in trials.values() for row in trial.backtests]
    return pd.DataFrame(rows).set_index(["model", "side", "confidence"]) if rows else pd.DataFrame()


def _model_table(
    returns: pd.Series, trials: dict[str, Trial], backtests: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    rows = []
    for name, trial in trials.items():
        fit = trial.fit
        row: dict[str, Any] = {
            "specification": settings.specification(name),
            "converged": fit is not None and bool(fit.converged),
            "loglik": np.nan if fit is None else fit.loglik,
        }
        row |= {key: fit.criteria[key] if fit is not None and fit.converged else np.nan for key in CRITERIA}
        row |= {key: trial.risks.get(key, np.nan) for key in RISKS}
        key = (name, "long", settings.confidence)
        row["verdict"] = backtests.loc[key, "verdict"] if trial.backtests else "not tested"
        rows.append(row)
    models = pd.DataFrame(rows, pd.Index(list(trials), name="model"))
    quantiles = {name: trial.quantiles for name, trial in trials.items() if trial.quantiles is not None}
    if not quantiles:
        return models.assign(**dict.fromkeys(_RANKING, np.nan))
    return models.join(diagnostics.rank_models(returns, quantiles).models.astype(float))


def _estimates(trials: dict[str, Trial]) -> pd.DataFrame:
    frames = {name: trial.fit.estimates() for name, trial in trials.items() if trial.fit is not None}
    return pd.concat(frames, names=["model", "parameter"])


def _nested_tests(trials: dict[str, Trial], notices: list[Notice]) -> pd.DataFrame:
    """Whether HYGARCH adds anything to the models that it nests."""
    frames = {}
    for name, trial in trials.items():
        if name.startswith("hygarch") and trial.fit is not None and trial.risks:
            try:
                frames[name] = volatility.nested_tests(trial.fit).tests
            except FundkeelError as error:
                message = f"The models within {spelt(name)} are not tested. {error}"
                notices.append(info("test_undefined", message))
    return pd.concat(frames, names=["model"]) if frames else pd.DataFrame()


def _backtest_notices(name: str, backtests: pd.DataFrame, settings: Settings) -> list[Notice]:
    row = backtests.loc[(name, "long", settings.confidence)]
    level = f"{100 * settings.confidence:.12g}%"
    notices = []
    if row["verdict"] != "passed":
        problem = "they could have been foreseen" if row["verdict"] == "predictable" else row["verdict"]
        message = (
            f"The {level} VaR of {spelt(name)} failed its backtest, with {row['breaches']:,} breaches "
            f"against {row['expected']:,.1f} expected: {problem}."
        )
        notices.append(warning("backtest_failed", message))
    if row["expected"] < 3:
        message = f"Only {row['expected']:.2g} breaches are expected at {level}, so a pass says little."
        notices.append(info("backtest_weak", message))
    if settings.horizon > 1:
        message = f"The backtest is of one-period VaR, not of the {settings.horizon}-period VaR shown."
        notices.append(info("backtest_horizon", message))
    return notices


def _history(fit: volatility.Fit, quantiles: pd.DataFrame | None, confidence: float) -> pd.DataFrame:
    residuals = fit.standardised_residuals
    history = pd.DataFrame(
        {
            "return": fit.returns,
            "lower": np.nan if quantiles is None else quantiles[1 - confidence],
            "upper": np.nan if quantiles is None else quantiles[confidence],
            "volatility": fit.conditional_volatility,
            "residual": residuals,
            "model_quantile": fit.shocks.quantile((residuals.rank(method="first").to_numpy() - 0.5) / fit.n),
        },
        fit.returns.index,
    )
    return history.rename_axis("date" if isinstance(history.index, pd.DatetimeIndex) else "row")
