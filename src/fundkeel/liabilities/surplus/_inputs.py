"""Checks that the solvers share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing


def shaped(name: str, values: Any, shape: tuple[int, ...], axes: str, *, positive: bool = False) -> Floats:
    """Finite numbers spread over `shape`. `axes` describes that shape for the message."""
    found = checks.floats(name, values)
    if not (np.abs(found) < 1e30).all() or (positive and not (found > 1e-30).all()):
        raise InputError(f"{name} must hold {'positive, ' if positive else ''}finite numbers only.")
    try:
        return np.broadcast_to(found, shape)
    except ValueError:
        raise InputError(f"{name} has the shape {found.shape}. Give {axes}: {shape}.") from None


def chances(name: str, values: Any, shape: tuple[int, ...], axes: str) -> Floats:
    """Probabilities along the last axis; equal ones by default."""
    found = shaped(name, 1 / shape[-1] if values is None else values, shape, axes)
    if found.min() < 0 or np.abs(found.sum(axis=-1) - 1).max() > 1e-8:
        raise InputError(f"{name} must not be negative, and must add up to 1.")
    return found


def named(name: str, values: Any) -> tuple[Floats, pd.Index]:
    """One finite number for each asset, and the assets' names or positions."""
    if isinstance(values, Mapping):
        values = pd.Series(dict(values))
    labels = (
        values.index if isinstance(values, pd.Series) else pd.RangeIndex(checks.floats(name, values).size)
    )
    if not len(labels) or not labels.is_unique:
        raise InputError(f"{name} needs at least one asset, and each asset only once.")
    found = checks.by_label(name, values, labels)
    if np.abs(found).max() > 10:
        raise InputError(f"{name} reaches {np.abs(found).max():g}, but returns are decimals: 0.05 for 5%.")
    return found, labels.rename("asset")


def covariance_of(name: str, values: Any, labels: pd.Index) -> Floats:
    """A symmetric matrix that gives no mix a negative variance, matched by label if it has labels."""
    if isinstance(values, pd.DataFrame) and not isinstance(labels, pd.RangeIndex):
        if any(len(axis) != len(labels) or set(axis) != set(labels) for axis in values.axes):
            raise InputError(f"{name} needs one row and one column for each of {listing(labels)}.")
        values = values.loc[labels, labels]
    matrix = checks.floats(name, values)
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(f"{name} needs {len(labels)} rows and columns, one for each of {listing(labels)}.")
    if not (np.abs(matrix) <= 100).all() or not np.allclose(matrix, matrix.T, atol=1e-12):
        raise InputError(f"{name} must be symmetric and finite, and be of decimal returns.")
    if np.linalg.eigvalsh(matrix)[0] < -1e-9 * max(matrix.max(), 1e-6):
        raise InputError(f"{name} gives some mix a negative variance. Move its correlations toward 0.")
    return matrix


def listed(name: str, values: Any) -> list[Any]:
    """A list from a list or a single name."""
    if not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r}.")
    return [values] if isinstance(values, str) else list(values)


def cost_rate(cost_bps: Any) -> float:
    return checks.number("cost_bps", cost_bps, at_least=0, at_most=1000) / 1e4


def root_of(covariance: Floats) -> Floats:
    """The symmetric square root, which a singular matrix has too."""
    sizes, directions = np.linalg.eigh(covariance)
    root: Floats = directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T
    return root


def without_dust(weights: Floats) -> Floats:
    """Long-only weights that sum to 1, rid of the specks that an interior-point solver leaves."""
    kept = np.where(weights > 1e-7, weights, 0.0)
    return kept / float(kept.sum())
