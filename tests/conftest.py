"""Fixtures for the whole suite."""

import os

# Each test process gets one core, so that a parallel run does not oversubscribe BLAS.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of publishers' data, which may not be shipped with the project."""
    folder = os.environ.get("FUNDKEEL_REFERENCE")
    if not folder:
        pytest.skip("needs publishers' data: set FUNDKEEL_REFERENCE to the folder that holds data/")
    return Path(folder).resolve() / "data"


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """A folder with the demo's input files. Read it, but write elsewhere."""
    from fundkeel.app.sample import write_sample

    folder = tmp_path_factory.mktemp("sample")
    write_sample(folder)
    return folder


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def result(self):
        return self.json["result"]

    @property
    def codes(self):
        return {notice["code"] for notice in self.json["notices"]}


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `cli("inspect", path, "--json").result`."""
    from fundkeel.app.cli import main

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run
