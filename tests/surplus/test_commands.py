"""`fundkeel replicate` and `fundkeel surplus` on the sample fund and on real files."""

import pytest

QUICK = ("--paths", 1000, "--methods", "hedge,dynamic")
GUARANTEE = ("--guarantee", 100, "--guaranteed-rate", 0.02, "--term", 5, "--discount-rate", 0.03)
DATE = ("--date", "2025-12-31")


@pytest.fixture
def scheme(sample):
    return (sample / "liabilities.csv", "--curve", sample / "curve.csv", *DATE)


def test_surplus_risk_adds_up_and_agrees_with_funding(cli, scheme, sample):
    held = ("--holdings", sample / "holdings.csv", "--bonds", sample / "bonds.csv", "--other-assets", 4e7)
    growth = ("--mix", "Equities=0.1,Property=0.05", "--returns", sample / "prices.csv")
    run = cli("surplus", *scheme, *held, *growth, "--inflation", 0.02, *QUICK, "--json")
    found, funding = run.result, cli("funding", *scheme, *held, "--inflation", 0.02, "--json").result
    for key in ("funding_ratio", "hedge_ratio"):
        assert found[key] == pytest.approx(funding[key])
    risk = found["risk"]
    assert set(risk["groups"]) == {"Interest rates", "Inflation", "Longevity", "Growth assets", "Curvature"}
    assert sum(row["cvar"] for row in risk["sources"].values()) == pytest.approx(risk["cvar"])
    linear = [row for name, row in risk["sources"].items() if name != "Curvature"]
    products = sum(row["exposure"] * row["volatility"] * row["correlation"] for row in linear)
    assert products == pytest.approx(risk["volatility"])
    assert {"market_defaults", "rate_risk_estimated", "policy_objective"} <= run.codes
    assert found["assumptions"]["Volatility of Equities"]["source"] == "history"


def test_a_guarantee_needs_no_file(cli):
    terms = (*GUARANTEE, *DATE, "--participation", 0.5)
    found = cli("surplus", *terms, "--assets", 115, "--objective", "shortfall", *QUICK, "--json").result
    replica = cli("replicate", *terms, "--json").result
    assert (found["years"], list(found["policies"])) == (5, ["fixed-mix", "hedge", "dynamic"])
    assert replica["methods"]["annual"]["cost"] == pytest.approx(found["liability_value"])


def test_a_riskless_fund_reports_no_threat(cli):
    run = cli(
        "surplus", *GUARANTEE, *DATE, "--assets", 100 * (1.02 / 1.03) ** 5, "--mix", "Equities=0", *QUICK
    )
    assert "nothing in the model moves the surplus" in " ".join(run.out.split())


@pytest.mark.parametrize("command", [("replicate",), ("surplus", "--assets", 1.9e8, *QUICK)])
def test_pages_and_workbooks_are_written(cli, scheme, tmp_path, command):
    run = cli(command[0], *scheme, *command[1:], "--html", tmp_path / "a.html", "--xlsx", tmp_path / "a.xlsx")
    assert run.status == 0, run.err
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<svg") >= 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "--assets"),
        (("--assets", 190), "same unit"),
        (("--assets", 2e8, "--mix", "Equities=40"), "0.4"),
        (("--assets", 2e8, "--mix", "Equities=0.4", "--premiums", "Equites=0.03"), "Equities"),
        (("--assets", 2e8, "--branches", "30,30,30"), "27,931 nodes"),
        (("--assets", 2e8, "--target", 1.1), "no effect"),
        (("--assets", 2e8, "--breakeven-volatility", 0.01), "no effect"),
        (("--assets", 2e8, "--paths", 10**9), "memory"),
    ],
)
def test_bad_input_gets_one_message(cli, scheme, flags, words):
    run = cli("surplus", *scheme, *flags)
    assert run.status == 2
    assert words in " ".join(run.err.split())


def test_real_treasuries_replicate_the_review_liabilities(cli, reference):
    folder = reference / "liabilities"
    scheme = (reference / "review/liabilities.csv", "--curve", folder / "treasury_par_yields.csv")
    bonds = ("--bonds", folder / "treasury_prices_2026-03-24.csv")
    found = cli("replicate", *scheme, *bonds, "--date", "2026-03-24", "--paths", 300, "--json").result
    annual = found["methods"]["annual"]
    assert found["best"] == "annual"
    assert annual["cost"] == pytest.approx(found["liability_value"], rel=0.005)
    assert annual["annual_error"] < 0.001


def test_a_real_indexed_scheme(cli, reference):
    path = reference / "liabilities/uss_2020_cashflows.csv"
    scheme = (path, "--curve", path, "--inflation", path, "--date", "2020-03-31", "--assets", 66.5)
    found = cli("surplus", *scheme, "--asset-duration", 8, *QUICK, "--json").result
    assert found["funding_ratio"] == pytest.approx(cli("funding", *scheme, "--json").result["funding_ratio"])
    assert found["risk"]["groups"]["Interest rates"]["share"] > 0.5
