"""Units of temperature in covariate terms."""

import warnings

import numpy as np
import pandas as pd
import pytest

import jaxmask as jm
from jaxmask.model import Arguments, input_columns, term_values_in, term_values_under

CELSIUS = np.array([85.0, 105.0, 125.0])
IN_UNIT = {"celsius": CELSIUS, "kelvin": CELSIUS + 273.15, "fahrenheit": CELSIUS * 1.8 + 32}


def model_with(term, **options):
    return jm.Model("A", jm.Weibull(2, 100), {term: 0.6}, **options)


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("function", ["arrhenius", "eyring"])
@pytest.mark.parametrize("unit", IN_UNIT)
def test_every_unit_gives_the_same_life(function, unit):
    use, _, test = IN_UNIT[unit]
    model = model_with(f"{function}(temp, {unit[0].upper()})", reference={"temp": use})
    factor = np.exp(0.6 * 11604.518 * (1 / 398.15 - 1 / 358.15)) * (358.15 / 398.15 if function == "eyring" else 1)
    assert f"A.{function}(temp, {unit})" in model.params
    assert model.at({"temp": test}).params["A.scale"] == pytest.approx(100 * factor, rel=1e-12)


@pytest.mark.parametrize(
    ("term", "values", "advice"),
    [
        ("arrhenius(temp_K)", [358, 378], "arrhenius(temp_K, kelvin)"),
        ("eyring(TempK)", [77, 90], "eyring(TempK, kelvin)"),
        ("arrhenius(temp)", [358, 378], "arrhenius(temp, kelvin)"),
        ("arrhenius(temp)", [77.15, 173.15], "arrhenius(temp, kelvin)"),
        ("arrhenius(degF)", [100, 150], "arrhenius(degF, fahrenheit)"),
        ("arrhenius(temp)", [185, 221, 257], "arrhenius(temp, fahrenheit)"),
        ("arrhenius(temp, kelvin)", [85, 125], "arrhenius(temp, celsius)"),
        ("arrhenius(temp_C, kelvin)", [85, 125], "arrhenius(temp_C, celsius)"),
        ("arrhenius(temp)", [190, 220, 260], None),
        ("arrhenius(tank)", [40, 60], None),
        ("arrhenius(celsius)", [358, 378], None),
        ("arrhenius(temp_K, celsius)", [358, 378], None),
        ("arrhenius(temp_K, kelvin)", [77, 90], None),
    ],
)
def test_a_column_that_seems_to_be_in_another_unit(term, values, advice):
    model = model_with(term)
    said = warnings_of(
        lambda: term_values_in(model, pd.DataFrame({input_columns(model)[0]: values}), Arguments("data"))
    )
    assert f"write {advice}." in said if advice else not said


def test_conditions_in_another_unit_than_the_data():
    kelvin, celsius = model_with("arrhenius(temp_K, kelvin)"), model_with("arrhenius(celsius)")
    assert "give 298.15" in warnings_of(lambda: kelvin.at({"temp_K": 25}))
    assert not warnings_of(lambda: term_values_under(kelvin, {"temp_K": 77}, data=pd.DataFrame({"temp_K": [90, 120]})))
    assert "give 25" in warnings_of(lambda: model_with("arrhenius(temp)").at({"temp": 298.15}))
    mild, hot = pd.DataFrame({"celsius": CELSIUS}), pd.DataFrame({"celsius": CELSIUS + 300})
    assert "give 25" in warnings_of(lambda: term_values_under(celsius, {"celsius": 298.15}, data=mild))
    assert not warnings_of(lambda: term_values_under(celsius, {"celsius": 298.15}, data=hot))
    referred = model_with("arrhenius(celsius)", reference={"celsius": 298.15})
    assert "reference: celsius" in warnings_of(lambda: term_values_in(referred, mild, Arguments("data")))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("arrhenius(temp, kelvn)", 'Did you mean "kelvin"'),
        ("log(temp, kelvin)", "takes one column"),
        ("eyring(temp, kelvin) + arrhenius(temp):volts", "differ in their unit"),
    ],
)
def test_bad_units_are_refused(terms, words):
    with pytest.raises(jm.DataError, match=words):
        jm.Model("A", jm.Weibull, terms)


def test_a_saved_fit_keeps_its_unit(tmp_path):
    truth = model_with("eyring(temp, kelvin)", reference={"temp": 358.15})
    data = jm.simulate(truth, 30, at={"temp": IN_UNIT["kelvin"]})
    fit = jm.fit(jm.Model("A", jm.Weibull, "eyring(temp, kelvin)"), data)
    fit.save(tmp_path / "fit.json")
    again = jm.load(tmp_path / "fit.json")
    assert again.model.at({"temp": 300}).params == fit.model.at({"temp": 300}).params
