"""A covariance as a matrix, or as loadings and a diagonal that are never multiplied out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError, listing

LARGEST = 1e30

# On the scale of correlations, so that a small variance is checked as closely as a large one.
_ASYMMETRY = 1e-6
_NEGATIVE_EIGENVALUE = 1e-8
_BLOCK_CELLS = 30_000  # a block and its product stay in the processor's cache


@dataclass(frozen=True)
class Dense:
    matrix: Floats

    @property
    def variances(self) -> Floats:
        return self.matrix.diagonal()

    def times(self, vector: Floats) -> Floats:
        return self.matrix @ vector

    def subset(self, rows: Ints) -> "Dense":
        return Dense(self.matrix[np.ix_(rows, rows)])


@dataclass(frozen=True)
class Factored:
    """`X F X' + diag(specific)`. A one-dimensional `core` is the diagonal of F."""

    loadings: Floats
    core: Floats
    specific: Floats

    @cached_property
    def variances(self) -> Floats:
        found = self.specific.copy()
        step = max(_BLOCK_CELLS // len(self.core), 1)
        for start in range(0, len(found), step):
            block = self.loadings[start : start + step].T
            mixed = self.core @ block if self.core.ndim == 2 else self.core[:, None] * block
            found[start : start + step] += np.einsum("kn,kn->n", mixed, block)
        return np.maximum(found, 0.0)

    def times(self, vector: Floats) -> Floats:
        exposures = vector @ self.loadings
        mixed = self.core @ exposures if self.core.ndim == 2 else self.core * exposures
        return self.loadings @ mixed + self.specific * vector

    def subset(self, rows: Ints) -> "Factored":
        return Factored(self.loadings[rows], self.core, self.specific[rows])


def check_size(name: str, values: Floats) -> None:
    largest = max(float(values.max(initial=0.0)), -float(values.min(initial=0.0)))
    if largest > LARGEST:
        raise InputError(f"{name} holds a value of {largest:.3g}, which is too large. Check its units.")


def checked_covariance(name: str, given: Any) -> tuple[Floats, pd.Index]:
    """A symmetric, positive semidefinite matrix and its labels. A singular one is accepted."""
    matrix, rows, labels = checks.finite_table(name, given)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} has {len(rows):,} rows and {len(labels):,} columns, and must be square.")
    if not rows.equals(labels) and not rows.equals(pd.RangeIndex(len(rows))):
        lacking = labels.difference(rows, sort=False)
        if len(lacking):
            raise InputError(f"{name} has a column but no row for {listing(lacking)}. Label both alike.")
        matrix = matrix[rows.get_indexer(labels)]
    check_size(name, matrix)
    variances = matrix.diagonal()
    if variances.min() < 0:
        raise InputError(f"{name} gives {listing(labels[variances < 0])} a negative variance. Correct it.")
    spread = np.sqrt(np.maximum(variances, 1e-24 * max(variances.max(), 1e-200)))
    correlation = matrix / spread / spread[:, None]
    lopsided = np.abs(correlation - correlation.T)
    if lopsided.max() > _ASYMMETRY:
        row, column = divmod(int(lopsided.argmax()), len(labels))
        raise InputError(
            f"{name} is not symmetric: {labels[row]} with {labels[column]} is {matrix[row, column]:.6g} "
            f"one way and {matrix[column, row]:.6g} the other. Correct one of them."
        )
    matrix = (matrix + matrix.T) / 2
    try:
        np.linalg.cholesky(correlation + _NEGATIVE_EIGENVALUE * np.eye(len(labels)))
    except np.linalg.LinAlgError:
        mix = np.abs(np.linalg.eigh(correlation)[1][:, 0])
        involved = [labels[place] for place in np.argsort(-mix) if mix[place] > 0.2 * mix.max()]
        raise InputError(
            f"{name} is not positive semidefinite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}, so a mix of {listing(involved)} would have a negative "
            "variance. Check those entries, or export the matrix with more digits."
        ) from None
    return matrix, labels
