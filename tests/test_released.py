"""What has been released keeps working: names, flags, review files and stored JSON."""

import json
import shutil

import pytest
from interface import RELEASED, breaks, snapshot

from fundkeel.options.commands import COMMANDS

STORED = json.loads((RELEASED / "interface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", STORED)
def test_released_names_and_arguments_still_work(part):
    current = snapshot()[part]
    assert [name for name in STORED[part] if name not in current] == []
    faults = {
        name: breaks(released, current[name])
        for name, released in STORED[part].items()
        if released is not None
    }
    assert {name: found for name, found in faults.items() if found} == {}


def test_the_snapshot_is_complete():
    assert snapshot() == STORED, "run: python tests/interface.py"


@pytest.mark.parametrize(
    ("current", "is_break"),
    [("a b? :c?", False), ("a b? :c? :d?", False), ("a? b? c?", False), ("b? a :c?", True), ("a b :c?", True),
     ("a b?", True), ("a :b? :c?", True), ("a b? :c? :d", True)],
)  # fmt: skip
def test_a_break_is_recognised(current, is_break):
    assert bool(breaks("a b? :c?", current)) == is_break


def lost_keys(stored, current, path=""):
    if isinstance(stored, dict):
        for key, value in stored.items():
            if not isinstance(current, dict) or key not in current:
                yield f"{path}.{key}"
            elif key not in (
                "assumptions",
                "holdings",
            ):  # keyed by prose, or by the bonds that a solver chose
                yield from lost_keys(value, current[key], f"{path}.{key}")
    elif isinstance(stored, list) and stored:
        if not isinstance(current, list) or not current:
            yield f"{path}[]"
            return
        for old, new in zip(stored, current, strict=False):
            yield from lost_keys(old, new, f"{path}[]")


def test_a_format_1_review_runs_and_its_json_still_opens(cli, sample, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sample, tmp_path / "demo"))
    shutil.copy(RELEASED / "format-1.toml", "review.toml")
    stored = json.loads((RELEASED / "format-1.json").read_text(encoding="utf-8"))
    run = cli("review", "review.toml", "--json", "--since", RELEASED / "format-1.json")
    assert run.status == 0, run.err
    assert {section["command"] for section in stored["result"]["sections"]} <= set(COMMANDS)
    assert list(lost_keys(stored, run.json)) == []
    assert not run.codes & {"section_new", "section_gone", "section_not_compared"}
    moved = [
        change
        for change in run.result["changes"]
        if change["note"] != "new" and change["value"] != pytest.approx(change["before"], rel=1e-3, abs=1e-6)
    ]
    assert moved == []
