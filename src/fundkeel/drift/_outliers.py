"""Days so far from the rest that they are more likely an error in the data than a return."""

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.tables import table

_FAR = 15
_NORMAL_MAD, _NORMAL_MEAN_DEVIATION = 0.6745, 0.7979
# An index fund's scale is so small that a far day can still be too small to be a split or a dividend.
_MATERIAL = 0.02


def find_outliers(returns: pd.Series) -> pd.DataFrame:
    """Log returns more than 15 robust standard deviations from the median, the farthest first."""
    values = returns.to_numpy()
    deviations = np.abs(values - np.median(values))
    scale = np.median(deviations) / _NORMAL_MAD
    if scale < 1e-6 * deviations.mean():  # most days are the same, as with stale prices
        scale = deviations.mean() / _NORMAL_MEAN_DEVIATION
    rows = np.flatnonzero(deviations > _FAR * scale)
    rows = rows[np.argsort(-deviations[rows], kind="stable")]
    ratios = np.exp(np.minimum(-values[rows], 700))
    columns = {"return": values[rows], "robust_score": deviations[rows] / scale, "implied_split": ratios}
    return pd.DataFrame(columns, returns.index[rows])


def outlier_notices(outliers: pd.DataFrame) -> list[Notice]:
    if outliers.empty:
        return []
    worst, others = outliers.iloc[0], len(outliers) - 1
    message = (
        f"The log return of {worst['return']:.2%} on {checks.label(outliers.index[0])} is "
        f"{worst['robust_score']:,.0f} robust standard deviations from the median"
        f"{f', the farthest of {others + 1:,} such dates' if others else ''}. "
    )
    if abs(worst["return"]) < _MATERIAL:
        return [info("outlier", f"{message}It is kept in every figure.")]
    dividend = "a missing dividend" if worst["return"] < 0 else "a dividend counted twice"
    advice = (
        f"A split of {worst['implied_split']:.3f} new units for each old one, or {dividend}, could "
        "explain it. Check the data: it is kept in every figure."
    )
    return [warning("outlier", message + advice)]


def outlier_table(outliers: pd.DataFrame) -> pd.DataFrame:
    return table(
        outliers,
        "Outliers",
        units={"return": "percent", "robust_score": "number", "implied_split": "number"},
        note="The implied split is the new units for each old one that would explain the day.",
    )
