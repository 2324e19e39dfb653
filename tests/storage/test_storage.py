"""Saved fits."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxmask as jm
from jaxmask.estimation import estimates_of

SAMPLE = Path(__file__).parents[1] / "formats" / "fit-1.json"


class Rayleigh(jm.Lifetime):
    scale: float = jm.positive()

    def cumulative_hazard(self, t):
        return jnp.square(t / self.scale)


def test_a_loaded_fit_answers_as_the_saved_one(guo, tmp_path):
    frame = estimates_of(guo).table.to_frame().assign(lot=["007", None, "é"] * 10, volts=np.linspace(0, 1, 30))
    fit = jm.fit(guo.model, frame, fixed={"1.shape": 1.1}, tied=[["2.shape", "3.shape"]])
    fit.save(tmp_path / "fit.json")
    loaded = jm.load(tmp_path / "fit.json")
    assert str(loaded) == str(fit) and [path.name for path in tmp_path.iterdir()] == ["fit.json"]
    pd.testing.assert_frame_equal(estimates_of(loaded).table.to_frame(), estimates_of(fit).table.to_frame())
    for ask in (
        lambda f: f.intervals(method="profile"),
        lambda f: f.quantile(0.1),
        jm.Fit.row_causes,
        lambda f: f.covariance,
    ):
        pd.testing.assert_frame_equal(ask(loaded), ask(fit), check_exact=True)


def test_a_fit_without_estimates_stays_one(tmp_path):
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(jm.Model("A", jm.Weibull), {"time": [5, 5, 5]})
    fit.save(tmp_path / "fit.json")
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert str(jm.load(tmp_path / "fit.json")) == str(fit)


def test_the_sample_of_format_1_opens():
    fit = jm.load(SAMPLE)
    assert fit.status == "converged" and fit.loglik == pytest.approx(-228.6851145)
    np.testing.assert_allclose(
        fit.quantile(0.1, method="profile").iloc[0, :3].astype(float), [52.87981, 22.70187, 95.89046], 1e-5
    )


def test_the_sample_with_covariates_and_masking_opens():
    fit = jm.load(SAMPLE.with_name("fit-1-covariates.json"))

    def rate(year, lot):
        effect = fit.params["A.year"] * (year - 2020) + fit.params["A.lot[b]"] * (lot == "b")
        return fit.params["A.rate"] * np.exp(-effect)

    frame = estimates_of(fit).table.to_frame().fillna({"causes": "", "resolved": ""})
    own, causes, true = rate(frame["year"], frame["lot"]), frame["causes"], frame["resolved"]
    masked = 0.2 * own * (true != "B") + 0.6 * 0.01 * (true != "A")
    reported = np.select([causes == "A", causes == "B", causes == "A|B"], [0.8 * own, 0.4 * 0.01, masked], 1)
    assert fit.loglik == pytest.approx(np.sum(np.log(reported) - (own + 0.01) * frame["time"]))
    assert fit.hazard(1, at={"year": 2021, "lot": "b"})["estimate"].item() == pytest.approx(rate(2021, "b") + 0.01)
    assert str(fit.masking) == "MaskingSets({'A|B': {'A': 0.2, 'B': 0.6}})" and np.isnan(fit.std_errors["B.rate"])


def test_a_family_of_the_user_must_be_given_and_be_the_same(tmp_path):
    fit, path = jm.fit(jm.Model("A", Rayleigh), {"time": [1, 2, 4]}), tmp_path / "fit.json"
    fit.save(path)
    assert jm.load(path, [Rayleigh]).params == fit.params
    with pytest.raises(jm.DataError, match="not built in"):
        jm.load(path)
    changed = type("Rayleigh", (Rayleigh,), {"cumulative_hazard": lambda self, t: t / self.scale})
    with pytest.raises(jm.DataError, match="another formula"):
        jm.load(path, [changed])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace("1486", "1487"), "damaged"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "newer jaxmask"),
        (lambda text: "time\n5\n", "not a saved fit"),
        (lambda text: "[" * 100_000, "not a saved fit"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, named):
    (tmp_path / "fit.json").write_text(change(SAMPLE.read_text()))
    with pytest.raises(jm.DataError, match=named):
        jm.load(tmp_path / "fit.json")


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(0, 255))
def test_a_changed_byte_is_noticed_or_harmless(tmp_path_factory, place, byte):
    content, path = bytearray(SAMPLE.read_bytes()), tmp_path_factory.getbasetemp() / "changed.json"
    content[place % len(content)] = byte
    path.write_bytes(content)
    try:
        loaded = jm.load(path)
    except jm.DataError as error:
        assert "changed.json" in str(error)
    else:
        assert str(loaded) == str(jm.load(SAMPLE))
