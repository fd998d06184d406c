"""Annuities against published values, identities and plain sums."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference_cases import cases

import fundkeel
from fundkeel import InputError
from fundkeel.mortality import annuity, improvement_scale, life_table, pricing_notices, shipped_tables

CASES = cases("retirement")
SHIPPED = list(shipped_tables().index)


def table_of(inputs):
    if "table" in inputs:
        return inputs["table"]
    law, ages = inputs["makeham"], np.arange(inputs["last_age"] + 1)
    hazard = law["A"] + law["B"] * law["c"] ** ages * (law["c"] - 1) / np.log(law["c"])
    return life_table(pd.Series(-np.expm1(-hazard), ages))


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["kind"] == "annuity"])
def test_reference_case(name):
    inputs, tolerance = CASES[name]["inputs"], CASES[name]["tolerance"]
    for key, expected in CASES[name]["expected"].items():
        terms = {
            "payments_per_year": inputs.get("payments_per_year", 1),
            "method": "woolhouse" if key.startswith("woolhouse") else "udd",
        }
        values = [
            annuity(table_of(inputs), age, inputs["rate"], defer_years=defer, **terms)
            for age in inputs.get("ages") or [inputs["age"]]
            for defer in inputs.get("defer_years", [0])
        ]
        assert values == pytest.approx(np.atleast_1d(expected), **tolerance)


@pytest.mark.parametrize("name", SHIPPED)
def test_an_annuity_due_at_the_last_age_is_one(name):
    table = life_table(name)
    assert annuity(table, table.last_age, 0.04) == 1
    assert not table.notices


def test_a_long_deferral_stays_positive():
    assert round(annuity("tw_annuity1_m", 60, 0.04, payments_per_year=12, defer_years=40), 5) == 0.00488
    assert annuity("tw_annuity1_m", 60, 0.04, payments_per_year=12, defer_years=51) == 0


@pytest.mark.parametrize("method", ["udd", "woolhouse"])
def test_temporary_and_deferred_make_the_whole(method):
    def value(**terms):
        return annuity(
            "tw_annuity2_f", 62, 0.03, payments_per_year=4, method=method, indexation=0.01, **terms
        )

    assert value(term_years=15) + value(defer_years=15) == pytest.approx(value(), rel=1e-13)


def test_monthly_payments_against_a_plain_sum():
    table = life_table("cn_cl6_annuity_f")
    alive, times = np.append(table.survival(70), 0), np.arange(12 * 36) / 12
    plain = np.sum(1.02 ** np.floor(times) * 1.05**-times * np.interp(times, np.arange(37), alive)) / 12
    assert annuity(table, 70, 0.05, payments_per_year=12, indexation=0.02) == pytest.approx(plain, rel=1e-12)


def test_an_array_of_rates_prices_each():
    rates = np.array([-0.01, 0.0, 0.07])
    values = annuity("tw_tso2011_m", 65, rates, payments_per_year=12)
    assert values == pytest.approx(
        [annuity("tw_tso2011_m", 65, rate, payments_per_year=12) for rate in rates]
    )


def test_scaling_and_improvement():
    table = life_table("us_pri2012_retiree_m")
    assert table.expectation(65) == pytest.approx(18.7944746281, rel=1e-9)
    assert annuity(table.scaled(0.8), 65, 0.04) == pytest.approx(14.1177972454, rel=1e-9)
    assert annuity(table.improved(0.01), 65, 0.04) == pytest.approx(13.8091465096, rel=1e-9)


def test_improvement_follows_the_cohort():
    base, scale = life_table("us_iam2012_period_f"), improvement_scale("us_scale_g2_f")
    rates = base.improved("us_scale_g2_f", year=2026).death_rates(65, years_ahead=30)
    plain = [base.q[age] * (1 - scale.get(age, 0)) ** (2056 + age - 65 - 2012) for age in range(65, 120)]
    assert rates == pytest.approx([*plain, 1], rel=1e-12)


def test_a_scale_by_calendar_year():
    scale = pd.DataFrame({2012: 0.15, 2013: 0.01, 2014: 0.02, 2015: 0.03}, range(60, 80))
    base = life_table("us_pri2012_retiree_m")
    improved = base.improved(scale, year=2014)
    factors = 0.99 * 0.98 * 0.97 ** np.arange(4)
    assert improved.death_rates(65)[:4] == pytest.approx(base.death_rates(65)[:4] * factors, rel=1e-12)
    assert improved.brought_forward().survival(65) == pytest.approx(improved.survival(65), rel=1e-12)
    stressed = improved.brought_forward().improved(0.01).death_rates(65)
    assert stressed[:3] == pytest.approx(improved.death_rates(65)[:3] * 0.99 ** np.arange(3), rel=1e-12)


def test_an_open_table_is_closed_with_a_notice():
    table = life_table({60: 0.1, 61: 0.2})
    assert table.q.tolist() == [0.1, 1.0]
    assert [(notice.level, notice.code) for notice in table.notices] == [("warning", "table_closed")]


def test_survival_rates_given_as_death_rates_are_doubted():
    assert [notice.code for notice in life_table({65: 0.99, 66: 0.98, 67: 1}).notices] == [
        "implausible_table"
    ]


def test_insured_lives_price_a_third_too_low():
    (notice,) = pricing_notices("tw_tso2002_m", 65, 0.025)
    assert notice.level == "warning"
    assert "33% below" in notice.message
    assert not pricing_notices("tw_annuity2_m", 65, 0.025)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: annuity("tw_tso2002_m", 111, 0.03), "covers ages 0 to 110"),
        (lambda: annuity("us_pri2012_retiree_m", 49, 0.03), "covers ages 50 to 120"),
        (lambda: annuity("tw_tso2002_m", 65, 6), "give 0.06"),
        (lambda: annuity("tw_tso2002_m", 65, np.array([0.03, np.nan])), "nan"),
        (lambda: life_table("tw_tso2002m"), "Did you mean 'tw_tso2002_m'"),
        (lambda: life_table("uk_s1pma"), "cannot be"),
        (lambda: life_table({60: 12.5, 61: 1000}), "per thousand"),
        (lambda: life_table({60: 0.1, 62: 1}), "no age 61"),
        (lambda: life_table({60: np.nan, 61: 1}), "no rate at age 60"),
        (lambda: life_table({}), "whole ages"),
        (lambda: life_table("tw_tso2002_m").improved(1.5), "give 0.015"),
        (lambda: life_table("tw_tso2002_m").improved(pd.DataFrame({2020: [0.01]}, [60])), "base_year"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


@given(
    st.lists(st.floats(-0.1, 1.1) | st.just(np.nan), max_size=6),
    st.integers(58, 66),
    st.floats(-1, 1) | st.sampled_from([np.nan, np.inf, 1e300]),
    st.integers(0, 13),
)
def test_a_value_or_a_message(rates, age, rate, payments):
    try:
        value = annuity(life_table(dict(enumerate(rates, 60))), age, rate, payments_per_year=payments)
    except InputError:
        return
    assert 1 / payments - 1e-12 <= value < 200


def test_a_table_prints_and_plots():
    table = life_table("tw_annuity2_m")
    assert "Life table tw_annuity2_m" in repr(table)
    assert len(fundkeel.plot(table)) == 2


def test_shipped_rates_are_the_publishers(reference):
    published = pd.read_csv(reference / "retirement" / "mortality.csv", index_col="age")
    for name in SHIPPED:
        assert life_table(name).q.tolist() == published[name].dropna().tolist()
