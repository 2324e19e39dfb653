"""From the set that each row reports to the array that the kernels take, in pure JAX."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..lifetimes import LOG_ZERO, safe_log
from ..structure import Structure
from ._reporting import KnownMasking, Reporting


def row_reports(
    reporting: Reporting,
    names: Sequence[str],
    reported: Any,
    structures: Sequence[Structure] = (),
    structure: Any = None,
    masking: KnownMasking | None = None,
) -> Array:
    """`Terms.reports`, as [component, row], from the [component, row] flags of each row's reported set.

    A blank is given as all of the row's components, and a row with no failure as none. `structure` is each row's
    place in `structures`; both are needed only where the reporting has structures. The chances of `masking`, which may
    be traced, take the place of known ones. A set with no chance gives LOG_ZERO.
    """
    reported, numbers = jnp.asarray(reported, bool), np.array([number for _, number in reporting.listed], int)
    is_listed = jnp.all(reporting.membership(names)[..., None] == reported[None], 1)  # [listed set, row]
    if reporting.structures:
        can_report = np.column_stack([reporting.can_report(own) for own in structures])
        is_listed &= jnp.asarray(can_report[numbers])[:, structure]
    if masking is None or reporting.chances is None:
        by_set = jnp.asarray(reporting.reports(names)[:, :-1])
    else:
        by_set = _log_chances(reporting, names, masking)[:, numbers]
    is_impossible = reported.any(0) & ~is_listed.any(0)
    return jnp.where(is_impossible[None], LOG_ZERO, by_set @ is_listed.astype(float))


def _log_chances(reporting: Reporting, names: Sequence[str], masking: KnownMasking) -> Array:
    """[component, set], with 0 for a component that is not in the set."""
    rows = np.array([list(names).index(name) for members in reporting.sets for name in members], int)
    columns = np.array([i for i, members in enumerate(reporting.sets) for _ in members], int)
    chances = jnp.array([chance for own in reporting.chances_under(masking) for chance in own], float)
    return jnp.zeros((len(names), len(reporting.sets))).at[rows, columns].set(safe_log(chances))
