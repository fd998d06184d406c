import os
import shlex
import subprocess
import sys

import pytest
from rich.cells import cell_len

from fundkeel.app.flags import parse_flags
from fundkeel.app.sections import recorded
from fundkeel.options.commands import COMMANDS, EVERY_COMMAND
from fundkeel.options.validation import as_flag

HEAVY = "{'numpy', 'pandas', 'scipy', 'numba', 'matplotlib'}"


def test_help_loads_no_numerical_library():
    script = (
        "import sys; from fundkeel.app.cli import main, EVERY_COMMAND\n"
        "assert not any(main([*name, '--help']) for name in [[], *([name] for name in EVERY_COMMAND)])\n"
        f"assert not {HEAVY} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_help_groups_the_commands_with_an_example_each(cli):
    text = cli("--help").out
    assert all(command.usage in text and command.question in text for command in EVERY_COMMAND.values())
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.parametrize("name", EVERY_COMMAND)
def test_every_option_has_a_described_flag(cli, name):
    model, text = EVERY_COMMAND[name].options_model(), cli(name, "--help").out
    for field, about in model.model_fields.items():
        assert about.description, field
        assert (field.upper() if field in model.positional else as_flag(field)) in text


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_prints_and_writes(cli, sample, tmp_path, monkeypatch, name):
    monkeypatch.chdir(sample)
    outputs = "--html", tmp_path / "out.html", "--xlsx", tmp_path / "out.xlsx"
    run = cli(name, *shlex.split(COMMANDS[name].example), *outputs)
    assert run.status == 0, run.err
    assert max(map(cell_len, run.out.splitlines())) <= 100
    assert "<svg" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["atribute"], "Did you mean 'attribute'"),
        (["attribute"], "--weights is required"),
        (["attribute", "a.csv", "--weight", "b.csv"], "Did you mean --weights"),
        (["attribute", "a.csv", "--weights", "b.csv", "--confidence", "95%"], "decimal"),
        (["attribute", "absent.csv", "--weights", "absent.csv"], "absent.csv"),
    ],
)
def test_a_slip_gets_a_message_and_status_2(cli, arguments, words):
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_a_console_that_cannot_encode_chinese(tmp_path):
    file = tmp_path / "基金 净值.csv"
    file.write_text("date,沪深300\n2024-01-02,100\n2024-01-03,101\n2024-01-04,103\n", encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-m", "fundkeel", "inspect", file], capture_output=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    assert rb"\u6caa\u6df1300" in done.stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_the_recorded_options_can_be_given_again(name):
    command = COMMANDS[name]
    model = command.options_model()
    options = model.model_validate(parse_flags(command, shlex.split(command.example)))
    assert recorded(model.model_validate(recorded(options))) == recorded(options)
