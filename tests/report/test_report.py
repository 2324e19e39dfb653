"""Plots, and the report in a real browser."""

import base64
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright
from scipy import optimize, stats

import jaxmask as jm
from jaxmask.diagnostics import empirical
from jaxmask.estimation import estimates_of
from jaxmask.table import life_data

SAVED = Path(__file__).parents[1] / "formats/fit-1.json"
NASTY = "<b>$x_1$"


def new_axes():
    return Figure().subplots()


def test_median_ranks_and_kaplan_meier():
    rng = np.random.default_rng(0)
    time, is_censored = rng.integers(1, 30, 60).astype(float), rng.random(60) < 0.4
    ranks = empirical(life_data(jm.read({"time": np.arange(1.0, 31)})))
    np.testing.assert_allclose(ranks.position, stats.beta.median(np.arange(1, 31), np.arange(30, 0, -1)), atol=2e-3)
    seen = empirical(life_data(jm.read({"time": time, "status": np.where(is_censored, "right", "exact")})))
    want = stats.ecdf(stats.CensoredData.right_censored(time, is_censored)).cdf
    assert seen.method == "Kaplan-Meier"
    np.testing.assert_allclose(seen.failed, want.evaluate(seen.age))
    late = empirical(life_data(jm.read({"time": [2, 3, 5, 6], "entry": [0, 0, 2.5, 4]})))
    np.testing.assert_allclose(late.failed, [1 / 2, 3 / 4, 7 / 8, 1])


def test_turnbull_on_single_inspections_is_the_isotonic_regression():
    ages, failed = np.arange(1.0, 7), np.array([1, 4, 2, 5, 9, 7])
    table = {"time": np.tile(ages, 2), "status": ["left"] * 6 + ["right"] * 6, "count": [*failed, *(10 - failed)]}
    seen = empirical(life_data(jm.read(table)))
    at_ages = seen.failed[np.searchsorted(seen.age, ages, "right") - 1]
    np.testing.assert_allclose(at_ages, optimize.isotonic_regression(failed / 10).x, atol=1e-4)


def test_plots_draw_the_numbers_of_the_fit_on_the_axes_given(guo):
    ax = new_axes()
    assert jm.plot_fit(guo, ax=ax) is ax
    points, line = ax.lines
    np.testing.assert_allclose(points.get_ydata(), (np.arange(1, 31) - 0.3) / 30.4)
    np.testing.assert_allclose(line.get_ydata(), 1 - guo.model.reliability(np.asarray(line.get_xdata())))
    (line,) = jm.plot_hazard(guo, "2", until=100, ax=new_axes()).lines
    np.testing.assert_allclose(line.get_ydata(), guo.model.lifetimes["2"].hazard(np.asarray(line.get_xdata())))
    x, y = jm.plot_profile(guo, "1.shape", ax=new_axes()).lines[0].get_data()
    assert y[3] == pytest.approx(
        jm.fit(guo.model, estimates_of(guo).table, fixed={"1.shape": x[3]}).loglik - guo.loglik, abs=1e-3
    )
    outer = jm.plot_contour(guo, "1.shape", "1.scale", ax=new_axes()).collections[-1].get_paths()[-1].vertices[0]
    held = jm.fit(guo.model, estimates_of(guo).table, fixed=dict(zip(("1.shape", "1.scale"), outer, strict=True)))
    assert 2 * (guo.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 2), rel=0.02)


@pytest.mark.parametrize(
    ("paper", "law"),
    [
        ("weibull", stats.weibull_min(2, scale=300)),
        ("lognormal", stats.lognorm(1, scale=300)),
        ("loglogistic", stats.fisk(2, scale=300)),
        ("exponential", stats.expon(scale=400)),
    ],
)
def test_a_family_is_straight_on_its_own_paper(guo, paper, law):
    ages = np.array([50, 200, 450])
    a, b, c = jm.plot_probability(guo, paper, ax=new_axes()).transData.transform(np.column_stack([ages, law.cdf(ages)]))
    assert np.divide(*(b - a)) == pytest.approx(np.divide(*(c - a)))


def test_blocks_of_a_diagram_do_not_overlap():
    ax = jm.plot_structure(
        "series(a, k_of_n(2, b, c, parallel(d, 'a long name')), bridge(e, f, series(g, h), i, j))", ax=new_axes()
    )
    boxes = [patch.get_bbox() for patch in ax.patches]
    assert len(boxes) == 11 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert "2 of 3" in [text.get_text() for text in ax.texts]


@pytest.fixture(scope="module")
def page(guo, tmp_path_factory):
    frame, path = estimates_of(guo).table.to_frame(), tmp_path_factory.mktemp("report") / "report.html"
    frame["causes"] = frame["causes"].str.replace("3", "_c").str.replace("1", NASTY)
    frame.loc[29, ["status", "causes"]] = "right", None
    fit = jm.fit(jm.Model(jm.series(NASTY, "2", "_c"), jm.Weibull), frame)
    jm.write_report(fit, path, method="wald")
    return path


def test_the_report_in_chromium(page):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        tab, requests = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page(), []
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("console", lambda message: requests.append(message.text))
        tab.goto(page.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]
        headings = ["Findings", "Warnings", "Life", "Failure modes", "Model and data", "Assumptions"]
        assert tab.locator("h2").all_inner_texts() == [*headings, "To reproduce this page"]
        assert tab.locator("img").first.bounding_box()["y"] < tab.locator("table").first.bounding_box()["y"]
        tab.emulate_media(media="print")
        tab.set_viewport_size({"width": 665, "height": 1000})  # A4 within its margins
        assert tab.evaluate("document.documentElement.scrollWidth") <= 665
        tab.emulate_media(media="screen")
        assert tab.locator("b").all_inner_texts() == ["System:", "Data:", "Read:", "Status:"]
        assert f"{NASTY}.shape" in tab.locator("td").all_inner_texts() and NASTY in tab.locator("pre").inner_text()
        sources = tab.evaluate("[...document.images].filter(image => image.naturalWidth).map(image => image.src)")
        tab.set_viewport_size({"width": 380, "height": 700})
        assert tab.evaluate("document.documentElement.scrollWidth") <= 380
    texts = [
        [text.strip() for text in ElementTree.fromstring(base64.b64decode(source.split(",")[1])).itertext()]
        for source in sources
    ]
    assert len(texts) == 6 and sum(NASTY in own and "_c" in own for own in texts) >= 4
    assert any(text.startswith(f"{NASTY}: Weibull") for text in texts[0])


def test_the_report_of_a_fit_without_estimates_says_so_first(tmp_path):
    with pytest.warns(jm.FitWarning):
        fit = jm.fit(jm.Model("A", jm.Weibull), {"time": [5, 5, 5]})
    jm.write_report(fit, tmp_path / "report.html", test_fit=True)
    top = (tmp_path / "report.html").read_text().partition("<h2>Life")[0]
    assert "no single estimate" in top and "keeps rising" in top and "Left out: a test of fit" in top


def test_the_command_draws_modes_and_refuses_what_does_not_go_with_them(run, tmp_path):
    assert run("plot", SAVED, "modes", "--component", "2", "--method", "wald", "-o", tmp_path / "m.svg")[0] == 0
    picture = (tmp_path / "m.svg").read_text(encoding="utf-8")
    assert "2: Weibull, shape" in picture and "1: Weibull" not in picture
    assert "--wrong does not go" in run("plot", SAVED, "modes", "--wrong", 0.1, "-o", tmp_path / "m.svg")[2]


@pytest.mark.slow
def test_the_command_draws_the_sensitivity_to_wrong_diagnoses(run, tmp_path):
    words = "plot", SAVED, "sensitivity", "--parameter", "1.shape", "-o", tmp_path / "w.svg", "--wrong"
    assert run(*words, 0.2)[0] == 0 and "share taken for another" in (tmp_path / "w.svg").read_text(encoding="utf-8")
    code, _, error = run(*words, 1.5)
    assert code == 2 and "1.5" in error
