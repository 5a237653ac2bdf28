import pickle
from pathlib import Path

import numpy as np
import pytest

import costate
from problems import SCALAR


def test_arrays_of_any_size_and_layout_arrive_as_they_are():
    large = np.asfortranarray(np.arange(600.0).reshape(20, 30))
    Path("c.csv").write_text("1, 2\n3, 4\n")
    parameters = {"L": large, "S": large[:2, :3].T, "C": {"file": Path("c.csv")}, "f": ["2*pi", 7], "v": [0, 0], "M": 0}
    text = costate.check(
        {**SCALAR, "horizon": "L[2, 3] + S[3, 2]/100", "parameters": {"sigma": 1, **parameters}, "states": {"x": {"std": None}},
         "initial": {"samples": np.array([1.0, 2.0, 6.0])}, "cost": {"running": "u^2 + C[2, 1]*f[2]*v[2, 1]*M[1, 2]*x"}},
        set={"v": np.array([1, -10]), "M": [[1, -1e-3], [5, 6]]})
    assert "32.32" in text and "3 samples, mean (3)" in text and "0.21*x" in text
    assert repr(text) == text


def test_an_error_in_a_file_keeps_its_place_and_hint():
    Path("-odd name.toml").write_text('horizon = 1\n[states]\nx = { sdt = 1 }\n')
    with pytest.raises(ValueError, match=r"odd name.toml:3:7: .*'std'") as caught:
        costate.solve("-odd name.toml")
    fault = pickle.loads(pickle.dumps(caught.value))
    assert (Path(fault.source).name, fault.line, fault.column) == ("-odd name.toml", 3, 7)
    assert fault.reason.startswith("unknown key 'sdt'")


@pytest.mark.parametrize("change, message", [
    ({"dynamics": {"dx": "u*dt +\tsigam*dW"}}, r"^problem\['dynamics'\]\['dx'\], column 8: .*'sigma'"),
    ({"stats": {"y": {}}}, r"^problem\['stats'\]: .*'states'"),
    ({"parameters": {"sigma": np.full(500, np.nan)}}, r"^problem\['parameters'\]\['sigma'\]: .*not a finite number"),
    ({"parameters": {"sigma": np.array([1j])}}, r"^problem\['parameters'\]\['sigma'\]: real numbers"),
    ({"parameters": {"sigma": np.ma.masked_equal([1, 2], 2)}}, "masked entries"),
    ({"parameters": {1: 2}}, "must be a string"),
    ({"cost": {"running": lambda x, u: x}}, r"^problem\['cost'\]\['running'\]: .*write a formula"),
])
def test_an_error_in_a_dict_names_its_entry(change, message):
    with pytest.raises(costate.InputError, match=message):
        costate.check({**SCALAR, **change})


@pytest.mark.parametrize("options, message", [
    ({"time_limt": 3}, r"^'solve' has no option time_limt; .*'time_limit'"),
    ({"evaluation_paths": -3}, r"^evaluation_paths: "),
    ({"set": {"sigam": 1}}, r"^set.*'sigma'"),
    ({"set": {"sigma": None}}, r"^set\['sigma'\]: real numbers"),
    ({"out": ""}, "^out: this is empty"),
    ({"mpi": True}, "only for the command line"),
])
def test_a_bad_option_is_named_as_it_was_written(options, message):
    with pytest.raises(costate.InputError, match=message):
        costate.solve(SCALAR, **options)


def test_what_is_no_problem_is_refused():
    with pytest.raises(costate.InputError, match="no such file"):
        costate.check("absent.toml")
    with pytest.raises(costate.InputError, match="text of a file"):
        costate.check("horizon = 1\n")
    with pytest.raises(TypeError, match="not list"):
        costate.check([1])


def test_check_warns():
    with pytest.warns(costate.CostateWarning, match="idle appears nowhere"):
        costate.check({**SCALAR, "controls": {"u": {}, "idle": {}}})
