"""Objective 1 at the size of Huang and Yang (2008): 4,000 paths, 40 years, 8 blocks and 4 assets.

Both sides get the same paths, and the peers also get the best contribution rate in closed form. Our side is
the whole of `glide_path`, so it includes scoring the answer on as many fresh paths, which the peers skip.

Run this file by itself for the time and peak memory of yearly weights on 100,000 and 1,000,000 paths.
"""

import time
import tracemalloc
from functools import partial

import numpy as np
from contest import Contest, Entry

from fundkeel import mortality, retirement
from fundkeel.scenarios import Wilkie

YEARS, BLOCK_YEARS, BLOCKS, ASSETS = 40, 5, 8, 4
PLAN = retirement.Plan(table="tw_tso2002_m")


def squared_error_on(paths):
    """The objective in plain NumPy, as a function of the weights."""
    returns, wages = paths.gross_returns, paths.series["wages"]
    target = PLAN.replacement * mortality.annuity(PLAN.table, 65, PLAN.annuity_rate) * wages[YEARS - 1]

    def squared_error(flat):
        weights, fund = flat.reshape(BLOCKS, ASSETS), 0.0
        for year in range(YEARS):
            fund = (fund + wages[year]) * (weights[year // BLOCK_YEARS] @ returns[year])
        return np.mean((fund * (fund @ target) / (fund @ fund) - target) ** 2)

    return squared_error


def by_differences(objective):
    from scipy.optimize import minimize

    start, sums = np.full(BLOCKS * ASSETS, 1 / ASSETS), np.repeat(np.eye(BLOCKS), ASSETS, axis=1)

    def run():
        size = objective(start)
        found = minimize(
            lambda flat: objective(flat) / size,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "eq", "fun": lambda flat: sums @ flat - 1, "jac": lambda _: sums},
            options={"ftol": 1e-9, "maxiter": 500},  # the default stops short of the optimum
        )
        return found.fun * size

    return run


def by_genetic_algorithm(objective):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class GlidePath(Problem):
        def _evaluate(self, genes, out, *args, **kwargs):
            blocks = genes.reshape(len(genes), BLOCKS, ASSETS) + 1e-12
            out["F"] = np.array([objective(weights) for weights in blocks / blocks.sum(2, keepdims=True)])

    problem = GlidePath(n_var=BLOCKS * ASSETS, n_obj=1, xl=0.0, xu=1.0)
    # 200 generations bring it to within about 0.1% of the optimum.
    return lambda: float(minimize(problem, GA(pop_size=100), ("n_gen", 200), seed=1).F[0])


def prepare(peer, scale):
    fitted, fresh = (Wilkie().simulate(YEARS, 4000 * scale, fresh=fresh) for fresh in (False, True))

    def ours():
        return retirement.glide_path(fitted, PLAN, fresh=fresh).validation.at["objective", "fitted"]

    return Entry(f"{fitted.paths:,} paths, 8 blocks", ours, peer(squared_error_on(fitted)))


CONTESTS = [
    Contest("Glide path, objective 1", "pymoo GA", 100, partial(prepare, by_genetic_algorithm), "lower"),
    Contest("Glide path, objective 1", "SLSQP by differences", 20, partial(prepare, by_differences), "lower"),
]


def growth_with_paths():
    for paths in (100_000, 1_000_000):
        tracemalloc.start()
        started = time.process_time()
        retirement.glide_path(Wilkie(), PLAN, block_years=1, paths=paths)
        seconds, (_, peak) = time.process_time() - started, tracemalloc.get_traced_memory()
        tracemalloc.stop()
        print(
            f"Yearly weights, {paths:>9,} paths, simulation included: {seconds:5.1f} s, {peak / 1e6:,.0f} MB"
        )


if __name__ == "__main__":
    growth_with_paths()
