import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxmask as jm

RATE = jm.Model("A", jm.Exponential)


def survey(size=60):
    rng = np.random.default_rng(1)
    columns = {"time": rng.gamma(2, 50, size), "status": np.where(rng.random(size) < 0.8, "exact", "right")}
    columns |= {"count": rng.integers(0, 4, size), "w": rng.uniform(0.2, 4, size), "site": np.arange(size) % 40}
    return pd.DataFrame(columns).assign(entry=lambda own: own["time"] * rng.choice([0, 0.3], size))


def closed_form(frame, cluster=None):
    """The weighted rate, and its sandwich variance."""
    failed, exposure, weight = frame["status"] == "exact", frame["time"] - frame["entry"], frame["w"] * frame["count"]
    rate = (weight @ failed) / (weight @ exposure)
    pull = frame["w"] * (failed / rate - exposure) * rate**2 / (weight @ failed)
    if cluster is None:
        return rate, frame["count"] @ pull**2
    return rate, ((frame["count"] * pull).groupby(frame[cluster]).sum() ** 2).sum()


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_weighted_rate_has_its_closed_form_at_any_scale_of_the_weights(scale):
    frame = survey()
    (rate, variance), weights = closed_form(frame), scale * frame["w"]
    fit = jm.fit(RATE, jm.read(frame.assign(w=weights), columns={"weight": "w"}))
    failures = (weights * frame["count"]) @ (frame["status"] == "exact")
    assert fit.params["A.rate"] == pytest.approx(rate)
    assert fit.loglik / failures == pytest.approx(np.log(rate) - 1)
    assert fit.std_errors["A.rate"] * np.sqrt(failures) == pytest.approx(rate)
    assert fit.robust_covariance().iloc[0, 0] / variance == pytest.approx(1, rel=1e-5)
    assert fit.robust_covariance("site").iloc[0, 0] / closed_form(frame, "site")[1] == pytest.approx(1, rel=1e-5)


def test_only_intervals_that_assume_a_true_likelihood_warn():
    frame = survey()
    fit = jm.fit(RATE, jm.read(frame, columns={"weight": "w", "cluster": "site"}))
    rate, variance = closed_form(frame, "site")
    reach = np.exp(stats.norm.ppf([0.025, 0.975]) * np.sqrt(variance) / rate)
    with warnings.catch_warnings(action="error"):
        assert fit.intervals(method="robust").iloc[0, 1:].tolist() == pytest.approx(rate * reach, rel=1e-5)
        assert fit.mean_life(method="robust").iloc[0, 1:].tolist() == pytest.approx(reach / rate, rel=1e-5)
    with pytest.warns(jm.FitWarning, match="as if each weight were a number of systems and the systems of a cluster"):
        fit.quantile(0.1)
    assert "assume a true likelihood" in " ".join(str(fit).split())
    for refused in (fit.goodness_of_fit, fit.symmetry_test, lambda: fit.intervals(method="parametric")):
        with pytest.raises(jm.DataError, match="cannot allow for the weights and clusters"):
            refused()


@pytest.mark.slow
def test_copies_within_a_cluster_add_no_certainty():
    frame = survey(40).assign(count=1)
    single = jm.fit(RATE, jm.read(frame, columns={"weight": "w"}))
    copied = jm.fit(RATE, jm.read(pd.concat([frame] * 5), columns={"weight": "w", "cluster": "site"}))
    error = np.sqrt(closed_form(frame)[1])
    for fit in (single, copied):
        assert np.sqrt(fit.robust_covariance().iloc[0, 0]) == pytest.approx(error, rel=1e-5)
        assert fit.replicates(jm.Bootstrap(400))["A.rate"].std() == pytest.approx(error, rel=0.15)


def test_each_group_of_a_batch_has_its_own_sandwich():
    frame = survey(120).assign(lot=np.arange(120) // 60, w=lambda own: own["w"] * 1e6 ** own["lot"])
    found = jm.fit_many(RATE, jm.read(frame, columns={"weight": "w"}), by="lot").intervals(method="robust")
    for lot, rows in frame.groupby("lot"):
        rate, variance = closed_form(rows)
        upper = rate * np.exp(stats.norm.ppf(0.975) * np.sqrt(variance) / rate)
        assert found.loc[(lot, "A.rate"), "upper"] == pytest.approx(upper, rel=1e-5)


def test_too_few_clusters_are_called_out():
    fit = jm.fit(RATE, survey().assign(one=1, two=np.arange(60) % 2).drop(columns="w"))
    with pytest.warns(jm.FitWarning, match="in one cluster"):
        assert fit.robust_covariance("one").isna().all(axis=None)
    with pytest.warns(jm.FitWarning, match="fewer than 30 clusters, and here it has 2"):
        fit.robust_covariance("two")


def test_the_estimate_with_no_model_takes_whole_weights_as_counts():
    rows = {"time": [3.0, 5, 6, 9], "status": ["exact", "right", "exact", "exact"]}
    weighted = jm.read(rows | {"w": [0.002, 0.001, 0.003, 0.001]}, columns={"weight": "w"})
    assert jm.nonparametric("A", weighted)["system"].tolist() == pytest.approx([5 / 7, 5 / 28, 0])


def test_the_command_line_is_robust_by_default_and_a_saved_fit_keeps_the_roles(run, tmp_path):
    frame, roles = survey(), ("--column", "weight=w", "--column", "cluster=site")
    words = ("--dist", "exponential", *roles, "--json", "--save", tmp_path / "fit.json")
    code, printed, _ = run(*words, table=frame.to_csv(index=False))
    error = np.sqrt(closed_form(frame, "site")[1])
    assert code == 0 and json.loads(printed)["parameters"]["unit.rate"]["std_error"] == pytest.approx(error, rel=1e-5)
    for path in (tmp_path / "fit.json", Path(__file__).parents[1] / "formats/fit-3-weights.json"):
        assert np.sqrt(jm.load(path).robust_covariance().iloc[0, 0]) == pytest.approx(error, rel=1e-5)
