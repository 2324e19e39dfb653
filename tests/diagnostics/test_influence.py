"""Each row's pull, against closed forms and against fits with other counts."""

import numpy as np
import pandas as pd
import pytest

import jaxmask as jm
from jaxmask.diagnostics import decisive_rows
from jaxmask.estimation import estimates_of

ONE = jm.Model("A", jm.Exponential)
TIMES = np.random.default_rng(0).exponential(50, 20)


def test_the_pull_on_a_rate_has_its_closed_form():
    """The rate is failures over time on test. Equal rows, late entry and a count of 0 are among the rows."""
    time, has_failed = np.append(TIMES, TIMES[:2]), np.arange(22) % 4 > 0
    entry, count = time * (np.arange(22) % 3) / 4, np.arange(22) % 5
    data = {"time": time, "status": np.where(has_failed, "exact", "right"), "entry": entry, "count": count}
    fit, exposure = jm.fit(ONE, data), time - entry
    want = (has_failed - fit.params["A.rate"] * exposure) / (count @ exposure)
    np.testing.assert_allclose(fit.influence()["A.rate"], want, rtol=1e-6)


@pytest.mark.slow
def test_the_pull_is_the_slope_of_the_estimates_by_a_count():
    lifetimes = {"A": jm.Weibull(2, 100), "B": jm.Weibull(2, 120), "C": jm.Weibull(1, 200)}
    truth = jm.Model("series(A, B, C)", lifetimes, {"A": {"x": -0.05}})
    masking, watched = jm.MaskingSets({"A|B": 0.4}), jm.Observation(stop_time=90)
    data = jm.simulate(truth, 60, masking=masking, observation=watched, resolved=0.5, at={"x": [0, 10, 20]}).to_frame()
    model = jm.Model(truth.structure, jm.Weibull, {"A": "x"})
    options = {"fixed": {"C.shape": 1}, "tied": [["A.shape", "B.shape"]], "masking": "estimate"}

    def fitted(row, more):
        return jm.fit(model, data.assign(count=1000 + more * (data.index == row)), **options)

    fit = fitted(0, 0)
    got, errors = fit.influence(), pd.Series(fit.std_errors).fillna(1)
    assert (got["C.shape"] == 0).all()
    for row in data.drop_duplicates(["status", "causes", "resolved"]).index:
        want = (pd.Series(fitted(row, 10).params) - pd.Series(fitted(row, -10).params)) / 20
        np.testing.assert_allclose(got.loc[row] / errors, want / errors, rtol=1e-3, atol=1e-6)


def test_a_mistyped_age_is_named_and_sound_data_are_left_alone():
    assert not decisive_rows(estimates_of(jm.fit(ONE, {"time": TIMES})))
    (remark,) = decisive_rows(estimates_of(jm.fit(ONE, {"time": np.append(TIMES, 5000)})))
    assert "row 21" in remark and f"A.rate is {1 / TIMES.mean():.3g} in place of" in remark


def test_an_only_failure_is_named_and_no_failure_gives_no_pull():
    data = {"time": [30, 90], "status": ["exact", "right"], "count": [1, 500]}
    (remark,) = decisive_rows(estimates_of(jm.fit(ONE, data)))
    assert "row 1" in remark and "A.rate is 0 in place of" in remark
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(ONE, data | {"count": [0, 500]})
    assert fit.influence().isna().all(axis=None) and not decisive_rows(estimates_of(fit))


@pytest.mark.slow
def test_the_report_names_a_decisive_row(tmp_path):
    jm.write_report(jm.fit(ONE, {"time": np.append(TIMES, 5000)}), path := tmp_path / "report.html", method="wald")
    assert "row 21 decides a result alone" in path.read_text()
