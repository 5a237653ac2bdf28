"""Signals, forks and a solver that is missing or dies."""

import os
import shutil
import signal
import time
from pathlib import Path

import pytest

import costate
from problems import SCALAR

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")

ENDLESS = """
import costate, problems, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
result = costate.solve(problems.SCALAR, method="paper", iterations=10**6, particles=20000)
print(result.status, result.policy(0, [1])[0])
"""


def test_progress_shows_and_ctrl_c_returns_the_best_policy_so_far(python):
    process = python(ENDLESS)
    for _ in range(2):  # The first line may be that of the start, which applies no control.
        assert process.stderr.readline().startswith("iteration ")
    os.killpg(process.pid, signal.SIGINT)
    output, errors = process.communicate(timeout=120)
    status, control = output.split()
    assert (process.returncode, status) == (0, "interrupted") and -1.2 < float(control) < 0
    assert "CostateWarning: the search ended early (interrupted)" in errors


def test_a_killed_interpreter_leaves_no_solver_and_no_files(python, scratch):
    process = python(ENDLESS)
    assert process.stderr.readline().startswith("iteration ") and os.listdir(scratch)
    process.kill()
    for _ in range(1200):
        if not os.listdir(scratch):
            break
        time.sleep(0.1)
    assert os.listdir(scratch) == []


def test_forked_workers_get_their_own_answers(python, result):
    result.policy.save("policy.json")
    process = python("""
import multiprocessing, costate
policy = costate.load("policy.json")
def control(i):
    return policy(0.4, [i / 100, 0]).tolist()
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(control, range(200), 1) == [control(i) for i in range(200)])
""")
    assert process.communicate(timeout=120) == ("True\n", "")


def test_ctrl_c_in_a_call_does_not_shift_the_answers(result, monkeypatch):
    expected = result.policy(0.4, [1, 0])

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(costate._channel.Channel, "receive", interrupt)
        result.policy(0.4, [-1, 0])
    assert result.policy(0.4, [1, 0]).tolist() == expected.tolist()


def test_a_killed_solver_leaves_its_checkpoint_in_the_exception(result, monkeypatch):
    Path("solver").write_text(f"""#!/bin/sh
        (while [ ! -e "$TMPDIR"/*/results/checkpoint.json ] && kill -0 $$; do sleep 0.1; done; kill -9 $$) >/dev/null 2>&1 &
        exec "{os.environ["COSTATE_PROGRAM"]}" "$@"
        """)
    Path("solver").chmod(0o755)
    result.policy(0, [0, 0])  # The evaluator starts now, and so not through the script.
    monkeypatch.setenv("COSTATE_PROGRAM", os.path.abspath("solver"))
    with pytest.raises(costate.SolveError, match="signal 9") as caught:
        costate.solve(SCALAR, method="paper", iterations=10**6, particles=20000, quiet=True)
    assert -1.2 < caught.value.checkpoint(0, [1])[0] < 0


def test_a_missing_solver_is_reported(monkeypatch):
    monkeypatch.setenv("COSTATE_PROGRAM", os.path.abspath("solver"))
    with pytest.raises(costate.CostateError, match="pip install"):
        costate.check(SCALAR)


def test_a_missing_runtime_says_what_to_install(monkeypatch):
    copy = Path(shutil.copytree(Path(os.environ["COSTATE_PROGRAM"]).parent, "solver"))
    (copy / "Costate.Cli.runtimeconfig.json").write_text(
        '{"runtimeOptions": {"framework": {"name": "Microsoft.NETCore.App", "version": "999.0.0"}}}')
    monkeypatch.setenv("COSTATE_PROGRAM", str(copy.resolve() / "Costate.Cli"))
    with pytest.raises(costate.CostateError, match="install the .NET 10 runtime"):
        costate.check(SCALAR)
