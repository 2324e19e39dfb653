"""The probability plot by failure mode."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import integrate, stats

import jaxmask as jm
from jaxmask.diagnostics import empirical
from jaxmask.estimation import estimates_of
from jaxmask.report._mode_estimates import mode_points, modelled_modes
from jaxmask.table import life_data

ROWS = st.lists(st.tuples(st.integers(1, 8), st.sampled_from([None, 0.0, 0.25, 0.5, 1.0])), min_size=2, max_size=25)


def points_of(columns, chances):
    table = life_data(jm.read(columns))
    return mode_points(table, empirical(table), np.asarray(chances, float))


def marks(ax):
    """The filled and the open ones of each mode."""
    return [own for own in ax.collections if hasattr(own, "get_sizes") and own.get_zorder() == 3]


@settings(max_examples=25)
@given(ROWS.filter(lambda rows: any(chance is not None for _, chance in rows)))
def test_a_masked_failure_counts_as_so_many_parts_of_known_ones(rows):
    ages, chances = np.array(rows, float).T
    found = points_of({"time": ages, "status": np.where(np.isnan(chances), "right", "exact")}, chances)
    is_other = np.arange(4) >= 4 * np.nan_to_num(chances)[:, None]
    quarters = stats.CensoredData.right_censored(np.repeat(ages, 4), is_other.ravel())
    np.testing.assert_allclose(found.failed, stats.ecdf(quarters).cdf.evaluate(found.age), atol=1e-12)
    assert (found.known + found.shared).sum() == pytest.approx(np.nansum(chances))


def test_inspections_recover_a_mode_that_is_early_in_wide_intervals():
    rng, early, late = np.random.default_rng(0), stats.weibull_min(0.7, scale=12), stats.weibull_min(3, scale=6)
    lives = np.column_stack([law.rvs(40_000, random_state=rng) for law in (early, late)])
    step = rng.choice([0.5, 4], len(lives))
    lower = lives.min(1) // step * step
    found = points_of({"time": lower, "upper": lower + step, "status": "interval"}, lives.argmin(1) == 0)
    np.testing.assert_allclose(found.failed[:12], early.cdf(found.age[:12]), atol=0.01)


def test_each_mode_has_its_line_its_estimates_and_its_failures(guo):
    ax = jm.plot_modes(guo, ax=Figure().subplots())
    frame, chances = estimates_of(guo).table.to_frame(), guo.row_causes()
    for i, name in enumerate("123"):
        ages, failed = ax.lines[i].get_data()
        shape, scale = guo.params[f"{name}.shape"], guo.params[f"{name}.scale"]
        np.testing.assert_allclose(failed, stats.weibull_min(shape, scale=scale).cdf(ages))
        assert ax.get_legend().get_texts()[i].get_text() == f"{name}: Weibull, shape {shape:.2f}, scale {scale:.0f}"
        known, masked = marks(ax)[2 * i : 2 * i + 2]
        assert set(known.get_offsets()[:, 0]) <= set(frame["time"][frame["causes"] == name])
        shared = chances[name][chances[name].between(0, 1, "neither")].groupby(frame["time"]).mean()
        assert list(masked.get_offsets()[:, 0]) == list(shared.index) and not len(masked.get_facecolors())
        assert np.argmin(masked.get_sizes()) == np.argmin(shared)
    for components, words in (("4", "no component"), ([], "empty")):
        with pytest.raises(jm.DataError, match=words):
            jm.plot_modes(guo, components)


def test_a_redundant_part_is_seen_only_when_it_ends_the_system():
    laws = {"A": (0.9, 2000), "B": (2, 500), "C": (3, 700)}
    model = jm.Model("series(A, parallel(B, C))", {name: jm.Weibull(*own) for name, own in laws.items()})
    a, b, c = (stats.weibull_min(shape, scale=scale) for shape, scale in laws.values())
    ages = np.array([100.0, 400, 900])
    ends = [integrate.quad(lambda t: b.pdf(t) * c.cdf(t) / (1 - b.cdf(t) * c.cdf(t)), 0, age)[0] for age in ages]
    want = np.column_stack([a.cdf(ages), -np.expm1(-np.array(ends))])
    np.testing.assert_allclose(modelled_modes(model, ages, None)[:, :2], want, rtol=3e-3)


@pytest.mark.slow
def test_each_mode_is_carried_to_other_conditions_by_its_own_law():
    rng, celsius = np.random.default_rng(0), np.repeat([60.0, 100], 300)
    energies = np.array([0.3, 0.9]) * 11604.518 * (1 / (celsius[:, None] + 273.15) - 1 / 353.15)
    lives = 100 * rng.lognormal(0, 0.5, (600, 2)) * np.exp(energies)
    data = {"Time (h)": lives.min(1), "causes": np.array(["A", "B"])[lives.argmin(1)], "celsius": celsius}
    fit = jm.fit(jm.Model("series(A, B)", jm.Lognormal, "arrhenius(celsius)"), data)
    ax = jm.plot_modes(fit, at={"celsius": 80}, ax=Figure().subplots())
    for own in marks(ax)[::2]:
        ages, failed = np.transpose(own.get_offsets())
        assert np.abs(failed - stats.lognorm(0.5, scale=100).cdf(ages)).max() < 0.1
    assert ax.get_xlabel() == "age in hours, at 80 °C" and "Lognormal paper" in ax.get_ylabel()
    # The law of Arrhenius is straight on its own axis.
    ax = jm.plot_life_stress(fit, "celsius", "B", at={"celsius": 0}, ax=Figure().subplots())
    slopes = np.divide(*np.diff(ax.transData.transform(ax.lines[0].get_xydata()), axis=0).T)
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-6)


@pytest.mark.slow
def test_a_step_stress_test_is_carried_by_each_history():
    exposure = 100 * np.random.default_rng(0).weibull(2, 80)
    rows = [(i, 0, min(own, 50), "exact" if own < 50 else "right", 1) for i, own in enumerate(exposure)]
    rows += [(i, 50, 50 + (own - 50) / 4, "exact", 2) for i, own in enumerate(exposure) if own >= 50]
    columns = dict(zip(("unit", "entry", "time", "status", "volts"), zip(*rows, strict=True), strict=True))
    table = jm.read(columns, columns={"id": "unit"})
    fit = jm.fit(jm.Model("A", jm.Weibull, "log(volts)"), table, fixed={"A.log(volts)": -2})
    known, _ = marks(jm.plot_modes(fit, at={"volts": 1}, ax=Figure().subplots()))
    np.testing.assert_allclose(known.get_offsets()[:, 0], np.sort(exposure), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["series", "parallel"])
def test_points_with_late_entry_lie_on_the_line_of_a_right_model(gate):
    truth = jm.Model(f"{gate}(A, B)", {"A": jm.Weibull(1.5, 40), "B": jm.Weibull(3, 30)})
    table = jm.simulate(truth, 4000, observation=jm.Observation(entry=20))
    fit, fits = jm.fit(truth, table), jm.fit_many(truth, table.to_frame().assign(lot=1), by="lot")
    assert 1 - truth.reliability(20) > 0.07
    for points in (jm.plot_probability(fit, method=None).lines[0], jm.plot_groups(fits, method=None).lines[1]):
        age, share = points.get_data()
        np.testing.assert_allclose(share, 1 - fit.model.reliability(age), atol=0.03)
    age, share = np.asarray(marks(jm.plot_modes(fit, "B", method=None))[0].get_offsets()).T
    np.testing.assert_allclose(share[:-10], modelled_modes(fit.model, age, None)[:-10, 1], atol=0.03)
