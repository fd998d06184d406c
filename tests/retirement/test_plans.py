"""A scheme's terms and given rules, against sums done by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import FundkeelError, InputError, mortality, retirement
from fundkeel.core.parallel import Workers
from fundkeel.retirement import (
    HighestReturn,
    Lifestyle,
    LowestContribution,
    Plan,
    Ratio,
    Shortfall,
    SquaredError,
    Tipp,
)
from fundkeel.scenarios import CorrelatedFunds, Scenarios, Wilkie

FUNDS = CorrelatedFunds({"equity": 0.08, "bond": 0.03}, [0.22, 0.05], 0.1)
CERTAIN = CorrelatedFunds({"equity": 0.06, "cash": 0.02}, [0, 0], 0)
PLAN = Plan(table="tw_annuity2_m", start_age=55, contribution_rate=0.2, replacement=0.12, salary_growth=0.01)


def codes(result):
    return {notice.code for notice in result.notices}


def test_balance_and_fee_on_a_certain_return():
    plan = replace(PLAN, balance=90_000, monthly_salary=2500, fee={"equity": 0.01})
    outcome = retirement.score(CERTAIN, plan, "equity", paths=20)
    growth = 1.06 * 0.99
    fund = 3 * growth**10 + sum(0.2 * 1.01**year * growth ** (10 - year) for year in range(10))
    assert outcome.funds == pytest.approx(fund)
    assert outcome.replacement_ratios == pytest.approx(
        fund / 1.01**9 / mortality.annuity(PLAN.table, 65, 0.025)
    )
    assert outcome.measures.at["average_return", "value"] == pytest.approx(growth - 1, abs=1e-9)
    assert outcome.fund_quantiles.loc[[55, 65], 0.5].tolist() == pytest.approx([3, fund / 1.01**9])


@pytest.mark.parametrize(("annuity", "series"), [("indexed", "real_yield"), ("market", "long_yield")])
def test_an_annuity_at_each_paths_own_yield(annuity, series):
    paths = Wilkie().simulate(10, 20)
    outcome = retirement.score(paths, replace(PLAN, annuity=annuity, salary_growth=None), "cash")
    prices = [mortality.annuity(PLAN.table, 65, float(rate)) for rate in paths.series[series][10]]
    assert outcome.targets == pytest.approx(0.12 * paths.series["wages"][9] * prices)


def test_improvement_runs_on_to_the_year_of_retirement():
    table = mortality.life_table("us_iam2012_period_m")
    now = replace(PLAN, table=table.improved("us_scale_g2_m", year=2026))
    price = mortality.annuity(table.improved("us_scale_g2_m", year=2036), 65, 0.025)
    assert retirement.score(CERTAIN, now, "cash", paths=20).targets == pytest.approx(0.12 * 1.01**9 * price)


def test_a_table_by_age_and_a_lifestyle():
    def equity(rule):
        return retirement.score(CERTAIN, PLAN, rule, paths=20).weights["equity"].tolist()

    table = pd.DataFrame({"cash": [0.7, 0.0], "equity": [0.3, 1.0]}, [62, 57])
    assert equity(table) == pytest.approx([1] * 7 + [0.3] * 3)
    assert equity(Lifestyle(growth_mix="equity", safe_mix="cash", years=4)) == [1] * 6 + [0.75, 0.5, 0.25, 0]


def test_tipp_against_a_plain_loop():
    paths = FUNDS.simulate(10, 30)
    outcome = retirement.score(
        paths, PLAN, Tipp(growth_mix="equity", safe_mix="bond", floor=0.75, multiplier=3)
    )
    for path in range(30):
        fund = floor = 0
        for year, (equity, bond) in enumerate(paths.gross_returns[:, :, path]):
            fund += (paid := 0.2 * 1.01**year)
            floor = max(floor + 0.75 * paid, 0.75 * fund)
            risky = min(max(3 * (fund - floor), 0), fund)
            fund = risky * equity + (fund - risky) * bond
        assert outcome.funds[path] == pytest.approx(fund)


def test_rivals_share_the_fresh_paths_and_the_rate():
    found = retirement.glide_path(
        FUNDS, replace(PLAN, contribution_rate=None), compare={"Bonds": "bond"}, paths=300
    )
    alone = retirement.score(
        FUNDS, replace(PLAN, contribution_rate=found.contribution_rate), "bond", paths=300
    )
    assert (found.comparisons["Bonds"].funds == alone.funds).all()
    assert found.validation.at["objective", "fresh"] != found.validation.at["objective", "fitted"]


def test_standard_errors_match_the_spread_between_seeds():
    funds = CorrelatedFunds({"equity": 0.08, "cash": 0.03}, [0.15, 0.01], 0.1)
    runs = [retirement.score(funds, PLAN, "equity", paths=2000, seed=seed).measures for seed in range(60)]
    spread = pd.concat([run["value"] for run in runs], axis=1).std(axis=1)
    ratios = (sum(run["standard_error"] for run in runs) / 60 / spread).drop("yearly_sharpe")
    assert ratios.between(0.7, 1.4).all(), ratios


def test_a_limit_that_holds_only_on_the_fitted_paths_is_a_warning():
    worse = CorrelatedFunds({"equity": 0.075, "bond": 0.025}, [0.22, 0.05], 0.1)

    def found(margin):
        objective = HighestReturn(risk_limit=0.2, margin=margin)
        return retirement.glide_path(FUNDS, PLAN, objective=objective, fresh=worse, paths=4000)

    assert "limit_fails_on_fresh_paths" in codes(found(0.0))
    assert "limit_fails_on_fresh_paths" not in codes(found(0.06))


def test_too_many_weights_for_the_paths_is_a_warning():
    found = retirement.glide_path(Wilkie(), Plan(table="tw_annuity2_m"), block_years=1, paths=300)
    assert {"overfitted", "few_paths"} <= codes(found)


def test_on_a_certain_return_the_delayed_age_is_the_retirement_age():
    plan = replace(PLAN, replacement=0.3)
    age = retirement.retirement_age(CERTAIN, plan, "equity", paths=20).mean_age
    found = retirement.glide_path(CERTAIN, plan, objective=HighestReturn(risk_limit=1), paths=20)
    assert found.delayed_age.mean == age > 65


def test_those_who_never_retire_are_shown_apart():
    returns = np.full((15, 1, 100), 1.3)
    returns[:, :, :30] = 0.5
    found = retirement.retirement_age(Scenarios(assets=("fund",), gross_returns=returns), PLAN, "fund")
    assert (found.never, found.distribution.sum(), found.last_age, found.sd_age) == pytest.approx(
        (0.3, 0.7, 70, 0)
    )
    assert found.quantiles.isna().tolist() == [False, False, False, True, True]
    assert "never_retired" in codes(found)


def test_a_range_of_ages_keeps_those_that_can_be_met():
    options = {"objective": HighestReturn(risk_limit=0.0), "paths": 300}
    found = retirement.glide_paths_by_age(
        FUNDS, PLAN, last_retire_age=68, risk_limit_step=0.02, workers=Workers(1), **options
    )
    assert found.summary["risk_limit"].tolist() == [0, 0.02, 0.04, 0.06]
    assert 65 not in found.glide_paths
    assert "limit_unreachable" in codes(found)
    alone = retirement.glide_path(
        FUNDS, replace(PLAN, retire_age=68), objective=HighestReturn(risk_limit=0.06), paths=300
    )
    assert found.glide_paths[68].weights.equals(alone.weights)


def test_a_pension_against_a_monthly_loop():
    terms = {
        "monthly_salary": 1000,
        "contribution_rate": 0.1,
        "annual_return": 0.05,
        "table": "tw_annuity2_f",
    }
    found = retirement.pension(**terms, start_age=80, retire_age=83, balance=5000, fee=0.01)
    balance = 5000
    for month in range(36):
        balance = (balance + 100 * 1.03 ** (month // 12)) * (1.05 * 0.99) ** (1 / 12)
    assert found.balance == pytest.approx(balance)
    assert found.price == pytest.approx(
        12 * mortality.annuity("tw_annuity2_f", 83, 0.025, payments_per_year=12) / 0.95
    )


FREE = replace(PLAN, contribution_rate=None)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: replace(PLAN, retire_age=55), "must be after start_age"),
        (lambda: replace(PLAN, retire_age=111), "covers ages 0 to 110"),
        (lambda: replace(PLAN, contribution_rate=6), "give 0.06"),
        (lambda: replace(PLAN, contribution_rate=0), "Nothing is paid in"),
        (lambda: replace(PLAN, balance=1e5), "needs monthly_salary"),
        (lambda: retirement.glide_path(FUNDS, PLAN, paths=10**9), "GB of memory"),
        (lambda: retirement.glide_path(FUNDS, PLAN, max_weight=0.4), "adds up to 0.8"),
        (lambda: retirement.glide_path(FUNDS, PLAN, min_weight={"equities": 0.1}), "Did you mean 'equity'"),
        (lambda: retirement.glide_path(FUNDS, FREE, objective=Shortfall()), "give a contribution_rate"),
        (lambda: retirement.glide_path(FUNDS, FREE, objective=Ratio(), paths=20), "same on every path"),
        (lambda: retirement.glide_path(FUNDS, PLAN, objective="ratio"), "must be one of"),
        (lambda: retirement.glide_path(FUNDS.simulate(9, 100), PLAN), "cover 9 years"),
        (lambda: retirement.score(FUNDS, replace(PLAN, annuity="indexed"), "bond", paths=20), "real_yield"),
        (lambda: retirement.score(FUNDS, PLAN, {"equity": 60, "bond": 40}), "adds up to 100"),
        (lambda: retirement.score(FUNDS, PLAN, pd.DataFrame({"bond": [1, 1]})), "not the member's ages"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


EDGES = {
    "start_age": [0, 54, 64],
    "retire_age": [65, 110],
    "contribution_rate": [None, 0, 1e-6, 1, np.nan],
    "replacement": [0.01, 2],
    "annuity_rate": [-0.1, 0, 0.5],
    "salary_growth": [None, -0.5, 0.5],
    "balance": [0, 1e-9, 1e4, -1],
    "fee": [0, 0.2],
    "cost_bps": [0, 2000],
    "strategy": ["rebalanced", "buy-and-hold"],
}
GOALS = [SquaredError(), SquaredError(unbiased=True), Shortfall(), Ratio(), LowestContribution()]
GOALS += [HighestReturn(risk_limit=0.5, measure=measure) for measure in ("cte", "var", "variance")]
MODELS = [FUNDS, CERTAIN, CorrelatedFunds({"wild": 0.0}, [1.5], distribution="normal")]


@settings(max_examples=120)
@given(
    st.fixed_dictionaries({}, optional={key: st.sampled_from(values) for key, values in EDGES.items()}),
    st.sampled_from(GOALS),
    st.sampled_from(MODELS),
    st.booleans(),
)
def test_an_answer_or_a_message(changes, objective, model, responsive):
    try:
        plan = replace(PLAN, monthly_salary=1, **changes)
        found = retirement.glide_path(
            model, plan, objective=objective, responsive=responsive, block_years=40, paths=40
        )
    except FundkeelError:
        return
    assert found.weights.sum(axis=1).to_numpy() == pytest.approx(1)
    assert found.outcome.funds.min() >= 0
    assert np.isfinite([found.contribution_rate, *found.validation["fresh"]]).all()
    assert np.isfinite(found.outcome.measures.loc[["replacement_median", "average_return"], "value"]).all()
    assert "Glide path" in repr(found)
