"""Sharpe's returns-based style analysis, rolled through time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fundkeel.core import checks, frequency
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, SolverError
from fundkeel.core.notices import Notice, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table

_WINDOWS = {252: 126, 52: 52, 12: 36, 4: 20}
_POOR_FIT = 0.5
_TOO_ALIKE = 1e-3


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Style(Result):
    """What `style_weights` returns: `weights` by the last date of each window, and `overall` for all dates.

    >>> styles = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (200, 2)), columns=["value", "growth"])
    >>> round(style_weights(styles["value"], styles, window=50).score, 6)
    0.0
    """

    weights: pd.DataFrame
    overall: pd.Series
    r2: float
    score: float
    window: int

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {
            "whole_period": self.overall,
            "first": self.weights.iloc[0],
            "latest": self.weights.iloc[-1],
            "lowest": self.weights.min(),
            "highest": self.weights.max(),
        }
        note = (
            f"Windows of {self.window:,} rows. The style drift score is {self.score:.2%}. "
            f"The whole period's weights explain {self.r2:.0%} of the variance."
        )
        summary = pd.DataFrame(columns).rename_axis("style")
        return {
            "style": table(summary, "Style", units=dict.fromkeys(columns, "percent"), note=note),
            "style_weights": table(self.weights, "Rolling style weights", unit="percent"),
        }


def style_weights(
    returns: pd.Series, styles: pd.DataFrame, *, window: int | None = None, step: int | None = None
) -> Style:
    """Rolling Sharpe (1992) style weights, and the style drift score of Idzorek and Bertsch (2004).

    In each window the weights are at least 0, add up to 1, and minimise the variance of the fund's
    simple return less that of the weighted styles. The score is the square root of the summed variances
    of the weights over time. `window` defaults to 126 days, 52 weeks, 36 months or 20 quarters, and the
    windows end `step` rows apart: by default a twenty-fifth of their length.

    >>> styles = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (200, 2)), columns=["value", "growth"])
    >>> style_weights(styles @ [0.7, 0.3], styles, window=50).overall.round(3).to_dict()
    {'value': 0.7, 'growth': 0.3}
    """
    fund, table_of_styles, rows, names = _matched(returns, styles)
    if window is None:
        window = _WINDOWS.get(round(frequency.periods_per_year(rows)), 20)
    window = checks.whole("The style window", window, at_least=len(names) + 2)
    step = max(window // 25, 1) if step is None else checks.whole("step", step)
    if len(rows) < window + step:
        raise InputError(
            f"The style analysis needs {window + step:,} returns for two windows, and has {len(rows):,}. "
            "Give a longer history or a shorter window."
        )
    scale = max(np.abs(fund).max(), np.abs(table_of_styles).max()) or 1.0
    fund, table_of_styles = fund / scale, table_of_styles / scale
    if fund.std() <= 1e-13:
        raise InputError("returns is constant, so it has no style. Give a series that varies.")
    gaps = table_of_styles - fund[:, None]
    ends = np.arange(len(rows), window - 1, -step)[::-1]
    weights = np.array([_closest_mix(gaps[end - window : end]) for end in ends])
    overall = _closest_mix(gaps)
    r2 = float(1 - np.var(gaps @ overall) / np.var(fund))
    return Style(
        weights=pd.DataFrame(weights, rows[ends - 1], names),
        overall=pd.Series(overall, names),
        r2=r2,
        score=float(np.sqrt(weights.var(axis=0, ddof=1).sum())),
        window=window,
        notices=_doubts(table_of_styles, r2),
    )


def _matched(returns: pd.Series, styles: pd.DataFrame) -> tuple[Floats, Floats, pd.Index, pd.Index]:
    if not isinstance(returns, pd.Series) or not isinstance(styles, pd.DataFrame) or styles.shape[1] < 2:
        raise InputError("Style analysis takes a Series of returns and a table of at least two styles.")
    if not (returns.index.is_unique and styles.index.is_unique):
        raise InputError("returns or styles has a repeated date. Keep one row for each.")
    if isinstance(returns.index, pd.DatetimeIndex | pd.PeriodIndex):
        returns = returns.sort_index()
    fund, rows, _ = checks.finite_table("returns", returns)
    values, _, names = checks.finite_table("styles", styles.reindex(rows))
    return fund[:, 0], values, rows, names


def _closest_mix(gaps: Floats) -> Floats:
    """The weights on the simplex with the least variance of `gaps @ weights`.

    The variance is homogeneous in the weights, so penalising their sum gives the exact answer up to scale.
    """
    from scipy.optimize import nnls

    centred = gaps - gaps.mean(axis=0)
    system = np.vstack([centred / (np.linalg.norm(centred) or 1.0), np.ones(gaps.shape[1])])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        weights: Floats = nnls(system, target, maxiter=100 * gaps.shape[1])[0]
    except RuntimeError as error:
        raise SolverError("The style weights were not found. Drop styles that repeat others.") from error
    return weights / float(weights.sum())


def _doubts(styles: Floats, r2: float) -> tuple[Notice, ...]:
    notices = []
    centred = styles - styles.mean(axis=0)
    contrasts = np.linalg.svd(centred[:, 1:] - centred[:, :1], compute_uv=False)
    if contrasts[-1] <= _TOO_ALIKE * np.linalg.norm(centred, axis=0).max():
        message = "One style is almost a mix of the others, so their weights and the score are arbitrary."
        notices.append(warning("styles_alike", message))
    if r2 < _POOR_FIT:
        message = (
            f"The styles explain only {max(r2, 0):.0%} of the fund's variance, so the weights say little."
        )
        notices.append(warning("styles_fit_poorly", message))
    return tuple(notices)
