"""The report of `fundkeel var`, and the parts of it that `drift` shares."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from fundkeel.core.units import show
from fundkeel.drift import Assessment, Screen
from fundkeel.options.var import VarOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View
from fundkeel.volatility import spelt

Measure = tuple[str, str, str]
"""A figure's key, its key among a fund's figures, and its label."""

_MEASURES = (("var", "var", "VaR"), ("cvar", "es", "ES"), ("volatility", "volatility", "Volatility"))

_VERDICTS = {
    "passed": "passed its backtest",
    "too many": "had too many breaches in its backtest",
    "too few": "had too few breaches in its backtest",
    "predictable": "had predictable breaches in its backtest",
    "not tested": "was not backtested",
}

_READING = (
    "VaR is the loss, as a log return, that should be exceeded only as often as the confidence allows, and "
    "ES is the average loss when it is. Short figures are for the other tail."
)
_READING_BACKTESTS = (
    "A backtest fails when breaches are too many, too few or predictable. About one right model in ten "
    "fails by chance."
)


def view(result: Screen, options: VarOptions) -> View:
    return screen_view(result, _MEASURES, _finding(result), _READING)


def _finding(result: Screen) -> str:
    if not result.funds:
        return f"None of the {len(result.failures):,} series could be modelled."
    name, top = next(iter(result.funds.items()))
    risk = f"{show(top['var'], result.risk_unit)} ({result.basis(name)})"
    if len(result.funds) == 1:
        es = show(top["es"], result.risk_unit)
        return f"{name} has a VaR of {risk} and an ES of {es}. {backtest_words(result)}"
    return f"Of {len(result.funds):,} series, {name} has the largest VaR, {risk}. {backtest_words(result)}"


def backtest_words(result: Screen) -> str:
    funds = list(result.funds.values())
    in_sample = sum(fund["backtest"]["method"] == "in-sample" for fund in funds)
    failed = sum(fund["verdict"] not in ("passed", "not tested") for fund in funds)
    if len(funds) == 1:
        words = f"The model, {spelt(funds[0]['model'])}, {_VERDICTS[funds[0]['verdict']]}"
        words += " (in-sample)" * in_sample
    elif funds[0]["verdict"] == "not tested":
        words = "No VaR was backtested"
    else:
        words = "Every VaR passed its backtest"
        if failed:
            words = f"The VaR of {failed:,} of the {len(funds):,} failed its backtest"
        words += f" ({in_sample:,} tested in-sample)" * bool(in_sample)
    return words + f"; {len(result.failures):,} more could not be assessed" * bool(result.failures) + "."


def screen_view(result: Screen, measures: Sequence[Measure], finding: str, reading: str) -> View:
    """The first measure is the headline. With several funds, the largest of each is shown."""
    figures, watched = [], []
    for key, source, label in measures:
        unit = result.risk_unit if source in ("var", "es") else "percent"
        each = [
            Figure(key, label, fund[source], unit, _basis(result, name, source), name)
            for name, fund in result.funds.items()
            if fund[source] is not None
        ]
        if each:
            top = max(each, key=lambda figure: figure.value or 0.0)
            figures.append(top)
            watched += [figure for figure in each if figure is not top]
    if len(result.funds) != 1 or result.failures:
        counted = "Funds" if result.benchmarked else "Series"
        figures.append(Figure("assessed", f"{counted} assessed", len(result.funds), "count"))
    dates = [fund["last_date"] for fund in result.funds.values() if fund["last_date"] is not None]
    tables = result.tables()
    return View(
        finding=finding,
        figures=figures,
        watched=watched,
        as_of=max(dates, default=None),
        lead_tables=[key for key in ("league", "failures", "models", "backtest", "style") if key in tables],
        charts=lambda: charts(result),
        reading=f"{reading} {_READING_BACKTESTS}",
        data={
            "measure": result.measure,
            "confidence": result.confidence,
            "horizon": result.horizon,
            "funds" if result.benchmarked else "series": {
                name: {**fund, "notices": [asdict(notice) for notice in fund["notices"]]}
                for name, fund in result.funds.items()
            },
            "failures": result.failures,
            "details": {name: _details(found) for name, found in result.details.items()},
        },
        failures=len(result.failures),
    )


def _basis(result: Screen, name: str, source: str) -> str:
    if source == "style_score":
        return "spread of the style weights"
    return result.basis(name) if source in ("var", "es") else "a year"


def _details(found: Assessment) -> dict[str, Any]:
    comparison = found.comparison
    frames = {
        "series_tests": comparison.series_tests,
        "estimates": comparison.estimates,
        "ranking": comparison.models[["rank", "tick_loss", "diebold_mariano", "p_value"]],
        "nested_tests": comparison.nested_tests,
        "residual_tests": comparison.residual_tests,
        "backtests": comparison.backtests,
        "es_tests": comparison.es_tests,
        "outliers": found.series.outliers,
    }
    details: dict[str, Any] = {key: _records(frame) for key, frame in frames.items()}
    if (style := found.style) is not None:
        latest = style.weights.iloc[-1]
        details["style"] = {
            "window": style.window,
            "r2": style.r2,
            "overall": style.overall,
            "latest": latest,
        }
    return details


def _records(frame: pd.DataFrame) -> Any:
    return frame.reset_index().to_dict("records") if len(frame) else []
