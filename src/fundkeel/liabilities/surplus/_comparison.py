"""Every method's policy, judged on the same paths, none of which it was fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks, frequency
from fundkeel.core.errors import InputError
from fundkeel.core.memory import check_memory
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.parallel import Workers
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit
from fundkeel.liabilities.surplus._fitting import FITTERS, Problem, Strategy, fit
from fundkeel.liabilities.surplus._fund import Fund, checked_fund
from fundkeel.liabilities.surplus._inputs import cost_rate, listed
from fundkeel.liabilities.surplus._policy import Policy
from fundkeel.liabilities.surplus._portfolio import SurplusPortfolio
from fundkeel.liabilities.surplus._projection import Projection, project
from fundkeel.liabilities.surplus._utility import PowerUtility, Utility, checked_utility

BASELINE = "fixed-mix"

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_USUAL_YEARS = 10
_MOST_YEARS = 50
_MOST_NODES = 2000  # a tree is solved eight times for every year
_NOISY = 0.01
_LITTLE_LEFT = 0.15


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """`scores` has a row per method for the fresh paths, and `lower_scores` for those with lower means.

    `fans` has each method's funding-ratio quantiles by year, and `weights` what it holds today.
    `portfolio` is the one-year surplus portfolio with its frontier, and `current` the surplus volatility
    and return of today's holdings, to set beside that.
    """

    years: int
    paths: int
    confidence: float
    premium_cut: float
    scores: pd.DataFrame
    lower_scores: pd.DataFrame
    weights: pd.DataFrame
    policies: Mapping[str, Policy]
    fans: Mapping[str, pd.DataFrame]
    portfolio: SurplusPortfolio
    current: tuple[float, float]
    assumptions: pd.DataFrame

    @property
    def horizon(self) -> str:
        """`years`, in words."""
        return frequency.span(self.years, 1)

    @property
    def best(self) -> str:
        """The method with the highest certainty equivalent. Others are often within noise of it."""
        return str(self.scores["certainty_equivalent"].idxmax())

    def tables(self) -> dict[str, pd.DataFrame]:
        note = (
            f"Funding ratio after {self.horizon}, on {self.paths:,} paths that no policy was fitted to. "
            "The certainty equivalent is the sure ratio worth as much, gain is over the fixed mix, and "
            f"errors are standard errors. {100 * self.confidence:.4g}% of paths beat the tail. Funded is "
            "the chance of 100% or more."
        )
        lower = (
            f"Funding ratio after {self.horizon}, for the same policies and shocks but with each growth "
            f"premium {self.premium_cut:.0%} lower."
        )
        held = (
            "Shares of the assets. The hedge follows the liabilities' rate and inflation risk, and any "
            "bonus, but not longevity."
        )
        short = {"standard_error": "error", "chance_funded": "funded"}
        scores, lower_scores = self.scores.rename(columns=short), self.lower_scores.rename(columns=short)
        percent: dict[str, Unit] = dict.fromkeys(scores, "percent")
        rules = pd.concat(
            {name: rule.tables()["policy"] for name, rule in self.policies.items()}, names=["method"]
        )
        return {
            "policies": table(scores, "Policies on fresh paths", units=percent, note=note),
            "lower_means": table(lower_scores, "Policies if returns disappoint", units=percent, note=lower),
            "weights": table(self.weights, "What each policy holds today", unit="percent", note=held),
            **self.portfolio.tables(),
            "rules": table(
                rules.rename_axis(["method", "year"]),
                "Growth share by year and funding ratio",
                unit="percent",
                note="Year 0 is today, when only the present funding ratio applies.",
            ),
            "assumptions": self.assumptions,
        }


def compare_policies(
    fund: Fund,
    *,
    methods: Sequence[str] = tuple(FITTERS),
    years: int | None = None,
    risk_aversion: float = 5.0,
    utility: Utility | None = None,
    premium_cut: float = 0.5,
    budget: float | None = None,
    radius: float = 1.0,
    max_loss: float = 0.03,
    branches: Sequence[int] = (8, 4, 4),
    cost_bps: float = 0.0,
    confidence: float = 0.95,
    paths: int = 10_000,
    seed: int = 0,
    workers: Workers | None = None,
) -> Comparison:
    """Fit each method on one set of paths, and score it on another by U^-1(E U(final funding ratio)).

    - `fixed-mix` is what the fund holds now, and is always scored. `hedge` has the steadiest funding ratio,
      and `mean-variance` adds the return-seeking portfolio.
    - `dynamic`, `search`, `regression` and `stochastic` (on a tree of `branches`) maximise `utility`, by
      default the power utility of `risk_aversion`, by moving between the hedge and growth assets.
    - `robust-budget` and `robust-ellipsoid` are mean-variance at the worst premiums. Each may be short by
      the share `premium_cut`: at most `budget` of them in full (by default half, and at least one), or all
      within an ellipsoid of `radius`. `robust-plan` also keeps the funding ratio, at `confidence`,
      within `max_loss` of what hedging from then on would give.

    `years` defaults to a guarantee's term, or else to the liabilities' duration, at most 10.

    >>> from fundkeel.bonds import flat_curve
    >>> from fundkeel.liabilities.surplus import Guarantee
    >>> fund = Fund(Guarantee(amount=100, rate=0.02, term=5), flat_curve(0.02), assets=105)
    >>> found = compare_policies(fund, methods=["hedge", "dynamic"], paths=2000)
    >>> found.best, round(float(found.scores.loc["hedge", "mean"]), 2)
    ('dynamic', 1.05)
    """
    market = checked_fund(fund).market
    asked = [checks.choice("methods", name, FITTERS) for name in (listed("methods", methods))]
    names = [name for name in FITTERS if name == BASELINE or name in asked]
    span, paths = _horizon(fund, years), checks.whole("paths", paths, at_least=100)
    check_memory(
        paths, 4 * span * (len(market.sources) + len(market.growth) + 6) + 5 * int(fund._owed.years.max())
    )
    power = PowerUtility(risk_aversion)
    cost_rate(cost_bps)
    count = len(market.growth)
    problem = Problem(
        fund=fund,
        utility=power if utility is None else checked_utility(utility),
        risk_aversion=power.risk_aversion,
        cost_bps=cost_bps,
        premium_cut=checks.rate("premium_cut", premium_cut, at_least=0, at_most=2),
        budget=max(1, count / 2)
        if budget is None
        else checks.number("budget", budget, at_least=0, at_most=count),
        radius=checks.number("radius", radius, at_least=0, at_most=10),
        max_loss=checks.rate("max_loss", max_loss, at_least=0, at_most=1),
        confidence=checks.confidence(confidence),
        branches=_checked_branches(branches, span),
        seed=seed,
        projection=project(fund, market._shocks(span, paths, seed=seed)),
    )
    fitted = (workers or Workers(count=1)).map(partial(fit, problem), names, label="Fitting policies")
    strategies = dict(zip(names, fitted, strict=True))
    fresh = market._shocks(span, paths, seed=seed, fresh=True)
    scores, fans = _scored(strategies, project(fund, fresh), problem)
    lower, _ = _scored(strategies, project(fund, fresh, premium_cut=premium_cut), problem)
    topics = {*fund._topics, "growth", "premiums"}
    return Comparison(
        years=span,
        paths=paths,
        confidence=confidence,
        premium_cut=premium_cut,
        scores=scores,
        lower_scores=lower,
        weights=_weights_today(strategies, problem),
        policies={name: strategy.policy for name, strategy in strategies.items()},
        fans=fans,
        portfolio=replace(problem.surplus_portfolio(), horizon="one year, beyond cash"),
        current=_current_surplus(problem),
        assumptions=market._assumptions(topics),
        notices=merged(fund.notices, market._notices_on(topics), _notices(problem, scores, fans)),
    )


def _horizon(fund: Fund, years: Any) -> int:
    last = min(int(fund._owed.years.max()), _MOST_YEARS)
    yearly = np.bincount(fund._owed.years, (fund._owed.fixed + fund._owed.indexed)[:, 0])
    if yearly.min() < 0:
        raise InputError(
            f"The liabilities take in more than they pay in year {np.argmax(yearly < 0)}, so a funding ratio "
            "may lose its meaning. Give the benefits alone, and the income as contributions."
        )
    if years is None:
        return (
            int(np.clip(fund._owed.duration, 1, min(last, _USUAL_YEARS)))
            if fund._owed.ageing is not None
            else last
        )
    if checks.whole("years", years) > last:
        raise InputError(
            f"years is {years:,}, beyond the last payment or the longest projection. Give {last} at most."
        )
    return int(years)


def _checked_branches(branches: Any, years: int) -> tuple[int, ...]:
    if not isinstance(branches, Sequence) or not 1 <= len(branches) <= _MOST_YEARS:
        raise InputError(
            f"branches must list the branches at each of 1 to {_MOST_YEARS} stages, such as (8, 4, 4)."
        )
    counts = tuple(checks.whole("branches", count, at_least=3, at_most=10**9) for count in branches)
    if (nodes := 1 + sum(accumulate(counts[:years], mul))) > _MOST_NODES:
        raise InputError(
            f"branches makes a tree of {nodes:,} nodes, to be solved again for every year and funding ratio. "
            f"Give fewer branches or stages, for {_MOST_NODES:,} nodes at most."
        )
    return counts


def _scored(
    strategies: Mapping[str, Strategy], projection: Projection, problem: Problem
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    rows: dict[str, dict[str, float]] = {}
    fans, influences, utility = {}, {}, problem.utility
    for name, strategy in strategies.items():
        score = strategy.score(projection, utility, problem.cost_bps)
        final, sure = score.funding_ratios[-1], score.certainty_equivalent
        # Each path's pull on the certainty equivalent. Paths are shared, so differences are far less noisy.
        influences[name] = utility(final) / utility.slope(sure)
        rows[name] = {
            "certainty_equivalent": sure,
            "standard_error": score.standard_error,
            "gain": 0.0 if name == BASELINE else sure - rows[BASELINE]["certainty_equivalent"],
            "gain_error": (influences[name] - influences[BASELINE]).std(ddof=1) / np.sqrt(len(final)),
            "mean": final.mean(),
            "tail": np.quantile(final, 1 - problem.confidence),
            "chance_funded": (final >= 1 - 1e-9).mean(),
        }
        fans[name] = pd.DataFrame(np.quantile(score.funding_ratios, _QUANTILES, axis=1).T, columns=_QUANTILES)
        fans[name].index.name = "year"
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method"), fans


def _weights_today(strategies: Mapping[str, Strategy], problem: Problem) -> pd.DataFrame:
    own_bonds, rows = not np.array_equal(problem.projection.bonds[0], problem.projection.hedge[0]), {}
    for name, held in strategies.items():
        share = float(held.policy.share(0, problem.projection.assets))
        kept, cash = float(held.keeps_bonds and own_bonds), held.cash_share
        rows[name] = [*((1 - share) * np.array([kept, cash, 1 - kept - cash])), *(share * held.sleeve)]
    columns = ["Present bonds", *problem.holdings]
    frame = pd.DataFrame(list(rows.values()), pd.Index(rows, name="method"), columns)
    return frame.iloc[:, 0 if own_bonds else 1 :]


def _current_surplus(problem: Problem) -> tuple[float, float]:
    found, mix = problem.projection, problem.fund.mix.to_numpy()
    earned = (1 - mix.sum()) * found.bonds[0] + mix @ found.growth[0] - 1
    surplus = earned - (found.liability_returns[0] - 1) / found.assets
    return float(surplus.std(ddof=1)), float(surplus.mean())


def _notices(problem: Problem, scores: pd.DataFrame, fans: Mapping[str, pd.DataFrame]) -> list[Notice]:
    utility, notices, horizon = problem.utility, [], frequency.span(problem.years, 1)
    if isinstance(utility, PowerUtility):
        aim = f"a power utility with risk_aversion {utility.risk_aversion:g}"
    else:
        aim = "its surplus less a penalty on its shortfall"
    paid = f"contributions of {problem.fund.contributions:,.10g} a year" if problem.fund.contributions else ""
    message = (
        f"Policies are judged by the funding ratio after {horizon}, through {aim}, with "
        f"{paid or 'no contributions'} and cost_bps {problem.cost_bps:g}. Returns that disappoint have each "
        f"growth premium {problem.premium_cut:.0%} lower (premium_cut)."
    )
    notices.append(info("policy_objective", message))
    if (left := problem.run_off[0][-1]) < _LITTLE_LEFT:
        message = (
            f"Only {left:.1%} of the liabilities are left after {horizon}, so a small surplus or "
            "deficit makes an extreme funding ratio. Shorten years."
        )
        notices.append(warning("little_liability_left", message))
    if dry := [name for name, fan in fans.items() if fan.iloc[-1, 0] <= 0]:
        message = (
            f"The fund runs out of money on more than one path in twenty under {len(dry)} of {len(fans)} "
            "policies. A negative funding ratio is benefits paid on credit. Add contributions or "
            "shorten years."
        )
        notices.append(warning("fund_runs_dry", message))
    if (
        noise := scores["standard_error"] / scores["certainty_equivalent"].abs().clip(lower=1)
    ).max() > _NOISY:
        message = (
            f"The certainty equivalent of {noise.idxmax()} rests on a few bad paths, and even its standard "
            "error is uncertain. Give more paths or a lower risk_aversion."
        )
        notices.append(warning("noisy_score", message))
    return notices
