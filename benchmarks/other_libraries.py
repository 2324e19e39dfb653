"""A plain Weibull fit with right censoring, beside lifelines and surpyval. Each library has a process of its own."""

import machine  # isort: skip

import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

SIZES = (100, 10_000, 1_000_000)
Fitter = Callable[[np.ndarray, np.ndarray], float]  # from ages and flags of failure to the shape


def load(library: str) -> Fitter:
    """Each computes standard errors too."""
    if library == "jaxmask":
        import jaxmask as jm

        model = jm.Model("A", jm.Weibull)
        return lambda age, has_failed: jm.fit(model, {"time": age, "failed": has_failed}).params["A.shape"]
    if library == "lifelines":
        from lifelines import WeibullFitter

        return lambda age, has_failed: WeibullFitter().fit(age, has_failed).rho_
    from surpyval import Weibull

    return lambda age, has_failed: Weibull.fit(age, c=1 - has_failed).beta


def measure(library: str, size: int) -> None:
    began = time.perf_counter()
    fit, seconds = load(library), []
    imported = time.perf_counter() - began
    for seed in range(4 if size < 1_000_000 else 2):
        life = 100 * np.random.default_rng(seed).weibull(1.5, size)
        began = time.perf_counter()
        shape = fit(np.minimum(life, 140), (life < 140).astype(int))
        seconds.append(time.perf_counter() - began)
    print(imported + seconds[0], min(seconds[1:]), shape)


if __name__ == "__main__":
    if sys.argv[2:] and sys.argv[2].isdigit() and sys.argv[1] != "--cores":
        measure(sys.argv[1], int(sys.argv[2]))
        sys.exit()
    print(f"On {machine.CORES} core(s): the import and the first fit together, and then a later fit.")
    for size in SIZES:
        shapes = []
        for library in ("jaxmask", "lifelines", "surpyval"):
            words = [sys.executable, __file__, library, str(size), "--cores", str(machine.CORES)]
            first, later, shape = map(float, subprocess.check_output(words).split()[-3:])
            print(f"{size:9,} rows  {library:10} first {first:6.2f} s   later {later * 1e3:9,.1f} ms", flush=True)
            shapes.append(shape)
        if np.ptp(shapes) > 1e-3:
            raise SystemExit(f"the libraries find different shapes: {shapes}")
