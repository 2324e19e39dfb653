"""The `masking` of a fit, held against the sets that its table reports."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress

import jax
import numpy as np

from .._arrays import is_traced
from .._errors import DataError, listed, quoted, warn
from ..model import (
    FittedMasking,
    KnownMasking,
    MaskingFunction,
    MaskingSets,
    Members,
    Model,
    Reportable,
    Reported,
    Reporting,
    WrongDiagnosis,
    chances_by_members,
    has_traced_chances,
    is_known,
    lifetimes_of,
    masking_for,
    reporting_of,
    with_fields,
    with_reporting,
    without_reporting,
    wrong_diagnoses_of,
)
from ..structure import Structure
from ..table import FOUND_DOWN, RIGHT, LifeData
from ._encoding import encode_without_masking, listed_numbers, reported_sets
from ._reported_sets import Pool, Seen, by_frequency, counting_cuts, overlapping, seen_by_structure, with_pools

PROBED_AGES = np.geomspace(1e-6, 1e9, 61)  # at which a masking function is checked
_AGES_BETWEEN = 200
_FEW_RESOLVED = 30  # so many miss a wrong diagnosis with a chance of 10% only one time in twenty


def with_masking(model: Model, table: LifeData, masking: FittedMasking) -> Model:
    if masking is None:
        return model
    seen = seen_by_structure(model, table)
    for pool in (pool for own in seen.values() for pool in own.pools if pool.unstated_row is not None):
        table.source.refuse(
            pool.unstated_row or 0,
            f"{_named(pool)} are reported only when they are down, so they are cut sets, but this row does not say "
            "that its set was down. Name the members in known_failed too.",
        )
    if is_known(masking):
        return _with_known(model, masking, seen)
    parts = {}
    for structure, own in seen.items():
        wrong = [] if callable(masking) else own.wrong_diagnoses
        causes = {name for members in own.counts for name in members} | {cause for _, cause in wrong}
        # A bootstrap can draw a failure that the table lacks. Its only set adds no parameter.
        unseen = {(name,): 0 for name in structure.components if len(seen) > 1 and name not in causes}
        reporting = with_pools(masking, model.components, own.counts | unseen, own.pools)
        _check_estimable(wrong, own)
        if wrong:
            _warn_of_few_resolved(structure, own)
        parts[structure] = reporting.allowing(wrong)
    if callable(masking):
        parts = _as_asked(masking, parts, seen, table)
    return with_reporting(model, Reporting.joined(parts) if len(parts) > 1 else next(iter(parts.values())))


def _check_estimable(wrong: Sequence[WrongDiagnosis], seen: Seen) -> None:
    for members, cause in wrong:
        for pool in (pool for pool in seen.pools if members in pool.cuts and members != pool.union):
            raise DataError(
                f"{_named(pool)} are cut sets: they follow from the states, so they cannot be wrong diagnoses. Correct "
                f"the rows that report {quoted('|'.join(members))} and have the true cause {quoted(cause)}."
            )
    for members in dict.fromkeys(members for members, _ in wrong):
        resolved = seen.resolved[members]
        if resolved.keys().isdisjoint(members) and sum(resolved.values()) < seen.counts[members]:
            warn(
                f"Every resolved failure that was reported as {quoted('|'.join(members))} had another cause, and the "
                "fit takes those as typical of the unresolved ones. If resolved holds only corrections, the estimates "
                "are wrong: fill it in also where an analysis confirmed the report."
            )


def _warn_of_few_resolved(structure: Structure, seen: Seen) -> None:
    """Where some diagnoses are shown to be wrong, others may be too, and only many resolved rows would show it."""
    doubtful = []
    for members, count in seen.counts.items():
        resolved = seen.resolved.get(members, {})
        has_unseen_cause = not set(structure.components) <= {*members, *resolved}
        if has_unseen_cause and sum(resolved.values()) < min(_FEW_RESOLVED, count / 2):
            doubtful.append(quoted("|".join(members)))
    if doubtful:
        warn(
            f"Some diagnoses are wrong, and fewer than {_FEW_RESOLVED} failures that were reported as "
            f"{listed(doubtful, 'or')} are resolved. A wrong diagnosis that none of them shows is taken never to "
            "happen, so the intervals can be far too narrow. Resolve more, or give known chances."
        )


def _as_asked(
    function: MaskingFunction, parts: dict[Structure, Reporting], seen: dict[Structure, Seen], table: LifeData
) -> dict[Structure, Reporting]:
    """With the wrong diagnoses that a masking function allows, and checked at the ages of the failures."""
    has_report = ~np.isin(table.status, (RIGHT, FOUND_DOWN))
    if not has_report.any():
        return parts
    lower, upper = (ends[has_report] for ends in table.window())
    ages = np.unique(upper)
    # A failure in an interval can come before any of these.
    between = np.linspace(lower.min(), upper.max(), _AGES_BETWEEN + 1)[1:] if (lower < upper).any() else []
    structures = [Reportable(key.components, own.sets, _cuts_of(seen[key].pools)) for key, own in parts.items()]
    allowed = wrong_diagnoses_of(function, structures, np.union1d(ages, between))
    parts = {key: own.allowing(wrong) for (key, own), wrong in zip(parts.items(), allowed, strict=True)}
    for structure, own in parts.items():
        check_chances(own, ages, pools=seen[structure].pools)
    return parts


def _cuts_of(pools: Sequence[Pool]) -> list[Members]:
    return [cut for pool in pools for cut in pool.cuts]


def known_reporting(
    masking: KnownMasking, names: Sequence[str], pools: Mapping[Structure, Sequence[Pool]]
) -> Reporting:
    """For rows of these structures, each with its pools of cut sets."""
    parts = {}
    for structure, own in pools.items():
        check_cuts(given := masking_for(masking, structure), own)
        parts[structure] = counting_cuts(Reporting.known(given, names, structure.components), own)
    reporting = next(iter(parts.values()))
    is_shared = set(parts.values()) == {reporting} and set(names) == set(next(iter(pools)).components)
    return reporting if is_shared and isinstance(masking, MaskingSets) else Reporting.joined(parts)


def reporting_of_sets(
    masking: FittedMasking,
    names: Sequence[str],
    sets: Sequence[Members],
    are_cuts: bool,
    shown: Sequence[WrongDiagnosis] = (),
) -> Reporting:
    """For a design that can report these sets, and whose rows can show these wrong diagnoses for what they are."""
    pools = list(map(Pool, overlapping(members for members in sets if len(members) > 1 and are_cuts)))
    if isinstance(masking, MaskingSets):
        check_cuts(masking, pools)
    reporting = with_pools(masking, names, dict.fromkeys(sets, 1.0), pools)
    if reporting.is_estimated:
        reporting = reporting.allowing(shown)
    if reporting.function:
        structure = Reportable(names, reporting.sets, _cuts_of(pools))
        reporting = reporting.allowing(*wrong_diagnoses_of(reporting.function, [structure], PROBED_AGES))
        with jax.ensure_compile_time_eval():
            check_chances(reporting, PROBED_AGES, pools=pools)
    for members in (members for members in sets if members not in dict(reporting.listed)):
        raise DataError(
            f"the design reports {quoted('|'.join(members))}, and the fitted masking has no chance for it. Add one."
        )
    require_allowed(shown, reporting)
    return reporting


def require_allowed(shown: Sequence[WrongDiagnosis], reporting: Reporting | None = None) -> None:
    """Simulated rows are not checked one by one, so a design that can contradict the fitted masking is refused."""
    allowed = reporting.wrong_diagnoses if reporting else []
    for members, cause in (wrong for wrong in shown if wrong not in allowed):
        raise DataError(
            f"the design has wrong diagnoses, and its resolved or examined rows can show a failure of {quoted(cause)} "
            f"that was reported as {quoted('|'.join(members))}. The fit gives that no chance. Give it a masking that "
            "does (fit_masking in a study), or use neither resolved nor examined."
        )


def _with_known(model: Model, masking: KnownMasking, seen: dict[Structure, Seen]) -> Model:
    reporting = known_reporting(masking, model.components, {structure: own.pools for structure, own in seen.items()})
    if not is_traced(list(masking.values()) if isinstance(masking, Mapping) else masking):
        return with_reporting(model, reporting)
    # The terms then hold only the place of each set, as for odds, and the chances travel with the model.
    chances, lifetimes = reporting.chances_under(masking), []
    for name, life in zip(model.components, lifetimes_of(without_reporting(model)), strict=True):
        own = tuple(chances[i][reporting.causes_of(i).index(name)] for i in reporting.numbers_of(name))
        lifetimes.append(Reported(life, own, tuple(f"chance{i}" for i in range(len(own))), "traced"))
    return with_fields(model, lifetimes=tuple(lifetimes), reporting=reporting._replace(chances=None))


def check_cuts(masking: MaskingSets, pools: Sequence[Pool]) -> None:
    """Known chances of single cuts would be shared out as if each could be reported in any state."""
    chances = chances_by_members(masking)
    for pool in (pool for pool in pools if pool.is_sure):
        for cut in (cut for cut in pool.cuts if len(chances.get(cut, ())) > len(cut)):
            raise DataError(
                f"{_named(pool)} are cut sets: they follow from the states, so they cannot be wrong diagnoses. Remove "
                f"the chances of causes outside {quoted('|'.join(cut))}."
            )
        named = [chances[cut].values() for cut in pool.cuts if cut in chances]
        if any(has_traced_chances(masking) or len(set(own)) > 1 for own in named):  # equal chances move no estimate
            raise DataError(
                f"{_named(pool)} are cut sets: which of them is reported follows from the states, not from chance. "
                f"Give each cause's chance of being masked for the one set {quoted('|'.join(pool.union))}, which "
                "stands for them all."
            )


def _named(pool: Pool) -> str:
    return listed(quoted("|".join(cut)) for cut in pool.cuts)


def warn_of_shared_odds(model: Model, table: LifeData) -> None:
    """For a saved fit, which may be from a release that gave all rows the same sets."""
    reporting = reporting_of(model)
    if reporting is None or not reporting.is_estimated or reporting.structures or reporting.cuts:
        return
    seen = [own for own in seen_by_structure(model, table).values() if own.counts]
    if len(seen) > 1 or any(pool.is_sure for own in seen for pool in own.pools):
        warn(
            "this fit estimated one masking for rows that differ in which sets they can report, by their structure or "
            "their cut sets. That biases its estimates. Fit the data again."
        )


def set_counts(model: Model, table: LifeData) -> dict[Members, float]:
    """How many failures have each reported set, the most frequent first."""
    return by_frequency(pair for own in seen_by_structure(model, table).values() for pair in own.counts.items())


def report_counts(reporting: Reporting, model: Model, table: LifeData) -> np.ndarray:
    """How many failures count as each of `reporting.sets`."""
    system, said = encode_without_masking(model, table)
    place = listed_numbers(reporting, reported_sets(table, system, said), system, said)[table.pattern]
    number = np.array([number for _, number in reporting.listed], int)[place[place >= 0]]
    return np.bincount(number, table.count[place >= 0], len(reporting.sets))


def check_chances(
    reporting: Reporting, ages: np.ndarray, is_complete: bool = False, pools: Sequence[Pool] = ()
) -> set[Members]:
    """Of a masking function. With `is_complete` its sets are all that there are. Returns those that have a chance."""
    possible = set()
    for cause in dict.fromkeys(name for members in reporting.sets for name in members):
        try:
            chances = np.array(jax.jit(partial(reporting.chances_of, cause, None))(ages))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise DataError(
                f"the masking function cannot be compiled ({type(error).__name__}). Time is an array: use jax.numpy."
            ) from error
        # Only one of a pool's cuts can be reported at a time.
        is_cut = np.array([any(members in pool.cuts for pool in pools) for members in reporting.sets_of(cause)])
        total = chances[~is_cut].sum(0) + chances[is_cut].max(0, initial=0)
        if (is_bad := ~(chances >= 0).all(0) | (total > 1 + 1e-9) | (is_complete & (total < 1 - 1e-9))).any():
            at = int(np.argmax(is_bad))
            raise DataError(
                f"the masking function gives the cause {quoted(cause)} chances from {chances[:, at].min():g} that sum "
                f"to {total[at]:g}, at time {ages[at]:g}. Make them 0 or more, with a sum of 1 over a cause's sets."
            )
        possible |= set(compress(reporting.sets_of(cause), map(np.any, chances)))
    return possible
