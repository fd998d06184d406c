import pandas as pd
import pytest
from reference_cases import cases

from fundkeel import bonds
from fundkeel.files.bonds import read_bonds
from fundkeel.files.curves import read_curve

CASES = cases("liabilities")


def close(case, expected):
    return pytest.approx(expected, **{"rel": 0, "abs": 0, **case["tolerance"]})


def measures(listed, side="buy"):
    return listed.yields(side).rename(columns={"yield": "ytm"}).join(listed.terms["accrued"])


def treasury_curve(reference, day):
    day = pd.Timestamp(day).date()
    return bonds.par_curve(
        read_curve(reference / "liabilities/treasury_par_yields.csv", date=day).on(day), date=day
    )


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("bond_")])
def test_one_bond(name):
    case = CASES[name]
    given = case["inputs"]
    terms = {
        "coupon": [given["coupon_pct"] / 100],
        "maturity": [given["maturity"]],
        "price": [given["clean_price"]],
    }
    found = measures(bonds.bond_list(terms, date=given["settle"])).iloc[0]
    assert found.to_dict() == close(case, case["expected"])


def test_treasury_yields(reference):
    case = CASES["treasury_yields"]
    listed = bonds.bond_list(
        read_bonds(reference / case["inputs"]["file"]).frame, date=case["inputs"]["settle"]
    )
    found = measures(listed, case["inputs"]["price_column"])
    for cusip, expected in case["expected"].items():
        assert found.loc[cusip].to_dict() == close(case, expected)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("par_bootstrap")])
def test_par_bootstrap(reference, name):
    case = CASES[name]
    found = treasury_curve(reference, case["inputs"]["date"]).discount(case["inputs"]["times"])
    assert found == close(case, case["expected"]["discount_factors"])


def test_key_rate_durations(reference):
    case = CASES["key_rate_durations"]
    given = case["inputs"]
    listed = bonds.bond_list(read_bonds(reference / given["file"]).frame, date=given["settle"])
    curve = treasury_curve(reference, given["curve_date"])
    values, durations = listed.values(curve), listed.key_rate_durations(curve, keys=given["keys"])
    for cusip, expected in case["expected"].items():
        assert values.loc[cusip, "value"] == close(case, expected["dirty_value"])
        assert durations.loc[cusip].tolist() == close(case, expected["key_rate_durations"])


def test_tips_invoice(reference):
    case = CASES["tips_invoice"]
    given = case["inputs"]
    terms = (
        read_bonds(reference / given["file"]).frame.loc[[given["cusip"]]].assign(base_cpi=given["base_cpi"])
    )
    listed = bonds.bond_list(terms, date=given["settle"], cpi=given["reference_cpi"])
    found = {
        "index_ratio": listed.terms["index_ratio"].item(),
        "real_yield": listed.yields()["yield"].item(),
        "invoice_per_100_face": listed.invoice().item(),
    }
    assert found == close(case, case["expected"])


def test_reference_cpi():
    case = CASES["reference_cpi"]
    given = case["inputs"]
    monthly = {"2025-12-31": given["cpi_three_months_before"], "2026-01-01": given["cpi_two_months_before"]}
    assert bonds.reference_cpi(monthly, given["date"]) == close(case, case["expected"]["reference_cpi"])


def test_smith_wilson(reference):
    case = CASES["smith_wilson"]
    given = case["inputs"]
    spot = bonds.spot_curve(pd.read_csv(reference / given["file"], index_col="year")[given["curve"]])
    found = spot.smith_wilson(ufr=given["ufr"], convergence_speed=given["alpha"], last_liquid=20).zero_rates(
        given["years"]
    )
    for name, expected in case["expected"].items():
        assert found == pytest.approx(expected, **case["tolerance"][name])
    # EIOPA calibrates on unrounded swap rates, so its speed can only be approached.
    assert "speed of 0.120" in spot.smith_wilson(ufr=given["ufr"], last_liquid=20).extrapolation
