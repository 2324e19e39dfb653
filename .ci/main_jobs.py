"""The main jobs, through the installed program. Run it in an empty folder, with `base` or `extras`."""

import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
DATA = ROOT / "examples/data/guo2013_series.csv"
STUDY = 'truth = "Exponential(rate=1)"\nn = [10, 20]\nreplications = 60\n'


def jaxmask(*words: object, code: int = 0) -> str:
    print("jaxmask", *words, flush=True)
    command = [Path(sys.executable).with_name("jaxmask"), *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
    return " ".join((done.stderr if code else done.stdout).split())


def fits_guo(path: object, *options: str) -> None:
    assert "1.shape Weibull 1.2576 " in jaxmask("fit", path, *options)


def base() -> None:
    assert "--report" in jaxmask("fit", "--help")
    assert "takes one value" in jaxmask("fit", DATA, "--level", 0.9, "--level", 0.8, code=2)
    assert "bayes" in jaxmask("sample", DATA, code=2)
    fits_guo(DATA, "--report", "report.html", "--save", "fit.json")
    assert "<img" in Path("report.html").read_text(encoding="utf-8")
    assert "Mean life" in jaxmask("predict", "fit.json", "--method", "wald")

    pd.read_csv(DATA).to_excel("data.xlsx", index=False)
    fits_guo("data.xlsx")
    assert "time,status" in jaxmask("convert", ROOT / "tests/formats/returns.xls")

    assert "time,status" in jaxmask("simulate", "study.toml", "-n", 10)
    assert "120 converged" in jaxmask("study", "study.toml", "--summary", "threads.csv", "--plot", "study.png")
    # So many rows run on worker processes.
    Path("large.toml").write_text('truth = "Exponential(rate=1)"\nn = 1000\nreplications = 34000\n')
    assert "34,000 converged" in jaxmask("study", "large.toml", "--workers", 2)


def extras() -> None:
    from distributed import LocalCluster

    import jaxmask as jm

    pd.read_csv(DATA).to_parquet("data.parquet")
    fits_guo("data.parquet")
    assert "1.rate " in jaxmask("sample", DATA, "--dist", "exponential", "--save", "posterior.json")
    posterior = jm.load("posterior.json")
    assert isinstance(posterior, jm.Posterior)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        assert "1.rate" in posterior.to_arviz().posterior

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        jaxmask("study", "study.toml", "--scheduler", cluster.scheduler_address, "--summary", "cluster.csv")
    assert Path("cluster.csv").read_text() == Path("threads.csv").read_text()


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]} and JAX {version('jax')}")
    Path("study.toml").write_text(STUDY)
    {"base": base, "extras": extras}[sys.argv[1]]()
