"""A risk vendor's files: factor exposures, a covariance and specific variances."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import info, warning
from fundkeel.files import TableFile, read_table

# The variance of a volatility of 300%. In percent squared it is that of 3%.
_LARGEST_DECIMAL_VARIANCE = 9.0


def read_exposures(path: Path, **overrides: Any) -> TableFile:
    """A row per asset and a column per factor. A list by asset and factor may leave out its zeros."""
    found = read_table(path, ["exposures_long", "exposures"], **overrides)
    if found.layout == "exposures":
        return found
    wide = _pivoted(found, "asset", "factor", "exposure")
    text = f"{path.name}: a factor that is not listed for an asset is taken as no exposure."
    notices = (info("exposures_sparse", text),) if wide.isna().any(axis=None) else ()
    return replace(found, frame=wide.fillna(0.0), notices=(*found.notices, *notices))


def read_covariance(path: Path, **overrides: Any) -> TableFile:
    """A square matrix in decimals, from a whole matrix, one of its triangles or a list of pairs."""
    found = read_table(path, ["covariance_long", "covariance"], **overrides)
    matrix = found.frame
    if found.layout == "covariance_long":
        matrix = _pivoted(found, "first", "second", "covariance")
    rows = {name.casefold(): name for name in matrix.index}
    if len(rows) == len(matrix) == len({name.casefold() for name in matrix.columns}):
        matrix = matrix.rename(columns=lambda name: rows.get(name.casefold(), name))
    odd = matrix.index.symmetric_difference(matrix.columns)
    if len(odd) or matrix.empty:
        raise InputError(
            f"{path.name} is not a covariance matrix: {listing(odd)} must label both a row and a column."
        )
    values = matrix[matrix.index].to_numpy(dtype=float)
    values = np.where(np.isnan(values), values.T, values)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(
            f"{path.name} has no covariance of {matrix.index[row]} with {matrix.index[column]}. "
            "Fill it in, with 0 if it is zero."
        )
    if len(values) > 1 and (values.diagonal() == 1).all():
        raise InputError(f"{path.name} has 1 all down its diagonal: it holds correlations. Give covariances.")
    frame = pd.DataFrame(values, matrix.index, matrix.index)
    return _in_decimals(path, replace(found, frame=frame), float(values.diagonal().max()), overrides)


def read_specific_variances(path: Path, **overrides: Any) -> TableFile:
    """Its frame has the column `variance`, in decimals. The heading tells variances from volatilities."""
    found = read_table(path, ["specific_variances", "specific_volatilities"], **overrides)
    if found.layout == "specific_volatilities":
        return replace(found, frame=(found.frame["volatility"] ** 2).to_frame("variance"))
    return _in_decimals(path, found, float(found.frame["variance"].max()), overrides)


def _in_decimals(path: Path, found: TableFile, largest: float, overrides: dict[str, Any]) -> TableFile:
    unit = overrides.get("unit")
    if unit == "decimal" or (unit is None and not largest > _LARGEST_DECIMAL_VARIANCE):
        return replace(found, assumptions={**found.assumptions, "unit": "decimal"})
    text = (
        f"{path.name} was read in percent squared, since its largest variance is {largest:g}. "
        "Say so with unit=percent, or give unit=decimal."
    )
    return replace(
        found,
        frame=found.frame / 1e4,
        assumptions={**found.assumptions, "unit": "percent squared"},
        notices=found.notices if unit else (*found.notices, warning("unit_guessed", text)),
    )


def _pivoted(found: TableFile, row: str, column: str, value: str) -> pd.DataFrame:
    pairs = found.frame
    repeated = pairs.duplicated([row, column]).to_numpy()
    if repeated.any():
        raise found.error(int(repeated.argmax()), column, "repeats an earlier pair. Keep one row.")
    return pairs.pivot(index=row, columns=column, values=value).loc[
        pairs[row].unique(), pairs[column].unique()
    ]
