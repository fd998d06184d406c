"""Covariances and factor exposures estimated from returns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fundkeel.attribution._covariance import Factored
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing

SHRINKERS = ("ledoit-wolf", "constant-correlation")
COVARIANCES = ("sample", "ewma", *SHRINKERS)

# A spread this small beside the mean is rounding, as in cash that earns a fixed rate.
_ROUNDING = 1e-10


def chances_of(rows: int, probabilities: Floats | None) -> Floats:
    return np.full(rows, 1 / rows) if probabilities is None else probabilities


def decay(rows: int, half_life: float) -> Floats:
    """Probabilities that halve every `half_life` rows into the past."""
    weights: Floats = 0.5 ** (np.arange(rows - 1, -1, -1) / half_life)
    return weights / float(weights.sum())


def centred(values: Floats, chances: Floats) -> Floats:
    means = chances @ values
    gaps = values - means
    gaps[:, np.sqrt(np.einsum("t,tn,tn->n", chances, gaps, gaps)) <= _ROUNDING * np.abs(means)] = 0.0
    return gaps


def estimate(values: Floats, probabilities: Floats | None, method: str) -> tuple[Factored, float | None]:
    """The unbiased covariance of the columns, and the weight of the target if it is shrunk.

    The rows serve as its factors, so its cost grows with the number of columns and not with its square.
    """
    chances = chances_of(len(values), probabilities)
    gaps = centred(values, chances)
    core = chances / (1 - chances @ chances)
    if method not in SHRINKERS:
        return Factored(gaps.T, core, np.zeros(gaps.shape[1])), None
    variances = np.einsum("t,tn,tn->n", core, gaps, gaps)
    risky = variances > 0
    if np.count_nonzero(risky) < 2:
        return Factored(gaps.T, core, np.zeros(gaps.shape[1])), 0.0
    scaled = gaps[:, risky] / np.sqrt(variances.max())
    if method == "ledoit-wolf":
        weight = _towards_identity(scaled)
        return Factored(gaps.T, (1 - weight) * core, weight * variances[risky].mean() * risky), weight
    weight, correlation = _towards_constant_correlation(scaled)
    loadings = np.column_stack([gaps.T, np.sqrt(variances)])
    core = np.append((1 - weight) * core, weight * correlation)
    return Factored(loadings, core, weight * (1 - correlation) * variances), weight


def _sampling_error(gaps: Floats) -> tuple[float, float]:
    """The summed variances of the sample covariance's terms, and its squared Frobenius norm."""
    rows, columns = gaps.shape
    gram = gaps.T @ gaps if columns < rows else gaps @ gaps.T
    norm = float(np.vdot(gram, gram)) / rows**2
    return float(np.mean(np.einsum("tn,tn->t", gaps, gaps) ** 2)) - norm, norm


def _intensity(error: float, distance: float, norm: float) -> float:
    return min(max(error / distance, 0.0), 1.0) if distance > 1e-12 * norm else 0.0


def _towards_identity(gaps: Floats) -> float:
    """Ledoit and Wolf (2004), "A well-conditioned estimator for large-dimensional covariance matrices"."""
    rows, columns = gaps.shape
    error, norm = _sampling_error(gaps)
    return _intensity(error / rows, norm - float(np.vdot(gaps, gaps) / rows) ** 2 / columns, norm)


def _towards_constant_correlation(gaps: Floats) -> tuple[float, float]:
    """Ledoit and Wolf (2004), "Honey, I shrunk the sample covariance matrix": weight and correlation."""
    rows, columns = gaps.shape
    error, norm = _sampling_error(gaps)
    squares = gaps * gaps
    variances = squares.mean(axis=0)
    spread, diagonal = np.sqrt(variances), float(variances @ variances)
    correlation = (float(np.mean((gaps @ (1 / spread)) ** 2)) - columns) / (columns * (columns - 1))
    along_spread = gaps @ spread
    aligned = float(np.mean(along_spread**2))
    own_error = float(np.vdot(squares, squares)) / rows - diagonal
    shared_error = float(np.mean((squares * gaps) @ (1 / spread) * along_spread)) - aligned - own_error
    distance = norm - diagonal - 2 * correlation * (aligned - diagonal)
    distance += correlation**2 * (float(variances.sum()) ** 2 - diagonal)
    return _intensity((error - own_error - correlation * shared_error) / rows, distance, norm), correlation


class Regression(NamedTuple):
    """`loadings` has a row per asset. `variances` are the residuals', unbiased."""

    intercepts: Floats
    loadings: Floats
    residuals: Floats
    variances: Floats


def regress(
    values: Floats, factors: Floats, probabilities: Floats | None, names: pd.Index, subject: str = "returns"
) -> Regression:
    """Least squares of each column on the factors and a constant, rows weighted by their probabilities."""
    rows, count = factors.shape
    chances = chances_of(rows, probabilities)
    if (usable := np.count_nonzero(chances)) < count + 2:
        raise InputError(
            f"There are {usable:,} rows of {subject}, and a fit to {count} factors needs {count + 2}. "
            "Give a longer history or fewer factors."
        )
    gaps, roots = centred(factors, chances), np.sqrt(chances)[:, None]
    spread = np.linalg.norm(roots * gaps, axis=0)
    if not spread.all():
        raise InputError(
            f"The factor {listing(names[spread == 0])} does not vary. Leave it out, or if it is the "
            "riskless rate, name it with riskless."
        )
    left, sizes, right = np.linalg.svd(roots * gaps / spread, full_matrices=False)
    if sizes[-1] < 1e-7 * sizes[0]:
        mix = np.abs(right[-1])
        raise InputError(
            f"One of the factors {listing(names[mix > 1e-3 * mix.max()])} is a copy or a mix of the rest, "
            "so their exposures cannot be told apart. Leave one out."
        )
    residuals = centred(values, chances)
    loadings = ((residuals.T @ (roots * left)) / sizes) @ right / spread
    residuals -= gaps @ loadings.T
    # With equal chances this is (T - K - 1) / T.
    freedom = 1 - float(chances @ (chances + np.einsum("tk,tk->t", left, left)))
    if freedom < 1e-6:
        raise InputError(
            f"Too few rows carry weight for a fit to {count} factors. "
            "Give a longer half_life, flatter probabilities or fewer factors."
        )
    variances = np.einsum("t,tn,tn->n", chances, residuals, residuals) / freedom
    return Regression(chances @ values - loadings @ (chances @ factors), loadings, residuals, variances)
