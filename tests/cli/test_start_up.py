import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from oracle import masked_series

import jaxmask as jm
from jaxmask import _cache

DATA = Path(__file__).parents[2] / "examples/data/guo2013_series.csv"
COUNTING = """
import atexit, sys, jax
from jaxmask.cli import main
events = []
jax.monitoring.register_event_listener(lambda name, **_: events.append(name.rsplit("/")[-1]))
atexit.register(lambda: print(events.count("cache_hits"), events.count("compile_requests_use_cache")))
main()
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache only on Linux")


def fit_with_cache(home):
    settings = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    command = [sys.executable, "-c", COUNTING, "fit", DATA, "--dist", "exponential"]
    done = subprocess.run(command, env=settings | {"XDG_CACHE_HOME": str(home)}, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    *table, counts = done.stdout.splitlines()
    hits, requests = map(int, counts.split())
    return table, hits, requests


@on_linux
@pytest.mark.slow
def test_a_repeated_command_compiles_nothing_and_a_damaged_cache_mends_itself(tmp_path):
    table, hits, requests = fit_with_cache(tmp_path)
    assert hits == 0 < requests and (tmp_path / "jaxmask").stat().st_mode & 0o777 == 0o700
    assert fit_with_cache(tmp_path) == (table, requests, requests)
    for entry in tmp_path.glob("jaxmask/*/*"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert fit_with_cache(tmp_path) == (table, 0, requests)
    assert fit_with_cache(tmp_path) == (table, requests, requests)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    settings = {"jax_compilation_cache_dir": None, "jax_enable_compilation_cache": True}
    monkeypatch.setattr(_cache, "_setting", settings.get)
    monkeypatch.setattr(jax.config, "update", settings.__setitem__)
    return tmp_path, settings


@on_linux
def test_a_cache_that_is_shared_or_cannot_be_made_is_not_used(home):
    folder, settings = home[0] / "jaxmask", home[1]
    folder.write_text("a file in its place")
    assert _cache.use_cache() is None
    folder.unlink()
    folder.mkdir()
    folder.chmod(0o777)
    assert _cache.use_cache() is None and settings["jax_compilation_cache_dir"] is None
    folder.chmod(0o700)
    assert str(_cache.use_cache()) == settings["jax_compilation_cache_dir"]
    assert _cache.use_cache() is None  # a folder that is already chosen stays


@on_linux
def test_the_oldest_programs_make_room(home, monkeypatch):
    monkeypatch.setattr(_cache, "_MOST_BYTES", 25)
    (folder := home[0] / "jaxmask/compiled-elsewhere").mkdir(parents=True)
    for age in range(4):
        (folder / str(age)).write_bytes(bytes(10))
        os.utime(folder / str(age), (1000 - age,) * 2)
    _cache.use_cache()
    assert sorted(entry.name for entry in folder.iterdir()) == ["0", "1"]


def test_only_warnings_on_the_cache_are_kept_from_the_user(tmp_path):
    assert _cache.absorbs(tmp_path, "Error writing persistent compilation cache entry for 'jit_f': PermissionError")
    assert not _cache.absorbs(tmp_path, "no_maximum: the likelihood keeps rising")


def test_a_table_of_a_similar_size_compiles_nothing(caplog):
    model, rng = jm.Model("series(A, B)", jm.Weibull), np.random.default_rng(0)
    draw = lambda size: masked_series(rng, [0.9, 2], [90, 80], size, stop=200)[0]  # noqa: E731
    jm.fit(model, draw(30))
    with jax.log_compiles():
        for size in (21, 45, 60):
            jm.fit(model, draw(size))
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1.0)
        assert "Compiling" in caplog.text


@on_linux
def test_python_gets_the_same_cache_in_one_call_even_after_compiling(tmp_path):
    script = "import jax, jaxmask as jm; jax.jit(abs)(1.0); print(jm.use_cache()); jm.Weibull(2, 3).quantile(0.1)"
    settings = {name: own for name, own in os.environ.items() if not name.startswith("JAX_")}
    folder = subprocess.check_output([sys.executable, "-c", script], env=settings | {"XDG_CACHE_HOME": str(tmp_path)})
    assert Path(folder.decode().strip()).is_relative_to(tmp_path) and list(tmp_path.glob("jaxmask/*/jit__quantile*"))
