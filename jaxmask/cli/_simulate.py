"""jaxmask simulate"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import DataError, listed, quoted
from .._files import write_atomically
from ..likelihood import MaskingSets
from ..simulation import CutMasking, Masking, Observation, RandomMasking, simulate
from ._laws import age_or_law, truth_from
from ._output import FORMULA_MARKS, check_writable
from ._study_file import read_study


def _option(metavar: str, explanation: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=explanation)


def simulate_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A study's TOML file, in place of the design options.")
    ] = None,
    n: Annotated[int | None, _option("N", "The number of systems.", "-n", "--n")] = None,
    system: Annotated[str | None, _option("EXPR", "The structure. Without it, the components are in series.")] = None,
    dist: Annotated[
        list[str] | None, _option("[NAME=]LAW", "The distribution of all components, or of one; may be repeated.")
    ] = None,
    stop_time: Annotated[float | None, _option("AGE", "End the test at this age.")] = None,
    stop_after: Annotated[int | None, _option("R", "End the test after this many failures.")] = None,
    censoring: Annotated[str | None, _option("LAW", "Withdraw each system at a random age.")] = None,
    inspect_every: Annotated[float | None, _option("AGE", "Find failures only at multiples of this.")] = None,
    inspect_at: Annotated[str | None, _option("AGE|LAW", "Inspect each system once.")] = None,
    entry: Annotated[str | None, _option("AGE|LAW", "Begin observation late.")] = None,
    mask: Annotated[
        list[str] | None,
        _option("SET=P[,P...]", "Report this set with chance P, or with one P for each cause in it; may be repeated."),
    ] = None,
    mask_random: Annotated[float | None, _option("P", "Make each wrong cause a candidate with chance P.")] = None,
    mask_cut: Annotated[float | None, _option("P", "Report the minimal cut that failed with chance P.")] = None,
    examined: Annotated[
        float | None, _option("SHARE", "Record all components' states in this share of systems.")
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
    check_writable(output)
    watching = {
        "stop_time": stop_time,
        "stop_after": stop_after,
        "censoring": censoring,
        "inspect_every": inspect_every,
        "inspect_at": inspect_at,
        "entry": entry,
    }
    if file is None:
        design: dict[str, Any] = {
            "truth": truth_from(system, _laws(dist or [])),
            "observation": Observation(**{name: age_or_law(value) for name, value in watching.items()}),
            "masking": _masking(mask, mask_random, mask_cut),
        }
    elif any(value is not None for value in (system, dist, mask, mask_random, mask_cut, *watching.values())):
        raise DataError(
            f"{file} holds the design, so only -n, --examined, --seed and --output go with it. Use one or the other."
        )
    else:
        design = {
            k: v
            for k, v in read_study(file).items()
            if k in ("truth", "n", "observation", "masking", "examined", "seed")
        }
    design |= {name: value for name, value in (("n", n), ("examined", examined), ("seed", seed)) if value is not None}
    if axes := [name for name, value in design.items() if isinstance(value, list | dict)]:
        raise DataError(f"{file} has several values of {listed(axes)}. Give one of each to draw a sample.")
    if "n" not in design:
        raise DataError("the number of systems is missing. Give it, as in -n 100.")
    for name in (name for name in design["truth"].components if name.startswith(FORMULA_MARKS)):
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
        family, bracket, values = word.rpartition("(") if "(" in word else (word, "", "")
        name, _, family = (part.strip() for part in family.rpartition("="))
        if name in laws:
            raise DataError(f"--dist gives {quoted(name) if name else 'all components'} two distributions. Keep one.")
        laws[name] = family + bracket + values
    if not laws:
        raise DataError('there is no distribution to draw from. Give one, as in --dist "Weibull(shape=2, scale=900)".')
    return laws


def _masking(sets: Sequence[str] | None, random: float | None, cut: float | None) -> Masking | None:
    if sum(option is not None for option in (sets, random, cut)) > 1:
        raise DataError("--mask, --mask-random and --mask-cut are different models. Keep one.")
    if not sets:
        return RandomMasking(random) if random is not None else CutMasking(cut) if cut is not None else None
    found: dict[str, Any] = {}
    for word in sets:
        key, _, numbers = word.rpartition("=")
        if key in found:
            raise DataError(f"--mask names the set {quoted(key)} twice. Keep one.")
        try:
            chances = list(map(float, numbers.split(",")))
            found[key] = dict(zip(key.split("|"), chances, strict=True)) if chances[1:] or not key else chances[0]
        except ValueError:
            raise DataError(
                f'--mask {quoted(word)} is not a set and its chances. Write "A|B=0.3" or "A|B=0.1,0.9".'
            ) from None
    return MaskingSets(found)
