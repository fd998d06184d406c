"""Each asset's returns in ten figures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.allocation._metrics import historical_cvar, shape
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit

_UNITS: dict[str, Unit] = {
    "mean": "fine_percent",
    "median": "fine_percent",
    "minimum": "percent",
    "maximum": "percent",
    "stdev": "percent",
    "skewness": "number",
    "excess_kurtosis": "number",
    "cvar": "percent",
    "lower_quantile": "percent",
    "upper_quantile": "percent",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Description(Result):
    """`statistics` has a row per asset, from `rows` log returns. Its CVaR and quantiles are at `confidence`.

    >>> describe([[0.01], [-0.02], [0.03]]).rows
    3
    """

    statistics: pd.DataFrame
    rows: int
    confidence: float

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"statistics": self._table("The assets")}

    def _table(self, title: str) -> pd.DataFrame:
        note = (
            f"Log returns over one row, {self.rows:,} rows. CVaR is historical, and it and the quantiles "
            f"leave {100 * (1 - self.confidence):.6g}% in the tail."
        )
        return table(self.statistics, title, units=_UNITS, note=note)


def describe(returns: Any, *, confidence: float = 0.95) -> Description:
    """Moments, extremes, quantiles and historical CVaR of ln(1 + r), as in Table 1 of Lai (2014).

    >>> returns = pd.DataFrame({"shares": [0.1, -0.2, 0.05, 0.0]})
    >>> round(float(describe(returns, confidence=0.75).statistics.loc["shares", "cvar"]), 4)
    0.2231
    """
    values, rows, assets = checks.finite_table("returns", returns, min_rows=2)
    confidence = checks.confidence(confidence)
    check_compoundable(values, rows, assets)
    logs = np.log1p(values)
    lower, median, upper = np.quantile(logs, [1 - confidence, 0.5, confidence], axis=0)
    skewness, kurtosis = zip(*map(shape, logs.T), strict=True)
    cvar = [historical_cvar(column, confidence) for column in logs.T]
    spread = (logs.min(axis=0), logs.max(axis=0), logs.std(axis=0, ddof=1))
    columns = (logs.mean(axis=0), median, *spread, skewness, kurtosis, cvar, lower, upper)
    statistics = pd.DataFrame(dict(zip(_UNITS, columns, strict=True)), assets).rename_axis("asset")
    return Description(statistics=statistics, rows=len(logs), confidence=confidence)


def check_compoundable(values: Floats, rows: pd.Index, assets: pd.Index) -> None:
    if values.min() <= -1:
        row, column = np.argwhere(values <= -1)[0]
        raise InputError(
            f"{assets[column]} returns {values[row, column]:g} at {checks.label(rows[row])}, which loses "
            "everything. Give simple returns as decimals, and leave out an asset that has failed."
        )
