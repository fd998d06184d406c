"""Correlations as users give them, and the factor that mixes independent normals into them."""

from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing

# Rounding a possible matrix, or moving it to logarithms, can leave an eigenvalue this far below zero.
_ROUNDING = 2e-3


def correlation_matrix(given: Any, names: pd.Index) -> Floats:
    """A checked matrix from a matrix, one number for every pair, or the upper triangle row by row."""
    count = len(names)
    if isinstance(given, pd.DataFrame):
        if any(len(axis) != count or set(axis) != set(names) for axis in given.axes):
            raise InputError(f"correlations needs a row and a column for each of {listing(names)}.")
        given = given.loc[names, names]
    values = checks.floats("correlations", 0.0 if given is None else given)
    upper = np.triu_indices(count, 1)
    if values.shape != (count, count):
        if values.ndim > 1 or values.size not in (1, len(upper[0])):
            raise InputError(
                f"correlations has {values.size} values for {count} funds. Give one for all pairs, or "
                f"{len(upper[0])}: the first fund with each later one, then the second, and so on."
            )
        pairs, values = values, np.eye(count)
        values[upper] = values[upper[::-1]] = pairs
    if not (np.abs(values) <= 1 + 1e-12).all():
        raise InputError("correlations must be decimals from -1 to 1, such as 0.3 for 30%.")
    if not np.allclose(values, values.T, atol=1e-8) or not np.allclose(np.diag(values), 1, atol=1e-8):
        raise InputError("correlations must be symmetric, with 1 on its diagonal.")
    square_root(values, "any returns")
    return values


def square_root(correlations: Floats, whose: str) -> Floats:
    """A matrix M with M M' equal to the correlations."""
    try:
        return np.linalg.cholesky(correlations).astype(np.float64)
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(correlations)
    if eigenvalues[0] < -_ROUNDING:
        raise InputError(
            f"These correlations are impossible for {whose}: some mix of the funds would have a negative "
            f"variance (eigenvalue {eigenvalues[0]:.3g}). Move the most extreme of them toward 0."
        )
    root: Floats = vectors * np.sqrt(np.maximum(eigenvalues, 0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root
