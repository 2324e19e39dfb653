"""The further models from the command line, and a saved fit that has them all."""

import json
from pathlib import Path

import numpy as np
import pytest

import jaxmask as jm

SAMPLE = Path(__file__).parents[1] / "formats" / "fit-4-models.json"


def test_a_saved_fit_keeps_its_frailty_shape_terms_stretches_windows_and_arrivals(tmp_path):
    stored, fit = json.loads(SAMPLE.read_text()), jm.load(SAMPLE)
    assert stored["version"] == 4 and fit.status == "converged"
    assert {"frailty.variance", "A.dead_on_arrival", "A.shape(lot[b])", "B.log(volts)"} < set(fit.params)
    assert list(fit.params.values()) == [entry["value"] for entry in stored["fit"]["parameters"]]
    fit.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["fit"] == stored["fit"]


@pytest.mark.slow
def test_a_step_stress_test_from_simulation_to_prediction(run, tmp_path):
    data, saved, law = tmp_path / "test.csv", tmp_path / "fit.json", "Weibull(shape=2, scale=300)"
    design = ["--dist", law, "--coefficient", "log(volts)=-1", "--at", "volts=0:1,100:3"]
    assert run("simulate", "-n", 50, *design, "-o", data)[0] == 0
    code, out, _ = run("fit", data, "--column", "id=id", "--covariate", "log(volts)", "--save", saved)
    assert code == 0 and "50 systems" in " ".join(out.split()) and "cumulative exposure" in out
    _, out, _ = run("predict", saved, "--reliability", 150, "--at", "volts=0:2,50:1", "--method", "wald", "--json")
    shape, scale, power = jm.load(saved).params.values()
    want = np.exp(-(((50 * 2**-power + 100) / scale) ** shape))
    assert json.loads(out)["reliability"][0]["estimate"] == pytest.approx(want, rel=1e-9)


@pytest.mark.slow
@pytest.mark.longest
def test_a_frailty_is_fitted_with_its_test(run, tmp_path):
    data, system = tmp_path / "test.csv", ["--system", "parallel(A, B)"]
    design = ["--dist", "Weibull(shape=2, scale=300)", "--frailty", 1, "--examine-every", 100]
    assert run("simulate", "-n", 150, *system, *design, "-o", data)[0] == 0
    code, out, _ = run("fit", data, *system, "--frailty", "--json")
    found = json.loads(out)
    assert code == 0 and found["independence"]["p_value"] < 0.01
    assert found["parameters"]["frailty.variance"]["lower"] > 0.1
