import gc
import os
import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import costate
from costate._evaluator import evaluator
from problems import ROOT, SCALAR

FIXTURES = ROOT / "tests/Costate.Tests/Policies/Fixtures"
STATES = np.random.default_rng(1).normal(size=(3, 40, 2))


def test_a_stored_policy_gives_its_recorded_values():
    policy = costate.load(FIXTURES / "format-1.json")
    table = np.loadtxt(FIXTURES / "format-1-values.csv", delimiter=",", skiprows=1)
    t, x = table[:, 0], table[:, 1:4]
    np.testing.assert_allclose(np.hstack([policy(t, x), policy.adjoint(t, x)]), table[:, 4:], rtol=1e-9, atol=1e-9)


def test_a_batch_is_its_states_one_by_one(result):
    policy = result.policy
    assert (policy.state_names, policy.control_names, policy.horizon) == (("θ", "a"), ("u[1]", "u[2]"), 1.5)
    u = policy(0.4, STATES)
    np.testing.assert_array_equal(u, [[policy(0.4, list(x)) for x in row] for row in STATES])
    np.testing.assert_array_equal(policy([0.4, 1], STATES[0, 0]), [u[0, 0], policy(1, STATES[0, 0])])
    np.testing.assert_array_equal(policy(0.4, np.tile(STATES, (600, 1, 1))), np.tile(u, (600, 1, 1)))
    assert u[..., 1].min() == -0.5 and policy(0, np.empty((0, 2))).shape == (0, 2)


@pytest.mark.parametrize("t, x, message", [
    (0, [1, 2, 3], "^x: .*length 2"),
    (0, 1, "^x: .*length 2"),
    (0, np.zeros((2, 5)), "^x: .*length 2"),
    ([0, 1, 2], np.zeros((2, 2)), "^t: .*does not fit"),
    (0, [1, np.nan], "^x: .*finite"),
    (np.nan, [1, 2], "^t: .*finite"),
    (0, ["1", "2"], "^x: real numbers"),
])
def test_a_bad_state_is_refused(result, t, x, message):
    with pytest.raises(costate.InputError, match=message):
        result.policy(t, x)


def test_a_policy_survives_saving_pickling_and_the_end_of_the_evaluator(result):
    expected = result.policy(0.4, STATES)
    result.policy.save("policy.json")
    copies = [costate.load("policy.json"), costate.load("."), pickle.loads(pickle.dumps(result)).policy]
    assert os.listdir() == ["policy.json"]
    os.remove("policy.json")
    evaluator._channel.kill()
    for policy in copies:
        np.testing.assert_array_equal(policy(0.4, STATES), expected)


def test_a_dropped_policy_is_forgotten(result):
    key = costate.load(FIXTURES / "format-1.json")._file.key
    gc.collect()
    result.policy(0, [0, 0])
    assert key not in evaluator._descriptions


def test_threads_get_their_own_answers(result):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda x: result.policy(0.4, x), STATES.reshape(-1, 2)))
    np.testing.assert_array_equal(answers, result.policy(0.4, STATES.reshape(-1, 2)))


def test_a_damaged_or_missing_policy_is_refused(result):
    result.policy.save("cut.json")
    os.truncate("cut.json", 1000)
    for name in ("cut.json", "absent.json"):
        with pytest.raises(costate.InputError, match=f"^{name}"):
            costate.load(name)
    with pytest.raises(FileNotFoundError, match="policy.json'"):
        result.policy.save("absent/policy.json")


def test_simulate_changes_the_plant_and_compares():
    best, timid = (costate.solve({**SCALAR, "cost": {"running": f"x^2 + {r}*u^2", "terminal": "x^2"}}, method="riccati")
                   for r in (1, 5))
    run = costate.simulate(best, problem=SCALAR, set={"sigma": 1}, compare=timid.policy, paths=4000, saved_paths=3, threads=1)
    assert run.cost.mean == pytest.approx(2, rel=0.03)
    assert run.difference.mean < -5 * run.difference.std_error
    assert run.quantiles[0.05] < run.quantiles[0.95] and run.paths.X.shape == (3, 21, 1)
    np.testing.assert_allclose(run.paths.U, -run.paths.X, atol=1e-6)
    assert best.policy(0, 2.0) == pytest.approx([-2]) and os.listdir() == []


def test_exported_code_is_the_policy(result):
    assert costate.export(result, "policy.py") == Path("policy.py")
    np.testing.assert_allclose(runpy.run_path("policy.py")["control"](0.4, STATES[0]), result.policy(0.4, STATES[0]), atol=1e-9)
    assert "void costate_control(" in costate.export(result.policy, to="c")


def test_export_passes_its_options_to_the_command(result):
    Path("mine.c").write_text("int mine;")
    with pytest.raises(costate.InputError, match="force=True"):
        costate.export(result, "mine.c", force=False)
    with pytest.raises(costate.InputError, match="'export' has no option no_such_thing"):
        costate.export(result, "mine.c", no_such_thing=True)
    assert Path("mine.c").read_text() == "int mine;"
    assert "costate_control" in costate.export(result, "mine.c", force=True).read_text(encoding="utf-8")


def test_export_writes_a_small_controller(result, capsys):
    costate.export(result, "small.c", precision="single", no_adjoint=True, prefix="cart", header=Path("small.h"), max_size=64_000)
    assert "void cart_control(float t" in Path("small.h").read_text(encoding="utf-8")
    assert "cart_adjoint" not in Path("small.c").read_text(encoding="utf-8")
    assert "fresh paths" in capsys.readouterr().out
    assert "costate_adjoint" in costate.export(result, to="c", no_adjoint=False, max_size="1 MB")
    with pytest.raises(costate.InputError, match="max_size: no form of this policy fits"):
        costate.export(result, "small.c", max_size=100)
