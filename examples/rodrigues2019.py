"""The simulated systems and the study of mean absolute error of Rodrigues, Pereira and Polpo (2019).

Their hard-drive data are not public, so the last part uses a simulated look-alike. docs/papers.md lists what was
chosen where the paper is silent.
"""

import argparse
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jaxmask as jm

SIZES, SHARES = (50, 100, 300, 1000), (0.2, 0.4, 0.7)
IN_A_CUT = ("cause", "failed")  # no member of a cut that has failed still works


def truths() -> dict[str, jm.Model]:
    weibull, gamma, lognormal, shifted = (own.from_moments for own in (jm.Weibull, jm.Gamma, jm.Lognormal, jm.Weibull3))
    systems = {
        "2-of-3": ("k_of_n(2, 1, 2, 3)", [weibull(15, 8), gamma(18, 12), lognormal(20, 10)]),
        "system 2": (
            "series(parallel(1, 2), parallel(series(3, 4), 5))",
            [weibull(12, 15), gamma(11, 11), shifted(12, 9, location=2), lognormal(12, 7), shifted(11, 14, location=2)],
        ),
        "bridge": (
            "bridge(1, 2, 3, 4, 5)",
            [
                weibull(4, 15),
                jm.ModifiedWeibull.from_moments(5.6, 14.9, growth=0.1),
                lognormal(6, 7),
                gamma(5, 8),
                shifted(4, 8, location=0.5),
            ],
        ),
    }
    return {
        name: jm.Model(structure, {str(j): life for j, life in enumerate(lives, 1)})
        for name, (structure, lives) in systems.items()
    }


def simulate(truth: jm.Model, size: int, share: float) -> pd.DataFrame:
    return jm.simulate(truth, size, masking=jm.CutMasking(share), examined=1).to_frame()


def draw_system(truth: jm.Model, size: int, share: float, path: Path) -> None:
    data, ages = simulate(truth, size, share), np.linspace(0, 28, 100)
    alone = jm.sample_components(data, masked=IN_A_CUT, thin=100)
    joint = jm.sample(jm.Model(truth.structure, jm.Weibull), data)
    figure = Figure(figsize=(3 * len(truth.components), 3), layout="constrained")
    for name, ax in zip(truth.components, figure.subplots(1, len(truth.components), sharey=True), strict=True):
        for posterior, label, colour in ((alone, "per component", "C1"), (joint, "joint", "C0")):
            band = posterior.reliability(ages, name)
            ax.fill_between(ages, band["lower"], band["upper"], color=colour, alpha=0.25, linewidth=0)
            ax.plot(ages, band["estimate"], color=colour, label=label)
        ax.plot(ages, truth.reliability(ages, name), "k--", label="truth")
        ax.set(title=f"component {name}", xlabel="age")
    figure.axes[0].set_ylabel("reliability, with 95% HPD bands")
    figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=80)


def errors(truth: jm.Model, replications: int, sizes: tuple[int, ...] = SIZES) -> pd.DataFrame:
    """The mean absolute error of R(t), by replication and component. All three methods see the same samples."""
    ages, names = np.linspace(*truth.quantile(np.array([0.01, 0.99])), 50), truth.components
    curves = {name: np.asarray(truth.reliability(ages, name)) for name in names}

    def error(name: str, curve: jax.Array) -> jax.Array:
        return abs(curve - curves[name]).mean(-1)

    alike = jm.Model(truth.structure, jm.Exponential(rate=1.0))
    hazards = np.geomspace(40, 1e-6, 2000)
    of_system = np.asarray(alike.reliability(hazards))

    def nonparametric(packed: jm.Packed) -> dict[str, jax.Array]:
        """As `jm.nonparametric`: the reliability at which equal components give the share that still works."""
        working = (packed.columns["time"][:, None] > ages[None]).mean(0, dtype=float)
        return {name: error(name, jnp.interp(working, of_system, np.exp(-hazards))) for name in names}

    study = jm.study(
        truth,
        list(sizes),
        replications=replications,
        masking=[jm.CutMasking(share) for share in SHARES],
        examined=1,
        model=jm.Model(truth.structure, jm.Weibull),
        targets={name: lambda model, name=name: error(name, model.reliability(ages, name)) for name in names},
        estimator={"joint": "mle", "nonparametric": nonparametric},
    )
    found = study.estimates()
    print("joint fits:", found.xs("joint", level="estimator")["status"].value_counts().to_dict(), flush=True)
    parts = [found[list(names)].reset_index()]
    # The per-component sampler is no pure function, so it takes the study's samples as tables.
    for size in sizes:
        cells = pd.MultiIndex.from_product([SHARES, range(replications)], names=["masking", "replication"])
        tables = [
            study.data(i, n=size, masking=share).to_frame().assign(sample=k) for k, (share, i) in enumerate(cells)
        ]
        alone = jm.sample_components(
            pd.concat(tables), masked=IN_A_CUT, by="sample", draws=250, burn_in=600, thin=4, chains=1
        )
        own = {
            name: error(name, alone.reliability(ages, name)["estimate"].to_numpy().reshape(len(cells), -1))
            for name in names
        }
        parts.append(pd.DataFrame(own, cells).reset_index().assign(n=size, estimator="per component"))
    found = pd.concat(parts).melt(["n", "masking", "estimator"], list(names), "component", "error")
    return found.rename(columns={"masking": "masked", "estimator": "method"})


def draw_errors(found: pd.DataFrame, path: Path) -> None:
    names, sizes = sorted(set(found["component"])), sorted(set(found["n"]))
    figure = Figure(figsize=(2.7 * len(names), 6), layout="constrained")
    panels = figure.subplots(len(SHARES), len(names), sharex=True, sharey=True)
    for (share, name), own in found.groupby(["masked", "component"]):
        ax = panels[SHARES.index(share), names.index(name)]
        for i, (method, rows) in enumerate(own.groupby("method")):
            by_size = rows.groupby("n")["error"]
            ax.errorbar(
                np.arange(len(sizes)) + (i - 1) / 10,
                by_size.mean(),
                by_size.std(),
                fmt="o-",
                markersize=3,
                label=method,
            )
        ax.set_xticks(range(len(sizes)), sizes)
        ax.set_title(f"component {name}, {share:.0%} masked", fontsize="medium")
    panels[0, 0].legend(fontsize="small")
    figure.supxlabel("n")
    figure.supylabel("mean absolute error of R(t), ± 1 sd")
    figure.savefig(path, dpi=80)


def simulated_hard_drives() -> None:
    """Lifetimes from the paper's Table 3, and masking that gives the counts of its Table 2 on average."""
    lives = {"1": jm.Weibull(1.031, 9.656), "2": jm.Weibull(1.531, 10.49), "3": jm.Weibull(3.728, 3.629)}
    masking = jm.MaskingSets({"1|3": 32 / 172 / 0.86, "1|2|3": 34 / 172})
    data = jm.simulate(jm.Model("series(1, 2, 3)", lives), 172, masking=masking)
    print("Simulated hard drives, not the paper's data:", data.to_frame()["causes"].value_counts().to_dict())
    for symmetric in (True, False):
        print("Symmetric masking" if symmetric else "Without symmetry")
        print(jm.sample_components(data, masked=("cause", "working"), unlisted="working", symmetric=symmetric, thin=30))
    print(jm.sample(jm.Model("series(1, 2, 3)", jm.Weibull), data))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["systems", "study", "drives"], help="systems, study or drives")
    parser.add_argument("--replications", type=int, default=40, help="the paper has 1000")
    parser.add_argument("--figures", type=Path, default=Path(), help="the folder to draw in")
    options, models = parser.parse_args(), truths()
    if "systems" in options.parts:
        draw_system(models["2-of-3"], 300, 0.4, options.figures / "rodrigues2019_system1.png")
        draw_system(models["system 2"], 100, 0.3, options.figures / "rodrigues2019_system2.png")
    for system in ("2-of-3", "bridge") if "study" in options.parts else ():
        result = errors(models[system], options.replications)
        print(system, result.pivot_table("error", ["masked", "method"], "n").round(3), sep="\n", flush=True)
        draw_errors(result, options.figures / f"rodrigues2019_{system}.png")
    if "drives" in options.parts:
        simulated_hard_drives()
