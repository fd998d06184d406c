"""Every option of every command, given what a new user might: an answer or one message, never a crash."""

import shlex
import shutil
from itertools import product, takewhile

import pytest

from fundkeel import InputError
from fundkeel.options.commands import COMMANDS
from fundkeel.options.validation import as_flag, validated

VALUES = ["", "0", "-3", "nan", "1e308", "99999999999999999999", "nonsense", "empty.csv"]

# Flags that make each example quick, since some of the values above are valid and do run.
QUICK = {
    "drift": "--models garch --backtest none --start 2025-01-01",
    "var": "--backtest none --start 2025-01-01",
    "allocate": "--regime-start 2015-01-01",
    "backtest": "--start 2024-01-01",
    "replicate": "--paths 200",
    "surplus": "--methods fixed-mix --paths 200",
    "retirement-age": "--paths 200",
    "glide-path": "--paths 200 --start-age 55",
}


def flags_of(text):
    """A command line as its files, and a dict of its flags."""
    files, *flags = f" {text}".split(" --")
    return shlex.split(files), {flag.split()[0].replace("-", "_"): flag.split()[1] for flag in flags}


def own_fields(name):
    """A command's fields, less those that it shares with an earlier command, which has tried them."""

    def fields(command):
        return {(field, about.description) for field, about in command.options_model().model_fields.items()}

    earlier = set().union(*map(fields, takewhile(lambda command: command.name != name, COMMANDS.values())))
    # A scheduler is a host to connect to, and a switch takes no value.
    holds = COMMANDS[name].options_model().holds
    return sorted(
        field
        for field, _ in fields(COMMANDS[name]) - earlier
        if field != "scheduler" and not holds(field, bool)
    )


@pytest.mark.parametrize("name", COMMANDS)
def test_any_value_gets_an_answer_or_a_message(cli, sample, tmp_path, monkeypatch, name):
    monkeypatch.chdir(shutil.copytree(sample, tmp_path / "demo"))
    (tmp_path / "demo" / "empty.csv").touch()
    model = COMMANDS[name].options_model()
    files, usual = flags_of(f"{COMMANDS[name].example} {QUICK.get(name, '')}")

    def outcome(files, flags):
        return cli(name, *files, *(f"{as_flag(flag)}={value}" for flag, value in flags.items()), "--json")

    assert outcome(files, usual).status == 0
    faults = []
    for field, value in product(own_fields(name), VALUES):
        files_now, flags = ([value], usual) if field in model.positional else (files, usual | {field: value})
        try:  # most values stop here, and a whole run for each would only be slow
            validated(model, dict(zip(model.positional, files_now, strict=False)) | flags, spell=as_flag)
        except InputError:
            continue
        run = outcome(files_now, flags)
        answered = run.status in (0, 4) and run.json["figures"][0]["value"] is not None
        refused = run.status in (2, 3) and not run.out and "error: " in run.err
        if not (answered or refused):
            faults.append(f"{field}={value!r}: status {run.status}, {run.err[-200:]}")
    assert faults == []
