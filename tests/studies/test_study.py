"""Ten exponential lives of rate 1 give the estimate 10 / Gamma(10), of which everything is known."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxmask as jm
from jaxmask._compiling import compiled
from jaxmask.execution import _executors
from jaxmask.simulation._packer import _replications
from jaxmask.solver import search_chunk

UNIT = jm.Model("A", jm.Exponential(rate=1))
TRIO = jm.Model("series(1, 2, 3)", jm.Exponential(rate=1))
MASKING = jm.MaskingSets({"1|2": 0.4, "1|2|3": 0.3})
MEAN_LIFE = {"mean life": lambda model: 1 / model.params["A.rate"]}
SAMPLES = Path(__file__).parents[1] / "formats"
TRIO_SCRIPT = """
import sys, jaxmask as jm
masking = jm.MaskingSets({"1|2": 0.4, "1|2|3": 0.3})
truth = jm.Model("series(1, 2, 3)", jm.Exponential(rate=1))
jm.study(truth, 10, replications=3000, masking=masking, chunk_size=20, checkpoint=sys.argv[1])
"""


def trio(**options):
    return jm.study(TRIO, 10, **{"replications": 3000, "masking": MASKING, **options})


@pytest.fixture(scope="module")
def masked():
    return trio()


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.estimates(), other.estimates(), check_exact=True)


def test_each_measure_and_its_error_against_the_exact_distribution():
    size, law, reach = 20_000, stats.invgamma(10, scale=10), np.exp(stats.norm.ppf(0.95) / np.sqrt(10))
    summary = jm.study(UNIT, 10, replications=size, targets=MEAN_LIFE, level=0.9).summary()
    coverage, spread = law.cdf(reach) - law.cdf(1 / reach), reach - 1 / reach
    moment = lambda power, about: law.expect(lambda x: (x - about) ** power)  # noqa: E731
    exact = {
        "bias": (1 / 9, law.std()),
        "variance": (law.var(), np.sqrt(moment(4, law.mean()) - law.var() ** 2)),
        "mse": (moment(2, 1), np.sqrt(moment(4, 1) - moment(2, 1) ** 2)),
        "median_bias": (law.median() - 1, 0.5 / law.pdf(law.median())),
        "coverage": (coverage, np.sqrt(coverage * (1 - coverage))),
        "width": (spread * law.mean(), spread * law.std()),
    }
    for measure, (value, deviation) in exact.items():
        assert summary.loc["A.rate", measure] == pytest.approx(value, abs=4.5 * deviation / np.sqrt(size))
        assert summary.loc["A.rate", f"{measure}_mcse"] == pytest.approx(deviation / np.sqrt(size), rel=0.3)
    life = summary.loc["mean life"]
    assert life["truth"] == 1 and abs(life["bias"]) < 4.5 * life["bias_mcse"]
    assert life["width"] == pytest.approx(2 * np.log(reach) * life["mean"], rel=1e-4)


def test_boundary_fits_count_and_the_rest_are_shown(masked):
    row, fits = masked.summary().loc["1.rate"], masked.estimates()
    assert row["boundary"] > 0 and row["not_identified"] > 0
    assert (row["used"], row["left_out"]) == (row["converged"] + row["boundary"], row["not_identified"])
    kept = fits[fits["status"] != "not_identified"]
    assert row["mean"] == pytest.approx(kept["1.rate"].mean())
    assert row["no_interval"] == (kept["1.rate"] == 0).sum() > 0
    with np.errstate(divide="ignore"):
        covers = np.abs(np.log(kept["1.rate"])) < 1.959964 * kept["1.rate.std_error"] / kept["1.rate"]
    assert row["coverage"] == pytest.approx(covers.mean())
    assert f"{row['not_identified']:,.0f} not_identified" in str(masked) and "<table>" in masked._repr_html_()


def test_the_user_sets_the_rule(masked):
    fits = masked.estimates()
    assert masked.summary(keep=["converged"]).loc["3.rate", "used"] == (fits["status"] == "converged").sum()
    assert masked.summary(keep=lambda own: own["3.rate"] > 1).loc["3.rate", "mean"] == pytest.approx(
        fits["3.rate"][fits["3.rate"] > 1].mean()
    )
    assert masked.summary(keep=[])["left_out"].eq(3000).all()


def test_a_replication_can_be_drawn_and_fitted_again(masked):
    fits = masked.estimates().query("status == 'converged'")
    for index in fits.index[[0, -1]]:
        fit = jm.fit(jm.Model("series(1, 2, 3)", jm.Exponential), masked.data(index))
        assert fit.params == pytest.approx(fits.loc[index, list(fit.params)].to_dict(), rel=1e-7)
    pd.testing.assert_frame_equal(masked.data(0).to_frame(), jm.simulate(TRIO, 10, masking=MASKING).to_frame())


@pytest.mark.parametrize("chunk_size", [77, 3000])
def test_the_chunk_size_changes_nothing(masked, chunk_size):
    assert_same(trio(chunk_size=chunk_size), masked)


def test_a_grid_compiles_once_and_its_cells_equal_single_studies(masked):
    programs = [compiled(own, 0, 1).__wrapped__ for own in (_replications, search_chunk)]
    before = [own._cache_size() for own in programs]
    sets = {0.1: jm.MaskingSets({"1|2": 0.1, "1|2|3": 0.0}), 0.7: MASKING}
    truths = {"slow": jm.Model("series(1, 2, 3)", jm.Exponential(rate=0.5)), "fast": TRIO}
    grid = jm.study(truths, 10, replications=500, masking=sets)
    assert [own._cache_size() for own in programs] == before and min(before) > 0
    assert grid.summary().index.names == ["truth", "masking", "parameter"]
    pd.testing.assert_frame_equal(grid.estimates().xs("fast").xs(0.7), masked.estimates()[:500], check_index_type=False)
    pd.testing.assert_frame_equal(grid.data(7, truth="fast", masking=0.7).to_frame(), masked.data(7).to_frame())
    with pytest.raises(jm.DataError, match="truth and masking"):
        grid.data(7)


@pytest.mark.slow
def test_a_wrong_model_is_judged_by_its_targets():
    """An exponential fitted to the whole system has the system's mean life, which for this pair is 1.5."""
    truth = jm.Model("parallel(A, B)", jm.Exponential(rate=1))
    targets = {"median": lambda model: model.quantile(0.5)}
    summary = jm.study(
        truth, 10, replications=5000, model=jm.Model("system", jm.Exponential), targets=targets
    ).summary()
    row = summary.loc["median"]
    assert row["truth"] == pytest.approx(-np.log(1 - np.sqrt(0.5)))
    assert row["mean"] == pytest.approx(1.5 * np.log(2), abs=4.5 * row["bias_mcse"])
    assert summary.loc["system.rate", ["truth", "bias", "coverage"]].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications cannot be"),
        ({"keep": ["convergd"]}, 'Did you mean "converged"'),
        ({"examined": []}, "no values"),
        ({"examined": [0.1, 0.1]}, "a value twice"),
        ({"executor": "cluster"}, "distributed.Client"),
        ({"targets": {"status": lambda model: 1.0}}, "another column"),
        ({"targets": {"both": lambda model: np.ones(2)}}, "gives an array"),
        ({"targets": {"plain": lambda model: float(model.params["1.rate"])}}, "jax.numpy"),
        ({"model": jm.Model("series(1, 2)", jm.Weibull)}, "the same ones"),
        ({"model": jm.Model("parallel(1, 2, 3)", jm.Weibull), "examined": 0.5}, "could be impossible"),
    ],
)
def test_bad_studies_are_refused(options, message):
    with pytest.raises(jm.DataError, match=message):
        trio(**options)


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_result(masked, tmp_path):
    """The first process also spreads its chunks over two devices."""
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "2"}
    with subprocess.Popen([sys.executable, "-c", TRIO_SCRIPT, tmp_path], env=environment) as process:
        while process.poll() is None and len(list(tmp_path.glob("chunk-*"))) < 20:
            time.sleep(0.005)
        process.kill()
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("chunk-*")}
    assert 20 <= len(before) < 150
    assert_same(trio(checkpoint=tmp_path), masked)
    assert before.items() <= {path: path.stat().st_mtime_ns for path in tmp_path.glob("chunk-*")}.items()


def test_a_damaged_chunk_is_run_again(masked, tmp_path):
    trio(checkpoint=tmp_path, chunk_size=1000)
    path = tmp_path / "chunk-0-1000-2000.npz"
    content = bytearray(path.read_bytes())
    content[5000] ^= 1
    path.write_bytes(content)
    with pytest.warns(UserWarning, match="chunk-0-1000-2000.npz is damaged"):
        assert_same(trio(checkpoint=tmp_path, chunk_size=1000), masked)


def stored_study(folder, **options):
    truth = jm.Model("series(A, B)", {"A": jm.Exponential(1), "B": jm.Exponential(2)})
    observation = jm.Mixture([(0.5, jm.Observation(censoring=jm.Exponential(0.5))), (0.5, jm.Observation(entry=0.1))])
    given = {
        "replications": 6,
        "observation": observation,
        "masking": jm.RandomMasking(0.3),
        "examined": 0.2,
        "targets": MEAN_LIFE,
        "seed": 7,
    }
    return jm.study(truth, 12, **given | options, checkpoint=folder)


def test_a_checkpoint_of_format_1_opens_and_the_random_stream_is_unchanged(tmp_path, monkeypatch):
    fresh = stored_study(None)
    monkeypatch.setattr(_executors, "run_chunk", None)  # so all of it must come from the files
    stored = stored_study(shutil.copytree(SAMPLES / "checkpoint-1", tmp_path / "copy"))
    pd.testing.assert_frame_equal(stored.estimates(), fresh.estimates(), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"seed": 8}, "seed"),
        ({"replications": 7}, "replications"),
        ({"masking": jm.RandomMasking(0.31)}, "masking"),
        ({"masking": jm.CutMasking(0.3)}, "masking"),
        ({"observation": None}, "observation"),
        ({"fixed": {"B.rate": 2}}, "fixed"),
        ({"tied": [["A.rate", "B.rate"]]}, "tied"),
        ({"model": jm.Model("series(A, B)", jm.Weibull), "targets": None}, "model"),
        ({"targets": {"mean life": lambda model: model.params["A.rate"]}}, "targets"),
    ],
)
def test_a_checkpoint_of_a_different_study_is_refused(tmp_path, options, place):
    with pytest.raises(jm.DataError, match=f"different study: it differs in {place}"):
        stored_study(shutil.copytree(SAMPLES / "checkpoint-1", tmp_path / "copy"), **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [("{", "damaged"), (json.dumps({"format": "jaxmask study checkpoint", "version": 3}), "newer jaxmask")],
)
def test_an_unreadable_checkpoint_is_refused(tmp_path, content, message):
    (tmp_path / "study.json").write_text(content)
    with pytest.raises(jm.DataError, match=message):
        trio(checkpoint=tmp_path)


@pytest.mark.longest
@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_result(masked, tmp_path, run):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        victim, folder, has_ended, at_death = (
            next(iter(client.run(os.getpid).values())),
            tmp_path / "chunks",
            threading.Event(),
            [],
        )

        def kill():
            while len(list(folder.glob("chunk-*"))) < 10 and not has_ended.wait(0.005):
                pass
            os.kill(victim, signal.SIGKILL)
            at_death.append(len(list(folder.glob("chunk-*"))))

        killer = threading.Thread(target=kill)
        killer.start()
        try:
            study = trio(executor=client, chunk_size=30, checkpoint=folder)
        finally:
            has_ended.set()
            killer.join()
        assert 10 <= at_death[0] < 100
        assert_same(study, masked)

        (tmp_path / "s.toml").write_text(
            'truth = "Exponential(rate=1)"\nn = 10\nreplications = 50\n'
            'targets.R = {reliability = 1, component = "unit"}'
        )
        remote = run("study", tmp_path / "s.toml", "--scheduler", cluster.scheduler_address)
        assert remote[:2] == run("study", tmp_path / "s.toml")[:2] and remote[0] == 0


def test_the_progress_bar_shows_the_time_left(capsys):
    trio(progress=True)
    bar = capsys.readouterr().err
    assert "100%" in bar and "left" in bar


def test_a_plot_shows_the_summary_and_keeps_names_as_text(tmp_path):
    name, figure = "_<b>$x_{$", Figure()
    study = jm.study(UNIT, 10, replications=200, examined=[0.5, 0.0], targets={name: MEAN_LIFE["mean life"]})
    ax = jm.plot_study(study, "mse", ax=figure.subplots())
    figure.savefig(tmp_path / "plot.png")  # as mathematics, the name would not parse
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["A.rate", name]
    want = study.summary().xs(name, level="parameter")["mse"].sort_index()
    np.testing.assert_allclose(ax.containers[1].lines[0].get_xydata(), np.column_stack([want.index, want]))
    with pytest.raises(jm.DataError, match='no "n" to plot'):
        jm.plot_study(study, "bias", "n")


@pytest.mark.slow
def test_worker_processes_give_the_replications_of_threads(monkeypatch):
    truth = jm.Model("A", jm.Exponential(2.0))
    on_threads = jm.study(truth, 10, replications=50, chunk_size=20).estimates()
    monkeypatch.setattr(_executors, "_ROWS_FOR_PROCESSES", 0)
    monkeypatch.setattr(_executors, "cores", lambda: 2)
    monkeypatch.setattr(_executors, "run_chunk", None)  # so this process can fit nothing
    assert jm.study(truth, 10, replications=50, chunk_size=20).estimates().equals(on_threads)
