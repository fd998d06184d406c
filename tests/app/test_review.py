import errno
import hashlib
import json
import os
import shutil

import pytest

import fundkeel
from fundkeel.report.document import SYNTHETIC

ATTRIBUTE = '[[attribute]]\nreturns = "prices.csv"\nweights = "weights.csv"\n'
BROKEN = ATTRIBUTE.replace("prices.csv", "absent.csv")
FUNDING = '[funding]\nliabilities = "liabilities.csv"\ncurve = "curve.csv"\ndate = 2025-12-31\nassets = 1e8\n'


@pytest.fixture
def review(cli, sample, tmp_path, monkeypatch):
    """Runs a review file's text beside a copy of the sample's inputs."""
    for name in ("prices", "weights", "policy", "liabilities", "curve"):
        shutil.copy(sample / f"{name}.csv", tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(text, *flags):
        (tmp_path / "review.toml").write_text(text, encoding="utf-8")
        return cli("review", "review.toml", *flags)

    return run


def test_a_section_is_the_same_as_its_command(review, cli):
    (section,) = review(ATTRIBUTE, "--json").result["sections"]
    assert section.pop("name") == "attribute"
    assert section == cli("attribute", "prices.csv", "--weights", "weights.csv", "--json").json


def test_inputs_are_listed_with_their_hashes(review, tmp_path):
    inputs = review(ATTRIBUTE, "--json").json["inputs"]
    assert {file["path"]: file["sha256"] for file in inputs} == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        for name in ("review.toml", "prices.csv", "weights.csv")
    }


def test_a_windows_path_finds_its_file(review, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "prices.csv").rename(tmp_path / "data" / "nav.csv")
    assert review(ATTRIBUTE.replace("prices.csv", "data\\nav.csv")).status == 0


def test_a_failed_section_does_not_cost_the_others(review, tmp_path):
    run = review(BROKEN + ATTRIBUTE, "--json", "--html", "out.html", "--xlsx", "out.xlsx")
    failed, sound = run.result["sections"]
    assert run.status == 4
    assert (failed["status"], failed["result"]) == ("failed", None)
    assert "absent.csv" in failed["error"]["message"]
    assert sound["result"]["risk"] > 0
    assert "This section failed" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_a_fault_of_ours_fails_only_its_section(review, monkeypatch):
    monkeypatch.setattr("fundkeel.jobs.funding.run", lambda *_: 1 / 0)
    run = review(FUNDING + ATTRIBUTE)
    assert run.status == 4
    assert "ZeroDivisionError" in run.err and "Traceback" not in run.err


def test_nothing_is_written_when_every_section_fails(review, tmp_path):
    run = review(BROKEN, "--html", "out.html")
    assert (run.status, run.out) == (2, "")
    assert not (tmp_path / "out.html").exists()


def test_an_override_that_names_no_file_is_refused(review):
    run = review(ATTRIBUTE + 'read.retruns.kind = "price"')
    assert run.status == 2
    assert "Did you mean 'returns'" in run.err


def test_a_breach_heads_the_output_and_can_set_the_status(review, tmp_path):
    text = f"[limits]\nfunding_ratio = 0.9\nrisk_share = 0.99\n{ATTRIBUTE}{FUNDING}"
    run = review(text, "--html", "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert run.status == 0
    assert run.out.splitlines()[1].startswith("BREACH")
    assert page.index("1 limit is breached") < page.index("Findings")

    run = review(text, "--json", "--fail-on-breach")
    (breach,) = run.result["breaches"]
    assert run.status == 5
    assert (breach["key"], breach["bound"], breach["limit"]) == ("funding_ratio", "at_least", 0.9)
    assert breach["value"] == run.result["sections"][1]["result"]["funding_ratio"]


def test_a_sections_limit_replaces_the_reviews(review):
    run = review(f"[limits]\nrisk_share = 0.3\n{ATTRIBUTE}limits.risk_share = 0.99\n{ATTRIBUTE}", "--json")
    assert [(found["section"], found["subject"]) for found in run.result["breaches"]] == [
        ("attribute 2", "Equities")
    ]


def test_a_limit_with_no_figure_does_not_pass_in_silence(review):
    run = review(f"[limits]\nsuccess = 0.9\n{ATTRIBUTE}", "--json", "--fail-on-breach")
    assert "limit_not_checked" in run.codes
    assert run.status == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_since_shows_what_moved(review, tmp_path, encoding):
    earlier = review(FUNDING + ATTRIBUTE, "--json")
    (tmp_path / "last.json").write_text(earlier.out, encoding=encoding)
    assert review(FUNDING + ATTRIBUTE, "--json", "--since", "last.json").result["changes"] == []

    run = review(FUNDING.replace("1e8", "1.5e8"), "--json", "--since", "last.json", "--html", "out.html")
    (ratio,) = (change for change in run.result["changes"] if change["key"] == "funding_ratio")
    assert ratio["value"] == pytest.approx(1.5 * ratio["before"])
    assert ratio["change"] == pytest.approx(0.5 * ratio["before"])
    assert {"options_changed", "section_gone"} <= run.codes
    assert "Changes since last.json" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("stored", ["", "[1]", '{"format": 1, "result": {}}', json.dumps({"format": 99})])
def test_since_refuses_what_is_no_review(review, tmp_path, stored):
    (tmp_path / "last.json").write_text(stored, encoding="utf-8")
    run = review(ATTRIBUTE, "--since", "last.json")
    assert run.status == 2
    assert "last.json" in run.err


@pytest.mark.parametrize(
    "target", ["prices.csv", "./review.toml", "link.csv", ".", "no/such/folder.html", ""]
)
def test_an_output_cannot_replace_an_input_or_a_folder(review, tmp_path, target):
    (tmp_path / "link.csv").symlink_to("weights.csv")
    before = (tmp_path / "prices.csv").read_bytes(), (tmp_path / "weights.csv").read_bytes()
    assert review(ATTRIBUTE, "--html", target).status == 2
    assert before == ((tmp_path / "prices.csv").read_bytes(), (tmp_path / "weights.csv").read_bytes())


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_write_that_stops_leaves_the_earlier_outputs_whole(review, tmp_path, monkeypatch, fault, status):
    review(FUNDING, "--html", "out.html", "--xlsx", "out.xlsx")
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.suffix != ".toml"}
    outcomes = iter([None, fault])

    def fail_on_the_second_file(_):
        if outcome := next(outcomes):
            raise outcome

    monkeypatch.setattr(os, "fsync", fail_on_the_second_file)
    assert review(ATTRIBUTE, "--html", "out.html", "--xlsx", "out.xlsx").status == status
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir() if path.suffix != ".toml"}


def test_python_gets_the_same_review(review):
    printed = review(ATTRIBUTE, "--json").json
    done = fundkeel.review("review.toml")
    assert done.to_dict() == printed
    assert done.sections[0].finding in done._repr_html_().replace("&#x27;", "'")
    assert all(figure.axes for figure in fundkeel.plot(done).values())


@pytest.mark.parametrize("name", ["weights.csv", "review.toml", "review.html"])
def test_the_demo_keeps_what_the_user_changed(cli, tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    run = cli("demo", tmp_path)
    assert run.status == 2
    assert name in run.err
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


def test_only_the_demo_is_called_synthetic(review):
    assert SYNTHETIC not in review(ATTRIBUTE).out
    assert SYNTHETIC in review("synthetic = true\n" + ATTRIBUTE).out


def test_the_review_on_real_data(cli, reference, tmp_path):
    run = cli("review", reference / "review" / "review.toml", "--json", "--html", tmp_path / "review.html")
    sections = run.result["sections"]
    commands = ["drift", "drift", "attribute", "allocate", "funding", "match", "glide-path"]
    assert run.status == 0
    assert [section["command"] for section in sections] == commands
    assert sections[0]["result"]["funds"]["fund_398001"]["summary"]["mean"] == pytest.approx(
        0.000325, abs=5e-7
    )
    parts = (tmp_path / "review.html").read_text(encoding="utf-8").split('<section id="section-')[1:]
    assert ["<svg" in part for part in parts] == [True] * len(commands)
