"""Random combinations of features, and their data from NumPy and SciPy alone: nothing of jaxmask's simulator."""

from typing import NamedTuple

import numpy as np
import oracle
import pandas as pd
from scipy import stats

import jaxmask as jm

NAMES = np.array(["A", "B", "C"])
# Each family with typical values, and its lives from uniform numbers.
FAMILIES = {
    "Exponential": ({"rate": 0.01}, lambda u, rate: stats.expon.ppf(u) / rate),
    "Weibull": ({"shape": 1.8, "scale": 110}, lambda u, shape, scale: stats.weibull_min.ppf(u, shape) * scale),
    "Lognormal": ({"mu": 4.5, "sigma": 0.7}, lambda u, mu, sigma: np.exp(mu + sigma * stats.norm.ppf(u))),
    "Gamma": ({"shape": 2.5, "scale": 40}, lambda u, shape, scale: stats.gamma.ppf(u, shape) * scale),
    "Loglogistic": ({"shape": 4, "scale": 90}, lambda u, shape, scale: stats.fisk.ppf(u, shape) * scale),
    "Gompertz": (
        {"shape": 0.02, "rate": 0.004},
        lambda u, shape, rate: stats.gompertz.ppf(u, rate / shape) / shape,
    ),
}
OPTIONS = {
    "structure": [
        ("series", "A", "B", "C"),
        ("k_of_n", 2, "A", "B", "C"),
        ("series", "A", ("parallel", "B", "C")),
        ("parallel", "A", ("series", "B", "C")),
    ],
    "other": [None, ("series", "A", "B"), ("parallel", "B", "C"), ("k_of_n", 2, "A", "B", "C")],
    "covariate": [False, True],
    "entry": [False, True],
    "counts": [False, True],
    "masking": ["even", "estimated", "known", "cuts"],
    "inspections": ["none", "readouts", "mixed", "found_down"],
    "examined": [0.0, 0.3],
}
READOUTS = np.array([0, 15, 40, 60, 100, 150, 220.0])
MASKED = np.array([0.2, 0.4, 0.6])  # by cause, where masking depends on it


class Combination(NamedTuple):
    structure: tuple
    other: tuple | None  # that of some rows
    covariate: bool
    entry: bool
    counts: bool
    masking: str
    inspections: str
    examined: float
    families: tuple[str, ...]

    @staticmethod
    def drawn(number):
        """Each run of four has every option of every feature, in a random pairing."""
        rng = np.random.default_rng([13, number // 4])
        chosen = {name: own[rng.permutation(4)[number % 4] % len(own)] for name, own in OPTIONS.items()}
        families = rng.choice(list(FAMILIES), (4, 3))[number % 4].tolist()
        if chosen["inspections"] != "none":  # integrals take long to compile for each family, and longest for Gamma
            families = [families[0].replace("Gamma", "Weibull")] * 3
        return Combination(**chosen, families=tuple(families))

    @property
    def structures(self):
        return [self.structure] + [self.other] * (self.other not in (None, self.structure))

    @property
    def truth(self):
        values = {"A.x": 0.3, "B.x": 0.1, "C.x": -0.2} if self.covariate else {}
        for name, family, factor in zip(NAMES, self.families, (0.9, 1.0, 1.1), strict=True):
            values |= {f"{name}.{key}": factor * value for key, value in FAMILIES[family][0].items()}
        return values

    @property
    def model(self):
        families = {str(name): getattr(jm, family) for name, family in zip(NAMES, self.families, strict=True)}
        return jm.Model(oracle.spell(self.structure), families, "x" if self.covariate else None)

    @property
    def fitted_masking(self):
        blank = lambda names: jm.MaskingSets({"|".join(names): {j: MASKED["ABC".index(j)] for j in names}})  # noqa: E731
        known = {oracle.spell(own): blank(oracle.names_in(own)) for own in self.structures}
        return {"even": None, "known": known}.get(self.masking, "estimate")

    def lives(self, params, x, rng):
        """[component, system]."""
        found = []
        for name, family in zip(NAMES, self.families, strict=True):
            typical, life = FAMILIES[family]
            plain = life(rng.random(len(x)), *(params[f"{name}.{key}"] for key in typical))
            found.append(plain * np.exp(params.get(f"{name}.x", 0.0) * x))
        return np.array(found)

    def table(self, size, rng):
        table = pd.concat([self._rows(own, size, rng) for own in self.structures], ignore_index=True)
        table = table.drop(columns=["system"] * (len(self.structures) == 1) + ["x"] * (not self.covariate))
        return table.value_counts(dropna=False, sort=False).reset_index() if self.counts else table

    def _rows(self, structure, size, rng):
        x, entry = rng.choice([-1.0, 0, 1], size), rng.choice([0, 0, 15, 40.0], size) * self.entry
        lives, end = self.lives(self.truth, x, rng), rng.choice(READOUTS[-4:], size, p=[0.1, 0.1, 0.2, 0.6])
        life = system_life(structure, lives)
        is_member = np.isin(NAMES, oracle.names_in(structure))[:, None]
        is_inspected = rng.random(size) < {"none": 0, "readouts": 1}.get(self.inspections, 0.4)
        has_failed, after = life <= end, np.searchsorted(READOUTS, life).clip(1, len(READOUTS) - 1)
        is_found = has_failed & is_inspected & (self.inspections == "found_down") & (entry == 0)
        is_vague, is_reported = has_failed & is_inspected & ~is_found, has_failed & ~is_found
        is_cause, is_down = (lives == life) & is_member, lives <= np.where(is_reported, life, end)
        is_masked = rng.random(size) < MASKED @ is_cause
        causes = is_cause | (is_member & is_masked)
        is_examined = rng.random(size) < self.examined
        if self.masking == "even":
            causes = is_cause | (is_member & (rng.random(lives.shape) < 0.3))
        elif self.masking == "cuts":
            causes = np.where(is_masked, cut_that_is_down(structure, is_down & is_member), is_cause)
            is_examined |= is_masked & is_reported
        is_resolved = is_reported & (causes.sum(0) > 1) & (rng.random(size) < 0.4)
        columns = {
            "time": np.select([is_vague, is_reported], [READOUTS[after - 1], life], end),
            "upper": np.where(is_vague, READOUTS[after], np.nan),
            "status": np.select([is_found, is_vague, has_failed], ["found_down", "interval", "exact"], "right"),
            "entry": entry,
            "causes": spelt(causes & is_reported),
            "resolved": spelt(is_cause & is_resolved),
            "known_failed": spelt(is_down & is_member & is_examined),
            "known_working": spelt(~is_down & is_member & is_examined),
            "system": oracle.spell(structure),
            "x": x,
        }
        return pd.DataFrame(columns)[life > entry]


def system_life(structure, lives):
    if isinstance(structure, str):
        return lives["ABC".index(structure)]
    kind, *parts = structure
    needed = {"series": len(parts), "parallel": 1}.get(kind) or parts.pop(0)
    return np.sort([system_life(part, lives) for part in parts], 0)[-needed]


def cut_that_is_down(structure, is_down):
    cut = is_down.copy()
    for j in range(len(cut)):
        cut[j] &= system_life(structure, ~cut | (np.arange(len(cut)) == j)[:, None])
    return cut


def spelt(flags):
    return ["|".join(NAMES[own]) for own in flags.T]
