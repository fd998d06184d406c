"""`pension`, `retirement-age` and `glide-path` as a user types them."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fundkeel import retirement
from fundkeel.files.careers import read_paths
from fundkeel.scenarios import CorrelatedFunds, Wilkie

TWO_FUNDS = "--means equity=0.08,bond=0.03 --volatilities equity=0.22,bond=0.05 --correlations 0.1"
SHORT = "--start-age 55 --replacement 0.12 --paths 500"
LIMITED = f"glide-path {TWO_FUNDS} {SHORT} --contribution-rate 0.2 --objective highest-return"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: cli(*line.split(), *more, "--json")


def test_table_1(run):
    result = run(
        "pension --start-age 25 --retire-age 60 --monthly-salary 30000 --salary-growth 0.03 --annuity-rate "
        "0.04 --contribution-rate 0.06,0.12 --annual-return 0.02,0.12 --expense-load 0.05 --longevity-age "
        "80 --table tw_annuity1_m --html page.html"
    ).result
    assert (round(result["balance"]), round(result["monthly_pension"])) == (1777171, 9354)
    assert [round(row["replacement_ratio"], 4) for row in result["grid"]] == [0.1141, 0.8197, 0.2283, 1.6393]


def test_the_command_gives_the_librarys_answer(run):
    done = run(
        "glide-path --scenarios wilkie --start-age 25 --retire-age 65 --table tw_tso2002_m --annuity-rate "
        "0.025 --replacement 0.8 --objective squared-error --final-salary last-year --block-years 5 "
        "--paths 4000 --seed 3"
    )
    found = retirement.glide_path(Wilkie(), retirement.Plan(table="tw_tso2002_m"), paths=4000, seed=3)
    assert done.result["contribution_rate"] == found.contribution_rate == pytest.approx(0.141, abs=0.004)
    assert done.result["weights"] == found.weights.to_dict("records")
    assert done.result["success"] == found.success
    assert {"dated_calibration", "insured_lives_table"} <= done.codes


def test_a_real_scheme_beside_its_present_path(run):
    Path("present.csv").write_text("Age,shares,consols\n25,100%,0%\n60,40%,60%\n", encoding="utf-8")
    done = run(
        f"glide-path {SHORT} --balance 20000 --monthly-salary 3000 --fee 0.004 --cost-bps shares=50"
        " --annuity indexed --parameters QMU=0.02,RMU=0.015 --max-weight index_linked=0.5 --responsive"
        " --objective lowest-contribution --success 0.8 --weights present.csv --lifestyle-years 5 "
        "--tipp-floor 0.8 --growth-mix shares --safe-mix consols=0.75,cash=0.25 --html page.html --xlsx "
        "book.xlsx"
    )
    rivals = done.result["comparisons"]
    assert list(rivals) == ["Present path", "Lifestyle", "TIPP"]
    assert done.result["validation"]["success"]["fitted"] >= 0.8
    assert max(block["index_linked"] for block in done.result["weights"]) <= 0.5 + 1e-12
    assert "Weights when well behind" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    ["From age,Equity,Bond\n20,100,0\n60,40,60", "Years to retirement,Equity,Bond\n5,0.4,0.6\n45,1,"],
    ids=["by age", "by years to go"],
)
def test_a_present_path_from_a_file(run, text):
    Path("present.csv").write_text(text.lower(), encoding="utf-8")
    result = run(f"glide-path {TWO_FUNDS} {SHORT} --contribution-rate 0.2 --weights present.csv").result
    funds = CorrelatedFunds({"equity": 0.08, "bond": 0.03}, [0.22, 0.05], 0.1)
    plan = retirement.Plan(table="tw_annuity2_m", start_age=55, replacement=0.12, contribution_rate=0.2)
    weights = pd.DataFrame({"equity": [1, 0.4], "bond": [0, 0.6]}, [55, 60])
    expected = retirement.score(funds, plan, weights, paths=500).measures.at["average_return", "value"]
    assert result["comparisons"]["Present path"]["measures"]["average_return"]["value"] == pytest.approx(
        expected
    )


def test_one_huge_return_does_not_turn_decimals_into_percent(tmp_path):
    (path := tmp_path / "paths.csv").write_text(
        "path,year,a\n1,1,0.1\n1,2,-0.2\n2,1,7.5\n2,2,0.05", encoding="utf-8"
    )
    assert read_paths(path).frame["a"].tolist() == [0.1, -0.2, 7.5, 0.05]


def test_a_range_of_ages(run):
    result = run(
        f"{LIMITED} --risk-limit 0.35 --last-retire-age 67 --risk-limit-step -0.05 --html page.html"
    ).result
    assert [row["risk_limit"] for row in result["summary"].values()] == [0.35, 0.3, 0.25]
    assert [len(age["weights"]) for age in result["ages"].values()] == [2, 3, 3]


@pytest.mark.parametrize("flags", ["", "--scenarios bootstrap --bootstrap-years 2", "--scenarios normal"])
def test_scenarios_from_a_history(run, sample, flags):
    result = run(f"glide-path {SHORT} {flags} --series Equities,Credit", sample / "prices.csv").result
    prices = pd.read_csv(sample / "prices.csv")["Equities"]
    assert list(result["returns"]) == ["Equities", "Credit"]
    expected = prices.pct_change().std() * 252**0.5
    assert result["returns"]["Equities"]["volatility"] == pytest.approx(expected, rel=0.3)


def test_own_means_with_a_historys_risks(run, sample):
    flags = f"glide-path {SHORT} --series Equities,Credit --means Credit=0.02,Equities=0.05"
    returns = run(flags, sample / "prices.csv").result["returns"]
    assert [returns[name]["mean"] for name in ("Credit", "Equities")] == pytest.approx(
        [0.02, 0.05], abs=0.008
    )
    assert returns["Equities"]["volatility"] > returns["Credit"]["volatility"]


def test_own_means_must_cover_the_history(run, sample):
    done = run(f"glide-path {SHORT} --means Credit=0.02", sample / "prices.csv")
    assert done.status == 2
    assert "means names Credit, but the history has Equities" in " ".join(done.err.split())


@pytest.mark.parametrize("flags", ["", "--scenarios bootstrap", "--means Shares=0.05,Inflation=0.02"])
@pytest.mark.parametrize("command", ["glide-path", "retirement-age"])
def test_a_history_dates_the_answer_and_inflation_is_no_fund(run, command, flags):
    rows = "Year,Shares,Inflation\n2020,10%,2%\n2021,-5%,3%\n2022,20%,1%\n2023,1%,4%"
    Path("history.csv").write_text(rows, encoding="utf-8")
    done = run(f"{command} history.csv {SHORT} --contribution-rate 0.2 {flags}")
    assert done.json["as_of"] == "2023-12-31"
    assert "indicator_as_fund" in done.codes


def test_a_member_who_can_already_retire(run):
    flags = f"{TWO_FUNDS} {SHORT} --contribution-rate 0.1 --mix bond --balance 1000000 --monthly-salary 1000"
    assert run(f"retirement-age {flags}").result["distribution"] == {"55": 1}


def test_a_near_certainty_is_not_called_certain(cli):
    flags = f"retirement-age {TWO_FUNDS} {SHORT} --contribution-rate 0.28 --mix bond".split()
    assert 0.995 < cli(*flags, "--json").result["success"] < 1
    assert "over 99%" in " ".join(cli(*flags).out.split())


def test_weights_that_only_tie_are_not_passed_off_as_best(run):
    assert "no_shortfall" in run(f"glide-path {SHORT} --objective shortfall --contribution-rate 0.9").codes


def test_rounding_is_not_called_overfitting(run):
    still = ",".join(f"{name}SD=0" for name in "QWYDCBR")
    assert "overfitted" not in run(f"glide-path --paths 2000 --parameters {still}").codes


@pytest.mark.parametrize("unit", [1, 100], ids=["decimals", "percent"])
def test_paths_from_another_generator(run, unit):
    paths = CorrelatedFunds({"Equity": 0.08, "Bond": 0.03}, [0.22, 0.05], 0.1).simulate(30, 100)
    rows = pd.MultiIndex.from_product([range(1, 101), range(1, 31)], names=["Scenario", "Year"])
    frame = pd.DataFrame(paths.gross_returns.transpose(2, 0, 1).reshape(-1, 2) - 1, rows, paths.assets)
    (unit * frame.assign(**{"Salary growth": 0.01})).to_csv("paths.csv")
    flags = "paths.csv --scenarios file --start-age 55 --replacement 0.12 --contribution-rate 0.2"
    plan = retirement.Plan(
        table="tw_annuity2_m", start_age=55, replacement=0.12, contribution_rate=0.2, salary_growth=0.01
    )
    ages = run(f"retirement-age {flags} --mix Equity --html page.html").result
    assert ages["mean_age"] == pytest.approx(retirement.retirement_age(paths, plan, "Equity").mean_age)
    glide = run(f"glide-path {flags}").result
    assert (glide["paths"], glide["fresh_paths"]) == (50, 50)
    assert np.allclose(pd.DataFrame(glide["weights"]), retirement.glide_path(paths, plan).weights)


def test_a_pension_that_no_path_reaches(run):
    done = run(
        "retirement-age --means a=-0.5 --volatilities a=0 --contribution-rate 0.01 --paths 100 --html "
        "page.html"
    )
    assert (done.result["never"], done.result["mean_age"]) == (1, None)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("glide-path --start-age 65 --retire-age 60", 2, "--retire-age (60) must be after --start-age"),
        ("glide-path --retire-age 115", 2, "covers ages 0 to 110"),
        ("glide-path --annuity-rate 6", 2, "for 6% give 0.06"),
        ("glide-path --fee shares=1", 2, "for 1% give 0.01"),
        ("glide-path --paths 1000000000", 2, "GB of memory"),
        ("glide-path --table tw_anuity2_m", 2, "Did you mean 'tw_annuity2_m'"),
        ("glide-path --table tw_annuity2", 2, "tw_annuity2_m or tw_annuity2_f"),
        ("glide-path --risk-limit 0.4", 2, "--risk-limit has no effect"),
        ("glide-path --kind price", 2, "--kind has no effect"),
        ("glide-path --block-years 0", 2, "or static"),
        ("glide-path --means a=.1 --volatilities a=.1 --correlations 0.3", 2, "no effect on one fund"),
        ("glide-path --scenarios bootstrap", 2, "need a file"),
        (
            "glide-path --means a=.1,b=.1,c=.1 --volatilities a=.1,b=.1,c=.1 --correlations -0.9",
            2,
            "impossible",
        ),
        (f"{LIMITED} --risk-limit 0.01", 3, "the lowest CTE found"),
        ("retirement-age --contribution-rate 0.1 --mix shares --weights a.csv", 2, "give one"),
        ("pension --monthly-salary 1 --contribution-rate 6 --annual-return 0.04", 2, "for 6% give 0.06"),
    ],
)
def test_one_clear_message(run, line, status, words):
    done = run(line)
    assert done.status == status
    assert words in " ".join(done.err.split())


def test_the_example_prints_every_table(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "dc_pension.py"))["main"](["--quick"])
    out = capsys.readouterr().out
    assert all(f"Table {number}:" in out for number in range(1, 20))
    assert "134,355 / 134,355" in out
