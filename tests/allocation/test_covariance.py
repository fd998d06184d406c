"""Budgets from a covariance: what is refused, and the compiled solver and screen against NumPy."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fundkeel import InputError, allocation
from fundkeel.allocation._balance import MEMORY, balance
from fundkeel.allocation._definite import screen

# Either side of the four rows and the 16 or 32 columns that the kernels take at once.
SIZES = [2, 3, 4, 5, 15, 16, 17, 31, 32, 33, 64, 99, 301, 500]


def with_least_eigenvalue(count, least, seed=0):
    """A covariance of unlike scales whose correlations have this smallest eigenvalue."""
    random = np.random.default_rng(seed)
    sample = random.normal(size=(2 * count + 2, count)) + random.normal(size=(2 * count + 2, 1))
    correlation = np.corrcoef(sample, rowvar=False)
    stretch = (1 - least) / (1 - np.linalg.eigvalsh(correlation)[0])
    correlation = stretch * correlation + (1 - stretch) * np.eye(count)
    scales = 10 ** random.uniform(-4, 2, count)
    return correlation * scales * scales[:, None]


def screened(covariance):
    return screen(covariance, covariance.diagonal() ** -0.5)


@pytest.mark.parametrize(
    ("covariance", "words"),
    [
        ([[1, 0.5], [0.2, 1]], "symmetric, but 0 with 1 is 0.5 one way and 0.2 the other"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "semidefinite: a mix led by"),
        ([[0, 1], [1, 1]], "semidefinite: it gives 0 and 1 a correlation beyond 1"),
        ([[1, 1e300], [1e300, 1e-300]], "semidefinite"),
        ([[-1, 0], [0, 1]], "negative"),
        ([[np.nan, 0], [0, 1]], "missing"),
        ([[1, 0], [np.nan, 1]], "missing"),
        ([[1, np.inf], [np.inf, 1]], "infinite"),
        ([[1, 0, 0], [0, 1, 0]], "square"),
    ],
)
def test_what_is_no_covariance_is_refused(covariance, words):
    with pytest.raises(InputError, match=words):
        allocation.risk_budget(covariance=covariance)


@pytest.mark.parametrize("count", [1, *SIZES])
def test_the_compiled_fixed_point_alone_meets_the_budgets(factor_returns, count):
    covariance, budgets = np.array(factor_returns(600, count).cov(), order="C"), np.arange(1.0, count + 1)
    x, budgets = np.ones(count), budgets / budgets.sum()
    assert balance(covariance, budgets, x, np.empty((6, count)), np.empty((2, MEMORY, count)), 100)
    parts = x * (covariance @ x)
    assert parts / parts.sum() == pytest.approx(budgets, rel=2e-12)


@pytest.mark.parametrize("count", [3, 8, 50, 200])
@pytest.mark.parametrize("market", [0, 1])
@pytest.mark.parametrize("spread", [0.3, 3])
def test_budgets_are_met_among_assets_that_hedge_each_other(count, market, spread):
    random = np.random.default_rng(count)
    loadings = random.normal(0, spread, (count, 5)) + market * np.eye(5)[0]
    covariance = loadings @ loadings.T + np.diag(random.uniform(0.2, 2, count))
    budgets = random.random(count) ** 2 + 1e-3
    weights = allocation.risk_budget(covariance=covariance, budgets=budgets).weights.to_numpy()
    parts = weights * (covariance @ weights)
    assert parts / parts.sum() == pytest.approx(budgets / budgets.sum(), rel=1e-9)


@pytest.mark.parametrize("count", SIZES)
def test_the_screen_agrees_with_the_eigenvalues(count):
    for least in (0.3, 1e-3, 5e-7 * count, 0, -1e-7, -1e-3, -0.3):
        found = screened(with_least_eigenvalue(count, least))
        assert found.clearly_definite == (least > 0), least
        assert found.asymmetry < 1e-11


def test_the_screen_agrees_on_a_processor_with_narrow_registers(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    script = (
        "import runpy, sys; from fundkeel.allocation._lanes import WIDTH;"
        "tests = runpy.run_path(sys.argv[1]);"
        "[tests['test_the_screen_agrees_with_the_eigenvalues'](count) for count in (3, 16, 17, 99)];"
        "print(WIDTH)"
    )
    command = [sys.executable, "-c", script, __file__]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == "16", done.stderr


@pytest.mark.parametrize("count", [33, 260, 500])
@pytest.mark.parametrize("where", [0, 0.5, 1])
def test_three_impossible_correlations_are_found_anywhere_in_a_large_matrix(count, where):
    """The budgets can be met here, so only a test of the matrix itself can refuse it."""
    names, first = [f"s{number}" for number in range(count)], int(where * (count - 3))
    covariance = np.eye(count)
    covariance[first : first + 3, first : first + 3] = [[1, 0.9, 0.9], [0.9, 1, -0.5], [0.9, -0.5, 1]]
    with pytest.raises(InputError, match=rf"semidefinite: a mix led by '?s{first}\b"):
        allocation.risk_budget(covariance=pd.DataFrame(covariance, names, names))


@pytest.mark.parametrize(("row", "column"), [(0, 499), (499, 0), (250, 251), (498, 3)])
def test_one_lopsided_entry_in_a_large_matrix_is_named(row, column):
    covariance = with_least_eigenvalue(500, 0.1)
    covariance[row, column] *= 1.001
    with pytest.raises(InputError, match=f"symmetric, but {min(row, column)} with {max(row, column)} is"):
        allocation.risk_budget(covariance=covariance)


def test_a_large_singular_matrix_is_solved_and_a_slightly_indefinite_one_is_not(factor_returns):
    found = allocation.risk_budget(covariance=factor_returns(100, 300).cov())
    assert found.budget_error < 1e-20
    assert not found.notices
    with pytest.raises(InputError, match="semidefinite"):
        allocation.risk_budget(covariance=with_least_eigenvalue(300, -1e-5))
