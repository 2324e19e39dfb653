"""Interrupts, and processes that die."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pytest

import jaxmask as jm
from jaxmask._threads import mark_as_worker
from jaxmask.bayes import _gibbs_chains
from jaxmask.execution import _cluster, _executors, _processes
from jaxmask.execution._tasks import Chunk

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses the signals of POSIX")
UNIT = jm.Model("A", jm.Exponential(2.0))
TABLE = {"time": [1, 2, 3, 5], "causes": ["A"] * 4}
# Stands for a call into XLA: it lets other threads run, and never returns to Python.
STUCK = """
import hashlib, sys
from jaxmask.cli import _study, main
def work(*_):
    print(flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
_study.read_study = work
main()
"""
IMPORTING = """
import os, signal, sys, _jaxmask_command
sys.addaudithook(lambda event, args: event == "import" and args[0] == "jax" and os.kill(os.getpid(), signal.SIGINT))
_jaxmask_command.main()
"""


@contextmanager
def started(*words):
    """In a process group of its own, as a shell's job is."""
    heeding = "import os, signal, sys; signal.signal(2, signal.SIG_DFL); os.execv(sys.executable, sys.argv[1:])"
    command = [sys.executable, "-c", heeding, sys.executable, *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_ctrl_c_is_quiet_during_the_imports():
    with started("-c", IMPORTING, "--version") as process:
        assert process.communicate(timeout=120) == (b"", b"") and process.returncode == 130


def test_ctrl_c_ends_a_call_that_python_cannot_interrupt():
    with started("-c", STUCK, "study", "any.toml") as process:
        process.stdout.readline()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120) == (b"", b"") and process.returncode == 130


@pytest.mark.slow
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (9, -9)])
def test_a_study_that_is_ended_leaves_no_worker(tmp_path, number, code):
    (tmp_path / "s.toml").write_text('truth = "Exponential(rate=1)"\nn = 100000\nreplications = 1000000')
    with started("-m", "jaxmask", "study", tmp_path / "s.toml", "--workers", 2) as process:
        while sum("popen_loky" in " ".join(own.cmdline()) for own in psutil.Process(process.pid).children()) < 2:
            assert process.poll() is None
            time.sleep(0.1)
        time.sleep(0.5)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        # The pipes close only when every process that has inherited them is gone.
        err = process.communicate(timeout=120)[1]
        assert process.returncode == code and (code < 0 or err == b"")


@pytest.mark.slow
def test_a_worker_that_dies_changes_no_result(monkeypatch, tmp_path):
    parent, mark = os.getpid(), tmp_path / "died"

    def rate(model):
        if os.getpid() != parent and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return model.lifetimes["A"].rate

    def study():
        return jm.study(UNIT, 10, replications=90, chunk_size=10, targets={"rate": rate}, workers=2).estimates()

    on_threads = study()
    monkeypatch.setattr(_executors, "_ROWS_FOR_PROCESSES", 0)
    with pytest.warns(UserWarning, match="worker process died"):
        assert study().equals(on_threads)


def test_workers_that_keep_dying_give_one_message(monkeypatch):

    def die(*_):
        raise BrokenExecutor

    monkeypatch.setattr(_processes, "_pool", ThreadPoolExecutor)
    monkeypatch.setattr(_processes, "run_pickled", die)
    with pytest.warns(UserWarning, match="died"), pytest.raises(jm.DataError, match="died 3 times"):
        list(_processes.on_processes([b""], [Chunk(0, 0, 5)], 2))


@pytest.mark.slow
def test_a_cluster_with_no_worker_or_another_version_is_named(monkeypatch, tmp_path):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(_cluster, "_SECONDS_FOR_A_WORKER", 0)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        with pytest.warns(UserWarning, match="no workers"), pytest.raises(jm.DataError, match="has no workers"):
            jm.study(UNIT, 10, replications=5, executor=client)

        (tmp_path / "jaxmask").mkdir()
        (tmp_path / "jaxmask/__init__.py").touch()
        cluster.scale(1)
        client.wait_for_workers(1)
        (worker,) = client.run(lambda folder: __import__("sys").path.insert(0, folder), str(tmp_path))
        client.run(lambda: __import__("sys").modules.pop("jaxmask", None) and None)
        with pytest.raises(jm.DataError, match=f"worker at {worker} has jaxmask"):
            jm.study(UNIT, 10, replications=5, executor=client)


@pytest.mark.slow
def test_a_scheduler_that_goes_is_named(monkeypatch):
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        looks = iter([lambda: None, lambda: None, cluster.close])  # the third is with chunks in flight
        monkeypatch.setattr(_cluster.Cluster, "check_waiting", lambda _: next(looks, lambda: None)())
        with Client(cluster.scheduler_address, timeout=5) as client, pytest.raises(jm.DataError, match="has gone"):
            jm.study(UNIT, 10, replications=5, executor=client)


@pytest.mark.slow
def test_the_gibbs_sampler_can_stop_between_calls_which_change_no_draw(monkeypatch):
    def draws(**more):
        return jm.sample_components(
            TABLE | {"lot": 1}, by="lot", **{"burn_in": 50, "thin": 7, "draws": 300} | more
        ).draws

    whole = draws()
    monkeypatch.setattr(_gibbs_chains, "_ROW_STEPS_AT_ONCE", 1000)
    assert draws().equals(whole)

    stop = threading.Event()
    monkeypatch.setattr(_gibbs_chains, "compiled", lambda *own, real=_gibbs_chains.compiled: stop.set() or real(*own))
    with ThreadPoolExecutor(1, initializer=mark_as_worker, initargs=(stop,)) as pool, pytest.raises(CancelledError):
        pool.submit(draws, chains=1, burn_in=10**6).result()
