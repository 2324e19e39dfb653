"""The code that users are shown runs."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxmask as jm

ROOT = Path(__file__).parents[1]


def python_blocks(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL))


def test_the_python_in_the_manual(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {"__name__": "manual"}
    exec(python_blocks("docs/api.md"), names)
    assert names["fit"].status == "converged" and len(names["fits"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize("page", ["answers", "models", "bayes", "tutorial", "report", "sampled-rows", "families"])
def test_the_python_on_a_page(monkeypatch, tmp_path, page):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    exec(python_blocks(f"docs/{page}.md"), names)
    assert names["posterior"].divergences == 0 if page == "bayes" else names["fit"].status == "converged"
    if page == "tutorial":
        text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
        assert "{:.0f} days ({:.0f} to {:.0f})".format(*names["life"].iloc[0]) in text
        assert all("{:.2f} ({:.2f} to {:.2f})".format(*own.iloc[0]) in text for own in names["options"].values())
        assert names["order"].index[0] == "seal" and f"| {names['ahead']['estimate']['total']:.0f} (" in text


@pytest.mark.longest
@pytest.mark.slow
@pytest.mark.parametrize("page", ["step-stress", "dependence"])
def test_the_python_on_further_models(monkeypatch, tmp_path, page):
    monkeypatch.chdir(tmp_path)
    exec(python_blocks(f"docs/{page}.md"), names := {})
    assert names["fit"].status == "converged"


@pytest.mark.longest
@pytest.mark.slow
def test_the_python_on_an_engineers_questions(monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(python_blocks("docs/questions.md"), names := {})
    assert names["fit"].status == "converged" and len(names["ahead"]) == 6 * 3


@pytest.mark.longest
@pytest.mark.slow
def test_the_walk_through_quotes_what_its_commands_print(run, monkeypatch, tmp_path):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/walk-through.md").read_text(encoding="utf-8")
    steps = re.findall(r"```console\n\$ jaxmask (.*?)\n(.*?)```(.*?)(?=```|\Z)", page, re.DOTALL)
    assert len(steps) == page.count("$ jaxmask") > 0
    for command, quoted, prose in steps:
        code, printed, _ = run(*shlex.split(command))
        assert code == 0, command
        assert re.fullmatch(".*".join(map(re.escape, quoted.split("...\n"))), printed, re.DOTALL), printed
        # A figure in bold is one of the output above it, rounded.
        numbers = [float(number) for number in re.findall(r"\d+\.?\d*", quoted)]
        for figure, percent in re.findall(r"\*\*([\d.]+)(%?)\*\*", prose):
            digits = len(figure.partition(".")[2])
            assert float(figure) in [round(number * (100 if percent else 1), digits) for number in numbers], command
    [finding] = re.findall(r"^> (.*)", page, re.MULTILINE)
    assert finding in (tmp_path / "pumps.html").read_text(encoding="utf-8")
    assert (tmp_path / "modes.png").read_bytes().startswith(b"\x89PNG")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    pages = sorted((ROOT / "docs").glob("*.md"))
    for page in [ROOT / "README.md", ROOT / "examples/README.md", *pages]:
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, path, anchor)
    manual = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    assert [page.name for page in pages if f"(docs/{page.name})" not in manual] == []


def test_every_public_name_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in jm.__all__ if not re.search(rf"(`|jm\.){name}\b", manual)] == []


@pytest.mark.parametrize(
    ("script", "figures"), [("guo2013", ["-99.7430", "-99.6779"]), ("tan2007", ["-19.246461", "-19.321040"])]
)
def test_examples_show_our_values_beside_the_printed_ones(capsys, script, figures):
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"))
    assert re.search(r" +".join(figures), capsys.readouterr().out)


@pytest.mark.longest
@pytest.mark.slow
def test_the_python_on_studies(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    exec(python_blocks("docs/studies.md").replace("10_000", "20"), names)
    assert len(names["study"].summary()) == 2 * 2 * 5


@pytest.mark.longest
@pytest.mark.slow
def test_the_study_of_guess_et_al_in_small(monkeypatch, tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "guess1991.py"))
    example["main"](10, tmp_path)
    assert "closed form agrees" in capsys.readouterr().out and (tmp_path / "guess1991_mse.png").exists()


@pytest.mark.slow
def test_the_python_in_the_readme():
    names = {}
    exec(python_blocks("README.md"), names)
    assert names["fit"].status == "converged"
    shapes = names["estimates"].params["A.shape"]
    assert names["estimates"].converged.mean() > 0.99 and np.median(shapes) == pytest.approx(1.2, abs=0.03)
    study = (ROOT / "examples/five_line_study.py").read_text(encoding="utf-8").splitlines()[-5:]
    assert "\n".join(study) in python_blocks("README.md")


@pytest.mark.longest
@pytest.mark.slow
def test_the_python_for_jax_users():
    names = {}
    exec(python_blocks("docs/jax.md"), names)
    time = names["packed"].columns["time"]
    assert names["slopes"] @ time == pytest.approx(names["b10"](time))  # a B10 life grows as the ages do


def test_a_network_learns_the_scales_under_masking():
    shapes, error = runpy.run_path(str(ROOT / "examples/neural_scales.py"))["main"]()
    np.testing.assert_allclose(shapes, [2, 3], rtol=0.05)
    assert error < 0.05  # with no covariates it would be 0.25
