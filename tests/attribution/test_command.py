"""`fundkeel attribute` on files as users and risk vendors write them."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fundkeel import attribution

WEIGHTS = "asset,weight\na,0.6\nb,0.4\n"
MODEL = {
    "exposures": "asset,market,size\na,1,0.5\nb,1,-0.5\nunheld,1,\n",
    "factor-covariance": ",market,size\nmarket,0.04,0.002\nsize,0.002,0.01\n",
    "specific-variances": "asset,specific variance\na,0.09\nb,0.04\n",
}
MODEL_RISK = np.sqrt(0.04 + 2 * 0.1 * 0.002 + 0.01 * 0.01 + 0.36 * 0.09 + 0.16 * 0.04)


@pytest.fixture
def attribute(cli, market, tmp_path, monkeypatch):
    """Runs the command with each keyword's text as the file of that flag."""
    monkeypatch.chdir(tmp_path)
    market[0].to_csv("returns.csv")

    def run(*flags, **files):
        for flag, text in ({"weights": WEIGHTS} | files).items():
            Path(f"{flag}.csv").write_text(text, encoding="utf-8")
            flags += (f"--{flag}", f"{flag}.csv")
        return cli("attribute", *flags, "--json")

    return run


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (WEIGHTS, None),
        ("asset,weight\na,60\nb,40\n", None),
        ("ticker,market value\na,600000\nb,400000\n", 1e6),
        ("asset,weight\na,600000\nb,400000\n", 1e6),
        ("date,asset,amount\n2021-01-29,a,6\n2021-01-29,b,4\n", 10),
        ("date,a,b\n2021-01-29,0.6,0.4\n", None),
    ],
)
def test_holdings_in_any_form(attribute, market, text, value):
    result = attribute("returns.csv", weights=text).result
    assert result["risk"] == pytest.approx((market[0][["a", "b"]] @ [0.6, 0.4]).std() * np.sqrt(252))
    assert result["assets"]["a"]["exposure"] == pytest.approx(0.6)
    assert result["value"] == value and result["factors"] == {}


def test_a_market_neutral_book_needs_the_funds_value(attribute):
    book = "asset,amount\na,500\nb,-500\n"
    assert "give the fund's value" in " ".join(attribute("returns.csv", weights=book).err.split())
    assert attribute("returns.csv", "--assets", 250, weights=book).result["assets"]["b"]["exposure"] == -2


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"exposures": "asset,factor,exposure\na,market,1\na,size,0.5\nb,size,-0.5\nb,market,1\n"},
        {"factor-covariance": "factor,size,market\nsize,0.01,\nmarket,0.002,0.04\n"},
        {"factor-covariance": "Factor1,Factor2,VarCovar\nmarket,market,400\nmarket,size,20\nsize,size,100\n"},
        {"factor-covariance": "FACTOR,MARKET,SIZE\nmarket,0.04,0.002\nsize,0.002,0.01\n"},
        {"specific-variances": "asset,specific risk\nb,20\na,30\n"},
        {"specific-variances": "asset,variance\na,900\nb,400\n"},
    ],
)
def test_a_vendors_model_in_any_form(attribute, changes):
    result = attribute(**MODEL | changes).result
    assert result["risk"] == pytest.approx(MODEL_RISK)
    assert result["factors"]["size"]["exposure"] == pytest.approx(0.1)


def test_a_daily_covariance_is_annualised_or_warned_of(attribute):
    daily = {"asset-covariance": "asset,a,b\na,0.0001,0\nb,0,0.0001\n"}
    assert attribute("--periods-per-year", 252, **daily).result["risk"] == pytest.approx(
        np.sqrt(0.52e-4 * 252)
    )
    assert ("warning", "model_annual") in [
        (one["level"], one["code"]) for one in attribute(**daily).json["notices"]
    ]


@pytest.mark.parametrize(
    "text",
    [
        "date,a,b\n2020-01-31,1,\n2020-09-30,0.5,0.5\n",
        "date,asset,weight\n2020-01-31,a,100\n2020-09-30,a,50\n2020-09-30,b,50\n",
        "date,asset,market value\n2020-01-31,a,7000\n2020-09-30,a,4000\n2020-09-30,b,4000\n",
    ],
)
def test_weights_by_date_with_a_late_listing(attribute, market, text):
    returns = market[0]
    prices = 100 * (1 + returns).cumprod()
    prices.assign(b=prices["b"].loc["2020-08":]).to_csv("prices.csv")
    weights = pd.DataFrame({"a": [1, 0.5], "b": [0, 0.5]}, pd.to_datetime(["2020-01-31", "2020-09-30"]))
    result = attribute("prices.csv", "--start", "2020-03-02", weights=text).result
    assert result["risk"] == pytest.approx(attribution.realised(returns, weights, start="2020-03-02").risk)


def test_a_daily_covariance_in_percent_is_warned_of(attribute):
    daily = {"asset-covariance": "asset,a,b\na,1.2,0\nb,0,0.8\n"}
    assert "model_volatile" in attribute("--periods-per-year", 252, **daily).codes
    settled = attribute("--periods-per-year", 252, "--read", "asset_covariance.unit=percent", **daily)
    assert settled.result["risk"] == pytest.approx(np.sqrt(0.56e-4 * 252))


def test_holding_an_asset_before_its_prices_begin_is_an_error(attribute, market):
    market[0].assign(b=market[0]["b"].loc["2020-08":]).to_csv("late.csv")
    run = attribute("late.csv", weights="date,a,b\n2020-01-31,0.5,0.5\n2020-09-30,0.5,0.5\n")
    assert run.status == 2 and "no returns for b while held" in " ".join(run.err.split())


def test_a_short_series_that_is_not_held_leaves_the_sample_whole(attribute, market):
    market[0].assign(c=market[0]["c"].iloc[300:]).to_csv("late.csv")
    assert attribute("late.csv", weights=WEIGHTS + "c,0\n").result["sample"]["n"] == 400


def test_probabilities_groups_and_cash(attribute, market):
    chances = pd.Series(np.linspace(1, 2, 400), market[0].index, name="probability")
    result = attribute(
        *("returns.csv", "--measure", "cvar", "--cash", "Bank", "--group-by", "Manager"),
        weights="asset,weight\na,0.5\nb,0.4\nBank,0.1\n",
        groups="asset,sector,Manager\na,tech,North\nb,tech,South\nBank,cash,South\n",
        probabilities=chances.to_csv(),
    ).result
    expected = attribution.from_returns(
        market[0], {"a": 0.5, "b": 0.4}, measure="cvar", probabilities=chances
    )
    assert result["groups"]["South"]["contribution"] == pytest.approx(expected.contributions["b"])


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        (["returns.csv"], {"weights": "asset,weight\na,0.5\nGold,0.5\n"}, "no returns for Gold"),
        (["returns.csv", "--drill-down", "zz"], {}, "'zz' is not among the assets"),
        (["returns.csv", "--rolling", "900"], {}, "longer than the 400 returns"),
        (["returns.csv", "--half-life", "9"], {}, "go together"),
        (["returns.csv"], MODEL, "give one"),
        (["returns.csv"], {"weights": "asset,group\na,x\n"}, "needs a column for weight,"),
        ([], {}, "or a risk model"),
        (["--rolling", "50"], MODEL, "--rolling needs RETURNS"),
        ([], MODEL | {"weights": "asset,weight\nunheld,1\n"}, "missing for unheld"),
        ([], MODEL | {"factor-covariance": ",market,size\nmarket,0.04,0.5\nsize,0.5,0.01\n"}, "semidefinite"),
        ([], {"asset-covariance": ",a,b\na,1,0.5\nb,0.5,1\n"}, "holds correlations"),
    ],
)
def test_bad_input(attribute, flags, files, message):
    run = attribute(*flags, **files)
    assert run.status == 2 and message in " ".join(run.err.split())


def test_scenarios_without_dates(attribute):
    Path("scenarios.csv").write_text(
        "a,b\n-0.1,0\n0,-0.1\n-0.2,-0.1\n0.05,0.02\n0.01,0.03\n", encoding="utf-8"
    )
    result = attribute(
        *("scenarios.csv", "--kind", "return", "--measure", "cvar", "--confidence", 0.9),
        weights="asset,weight\na,0.7\nb,0.3\n",
        probabilities="scenario,probability\n1,0.1\n2,0.3\n3,0.05\n4,0.35\n5,0.2\n",
    ).result
    assert result["risk"] == pytest.approx(0.12)


def test_an_option_without_effect_is_noticed(attribute):
    assert "option_unused" in attribute("returns.csv", "--estimator", "gaussian").codes
    found = attribution.from_covariance([[0.04]], [1], confidence=0.99)
    assert [notice.code for notice in found.notices] == ["option_unused"]


@pytest.mark.parametrize(
    ("weights", "flags", "opening", "total"),
    [
        ("Equities,1", (), "Equities are 100% of the money and 100% of the risk.", "a year."),
        ("Credit,-1", (), "Credit is 100% of the money, held short, and 100% of the risk.", "a year."),
        ("Credit,1", ("--measure", "cvar"), "Credit is 100%", "over 1 day in the worst 5% of cases"),
    ],
)
def test_the_finding_is_plain_and_the_assets_lead(cli, sample, tmp_path, weights, flags, opening, total):
    (tmp_path / "w.csv").write_text(f"asset,weight\n{weights}\n", encoding="utf-8")
    run = cli("attribute", sample / "prices.csv", "--weights", tmp_path / "w.csv", *flags)
    text = " ".join(run.out.split())
    assert text.index(opening) < text.index(total) < text.index("Risk by asset") < text.index("Method")


def test_a_share_of_active_risk_is_not_a_share_of_risk(attribute):
    run = attribute("returns.csv", benchmark="asset,weight\na,0.5\nb,0.5\n")
    assert {figure["key"] for figure in run.json["figures"]} == {"tracking_error", "active_risk_share"}


def test_the_page_and_workbook_of_everything(cli, sample, tmp_path, monkeypatch):
    monkeypatch.chdir(sample)
    flags = (
        "prices.csv --weights weights.csv --benchmark policy.csv --groups groups.csv --factors factors.csv"
    )
    more = ["--rolling", 1500, "--drill-down", "Growth,Market", "--html", tmp_path / "a.html"]
    run = cli("attribute", *flags.split(), *more, "--xlsx", tmp_path / "a.xlsx", "--json")
    assert run.json["figures"][0]["key"] == "tracking_error"
    assert list(run.result["rolling"]["risk"].values())[-1] > 0
    assert f"{run.result['risk']:.2%}" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_the_example(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "risk_attribution.py"))["main"]()
    assert "20.37%" in capsys.readouterr().out
