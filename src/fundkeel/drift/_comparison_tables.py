"""How a comparison of models is shown."""

from typing import TYPE_CHECKING

import pandas as pd

from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.volatility import spelt

if TYPE_CHECKING:
    from fundkeel.drift._comparison import Comparison

CRITERIA = ("akaike", "shibata", "schwarz", "hannan_quinn")

_TEST_UNITS: dict[str, Unit] = {"null": "text", "statistic": "number", "df": "count", "p_value": "p_value"}


def comparison_tables(
    found: "Comparison", unit: Unit = "number", period: str = "period"
) -> dict[str, pd.DataFrame]:
    """`unit` is that of the returns, and `period` the span of one, where the caller knows them."""
    fine: Unit = "fine_percent" if unit == "percent" else unit
    level = f"{100 * found.confidence:.12g}%"
    horizon = f"{found.horizon} {period}{'s' * (found.horizon > 1)}"
    chosen = spelt(found.model)
    rule = "out-of-sample tick loss" if found.backtest == "rolling" else "Schwarz criterion"
    models = found.models.rename(columns={"p_value": "p_against_best"})
    risks = dict.fromkeys(("var", "es", "var_short", "es_short"), unit)
    summary: dict[str, tuple[float, Unit]] = {
        "Observations": (found.summary["n"], "count"),
        "Mean": (found.summary["mean"], fine),
        "Standard deviation": (found.summary["sd"], fine),
        "Skewness": (found.summary["skewness"], "number"),
        "Kurtosis": (found.summary["kurtosis"], "number"),
    }
    tables = {
        "models": _part(
            models,
            "Models",
            {"converged": "text", "loglik": "number", **risks, "rank": "count", "verdict": "text"},
            f"VaR and ES are losses over {horizon} at {level}. {chosen} is chosen, by the least {rule}.",
        ),
        "summary": summary_table(
            "Summary", summary, note=f"For one {period}. A normal series has kurtosis 3."
        ),
        "series_tests": _part(found.series_tests, "Tests of the series", _TEST_UNITS),
        "ranking": _part(
            models.dropna(subset="rank").sort_values("rank"),
            "Models by tick loss",
            {"rank": "count", "tick_loss": fine, "diebold_mariano": "number", "p_against_best": "p_value"},
            "Over all levels and both tails. A large p-value means that the best may lead by chance.",
        ),
        "criteria": _part(
            models,
            "Information criteria",
            {"specification": "text", **dict.fromkeys(CRITERIA, "number")},
            "Per observation; lower is better.",
        ),
        "estimates": _part(
            found.estimates,
            "Estimates",
            {"estimate": "number", "standard_error": "number", "p_value": "p_value", "on_bound": "text"},
            f"On the whole history, for returns over one {period}, with robust standard errors. "
            "A parameter on a bound has none.",
        ),
        "nested_tests": _part(
            found.nested_tests,
            "Likelihood-ratio tests",
            {"meaning": "text", "statistic": "number", "p_value": "p_value", "converged": "text"},
            "A small p-value says that the restricted model fits worse.",
        ),
        "residual_tests": _part(found.residual_tests, f"Residuals of {chosen}", _TEST_UNITS),
        **(_backtest_tables(found, level, period) if found.backtest != "none" else {}),
    }
    return {key: frame for key, frame in tables.items() if len(frame)}


def _backtest_tables(found: "Comparison", level: str, period: str) -> dict[str, pd.DataFrame]:
    days = f"{found.backtests['n'].iloc[0]:,} one-{period} forecasts"
    how = f"{days}, in-sample."
    if found.backtest == "rolling":
        window = f"{found.window:,} {period}s"
        how = f"{days}, each from the {window} before it, refitted every {found.refit_every:,}."
    counts: dict[str, Unit] = {"confidence": "percent", "breaches": "count", "expected": "number"}
    exact = found.backtests.drop(columns=["kupiec_p", "christoffersen_p", "dq_p", "independence_p"])
    exact = exact.rename(columns=lambda name: name.replace("_exact", ""))
    judged: dict[str, Unit] = {"kupiec_p": "p_value", "dq_p": "p_value", "traffic_light": "text"}
    chi_square = ("kupiec_p", "independence_p", "christoffersen_p", "dq_p", "paper_dq_p")
    return {
        "backtest": _part(
            exact.loc[found.model],
            f"Backtest of {spelt(found.model)}",
            {**counts, **judged, "verdict": "text"},
            f"{how} The p-values are exact or simulated; one under 0.05 fails.",
        ),
        "es_tests": _part(
            found.es_tests,
            f"ES backtest of {spelt(found.model)}",
            {"null": "text", "statistic": "number", "p_value": "p_value"},
            f"Acerbi and Szekely's statistic at {level}. It is negative when ES was too small.",
        ),
        "backtests": _part(
            exact,
            "Backtests of every model",
            {**counts, "christoffersen_p": "p_value", **judged, "verdict": "text"},
            f"{how} The p-values are exact or simulated.",
        ),
        "chi_square_backtests": _part(
            found.backtests,
            "Backtests with chi-square p-values",
            {"confidence": "percent", "breaches": "count", **dict.fromkeys(chi_square, "p_value")},
            "These reject too often when breaches are few. The paper's DQ is undefined without a breach.",
        ),
    }


def _part(frame: pd.DataFrame, title: str, units: dict[str, Unit], note: str = "") -> pd.DataFrame:
    shown = frame[[column for column in units if column in frame]]
    if shown.index.names[0] == "model":
        shown = shown.rename(index=spelt, level="model")
    return table(shown, title, units=units, note=note)
