"""A real Dask scheduler and two worker processes, on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster

from fundkeel import Workers
from fundkeel.core import activity

FUNDS = 24


@pytest.fixture(scope="module")
def cluster():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings, silence_logs=50) as running:
        yield running


@pytest.fixture
def screen(sample, tmp_path, monkeypatch):
    """The arguments of a screen, by paths that mean nothing in the workers' folder."""
    (tmp_path / "funds").mkdir()
    sources = sorted((sample / "funds").iterdir())
    for number in range(FUNDS):
        lines = sources[number % 3].read_text(encoding="utf-8").splitlines(keepends=True)
        (tmp_path / "funds" / f"{number:02d}f.csv").write_text(
            "".join(lines[: 600 + 20 * number]), encoding="utf-8"
        )
    shutil.copy(sample / "indices.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return "drift", "funds", "--benchmark", "indices.csv", "--mix", "equity=0.8,bond=0.2"


def test_serial_local_and_cluster_agree_even_when_a_worker_dies(cli, cluster, screen, monkeypatch):
    screen = (*screen, "--models", "garch,figarch", "--backtest", "in-sample", "--json")
    serial = cli(*screen, "--workers", 1).json
    assert len(serial["result"]["funds"]) == FUNDS
    assert cli(*screen, "--workers", 2).json == serial
    assert cli(*screen, "--scheduler", cluster.scheduler_address).json == serial

    with Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

    class Killer(activity.Observer):
        def track(self, items, label, total):
            for done, item in enumerate(items):
                if done == 3 and victims:
                    os.kill(victims.pop(), signal.SIGKILL)
                yield item

    monkeypatch.setattr(activity, "observer", Killer)
    assert cli(*screen, "--scheduler", cluster.scheduler_address).json == serial
    assert not victims


@pytest.mark.parametrize(
    "line",
    [
        "glide-path --means equity=0.07,bond=0.035 --volatilities equity=0.17,bond=0.06 --correlations 0.1 "
        "--replacement 0.5 --contribution-rate 0.15 --objective highest-return --risk-limit 0.37 "
        "--retire-age 65 --last-retire-age 67 --paths 2000",
        "backtest prices.csv --start 2024-01-01 --confidence-grid 0.9,0.975",
        "surplus liabilities.csv --curve curve.csv --date 2025-12-31 --assets 1.9e8 --paths 1000",
    ],
    ids=lambda line: line.split()[0],
)
def test_ages_grids_and_policies_agree_wherever_they_run(cli, cluster, sample, monkeypatch, line):
    monkeypatch.chdir(sample)
    command = (*line.split(), "--json")
    serial = cli(*command, "--workers", 1)
    assert serial.status == 0
    assert cli(*command, "--workers", 2).json == serial.json
    assert cli(*command, "--scheduler", cluster.scheduler_address).json == serial.json


def test_tasks_really_run_on_the_cluster(cluster):
    answers = list(
        Workers(scheduler=cluster.scheduler_address).map(lambda item: (item, os.getpid()), [(abs, -1)] * 4)
    )
    assert [item for item, _ in answers] == [(abs, -1)] * 4
    assert os.getpid() not in {process for _, process in answers}


def test_an_unreachable_scheduler_is_a_clear_error(cli, screen):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening, so nothing can answer there
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        run = cli(*screen, "--scheduler", address)
    assert run.status == 2
    assert f"No Dask scheduler answers at {address}" in run.err


@pytest.mark.parametrize("workers", ["1", "2"])
def test_an_interrupt_leaves_no_output(screen, tmp_path, workers):
    command = [
        sys.executable,
        "-m",
        "fundkeel",
        *screen,
        "--workers",
        workers,
        "--checkpoint",
        "saved",
        "--html",
        "a.html",
    ]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    def as_from_a_terminal():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        command, **streams, start_new_session=True, preexec_fn=as_from_a_terminal
    ) as process:
        while process.poll() is None and not any(tmp_path.glob("saved/[!.]*")):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
    assert {path.name for path in tmp_path.iterdir()} == {"funds", "indices.csv", "saved"}
