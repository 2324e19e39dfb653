"""The same fits on one core, on all cores, and on the GPUs or other devices that JAX finds.

With a GPU, install the extra `cuda` and run this as it is. Each setting is a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

ROUNDS = 2  # the settings take turns, as the pace of a shared machine drifts


def control() -> float:
    """Work that needs neither the interpreter nor memory: all that the cores of a shared machine can give just now."""
    values, began = np.linspace(0, 1, 2**16), time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda _: np.tan(np.sin(values)).sum(), range(600)))
    return time.perf_counter() - began


def work(names: list[str], times: int) -> None:
    import jax
    from workloads import WORKLOADS, as_table, draw, fitted

    found = {"control": (min(control() for _ in range(5)), 0.0)}
    for name in names:
        table, seconds = as_table(draw(name, 0, times), WORKLOADS[name].rows), []
        for _ in range(5):
            began = time.perf_counter()
            loglik = fitted(name, table).sum()
            seconds.append(time.perf_counter() - began)
        found[name] = (min(seconds[1:]), loglik)
    print(json.dumps([f"{jax.local_device_count()} x {jax.local_devices()[0].device_kind}", found]))


def compare() -> None:
    one_core = lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # noqa: E731
    on_cpu = os.environ | {"JAX_PLATFORMS": "cpu"}
    settings = {"one core": {"env": on_cpu, "preexec_fn": one_core}} if hasattr(os, "sched_setaffinity") else {}
    settings["all cores"] = {"env": on_cpu}
    ask = [sys.executable, "-c", "import jax; print(jax.default_backend())"]
    if (backend := subprocess.check_output(ask, text=True).strip()) != "cpu":
        settings[backend] = {}
    runs, devices = {label: [] for label in settings}, {}
    for label, options in list(settings.items()) * ROUNDS:
        devices[label], found = json.loads(subprocess.check_output([sys.executable, *sys.argv, "--work"], **options))
        runs[label].append(found)
    print("; ".join(f"{label}: {own}" for label, own in devices.items()))
    for name in found:
        best = {label: min(own[name] for own in rounds) for label, rounds in runs.items()}
        seconds, loglik = next(iter(best.values()))
        if not np.allclose([own for _, own in best.values()], loglik, rtol=1e-9):
            raise SystemExit(f"{name}: the settings reach different maxima: {best}")
        print(f"{name:9}", *(f"{label} {own:7.3f} s ({seconds / own:4.2f})  " for label, (own, _) in best.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["small", "medium", "huge", "inspected", "parallel"])
    parser.add_argument("--times", type=int, default=5, help="how many times the data of fitting.py")
    parser.add_argument("--work", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    work(arguments.workloads, arguments.times) if arguments.work else compare()
