"""jaxmask simulate"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .._errors import DataError, listed, quoted
from .._files import write_atomically
from ..model import Model
from ..simulation import CutMasking, Masking, RandomMasking, simulate
from ..studies import DESIGN_AXES
from ._distributions import observation_from, truth_from
from ._options import by_component, masking_sets, named, number_or_text, pairs
from ._output import FORMULA_MARKS, check_paths
from ._study_file import read_study


def _option(metavar: str, explanation: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=explanation)


def simulate_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A study's TOML file, in place of the design options.")
    ] = None,
    n: Annotated[int | None, _option("N", "The number of systems.", "-n", "--n")] = None,
    system: Annotated[str | None, _option("EXPR", "The structure. Without it, the components are in series.")] = None,
    dist: Annotated[
        list[str] | None, _option("[NAME=]LAW", "The distribution of all components, or of one; may be repeated.")
    ] = None,
    stop_time: Annotated[float | None, _option("AGE", "End the test at this age.")] = None,
    stop_after: Annotated[int | None, _option("R", "End the test after this many failures.")] = None,
    least_time: Annotated[float | None, _option("AGE", "For --stop-after: go on until this age at least.")] = None,
    least_failures: Annotated[int | None, _option("R", "For --stop-time: go on until this many have failed.")] = None,
    withdraw: Annotated[str | None, _option("R,R...", "Take so many survivors off at each failure in turn.")] = None,
    withdraw_until: Annotated[
        float | None, _option("AGE", "Put later ones off until the last of those failures.")
    ] = None,
    withdraw_at: Annotated[
        list[str] | None, _option("AGE=R", "Take so many survivors off at this age, or this share; may be repeated.")
    ] = None,
    censoring: Annotated[str | None, _option("LAW", "Withdraw each system at a random age.")] = None,
    inspect_every: Annotated[float | None, _option("AGE", "Find failures only at multiples of this.")] = None,
    inspect_at: Annotated[str | None, _option("AGE,...|LAW", "Inspect each system once, or at these ages.")] = None,
    entry: Annotated[str | None, _option("AGE|LAW", "Begin observation late.")] = None,
    right_truncation: Annotated[str | None, _option("AGE|LAW", "See only the systems that fail by then.")] = None,
    examine_every: Annotated[float | None, _option("AGE", "Examine every component at multiples of this.")] = None,
    mask: Annotated[
        list[str] | None,
        _option(
            "SET=P[,P...]",
            "Report this set with chance P, or with one P for each cause in it; may be repeated. For wrong diagnoses "
            "name the causes: with A=B:0.2, a failure of B is reported as A with chance 0.2.",
        ),
    ] = None,
    mask_random: Annotated[float | None, _option("P", "Make each wrong cause a candidate with chance P.")] = None,
    mask_cut: Annotated[float | None, _option("P", "Report the minimal cut that failed with chance P.")] = None,
    examined: Annotated[
        float | None, _option("SHARE", "Record all components' states in this share of systems.")
    ] = None,
    resolved: Annotated[float | None, _option("SHARE", "Find the true cause of this share of masked failures.")] = None,
    coefficient: Annotated[
        list[str] | None,
        _option("[NAME=]TERM=VALUE", "A covariate term of all components, or of one; may be repeated."),
    ] = None,
    shape_coefficient: Annotated[
        list[str] | None, _option("[NAME=]TERM=VALUE", "The same for a term on the shape.")
    ] = None,
    frailty: Annotated[float | None, _option("VARIANCE", "Give the components of a system one gamma frailty.")] = None,
    at: Annotated[
        list[str] | None,
        _option(
            "COLUMN=V,V...", "Covariates, which the systems take in turn; or steps by age, as in volts=0:10,100:20."
        ),
    ] = None,
    seed: Annotated[int | None, _option("N", "The same seed gives the same table. 0 unless given.")] = None,
    output: Annotated[Path | None, _option("FILE", "Write here, not to standard output.", "-o", "--output")] = None,
) -> None:
    """Draw masked, censored data from known distributions, as CSV.

    \b
    Examples:
      jaxmask simulate -n 100 --system "k_of_n(2, A, B, C)" \\
          --dist "Weibull(shape=2, scale=900)" --mask-random 0.3 --stop-time 1000
      jaxmask simulate -n 50 --dist "A=Gamma(mean=18, variance=12)" \\
          --dist "B=Exponential(rate=0.05)" --mask "A|B=0.1,0.9" --inspect-every 5
      jaxmask simulate study.toml -n 200 -o sample.csv
    """
    check_paths({"FILE": file}, {"--output": output})
    watching = {
        "stop_time": stop_time,
        "stop_after": stop_after,
        "censoring": censoring,
        "inspect_every": inspect_every,
        "inspect_at": inspect_at,
        "entry": entry,
        "right_truncation": right_truncation,
        "examine_every": examine_every,
        "least_time": least_time,
        "least_failures": least_failures,
        "withdraw": withdraw and withdraw.split(","),
        "withdraw_until": withdraw_until,
        "withdraw_at": pairs("--withdraw-at", withdraw_at),
    }
    if file is None:
        plain = truth_from(system, _laws(dist or []))
        on_life, on_shape = (
            _coefficients(plain, "--coefficient", coefficient),
            _coefficients(plain, "--shape-coefficient", shape_coefficient),
        )
        design: dict[str, Any] = {
            "truth": Model(plain.structure, plain.lifetimes, on_life, shape_covariates=on_shape, frailty=frailty),
            "at": at and _conditions(at),
            "observation": observation_from(watching),
            "masking": _masking(mask, mask_random, mask_cut),
        }
    elif any(
        value is not None
        for value in (
            system,
            dist,
            coefficient,
            shape_coefficient,
            frailty,
            at,
            mask,
            mask_random,
            mask_cut,
            *watching.values(),
        )
    ):
        raise DataError(f"{file} holds the design, so only -n, --examined, --resolved, --seed and --output go with it.")
    else:
        design = {k: v for k, v in read_study(file).items() if k in (*DESIGN_AXES, "at", "seed")}
    design |= {
        name: value
        for name, value in (("n", n), ("examined", examined), ("resolved", resolved), ("seed", seed))
        if value is not None
    }
    if axes := [name for name in DESIGN_AXES if isinstance(design.get(name), list | dict)]:
        raise DataError(f"{file} has several values of {listed(axes)}. Give one of each to draw a sample.")
    if "n" not in design:
        raise DataError("the number of systems is missing. Give it, as in -n 100.")
    texts = [
        *design["truth"].components,
        *(own for name, cells in (design.get("at") or {}).items() for own in (name, *np.ravel(cells).tolist())),
    ]
    for name in (name for name in texts if isinstance(name, str) and name.startswith(FORMULA_MARKS)):
        raise DataError(
            f"a spreadsheet would run the name {quoted(name)} as a formula. Start it with a letter or digit."
        )
    content = simulate(**design).to_frame().to_csv(index=False, lineterminator="\n").encode()
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        write_atomically(output, content)


def _laws(words: Sequence[str]) -> dict[str, str]:
    laws: dict[str, str] = {}
    for word in words or ():
        name, family = named(word)
        if name in laws:
            raise DataError(f"--dist gives {quoted(name) if name else 'all components'} two distributions. Keep one.")
        laws[name] = family
    if not laws:
        raise DataError('there is no distribution to draw from. Give one, as in --dist "Weibull(shape=2, scale=900)".')
    return laws


def _masking(sets: Sequence[str] | None, random: float | None, cut: float | None) -> Masking | None:
    if sum(option is not None for option in (sets, random, cut)) > 1:
        raise DataError("--mask, --mask-random and --mask-cut are different models. Keep one.")
    if not sets:
        return RandomMasking(random) if random is not None else CutMasking(cut) if cut is not None else None
    return masking_sets(sets)


def _coefficients(truth: Model, option: str, words: Sequence[str] | None) -> dict[str, dict[str, str]]:
    """One component's own value holds over the value for all, whichever comes first."""
    values: dict[tuple[str, ...], dict[str, str]] = {}
    for text, _, value in (word.rpartition("=") for word in words or ()):
        owners = {name: own[0] for name, own in by_component(option, [text], truth.components).items() if own}
        term = next(iter(owners.values())).strip()
        if values.setdefault(tuple(owners), {}).setdefault(term, value) != value:
            raise DataError(f"{option} gives {quoted(text)} two values. Keep one.")
    terms = {name: dict[str, str]() for name in truth.components}
    for names, own in values.items():
        for name in names:
            terms[name] |= {term: values.get((name,), {}).get(term, value) for term, value in own.items()}
    return terms


def _conditions(words: Sequence[str]) -> dict[str, Any]:
    cells = lambda own: list(map(number_or_text, own.split(","))) if isinstance(own, str) else [own]  # noqa: E731
    columns = {name: cells(text) for name, text in (pairs("--at", words) or {}).items()}
    return {name: cells if cells[1:] else cells[0] for name, cells in columns.items()}
