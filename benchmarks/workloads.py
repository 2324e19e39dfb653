"""The data sets on which fitting is timed."""

from typing import NamedTuple

import baseline
import numpy as np
import pandas as pd

import jaxmask as jm


class Workload(NamedTuple):
    fits: int
    rows: int
    components: int
    baseline_fits: int
    families: tuple[str, ...] = ("Weibull",)  # of the components in turn
    structure: str = "series"

    def family(self, component: int) -> str:
        return self.families[component % len(self.families)]


WORKLOADS = {
    "small": Workload(4000, 100, 3, 100),
    "medium": Workload(400, 1000, 5, 30),
    "huge": Workload(1, 1_000_000, 5, 1),
    "lognormal": Workload(100, 1000, 5, 20, ("Lognormal",)),
    "gamma": Workload(40, 1000, 5, 5, ("Gamma",)),
    "mixed": Workload(1000, 100, 3, 50, ("Exponential", "Lognormal", "Weibull")),
    "threshold": Workload(100, 100, 3, 30, ("Weibull3",)),
    "accelerated": Workload(500, 200, 3, 50),
    "interval": Workload(200, 200, 3, 50),
    "inspected": Workload(1000, 100, 3, 50),
    "parallel": Workload(400, 100, 3, 50, structure="parallel"),
    "two_of_three": Workload(400, 100, 3, 50, structure="two_of_three"),
    "bridge": Workload(200, 300, 5, 30, structure="bridge"),
    "single": Workload(20, 100, 3, 20),
}
SHAPES, SCALES = np.array([[0.8], [1.2], [2.0], [1.5], [1.0]]), np.array([[110.0], [95], [80], [100], [120]])
INSPECTIONS = 8


def _lives(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    size = WORKLOADS[name].components
    shapes, scales, shape = SHAPES[:size], SCALES[:size], (size, count)
    if name == "lognormal":
        return scales * rng.lognormal(0, 1 / shapes, shape)
    if name == "gamma":
        return scales * rng.gamma(shapes**2, shapes**-2, shape)
    return 10 + scales * rng.weibull(shapes + 2, shape) if name == "threshold" else scales * rng.weibull(shapes, shape)


def draw(name: str, seed: int, times: int = 1) -> baseline.Sample:
    """All data sets of a workload, end to end. A fifth still work; each wrong cause is a candidate with chance 0.3."""
    work, rng = WORKLOADS[name], np.random.default_rng(seed)
    lives = _lives(name, work.fits * work.rows * times, rng)
    stress = np.resize([-1.5, -0.5, 0.5, 1.5], lives.shape[1]) * (name == "accelerated")
    lives = lives * np.exp(-np.linspace(0.5, 0.8, len(lives))[:, None] * stress)
    life = baseline.SYSTEM_LIFE[work.structure](lives)
    age = np.minimum(life, np.quantile(life, 0.8))
    candidate = ((lives == life) | (rng.random(lives.shape) < 0.3)) & (age == life)
    is_seen = (rng.random(lives.shape) < 0.5) & (name == "bridge")
    is_vague = (age == life) & (rng.random(len(age)) < {"interval": 0.5, "inspected": 1}.get(name, 0))
    lower, upper = age * rng.uniform(0.6, 1, len(age)), age * rng.uniform(1, 1.5, len(age))
    if name == "inspected":
        step = age.max() / INSPECTIONS
        lower, upper = age // step * step, (age // step + 1) * step
    times = np.where(is_vague, lower, age), np.where(is_vague, upper, np.nan)
    return baseline.Sample(*times, candidate, is_seen & (lives <= age), is_seen & (lives > age), stress)


def as_table(sample: baseline.Sample, rows: int) -> jm.Table:
    size = len(sample.candidate)
    words = np.array(["|".join(str(j) for j in range(size) if code >> j & 1) for code in range(2**size)], object)
    flags = {"causes": sample.candidate, "known_failed": sample.seen_down, "known_working": sample.seen_up}
    frame = pd.DataFrame({name: words[2 ** np.arange(size) @ own] for name, own in flags.items()})
    status = np.select([np.isfinite(sample.upper), sample.candidate.any(0)], ["interval", "exact"], "right")
    frame = frame.assign(time=sample.time, upper=sample.upper, status=status, set=frame.index // rows)
    return jm.read(frame.assign(stress=sample.stress) if sample.stress.any() else frame)


def model_of(name: str) -> jm.Model:
    work = WORKLOADS[name]
    names = [str(j) for j in range(work.components)]
    structure = jm.k_of_n(2, *names) if work.structure == "two_of_three" else getattr(jm, work.structure)(*names)
    families = {name: work.family(j) for j, name in enumerate(names)}
    return jm.Model(structure, families, "stress" if name == "accelerated" else None)


def fitted(name: str, table: jm.Table) -> np.ndarray:
    """The log-likelihoods, once estimates and standard errors exist."""
    is_batch = WORKLOADS[name].fits > 1 and name != "single"
    result = jm.fit_many(model_of(name), table, by="set") if is_batch else jm.fit(model_of(name), table)
    assert result.std_errors.keys() == result.params.keys()
    return np.atleast_1d(result.loglik)
