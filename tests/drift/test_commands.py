"""`fundkeel drift` and `fundkeel var`, their checkpoints, and the example."""

import gzip
import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference_cases import cases

from fundkeel.core import version
from fundkeel.drift import tasks

QUICK = ("--models", "riskmetrics,garch", "--mean", "constant")
BENCHMARK = ("--benchmark", "indices.csv", "--mix", "equity=0.8,bond=0.2")
SCREEN = ("drift", "funds", *BENCHMARK, *QUICK, "--json")


@pytest.fixture(autouse=True)
def folder(market, tmp_path, monkeypatch):
    funds, indices = market
    (tmp_path / "funds").mkdir()
    for name in funds:
        funds[name].rename("nav").to_csv(tmp_path / "funds" / f"{name}.csv")
    indices.to_csv(tmp_path / "indices.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def fitted(monkeypatch):
    """The names of the funds that are really worked on."""
    names, assess = [], tasks.assess

    def noting(task):
        names.extend([task.name] if task else [])
        return assess(task)

    monkeypatch.setattr(tasks, "assess", noting)
    return names


def test_the_papers_fund(cli, reference):
    data = reference / "volatility"
    run = cli(
        *("drift", data / "fund_398001.csv", "--benchmark", data / "china_indices.csv"),
        *("--mix", "csi300=0.75,sse_gov_bond=0.25", "--json"),
    )
    fund, expected = (
        run.result["funds"]["fund_398001"],
        cases("volatility")["series/drift_398001"]["expected"],
    )
    in_percent = fund["summary"] | {key: 100 * fund["summary"][key] for key in ("mean", "sd")}
    assert in_percent == approx({key: expected[key] for key in fund["summary"]}, rel=1e-7)
    assert len(fund["models"]) == 6 and all(model["converged"] for model in fund["models"].values())
    hygarch = fund["models"]["hygarch"]
    best = cases("volatility")["fit/hygarch_drift_398001"]["expected"]["loglik_at_least"]
    assert hygarch["loglik"] - 1153 * np.log(100) > best - 0.01 and len(hygarch["params"]) == 9
    assert (run.status, fund["backtest"]["method"], fund["backtest"]["n"]) == (0, "rolling", 403)


def test_one_fund_as_text_page_and_workbook(cli):
    run = cli("drift", "funds/c.csv", *BENCHMARK, *QUICK, "--html", "out.html", "--xlsx", "out.xlsx")
    fund = cli("drift", "funds/c.csv", *BENCHMARK, *QUICK, "--json").result["funds"]["c"]
    assert "Money" not in run.out and "garch" not in run.out and "period" not in run.out
    assert run.status == 0 and max(map(len, run.out.splitlines())) <= 100
    for text in (run.out, Path("out.html").read_text(encoding="utf-8")):
        assert f"{fund['tracking_error']:.2%}" in text and f"{fund['var']:.2%}" in text
    cells = pd.concat(pd.read_excel("out.xlsx", sheet_name=None, header=None, engine="calamine")).stack()
    assert any(isinstance(cell, float) and cell == approx(fund["es"]) for cell in cells)


def test_failed_funds_are_listed_and_the_rest_go_on(cli, market):
    Path("funds/empty.csv").touch()
    Path("funds/notes.pdf").touch()
    market[0]["a"][:40].rename("nav").to_csv("funds/young.csv")
    run = cli(*SCREEN)
    assert run.status == 4 and list(run.result["funds"]) == ["d", "c", "b", "a"]
    assert (
        list(run.result["failures"]) == ["empty", "young"] and {"fund_failed", "files_skipped"} <= run.codes
    )
    failed = sum(fund["verdict"] != "passed" for fund in run.result["funds"].values())
    words = f"The VaR of {failed} of the 4 failed" if failed else "Every VaR passed"
    assert f"{words} its backtest; 2 more could not be assessed." in run.out
    alone = cli("drift", "funds/young.csv", *BENCHMARK)
    assert alone.status == 2 and "39 returns" in alone.err
    assert cli("drift", "funds/young.csv", "funds/empty.csv", *BENCHMARK, "--html", "out.html").status == 4


def test_a_wide_file_and_repeated_names(cli, market):
    market[0][["a", "b"]].to_csv("wide.csv")
    funds = cli("drift", "wide.csv", "funds/a.csv", "funds/a.csv", *SCREEN[2:]).result["funds"]
    assert set(funds) == {"a", "b", "a (funds/a.csv)"}
    assert funds["a"]["var"] == approx(funds["a (funds/a.csv)"]["var"], rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "fund,equity,bond,cash,cash_rate\na,0.8,0.2,,\nb,0.95,,0.05,0.02\n",
        "Fund,equity,bond,cash,Deposit rate\na,80%,20%,0%,0%\nb,95%,0%,5%,2%\n",
        "fund,index,weight,cash_rate\na,equity,80,\na,bond,20,\nb,equity,95,0.02\n",
    ],
)
def test_a_table_of_mixes(cli, text):
    Path("mixes.csv").write_text(text, encoding="utf-8")
    common = ("--benchmark", "indices.csv", "--models", "riskmetrics", "--backtest", "none", "--json")
    funds = cli("drift", "funds/a.csv", "funds/b.csv", "--mixes", "mixes.csv", *common).result["funds"]
    alone = cli("drift", "funds/b.csv", "--mix", "equity=0.95", "--cash-rate", "0.02", *common)
    assert funds["a"]["mix"] == approx({"equity": 0.8, "bond": 0.2}) and "mix_remainder" in alone.codes
    assert funds["b"]["summary"] == approx(alone.result["funds"]["b"]["summary"])


def test_a_file_of_deposit_rates(cli):
    Path("rates.csv").write_text("date,demand\n2018-06-01,2.0\n2019-06-03,2.5\n", encoding="utf-8")
    common = ("drift", "funds/a.csv", "--benchmark", "indices.csv", *QUICK, "--backtest", "none", "--json")
    quoted = cli(*common, "--mix", "equity=0.8,demand=0.2", "--rates", "rates.csv").result["funds"]["a"]
    fixed = cli(*common, "--mix", "equity=0.8", "--cash-rate", "0.025").result["funds"]["a"]
    assert quoted["summary"] == approx(fixed["summary"])


def test_dates_are_inclusive_and_styles_are_scored(cli):
    run = cli(
        *("drift", "funds/a.csv", *SCREEN[2:], "--styles", "indices.csv"),
        *("--start", "2020-06-01", "--end", "2021-12-31"),
    )
    fund = run.result["funds"]["a"]
    assert (fund["first_date"], fund["last_date"]) == ("2020-06-01", "2021-12-31")
    assert run.result["details"]["a"]["style"]["overall"] == approx({"equity": 0.8, "bond": 0.2}, abs=0.01)
    assert 0 < fund["style_score"] < 0.02


def test_a_file_of_returns_gives_the_same_as_its_prices(cli, market):
    market[0]["a"].pct_change()[1:].rename("return").to_csv("a.csv")
    for command, key, rest in (("var", "series", (*QUICK, "--json")), ("drift", "funds", SCREEN[2:])):
        from_prices, from_returns = (
            cli(command, path, *rest).result[key]["a"] for path in ("funds/a.csv", "a.csv")
        )
        assert from_returns["summary"] == approx(from_prices["summary"])


def test_monthly_returns_meet_a_daily_benchmark_by_month(cli):
    generator = np.random.default_rng(0)
    days = pd.bdate_range("2009-12-01", "2020-12-31", name="date")
    index = pd.Series(100 * np.exp(generator.normal(0, 0.01, len(days)).cumsum()), days, name="index")
    index.to_csv("daily.csv")
    gaps = generator.normal(0, 0.01, 132)
    np.expm1(np.log(index.resample("ME").last()).diff()[1:] + gaps).rename("return").to_csv("monthly.csv")
    fund = cli("drift", "monthly.csv", "--benchmark", "daily.csv", *QUICK, "--json").result["funds"][
        "monthly"
    ]
    assert fund["summary"]["n"] == 132
    assert fund["tracking_error"] == approx(gaps.std(ddof=1) * np.sqrt(12))


def test_a_benchmark_that_ends_early_is_a_warning(cli, market):
    market[1][:550].to_csv("indices.csv")
    run = cli("drift", "funds/a.csv", *SCREEN[2:])
    assert "dates_outside_cover" in run.codes and run.json["as_of"] == f"{market[1].index[549]:%Y-%m-%d}"


def test_var_agrees_with_arch(cli, market):
    from arch import arch_model

    run = cli("var", "funds/d.csv", "--models", "garch(1,1)", "--mean", "constant", "--dist", "t", "--json")
    returns = 100 * np.log(market[0]["d"]).diff().dropna()
    peer = arch_model(returns, dist="t").fit(disp="off", backcast=returns.var())
    spread = np.sqrt(peer.forecast().variance.iloc[-1, 0])
    quantile = peer.params["mu"] + spread * peer.model.distribution.ppf(0.05, [peer.params["nu"]])
    assert run.result["series"]["d"]["var"] == approx(-quantile / 100, rel=0.005)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--mix", "equty=1"), "Did you mean 'equity'"),
        ((), "needs a mix"),
        (("--mix", "equity=80"), "give 0.8"),
        (("--mix", "equity=1", "--models", "hygrach"), "Did you mean 'hygarch'"),
        (("--mix", "equity=1", "--backtest", "none", "--window", "500"), "--window"),
        (("--mix", "equity=1", "--style-window", "50"), "--styles"),
        (("--mix", "equity=1", "--checkpoint", "indices.csv"), "Cannot keep a checkpoint"),
    ],
)
def test_a_mistake_that_concerns_every_fund_is_bad_input(cli, flags, words):
    run = cli("drift", "funds", "--benchmark", "indices.csv", *flags)
    assert run.status == 2 and words in " ".join(run.err.split())


def test_local_processes_give_the_same_as_one(cli):
    command = ("drift", "funds/a.csv", "funds/d.csv", *BENCHMARK, "--backtest-rows", "60", "--json")
    serial, shared = (cli(*command, "--workers", count) for count in (1, 2))
    assert serial.status == 0 and serial.out == shared.out


def test_an_interrupted_screen_resumes_to_the_same_output(cli, fitted, monkeypatch):
    def outputs(*flags):
        run = cli(*SCREEN, "--styles", "indices.csv", "--details", "1", "--html", "out.html", *flags)
        return run.out, Path("out.html").read_bytes()

    fresh, assess = outputs(), tasks.assess

    def interrupted(task):
        if task.name == "c":
            raise KeyboardInterrupt
        return assess(task)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "assess", interrupted)
        assert cli(*SCREEN, "--styles", "indices.csv", "--checkpoint", "kept").status == 130
    fitted.clear()
    assert cli(*SCREEN, "--styles", "indices.csv", "--details", "1", "--checkpoint", "kept").out == fresh[0]
    assert fitted == ["c", "d"]
    assert outputs("--checkpoint", "kept") == fresh
    assert fitted == ["c", "d"]


def test_a_checkpoint_is_not_reused_once_anything_changes(cli, fitted, market, monkeypatch):
    def redone(*flags):
        fitted.clear()
        command = ("drift", "funds/a.csv", "funds/b.csv", "--benchmark", "indices.csv", "--backtest", "none")
        assert cli(*command, *QUICK, "--checkpoint", "kept", *(flags or ("--mix", "equity=1"))).status == 0
        return "".join(fitted)

    assert (redone(), redone()) == ("ab", "")
    assert redone("--mix", "equity=0.9") == redone("--mix", "equity=1", "--confidence", "0.99") == "ab"
    market[0]["c"].rename("nav").to_csv("funds/b.csv")
    assert redone() == "b"
    (market[1] ** 1.001).to_csv("indices.csv")
    assert redone() == "ab"
    monkeypatch.setattr(version, "VERSION", "99.0")
    assert redone() == "ab"


def test_damaged_checkpoints_are_done_again(cli, fitted):
    command = (*SCREEN, "--backtest", "none", "--checkpoint", "kept")
    fresh = cli(*command).out
    cut, empty, foreign, whole = sorted(Path("kept").iterdir())
    assert json.loads(gzip.decompress(whole.read_bytes()))["format"] == version.FORMAT
    cut.write_bytes(cut.read_bytes()[:-9])
    empty.write_bytes(b"")
    foreign.write_bytes(gzip.compress(b"[1]"))
    fitted.clear()
    assert cli(*command).out == fresh and len(fitted) == 3


def test_the_example_prints_every_table(capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "style_drift.py"))
    example["main"]([])
    printed = capsys.readouterr().out
    assert all(f"Table {number}." in printed for number in range(2, 9))
    assert "1153" in printed and "NOT CONVERGED" not in printed
