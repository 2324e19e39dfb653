"""A study written with `draw`, `solve` and `lax.map`, beside `jm.study` of the same samples."""

import machine  # isort: skip

import time
from collections.abc import Callable

import jax
import numpy as np
from study import MASKING, SIZE, TRUTH

import jaxmask as jm

REPLICATIONS, BATCH = 40_000, 1000
MODEL, masking = jm.Model(TRUTH.structure, jm.Weibull), jm.RandomMasking(MASKING)


@jax.jit
def mapped(seed: int) -> jm.Estimate:
    def replication(number: jax.Array) -> jm.Estimate:
        key = jax.random.fold_in(jax.random.key(seed), number)
        return jm.solve(MODEL, jm.draw(key, TRUTH, SIZE, masking=masking))

    return jax.lax.map(replication, np.arange(REPLICATIONS), batch_size=BATCH)


def with_lax_map(seed: int) -> np.ndarray:
    estimates = jax.block_until_ready(mapped(seed))
    return np.asarray(estimates.loglik)


def with_study(seed: int) -> np.ndarray:
    study = jm.study(TRUTH, SIZE, replications=REPLICATIONS, masking=masking, seed=seed, progress=False)
    return study.estimates()["loglik"].to_numpy()


def timed(run: Callable[[int], np.ndarray], seed: int) -> tuple[float, np.ndarray]:
    began = time.perf_counter()
    found = run(seed)
    return time.perf_counter() - began, found


if __name__ == "__main__":
    rounds = []
    for seed in range(4):
        (own, ours), (built_in, theirs) = timed(with_lax_map, seed), timed(with_study, seed)
        if np.mean(np.abs(ours - theirs) < 1e-5) < 0.999:
            raise SystemExit("the two studies reach different maxima")
        rounds.append((own, built_in))
    own, built_in = np.min(rounds[1:], 0) / REPLICATIONS
    print(f"{machine.CORES} core(s), each replication: lax.map {own * 1e6:.1f} us, jm.study {built_in * 1e6:.1f} us")
    print(f"ratio {own / built_in:.2f}; first calls {rounds[0][0]:.1f} s and {rounds[0][1]:.1f} s")
