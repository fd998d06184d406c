"""The multistage stochastic programme: one linear programme with a decision at each node of a tree."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fundkeel.core import checks, linear
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.core.notices import warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.liabilities.surplus._inputs import cost_rate, shaped
from fundkeel.liabilities.surplus._utility import Utility, checked_utility
from fundkeel.scenarios import ScenarioTree

_INFEASIBLE = (
    "On some path of the tree no policy pays the outflows and keeps within min_funding_ratio and cap. "
    "Add assets or loosen those limits."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TreePlan(Result):
    """`first_stage` is what to hold today, and `holdings` what to hold at each node, after trading."""

    first_stage: pd.Series
    holdings: pd.DataFrame
    expected_utility: float
    certainty_equivalent: float
    foresight_utility: float | None

    def tables(self) -> dict[str, pd.DataFrame]:
        figures: dict[str, tuple[Any, Unit]] = {
            "Expected utility": (self.expected_utility, "number"),
            "Certainty equivalent": (self.certainty_equivalent, "number"),
        }
        if self.foresight_utility is not None:
            figures["Expected utility with foresight"] = (self.foresight_utility, "number")
        return {
            "summary": summary_table("Stochastic programme", figures, note="At the end, on the tree itself."),
            "holdings": table(
                self.holdings, "Holdings", unit="money", note="After trading; node 0 is today."
            ),
        }


def stochastic_programme(
    tree: ScenarioTree,
    *,
    assets: float,
    utility: Utility | None = None,
    liabilities: Any = 1.0,
    outflows: Any = 0.0,
    cost_bps: float = 0.0,
    min_funding_ratio: float | None = None,
    cap: float | None = None,
    confidence: float = 0.95,
    foresight: bool = False,
) -> TreePlan:
    """Maximise the expected utility of final assets over liabilities, with no borrowing or short sale.

    At node n, x_n = R_n x_parent + b_n - s_n and (1 + k) sum b_n - (1 - k) sum s_n = -outflow; `assets`
    start as cash. `liabilities` has one value per date from today, and `outflows` one per period, paid at
    its start. `min_funding_ratio` holds at every later node, and `cap` limits the CVaR of the final
    deficit, 1 - F. A power utility enters as straight segments. `foresight` also solves each path alone,
    which bounds what any policy can reach.

    >>> from fundkeel.liabilities.surplus import ShortfallUtility
    >>> tree = ScenarioTree.repeated({"stock": [1.25, 1.06], "bond": [1.14, 1.12]}, periods=3)
    >>> plan = stochastic_programme(tree, assets=55, utility=ShortfallUtility(target=80))
    >>> round(plan.expected_utility, 3), plan.first_stage.round(1).tolist()
    (-1.514, [41.5, 13.5])
    """
    if not isinstance(tree, ScenarioTree):
        raise InputError(f"tree must be a ScenarioTree, not {type(tree).__name__}.")
    periods, routes = tree.periods, tree.routes()
    terms = Terms(
        assets=checks.number("assets", assets, above=0, at_most=1e18),
        liabilities=shaped("liabilities", liabilities, (periods + 1,), "one per date", positive=True),
        outflows=shaped("outflows", outflows, (periods,), "one per period"),
        utility=checked_utility(utility),
        cost=cost_rate(cost_bps),
        floor=None if min_funding_ratio is None else checks.number("min_funding_ratio", min_funding_ratio),
        cap=None if cap is None else checks.number("cap", cap),
        confidence=checks.confidence(confidence),
    )
    holdings, expected = solve_tree(tree, terms)
    bound = None
    if foresight:  # the same programme on a forest, in which no two paths share a node
        parents = np.maximum(np.arange(routes.size) - routes.shape[1], -1)
        stages = np.repeat(np.arange(periods + 1), routes.shape[1])
        chances = tree.probabilities[routes].prod(axis=0)
        bound = _solve(parents, stages, tree.gross_returns[routes.ravel()], chances, terms)[1]
    message = (
        f"{len(loose := tree.arbitrage_nodes()):,} nodes of the tree allow an arbitrage, which the plan "
        "exploits. Give more branches than assets, or build the tree with ScenarioTree.lognormal."
    )
    nodes = pd.Index(np.flatnonzero(tree.stages < periods), name="node")
    return TreePlan(
        first_stage=pd.Series(holdings[0], pd.Index(tree.assets, name="asset")),
        holdings=pd.DataFrame(holdings, nodes, list(tree.assets)),
        expected_utility=expected,
        certainty_equivalent=float(terms.utility.equivalent(expected)),
        foresight_utility=bound,
        notices=(warning("tree_arbitrage", message),) if len(loose) else (),
    )


@dataclass(frozen=True, kw_only=True)
class Terms:
    assets: float
    liabilities: Floats
    outflows: Floats
    utility: Utility
    cost: float = 0.0
    floor: float | None = None
    cap: float | None = None
    confidence: float = 0.95


def solve_tree(tree: ScenarioTree, terms: Terms) -> tuple[Floats, float]:
    """Holdings by (inner node, asset), and their expected utility."""
    chances = tree.probabilities[tree.routes()].prod(axis=0)
    return _solve(tree.parents, tree.stages, tree.gross_returns, chances, terms)


def _solve(
    parents: Ints, stages: Ints, returns: Floats, chances: Floats, terms: Terms
) -> tuple[Floats, float]:
    """Money is in units of the opening assets. Columns: holdings, purchases, sales, segments, tail."""
    kinds, is_leaf = returns.shape[1], stages == stages.max()
    inner, leaves = np.flatnonzero(~is_leaf), np.flatnonzero(is_leaf)
    size = len(inner) * kinds
    carried = _carried(parents, np.cumsum(~is_leaf) - 1, returns, size)
    wealth = sparse.csr_array(sparse.kron(sparse.eye_array(len(parents)), np.ones((1, kinds))) @ carried)
    totals, same = sparse.kron(sparse.eye_array(len(inner)), np.ones((1, kinds))), sparse.eye_array(size)
    owed, paid = terms.liabilities / terms.assets, terms.outflows / terms.assets
    inflow = (stages[inner] == 0) - paid[stages[inner]]

    # Final wealth is the first kink plus a part in each segment; the first part can only be negative.
    drift = (chances @ returns[leaves]).mean() ** stages.max()
    kinks, slopes = terms.utility.segments(drift * (1 - paid.sum()) / owed[-1])
    parts = sparse.kron(sparse.eye_array(len(leaves)), np.ones((1, len(slopes))))
    held_inner = carried[(inner[:, None] * kinds + np.arange(kinds)).ravel()]
    rows: list[tuple[list[Any], Any, Any]] = [
        ([same - held_inner, -same, same, None], 0, 0),
        ([None, (1 + terms.cost) * totals, (terms.cost - 1) * totals, None], inflow, inflow),
        ([wealth[leaves], None, None, -parts], kinks[0] * owed[-1], kinks[0] * owed[-1]),
    ]
    cost = [np.zeros(3 * size), -np.outer(chances, slopes).ravel() / np.median(slopes) / chances.max()]
    lower = [np.zeros(3 * size), np.tile([-np.inf, *np.zeros(len(kinks))], len(leaves))]
    upper = [np.full(3 * size, np.inf), np.tile([0, *np.diff(kinks) * owed[-1], np.inf], len(leaves))]
    if terms.floor is not None:
        later = np.flatnonzero(stages > 0)
        rows.append(([wealth[later], None, None, None], terms.floor * owed[stages[later]], np.inf))
    if terms.cap is not None:  # Rockafellar and Uryasev: a threshold, and each leaf's excess over it
        rows = [([*blocks, None], low, high) for blocks, low, high in rows]
        beside: list[Any] = [np.ones((len(leaves), 1)), sparse.eye_array(len(leaves))]
        excess: Any = sparse.hstack(beside)
        tail = sparse.csr_array(np.append(1, chances / (1 - terms.confidence))[None])
        rows.append(([wealth[leaves], None, None, None, excess], owed[-1], np.inf))
        rows.append(([None, None, None, None, tail], -np.inf, terms.cap * owed[-1]))
        cost.append(np.zeros(len(leaves) + 1))
        lower.append(np.append(-np.inf, np.zeros(len(leaves))))
        upper.append(np.full(len(leaves) + 1, np.inf))
    heights = [next(block for block in blocks if block is not None).shape[0] for blocks, _, _ in rows]
    best = linear.minimise(
        np.concatenate(cost),
        sparse.block_array([blocks for blocks, _, _ in rows]),
        row_lower=np.concatenate([np.broadcast_to(row[1], n) for row, n in zip(rows, heights, strict=True)]),
        row_upper=np.concatenate([np.broadcast_to(row[2], n) for row, n in zip(rows, heights, strict=True)]),
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        presolve=False,
        infeasible=_INFEASIBLE,
    )
    held = np.maximum(best.x[:size], 0)
    expected = float(chances @ terms.utility(wealth[leaves] @ held / owed[-1]))
    return terms.assets * held.reshape(-1, kinds), expected


def _carried(parents: Ints, places: Ints, returns: Floats, size: int) -> Any:
    """The matrix that turns holdings into what each node inherits, by (node and asset)."""
    kinds, children = np.arange(returns.shape[1]), np.flatnonzero(parents >= 0)
    rows = (children[:, None] * len(kinds) + kinds).ravel()
    columns = (places[parents[children], None] * len(kinds) + kinds).ravel()
    return sparse.csr_array((returns[children].ravel(), (rows, columns)), shape=(returns.size, size))
