import itertools

import numpy as np
import pytest
from scipy import sparse

from fundkeel.core.errors import InfeasibleError, SolverError
from fundkeel.core.linear import UnboundedError, minimise


@pytest.mark.parametrize("method", ["simplex", "interior"])
def test_duals_price_the_requirements(method):
    rng = np.random.default_rng(0)
    rows, cost, needs = rng.random((6, 15)), 1 + rng.random(15), rng.random(6)
    best = minimise(cost, sparse.csr_array(rows), row_lower=needs, method=method)
    assert (rows @ best.x >= needs - 1e-9).all()
    assert (rows.T @ best.duals <= cost + 1e-9).all()
    assert best.duals @ needs == pytest.approx(best.objective)


def test_whole_numbers_agree_with_trying_every_choice():
    rows, cost, needs = np.array([[3.0, 5, 7], [4, 1, 2]]), np.array([3.1, 3.9, 5.7]), np.array([23.0, 13])
    choices = np.array(list(itertools.product(range(14), repeat=3)))
    cheapest = (choices @ cost)[(choices @ rows.T >= needs).all(axis=1)].min()
    best = minimise(cost, rows, row_lower=needs, integer=True, gap=0, start=[8, 0, 0])
    assert best.objective == pytest.approx(cheapest)
    assert best.gap == 0


def test_each_failure_has_its_own_error():
    with pytest.raises(InfeasibleError, match="Too little"):
        minimise([1], [[1]], row_lower=2, upper=1, infeasible="Too little is on offer.")
    with pytest.raises(UnboundedError):
        minimise([-1], [[1]], row_lower=2)
    with pytest.raises(SolverError, match="missing or infinite"):
        minimise([1], [[1]], row_lower=np.nan)
