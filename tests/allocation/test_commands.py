"""`allocate`, `backtest` and the example, as a user runs them."""

import runpy
import sys
from pathlib import Path

import pytest
from reference_cases import cases

from fundkeel import allocation, read_returns


@pytest.fixture(autouse=True)
def _in_sample(sample, monkeypatch):
    monkeypatch.chdir(sample)


def test_allocate_defaults_to_monthly_mcc_on_990_days(cli):
    expected = allocation.min_concentration(read_returns("prices.csv").tail(990), horizon=21)
    result = cli("allocate", "prices.csv", "--json").result
    assert result["weights"] == pytest.approx(expected.weights.to_dict())
    assert result["contributions"] == pytest.approx(expected.contributions.to_dict())
    assert (result["risk"], result["status"]) == (pytest.approx(expected.risk), "optimal")


def test_a_regime_without_a_cap_changes_nothing_and_says_so(cli):
    regime = ("--regime-from", "sectors.csv", "--regime-start", "2014-01-01")
    run = cli("allocate", "prices.csv", *regime)
    assert "with no cap it changes nothing" in " ".join(run.out.split())
    assert "nothing to switch to" in " ".join(run.err.split())
    run = cli("backtest", "prices.csv", *regime, "--start", "2025-07-01", "--json")
    assert run.result["strategies"]["switched"] == run.result["strategies"]["base"]
    assert "nothing_to_switch_to" in run.out


def test_a_start_without_a_window_uses_every_row(cli):
    dates = ("--start", "2017-01-01", "--end", "2023-12-31")
    assert cli("allocate", "prices.csv", *dates, "--json").result["rows"] == len(
        read_returns("prices.csv").loc["2017":"2023"]
    )
    assert cli("allocate", "prices.csv", *dates, "--window", 300, "--json").result["rows"] == 300


def test_monthly_data_gets_ten_years_and_a_horizon_of_one(cli, reference):
    result = cli(
        "allocate",
        reference / "allocation/edhec_monthly.csv",
        "--method",
        "min-cvar",
        "--estimator",
        "historical",
        "--json",
    ).result
    assert (result["rows"], result["horizon"]) == (120, 1)


@pytest.mark.parametrize(
    ("end", "name"), [("2008-10-31", "mcc_capped_2008_11"), ("2022-10-31", "mcc_cap_infeasible_2022_11")]
)
def test_the_cap_holds_in_turbulent_months(cli, reference, end, name):
    folder, expected = reference / "allocation", cases("allocation")[name]["expected"]
    regime = ("--regime-from", folder / "us_10_industries_daily.csv", "--regime-start", "1990-01-02")
    run = cli(
        "allocate",
        folder / "five_assets_daily.csv",
        "--estimator",
        "modified",
        "--cap",
        0.03,
        "--end",
        end,
        *regime,
        "--json",
    )
    assert (run.status, run.result["status"]) == (0, expected["status"])
    assert list(run.result["weights"].values()) == pytest.approx(expected["weights"], abs=1e-4)


def test_the_cap_is_lifted_in_calm_months(cli):
    calm = cli(
        "allocate",
        "prices.csv",
        "--cap",
        0.001,
        "--regime-from",
        "sectors.csv",
        "--regime-entry",
        0.999,
        "--end",
        "2019-12-31",
        "--json",
    ).result
    assert (calm["regime"]["turbulent"], calm["status"]) == (False, "optimal")
    assert calm["weights"] == cli("allocate", "prices.csv", "--end", "2019-12-31", "--json").result["weights"]


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nEquities,0.75\nCredit,0.25",
        "asset,amount\nEquities,1.2\nCredit,0.4",
        "asset,weight\nEquities,75%\nCredit,25%",
        'asset,market value\nCredit,"1,000,000"\nEquities,"3,000,000"',
    ],
)
def test_trades_start_from_weights_or_amounts(cli, tmp_path, text):
    (path := tmp_path / "today.csv").write_text(text, encoding="utf-8")
    result = cli("allocate", "prices.csv", "--holdings", path, "--max-turnover", 0.4, "--json").result
    assert result["weights"]["Equities"] - result["trades"]["Equities"] == pytest.approx(0.75)
    assert result["turnover"] == pytest.approx(0.4)


def test_a_star_stands_for_the_other_assets(cli):
    flags = ("--method", "risk-budget", "--budgets", "Equities=4,*=1", "--json")
    assert sorted(cli("allocate", "prices.csv", *flags).result["shares"].values()) == pytest.approx(
        [0.125] * 4 + [0.5]
    )


def test_an_option_without_effect_is_noticed(cli):
    assert (
        "option_unused"
        in cli("allocate", "prices.csv", "--method", "min-variance", "--confidence", 0.99, "--json").codes
    )


def test_backtest_writes_every_output(cli, tmp_path):
    page, book = tmp_path / "page.html", tmp_path / "book.xlsx"
    flags = (
        "--start 2023-01-01 --cap 0.03 --regime-from sectors.csv --periods a=2023-01:2023-03+2024-01:2024-01"
    )
    costs = (
        "--cost-bps 10 --asset-cost-bps Property=80 --benchmark indices.csv --read benchmark.series=equity"
    )
    result = cli(
        "backtest", "prices.csv", *flags.split(), *costs.split(), "--json", "--html", page, "--xlsx", book
    ).result
    assert list(result["strategies"]) == ["base", "switched", "always_on"]
    assert result["periods"]["a"]["base"]["months"] == 4
    assert result["strategies"]["base"]["annual_return"] < result["costs"]["10"]["base"]
    assert f"{result['strategies']['switched']['annual_return']:.2%}" in page.read_text(encoding="utf-8")
    assert book.stat().st_size > 0


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("allocate --cap 3", 2, "0.03"),
        ("allocate --cap 0", 2, "--cap"),
        ("allocate --budgets Equities=1", 2, "--method risk-budget"),
        ("allocate --max-weight Equites=0.1", 2, "Equities"),
        ("allocate --max-turnover 0.1", 2, "--holdings"),
        ("allocate --max-weight 0.1", 3, "max_weight"),
        ("allocate --cap 0.001 --if-infeasible error", 3, "cannot be met"),
        ("allocate --estimator historical --cap 0.001", 2, "corrected"),
        ("backtest --rebalance often", 2, "number of rows"),
        ("backtest --periods crisis=2008", 2, "2007-10:2009-03"),
        ("backtest --asset-cost-bps Gold=5", 2, "Gold"),
        ("backtest --benchmark indices.csv", 2, "benchmark.series"),
        (
            "backtest --cap 0.03 --regime-from sectors.csv --regime-start 2012-01-01 --start 2020-01-01",
            2,
            "covers only",
        ),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, status, words):
    command, *flags = arguments.split()
    run = cli(command, "prices.csv", *flags)
    assert run.status == status
    assert words in " ".join(run.err.split())


def test_the_example_prints_five_tables_and_draws_twelve_figures(tmp_path, monkeypatch, capsys):
    script = Path(__file__).parents[2] / "examples" / "regime_switching_thesis.py"
    options = ["--start", "2001-07", "--end", "2002-12"]
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "argv", [str(script), *options])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert all(f"Table {number}." in printed for number in range(1, 6))
    assert len(list(tmp_path.glob("*/figure_*.png"))) == 12
