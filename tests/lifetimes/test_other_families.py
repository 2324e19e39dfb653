"""Piecewise and defective families, and the nonparametric estimator."""

import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import jaxmask as jm
from jaxmask.estimation import estimates_of

STEPS = jm.PiecewiseExponential([1, 2.5], [0.5, 0, 2])


def test_a_piecewise_fit_is_failures_over_exposure_in_each_piece():
    time = np.random.default_rng(0).weibull(2, 60)
    fit = jm.fit(jm.Model("A", jm.PiecewiseExponential(3)), {"time": time})
    edges = np.array([0, *fit.model.lifetimes["A"].breaks, np.inf])
    exposure = (np.clip(time[:, None], edges[:-1], edges[1:]) - edges[:-1]).sum(0)
    assert list(fit.params.values()) == pytest.approx(20 / exposure)
    working = lambda t: float(np.exp(-(np.clip(t, edges[:-1], edges[1:]) - edges[:-1]) @ (20 / exposure)))  # noqa: E731
    assert fit.mean_life()["estimate"].item() == pytest.approx(integrate.quad(working, 0, 30, points=edges[1:-1])[0])
    test = jm.likelihood_ratio_test(jm.fit(jm.Model("A", jm.Exponential), {"time": time}), fit)
    assert test.df == 2 and test.p_value < 0.01


@pytest.mark.slow
def test_a_masked_interval_across_breaks_and_a_defective_mode():
    model = jm.Model("series(A, B)", {"A": STEPS, "B": jm.Defective(jm.Weibull(2, 1.5), 0.4)})
    law = stats.weibull_min(2, scale=1.5)
    up = lambda t: np.exp(-0.5 * min(t, 1) - 2 * max(t - 2.5, 0))  # noqa: E731
    densities = [
        lambda t: (0.5 if t <= 1 else 2 * (t > 2.5)) * up(t) * (1 - 0.4 * law.cdf(t)),
        lambda t: 0.4 * law.pdf(t) * up(t),
    ]
    table = {
        "time": [0.2, 0.2, 1, 40],
        "upper": [3, 3, None, None],
        "status": ["interval"] * 2 + ["exact", "right"],
        "causes": ["A", "B", "A", ""],
    }
    want = [*(integrate.quad(own, 0.2, 3, points=[1, 2.5])[0] for own in densities), densities[0](1), 0.6 * up(40)]
    np.testing.assert_allclose(jm.log_likelihood(model, table, per_row=True), np.log(want), rtol=1e-9)


def test_quantiles_invert_the_reliability():
    shares = np.array([1e-9, 0.1, 0.39, 0.5, 0.99])
    np.testing.assert_allclose(STEPS.reliability(STEPS.quantile(shares)), 1 - shares)
    defective = jm.Defective(jm.Weibull3(2, 5, 1), 0.4)
    np.testing.assert_allclose(
        defective.quantile(shares), [*stats.weibull_min.ppf(shares[:3] / 0.4, 2, 1, 5), np.inf, np.inf]
    )


def test_a_defective_fit_is_that_of_scipy():
    truth = jm.Model("A", jm.Defective(jm.Weibull(2, 100), 0.3))
    data = jm.simulate(truth, 200, observation=jm.Observation(stop_time=200))
    failures = data.to_frame().query("status == 'exact'")["time"]

    def loglik(x):
        law, fraction = stats.weibull_min(x[0], scale=x[1]), x[2] / (1 + x[2])
        return np.log(fraction * law.pdf(failures)).sum() + (200 - len(failures)) * np.log(1 - fraction * law.cdf(200))

    (shape, scale, odds), top = oracle.maximise(loglik, [2, 100, 0.5])
    fit = jm.fit(jm.Model("A", "Defective(Weibull)"), data)
    assert [*fit.params.values(), fit.loglik] == pytest.approx([shape, scale, odds / (1 + odds), top], rel=1e-5)
    assert stats.binomtest(len(failures), 200, 0.3 * -np.expm1(-4)).pvalue > 1e-3
    assert fit.model.quantile(0.5) == np.inf


def test_where_all_fail_the_fraction_is_on_its_boundary():
    with pytest.warns(jm.FitWarning, match="estimated as 1"):
        fit = jm.fit(jm.Model("A", "Defective(Weibull)"), {"time": np.arange(1.0, 11)})
    row = fit.intervals(method="profile").loc["A.fraction"]
    assert row[["estimate", "lower", "upper"]].tolist() == pytest.approx([1, np.exp(-1.920729 / 10), 1], rel=1e-5)


def test_the_nonparametric_estimator_inverts_the_reliability_polynomial(guo):
    polynomials = {
        "series(1, 2, 3)": lambda p: p**3,
        "k_of_n(2, 1, 2, 3)": lambda p: 3 * p**2 - 2 * p**3,
        "bridge(1, 2, 3, 4, 5)": lambda p: 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5,
    }
    for structure, polynomial in polynomials.items():
        found = jm.nonparametric(structure, estimates_of(guo).table)
        np.testing.assert_allclose(
            [found["system"], polynomial(found["component"])], [np.arange(29, -1, -1) / 30] * 2, atol=1e-7
        )
    drawn = jm.plot_reliability(guo, against=found, ax=Figure().subplots()).lines[-1]
    np.testing.assert_allclose(drawn.get_ydata()[1:], found["component"])


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: jm.PiecewiseExponential([2, 1]), "rising"),
        (lambda: jm.PiecewiseExponential([1], [0.5]), "2 pieces and 1 rates"),
        (lambda: jm.PiecewiseExponential([1], [0.5, -1]), "rate2"),
        (lambda: jm.Defective(jm.Weibull, 1.2), "fraction"),
        (lambda: jm.Model("A", jm.Defective), "inside"),
        (lambda: jm.Model("A", "piecewise(soon)"), "no breaks"),
        (lambda: jm.Model("A", STEPS, "x"), "piecewise"),
        (lambda: jm.simulate(jm.Model("A", jm.Defective(jm.Exponential(1), 0.5)), 50), "stop_time"),
    ],
)
def test_bad_input_is_refused(build, named):
    with pytest.raises(jm.DataError, match=named):
        build()
