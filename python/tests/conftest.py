"""The tests run on the tool that `dotnet build` leaves, or on the one in COSTATE_PROGRAM."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import costate
from problems import ROOT, TWO_STATES

os.environ.setdefault("COSTATE_PROGRAM", str(ROOT / "src/Costate.Cli/bin/Debug/net10.0/Costate.Cli") + ".exe" * (os.name == "nt"))


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """Each test has its own current and temporary folders, and must leave the temporary one empty."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.chdir(tmp_path_factory.mktemp("current"))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


@pytest.fixture(scope="session")
def result():
    """A nonlinear problem with two states and two controls, one of them bounded."""
    return costate.solve(TWO_STATES, saved_paths=7, quiet=True)


@pytest.fixture
def python():
    """Starts a script in an interpreter and a process group of its own, as a shell does."""
    processes = []

    def start(script):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT / "python/src"), str(Path(__file__).parent)])}
        processes.append(subprocess.Popen(
            [sys.executable, "-B", "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8",
            env=environment, start_new_session=True))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()
