import numpy as np
import pytest

import jaxmask as jm

UNIT = jm.Model("A", jm.Exponential(rate=2))
PAIR = jm.Model("series(A, B)", jm.Exponential(rate=1))


def assert_errors(plan, want):
    assert (np.abs(plan["std_error"] - want) < 4.5 * plan["std_error_mcse"]).all()
    assert (plan["std_error_mcse"] < 0.01 * plan["std_error"]).all()


@pytest.mark.slow
def test_stopping_and_inspection_against_closed_forms():
    """A period of d leaves the share x^2 e^-x / (1 - e^-x)^2 of the information, where x = rate d."""
    ways = {"half": jm.Observation(stop_time=np.log(2) / 2), "r": jm.Observation(stop_after=10)}
    ways |= {f"every {d}": jm.Observation(inspect_every=d) for d in (0.25, 1.5)}
    x = 2 * np.array([0.25, 1.5])
    kept = np.array([0.5, 0.25, *(x**2 * np.exp(-x) / np.expm1(-x) ** 2)])
    plan = jm.plan(UNIT, 40, observation=ways, precision=0.1)
    assert_errors(plan, 2 / np.sqrt(40 * kept))
    np.testing.assert_allclose(plan["cost"], 1 / kept, rtol=0.05)
    np.testing.assert_allclose(plan["n_needed"], 19.6**2 / kept, rtol=0.05)


@pytest.mark.slow
def test_the_cost_of_masking_up_to_what_cannot_be_identified():
    """The total rate is free of masking; its split rests on the share of systems whose cause is known."""
    masking = {share: jm.MaskingSets({"A|B": share}) for share in (0.0, 0.8, 1.0)}
    plan = jm.plan(PAIR, 100, masking=masking, targets={"total": lambda m: sum(m.params.values())})
    rate = plan.xs("A.rate", level="parameter")
    assert_errors(rate[:2], np.sqrt([(1 + 1 / known) / 100 for known in (1, 0.2)]))
    assert rate.loc[1.0, ["std_error", "n_needed", "cost"]].eq(np.inf).all()
    assert_errors(plan.xs("total", level="parameter"), 0.2)


@pytest.mark.longest
@pytest.mark.slow
def test_a_plan_predicts_a_study():
    truth = jm.Model("series(A, B)", {"A": jm.Weibull(1.2, 900), "B": jm.Weibull(3, 700)})
    design = {
        "observation": jm.Observation(stop_time=700),
        "masking": jm.RandomMasking(0.4),
        "targets": {"B10": lambda m: m.quantile(0.1)},
    }
    plan, summary = jm.plan(truth, 2000, **design), jm.study(truth, 2000, replications=3000, **design).summary()
    error = np.hypot(summary["variance_mcse"], 2 * plan["std_error"] * plan["std_error_mcse"])
    assert (np.abs(summary["variance"] - plan["std_error"] ** 2) < 4.5 * error).all()


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        (PAIR, {"masking": jm.RandomMasking(0.3), "fit_masking": "estimate"}, "the odds have true values"),
        (PAIR, {"fixed": {"A.rate": 3}}, "breaks the constraint on A.rate"),
        (PAIR, {"precision": 0}, "precision cannot be"),
        (jm.Model("A", jm.Gompertz(0, 1)), {}, "A.shape on a boundary"),
        (jm.Model("A", jm.Weibull3(1.5, 1, 1)), {}, "A.location is infinite"),
    ],
)
def test_a_plan_that_would_mislead_is_refused(truth, options, message):
    with pytest.raises(jm.DataError, match=message):
        jm.plan(truth, 100, **options)
