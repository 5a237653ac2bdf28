import html
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import costate
from problems import ROOT, SCALAR, SMALL


def test_a_dict_gives_the_closed_form_and_leaves_no_files(capsys):
    result = costate.solve(SCALAR, set={"sigma": np.float32(1.5)}, seed=np.int64(2), quiet=True)
    assert (result.status, result.warnings, result.summary["settings"]["seed"]) == ("converged", [], 2)
    assert result.cost.mean == pytest.approx(1 + 1.5**2, rel=0.02)
    assert result.policy(0.5, [3.0]) == pytest.approx([-3], rel=0.05)
    assert result.history.cost[-1] < result.uncontrolled_cost.mean and result.gap.is_bound
    assert (result.paths, result.report, result._repr_html_()) == (None, None, None)
    assert os.listdir() == [] and capsys.readouterr() == ("", "")


def test_a_file_gives_what_the_command_gives():
    file = ROOT / "examples/mass-spring.toml"
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL.items()]
    subprocess.run([sys.executable, "-B", "-m", "costate", "solve", file, "--out", "tool", "--no-report", "--quiet", *flags],
                   env={**os.environ, "PYTHONPATH": str(ROOT / "python/src")}, check=True)
    Path("mine").mkdir()
    Path("mine/paths.npz").write_text("the user's own")
    result = costate.solve(file, out="mine", no_report=True, **SMALL)

    assert Path("mine/policy.json").read_bytes() == Path("tool/policy.json").read_bytes()
    assert result.cost.mean == json.loads(Path("tool/summary.json").read_text())["cost"]["mean"]
    table = np.genfromtxt("tool/gains.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(result.gains.G[:, 0, 1], table["G_1_2"])
    np.testing.assert_array_equal(result.gains.g[:, 1], table["g_2"])
    assert result.paths is None


def test_gains_history_and_paths_are_arrays(result):
    gains, paths, history = result.gains, result.paths, result.history
    assert [array.shape for array in (gains.t, gains.K, gains.k, gains.G)] == [(21,), (21, 2, 2), (21, 2), (21, 2, 2)]
    assert history.iteration.dtype.kind == "i" and history.iteration[-1] == result.iterations
    assert history.cost.shape == history.stage.shape == history.seconds.shape
    assert paths.X.shape == paths.X_reversed.shape == (7, 21, 2) and paths.Z.shape == (7, 21, 2, 1)
    np.testing.assert_allclose(result.policy(paths.t, paths.X), paths.U, atol=1e-9)


def test_in_jupyter_a_result_shows_its_report(result):
    frame = re.fullmatch(r'<iframe [^<>]*srcdoc="([^"<>]*)"></iframe>', result._repr_html_())
    page = html.unescape(frame[1])
    assert page.count("<svg") == result.report.count("<svg") > 0 and "<a href" not in page
    assert "converged" in repr(result)


def test_a_solve_continues_from_a_policy_with_more_features():
    first = costate.solve(SCALAR, method="riccati")
    result = costate.solve(SCALAR, start_from=first, features=["x^3", "-sin(x)"])
    assert result.history.cost[0] == pytest.approx(1.25, rel=0.15)
    assert result.summary["settings"]["features"] == ["x^3", "-sin(x)"]


def test_warnings_come_from_the_callers_line_once_each():
    with pytest.warns(costate.CostateWarning) as caught:
        result = costate.solve({**SCALAR, "noise": {"W": {}, "V": {}}}, method="riccati", reversal="mixture")
    assert [str(warning.message) for warning in caught] == [*result.warnings, "reversal has no effect on the method riccati"]
    assert "dV appears nowhere" in result.warnings[0]
    assert {warning.filename for warning in caught} == {__file__}


def test_a_failed_solve_names_the_formula_at_fault():
    with pytest.raises(costate.SolveError, match=r"problem\['cost'\]\['running'\]") as caught:
        costate.solve({**SCALAR, "states": {"x": {"mean": 1, "std": 1}}, "cost": {"running": "u^2 + log(x)"}})
    assert caught.value.checkpoint is None


def test_linear_quadratic_tends_to_the_algebraic_riccati_solution():
    A, B = np.array([[0, 1], [2, -0.3]]), np.array([[0, 0.5], [1, 0.2]])
    Q, R, N = np.diag([2, 1]), np.array([[1, 0.2], [0.2, 0.5]]), np.array([[0.1, 0], [-0.2, 0.3]])
    # The stable eigenvectors [X; Y] of the Hamiltonian matrix give P = Y X⁻¹.
    inverse = np.linalg.inv(R)
    F = A - B @ inverse @ N.T
    values, vectors = np.linalg.eig(np.block([[F, -B @ inverse @ B.T], [N @ inverse @ N.T - Q, -F.T]]))
    stable = vectors[:, values.real < 0]
    P = np.real(stable[2:] @ np.linalg.inv(stable[:2]))

    result = costate.solve(costate.linear_quadratic(A, B, Q, R, N, horizon=15), no_report=True, evaluation_paths=512)
    np.testing.assert_allclose(result.gains.K[0], inverse @ (B.T @ P + N.T), rtol=1e-6)
    assert result.summary["exact"]["cost"] == pytest.approx(np.trace(P), rel=1e-6)


def test_linear_quadratic_takes_numbers_noise_and_a_known_start():
    problem = costate.linear_quadratic(0, 1, 1, 1, horizon=2, terminal=1, noise=[[0.3, 0.4]], mean=3)
    result = costate.solve(problem, no_report=True, evaluation_paths=512)
    assert result.summary["exact"]["cost"] == pytest.approx(9 + 2 * 0.25)
    with pytest.raises(costate.InputError, match=r"^B: this matrix must have 2 rows, but its shape is \(1, 2\)"):
        costate.linear_quadratic(np.eye(2), [[0, 1]], 1, 1, horizon=1)


def test_a_constraint_is_reported_and_an_impossible_one_is_infeasible():
    def reach(goal):
        return costate.solve({
            "horizon": 1, "states": {"x": {}}, "controls": {"u": {"min": -1, "max": 1}}, "dynamics": {"dx": "u*dt"},
            "constraints": {"there": {"finally": f"x >= {goal}", "in_mean": True}}, "cost": {"running": "u^2"}}, quiet=True)

    there = reach(0.5).constraints["there"]
    assert there.met and there.multiplier == pytest.approx(1, rel=0.01)
    with pytest.warns(costate.CostateWarning, match="infeasible"):
        result = reach(2)
    assert (result.status, result.constraints["there"].met) == ("infeasible", False)
    assert result.constraints["there"].worst == pytest.approx(1)


def test_an_infinite_horizon_gives_the_gain_and_the_poles_of_lqr():
    result = costate.solve(costate.linear_quadratic([[0, 1], [0, 0]], [0, 1], np.diag([1, 0]), 1, horizon=np.inf), quiet=True)
    assert result.gains.K[0, 0] == pytest.approx([1, np.sqrt(2)])
    assert result.poles == pytest.approx(np.array([-1 + 1j, -1 - 1j]) / np.sqrt(2))
    assert (result.objective, result.reward, result.policy.horizon) == ("total", None, np.inf)


def test_a_reward_and_a_stop_come_back_as_they_were_stated():
    problem = {
        "horizon": 1, "states": {"x": {}}, "controls": {"u": {"min": 0, "max": 1e-6}}, "noise": {"W": {}},
        "dynamics": {"dx": "u*dt + dW"}, "stop": {"edge": {"when": "x >= 1", "reward": 2}},
    }
    result = costate.solve(problem, basis="affine", steps=20, iterations=1, quiet=True)
    assert result.stops["edge"].probability == pytest.approx(0.3173, abs=0.02)
    assert result.reward.mean == -result.cost.mean == pytest.approx(2 * 0.3173, abs=0.04)
