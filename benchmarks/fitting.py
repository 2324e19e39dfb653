"""Time for each fit, jaxmask beside SciPy, on the same data in one run."""

import machine  # isort: skip

import argparse
import time
import warnings

import baseline
import numpy as np
import other_baselines
from workloads import WORKLOADS, as_table, draw, fitted

import jaxmask as jm


def with_scipy(name: str, sample: baseline.Sample) -> float:
    work = WORKLOADS[name]
    if name == "inspected":
        return other_baselines.fit_inspected(sample)
    if name == "accelerated":
        return other_baselines.fit_families(sample, ["Accelerated"] * work.components)
    if work.families != ("Weibull",):
        return other_baselines.fit_families(sample, [work.family(j) for j in range(work.components)])
    return baseline.fit(sample, work.structure)[0]


def measure(name: str) -> str:
    fits, rows, _, baseline_fits, *_ = WORKLOADS[name]
    ours, theirs, gaps = [], [], []
    for seed in range(4):
        sample = draw(name, seed)
        sets = [baseline.Sample(*(x[..., i * rows : (i + 1) * rows] for x in sample)) for i in range(baseline_fits)]
        tables = [as_table(own, rows) for own in (sets if name == "single" else [sample])]
        began = time.perf_counter()
        logliks = np.concatenate([fitted(name, table) for table in tables])
        ours.append(time.perf_counter() - began)
        if seed:  # the first one compiled
            began = time.perf_counter()
            tops = np.array([with_scipy(name, own) for own in sets])
            theirs.append((time.perf_counter() - began) / baseline_fits)
            # SciPy's fixed rule for integrals is good to about a thousandth.
            gaps.extend((logliks[:baseline_fits] - tops) / ((5e-3 if name == "inspected" else 1e-4) + 1e-8 * abs(tops)))
    lower, higher = np.mean(np.array(gaps) < -1), np.mean(np.array(gaps) > 1)
    # A threshold has many maxima, so there the shares are only shown.
    if name != "threshold" and (lower > 0.01 or higher > 0.5):
        raise SystemExit(f"{name}: jaxmask and SciPy reach different maxima")
    each = min(ours[1:]) / fits
    return (
        f"{name:12} SciPy {min(theirs) * 1e6:9,.0f} us   jaxmask {each * 1e6:7,.0f} us   {min(theirs) / each:6.2f} "
        f"times as fast   first call {ours[0]:4.1f} s   maximum higher in {higher:.0%}, lower in {lower:.0%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--cores", type=int, default=machine.CORES)
    warnings.simplefilter("ignore", jm.FitWarning)
    for workload in parser.parse_args().workloads or WORKLOADS:
        print(measure(workload), flush=True)
