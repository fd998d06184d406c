"""The report of `fundkeel drift`."""

from fundkeel.core.units import show
from fundkeel.drift import Screen
from fundkeel.options.drift import DriftOptions
from fundkeel.report.sections.var import backtest_words, screen_view
from fundkeel.report.view import View

_MEASURES = (
    ("tracking_error", "tracking_error", "Tracking error"),
    ("drift_var", "var", "Drift VaR"),
    ("drift_es", "es", "Drift ES"),
    ("style_score", "style_score", "Style drift score"),
)

_READING = (
    "Drift is a fund's log return less its benchmark's, so it also holds stock selection, fees, and the "
    "dividends that a price index omits. Tracking error is its standard deviation over the whole history. "
    "Drift VaR looks forward: it is the shortfall against the benchmark that should be exceeded only as "
    "often as the confidence allows, and ES is the average shortfall when it is."
)


def view(result: Screen, options: DriftOptions) -> View:
    return screen_view(result, _MEASURES, _finding(result), _READING)


def _finding(result: Screen) -> str:
    if not result.funds:
        return f"None of the {len(result.failures):,} funds could be assessed."
    name = max(result.funds, key=lambda fund: result.funds[fund]["tracking_error"])
    fund = result.funds[name]
    risks = (
        f"a tracking error of {show(fund['tracking_error'], 'percent')} a year and a drift VaR of "
        f"{show(fund['var'], result.risk_unit)} ({result.basis(name)})"
    )
    if len(result.funds) == 1:
        return f"{name} has {risks}. {backtest_words(result)}"
    return (
        f"Of {len(result.funds):,} funds, {name} has strayed furthest from its benchmark, with {risks}. "
        f"{backtest_words(result)}"
    )
