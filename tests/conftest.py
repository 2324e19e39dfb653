import os
import sys
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

import jaxmask as jm
from jaxmask.cli import main

os.environ["MPLBACKEND"] = "agg"
jax.config.update("jax_numpy_rank_promotion", "raise")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compiling is most of the run, so all its processes share one cache: the caller's, or a new and private one."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder.name
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.2"
    jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    def command(*words, table=None):
        if table is not None:
            (tmp_path / "t.csv").write_text(table)
            words = ("fit", tmp_path / "t.csv", *words)
        monkeypatch.setattr(sys, "argv", ["jaxmask", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture(scope="session")
def guo():
    """The series example of Guo et al., whose programs many tests share."""
    return jm.fit(
        jm.Model("series(1, 2, 3)", jm.Weibull), Path(__file__).parents[1] / "examples/data/guo2013_series.csv"
    )
