"""The reference cases for funding, matching and immunisation. Those on market data run the commands."""

import numpy as np
import pandas as pd
import pytest
from reference_cases import cases

from fundkeel import InfeasibleError, bonds, liabilities, mortality
from fundkeel.liabilities._rebalancing import least_cost_trades

CASES = cases("liabilities")
DATE = "2026-03-24"


def check(name, found):
    case = CASES[name]
    for key, expected in case["expected"].items():
        assert found[key] == pytest.approx(expected, **{"rel": 0, "abs": 0, **case["tolerance"]}), key


def write(folder, dates, amount):
    path = folder / "liabilities.csv"
    pd.DataFrame({"date": dates, "amount": amount}).to_csv(path, index=False)
    return path


@pytest.fixture
def data(reference):
    return reference / "liabilities"


@pytest.fixture
def monthly(tmp_path):
    return write(tmp_path, pd.date_range("2026-04-01", periods=360, freq="MS"), 1e6)


@pytest.fixture
def treasuries(data):
    return ["--bonds", data / "treasury_prices_2026-03-24.csv", "--date", DATE, "--json"]


@pytest.fixture
def par_yields(data):
    return ["--curve", data / "treasury_par_yields.csv"]


def test_surplus_duration():
    gap = liabilities.duration_gap(**CASES["surplus_duration"]["inputs"])
    up, down = gap.surplus_change(0.01), gap.surplus_change(-0.01)
    check(
        "surplus_duration",
        {"surplus": gap.surplus, "surplus_change_up_100bp": up, "surplus_change_down_100bp": down},
    )


def test_funding_gap():
    gap = liabilities.duration_gap(**CASES["funding_gap"]["inputs"])
    found = {
        "asset_dollar_duration_100bp": gap.asset_dollar_duration / 100,
        "liability_dollar_duration_100bp": gap.liability_dollar_duration / 100,
        "gap_change_down_100bp": -gap.surplus_change(-0.01),
    }
    check("funding_gap", vars(gap) | found)


def test_overlay_from_durations():
    given = dict(CASES["overlay_from_durations"]["inputs"])
    swap_duration = given.pop("swap_duration_per_unit_notional")
    gap = liabilities.duration_gap(**given)
    found = {
        "receiver_notional_fix_surplus": gap.notional(swap_duration),
        "receiver_notional_fix_funding_ratio": gap.notional(swap_duration, hedge_ratio="funding-ratio"),
    }
    check("overlay_from_durations", vars(gap) | found)


@pytest.mark.parametrize(
    "name", ["exhibits_15_1_and_15_2", "exhibit_15_3_unit_weights", "immunise_value_weights"]
)
def test_two_bond_exhibits(name):
    given, years = CASES[name]["inputs"], np.arange(1, 13)
    curve = bonds.spot_curve(pd.Series(given["annual_spot_rates_years_1_to_12"], years))
    flows = [
        bond["coupon"] * (years <= bond["years"]) + 100 * (years == bond["years"]) for bond in given["bonds"]
    ]
    pair = bonds.bonds_from_flows(pd.DataFrame(np.transpose(flows), years))
    owed, bump = {given["liability"]["year"]: given["liability"]["amount"]}, given["duration_bump"]
    hedge = liabilities.immunise(
        owed, pair, curve, method="duration", weighting=given.get("weighting", "value"), bump=bump
    )
    units = hedge.holdings["face"].sort_index().to_numpy() / 100

    def after(shift):
        moved = curve.shifted(shift, compounding="annual")
        return pair.values(moved)["value"].to_numpy(), liabilities.funding(owed, moved).value

    found = {"units": units, "prices": after(0)[0], "liability_pv": hedge.liability_value}
    for label, shift in {"up_25bp": bump, "down_25bp": -bump, "up_100bp": 0.01, "down_100bp": -0.01}.items():
        found[f"prices_{label}"], found[f"liability_{label}"] = after(shift)
    twisted = after(pd.Series(given.get("twist_by_year", 0.0), years))
    found |= {
        "durations": (found["prices_down_25bp"] - found["prices_up_25bp"]) / (2 * bump * found["prices"]),
        "liability_duration": hedge.liability_duration,
        "portfolio_duration": hedge.duration,
        "surplus_up_100bp": hedge.stresses.loc["Rates +100 bp", "surplus"],
        "surplus_down_100bp": hedge.stresses.loc["Rates -100 bp", "surplus"],
        "surplus_after_twist": units @ twisted[0] - twisted[1],
    }
    check(name, found)


def matched(name):
    given = CASES[name]["inputs"]
    periods = np.arange(1, len(given["liabilities"]) + 1)
    lots = {"lot": 100 * given["lot_units"], "gap": given["mip_gap"]} if "lot_units" in given else {}
    return liabilities.match(
        pd.Series(given["liabilities"], periods),
        bonds.bonds_from_flows(pd.DataFrame(given["cash_flows_date_by_bond"], periods), given["prices"]),
        carry=given["carry"],
        initial_cash=given.get("allow_initial_cash", True),
        reinvest=given.get("reinvestment_per_period", 0),
        **lots,
    )


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, case in CASES.items()
        if "cash_flows_date_by_bond" in case["inputs"] and "feasible" not in name
    ],
)
def test_matching_a_table_of_flows(name):
    result = matched(name)
    found = {
        "units": result.holdings["face"]
        .reindex(range(len(CASES[name]["inputs"]["prices"])), fill_value=0)
        .to_numpy()
        / 100,
        "cash_received": result.ledger["receipts"].tolist(),
        "shadow_prices": result.shadow_prices.tolist(),
    }
    check(name, vars(result) | found)


def test_matching_infeasible():
    first = CASES["matching_infeasible"]["expected"]["first_uncovered_date"]
    with pytest.raises(InfeasibleError, match=f"at time {first}:"):
        matched("matching_infeasible")


@pytest.mark.parametrize("name", ["matching_treasuries_reinvest_0pct", "matching_treasuries_reinvest_2pct"])
def test_matching_treasuries(cli, monthly, treasuries, par_yields, name):
    match = cli(
        "match", monthly, *treasuries, "--reinvest", CASES[name]["inputs"]["reinvestment_annual"]
    ).result
    funding = cli("funding", monthly, *par_yields, "--date", DATE, "--json").result
    check(name, {"cost": match["cost"], "liability_pv_on_par_curve": funding["liabilities"]["value"]})
    assert min(row["closing"] for row in match["ledger"]) > -1e-6


def test_key_rate_immunisation(cli, monthly, treasuries, par_yields):
    result = cli("immunise", monthly, *treasuries, *par_yields).result
    durations = [row["liability_duration"] for row in result["key_rates"].values()]
    check("key_rate_immunisation", {"cost": result["cost"], "liability_key_rate_durations": durations})


def test_least_m_squared(cli, tmp_path, treasuries, par_yields):
    path = tmp_path / "one.csv"
    path.write_text(
        f"years,amount\n{CASES['least_m_squared']['inputs']['horizon']},1000000\n", encoding="utf-8"
    )
    check(
        "least_m_squared",
        cli("immunise", path, *treasuries, *par_yields, "--method", "m-squared").result["assets"],
    )


@pytest.mark.parametrize("indexed", [True, False])
def test_tips_ladder(cli, tmp_path, data, treasuries, indexed):
    owed = write(tmp_path, pd.date_range("2027-03-01", periods=30, freq="12MS"), 1e5)
    terms = ["--tips-terms", data / "tips_reference.csv", "--cpi", data / "reference_cpi.csv"] * indexed
    run = cli("match", owed, *treasuries, "--real", *terms)
    check("tips_ladder", run.result)
    assert ("index_ratio_unknown" in run.codes) != indexed
    longest = run.result["holdings"]["912810US5"]
    invoice = CASES["tips_invoice"]["expected"]["invoice_per_100_face"]
    assert (100 * longest["cost"] / longest["face"] == pytest.approx(invoice)) == indexed


def test_swap_overlay(cli, monthly, par_yields):
    given, common = CASES["swap_overlay"]["inputs"], [*par_yields, "--date", DATE, "--json"]
    pd.read_csv(monthly).assign(amount=3e6).to_csv(monthly, index=False)
    dollars = 1e4 * cli("funding", monthly, *common).result["liabilities"]["pv01"]
    assets = ["--assets", (dollars - given["dollar_duration_to_add"]) / 5, "--asset-duration", 5]
    result = cli(
        "immunise", monthly, *common, *assets, "--method", "swap", "--collateral", given["collateral"]
    ).result
    swap, calls = result["positions"]["30-year swap"], result["collateral_calls"]
    found = {
        "par_rate": swap["fixed_rate"],
        "duration_per_unit_notional": swap["duration_per_unit"],
        "receiver_notional": result["notional"],
        "value_up_100bp": calls["100"]["overlay_value"],
        "value_down_100bp": calls["-100"]["overlay_value"],
        "rise_that_exhausts_collateral": result["exhausting_move"],
    }
    check("swap_overlay", found)


def test_uss_valuation(cli, data):
    path = data / "uss_2020_cashflows.csv"
    command = ["funding", path, "--curve", path, "--date", "2020-03-31", "--timing", "mid-year", "--json"]
    result = cli(*command, "--inflation", path).result
    value = result["liabilities"]["value"]
    columns = pd.read_csv(path, index_col="year")
    owed = liabilities.cash_flows(
        columns["accrued_gbp_bn"], timing="mid-year", inflation=columns["cpi_forward_pct"] / 100
    )
    curve = bonds.forward_curve(columns["gilt_forward_pct"] / 100)
    found = {
        "pv": value,
        "fisher_weil_duration": result["liabilities"]["duration"],
        "pv_change_forwards_down_1bp": cli(*command, "--spread", -0.0001).result["liabilities"]["value"]
        - value,
        "pv_change_inflation_up_1bp": owed.amounts_with_inflation(1e-4) @ curve.discount(owed.times) - value,
        "pv_inflation_up_100bp": result["stresses"]["Inflation +100 bp"]["liabilities"],
        "share_of_pv_beyond_30_years": owed.present_values(curve)[owed.times > 30].sum() / value,
    }
    check("uss_valuation", found)


def test_capped_indexation():
    given = CASES["capped_indexation"]["inputs"]
    grown = liabilities.indexation(
        given["inflation"], increase_floor=given["floor"], increase_cap=given["cap"]
    )
    check("capped_indexation", {"payments": given["pension"] * grown})


def test_life_annuity():
    given = CASES["life_annuity"]["inputs"]
    table = mortality.life_table(dict(enumerate(given["q_from_that_age"], given["age"])))
    owed = liabilities.members({"age": [given["age"]], "benefit": [1]}, table, payments_per_year=1)
    # An annuity due includes today's payment, which a valuation counts as made.
    values = 1 + liabilities.funding(owed, bonds.flat_curve(given["annual_rate"])).stresses["liabilities"]
    found = {
        "annuity_due": values["Today"],
        "curtate_expectation": owed.amounts.sum(),
        "annuity_due_q_times_0_8": values["Death rates 20% lower"],
        "annuity_due_improving_1pct_a_year": values["Improvement +1% a year"],
    }
    check("life_annuity", found)


def test_rebalance_least_cost():
    given = CASES["rebalance_least_cost"]["inputs"]
    values, durations, rates = (np.array(given[key]) for key in ("values", "durations", "cost_rates"))
    gap = np.array([given["target_dollar_duration"] - values @ durations])
    trades = least_cost_trades(
        durations[None], gap, given["band"], (rates, rates), (np.full(2, np.inf), values)
    )
    check("rebalance_least_cost", {"trades": trades, "cost": np.abs(trades) @ rates})


def test_rebalance_backtest(cli, tmp_path, par_yields):
    case = CASES["rebalance_backtest"]
    given, expected = case["inputs"], case["expected"]
    owed = write(tmp_path, pd.date_range("2023-12-31", periods=28, freq="YE"), 100)
    dates = ["--start", given["first"], "--date", given["last"]]
    result = cli("immunise", owed, *par_yields, *dates, "--method", "replay", "--json").result
    assert result["maturities"] == given["zero_bond_maturities"]
    values = [result["liability_values"][given[day]] for day in ("first", "last")]
    assert values == pytest.approx(
        [expected["initial_liability"], expected["final_liability"]], **case["tolerance"]
    )
    for band, figures in expected["by_band"].items():
        rule = result["rules"][{"0": "Every date", "never": "Never"}.get(band, f"Band of {band} years")]
        found = {
            "rebalances": rule["rebalances"],
            "cost": rule["cost"],
            "final_surplus_before_cost": rule["final_surplus"] + rule["cost"],
            "daily_surplus_change_sd": rule["surplus_volatility"],
        }
        assert found == pytest.approx(figures, **case["tolerance"])
