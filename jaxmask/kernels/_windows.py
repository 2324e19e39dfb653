"""Components that are known to have failed between two ages."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import Numbers, namespace
from ..lifetimes import Lifetime
from ._blocks import NOW, UP, WILL_BE_DOWN, Terms, Windows
from ._components import Ages, log_cumulative_at, log_hazards

# An age at a jump belongs to the stretch before it, whatever its rounding. The next begins a little later.
_AT, JUST_AFTER = 1 + 1e-12, 1 + 1e-11


class WindowHazards(NamedTuple):
    """As [member, term]."""

    applies: Array
    log_start: Array  # log H at each end
    log_end: Array
    is_open: Array  # whether the component can fail at the term's age
    # Under a frailty, the density at a known age does not factor out of its row.
    is_dated: Array | None = None
    log_hazard: Array | None = None


def window_hazards(
    family: Lifetime,
    components: np.ndarray,
    codes: Array,
    windows: Windows,
    ages: Ages,
    stand_in: Array,
    has_dates: bool,
) -> WindowHazards:
    is_ahead = codes & WILL_BE_DOWN != 0
    applies = (windows.upper > 0) & ((codes & UP == 0) | is_ahead)
    age = (ages.offset if ages.anchor is None else ages.anchor + ages.offset)[None]
    # Other terms begin no earlier than their windows do.
    is_open = (age <= windows.upper * _AT) & (~is_ahead | (age > windows.lower * _AT))
    log_start, log_end = (log_cumulative_at(family, components, end, stand_in) for end in windows)
    found = WindowHazards(applies, log_start, log_end, jnp.logical_or(is_open, ~applies))
    if not has_dates:
        return found
    date = jnp.where(applies, windows.upper, stand_in[None])
    log_hazard = log_hazards(family, components, Ages(date, jnp.log(date)))[1]
    return found._replace(is_dated=applies & (windows.lower == windows.upper), log_hazard=log_hazard)


def _ends_inside(terms: Terms) -> Numbers:
    """[..., component, term] flags of the windows that close within the interval, where a cause drops out."""
    upper, may_be_cause = terms.windows.upper, terms.codes & (UP | NOW) == NOW
    return may_be_cause & (upper > terms.lower[..., None, :]) & (upper < terms.time[..., None, :])


def inner_ends(terms: Terms) -> int:
    """The most that a term has."""
    return 0 if terms.windows is None or terms.lower is None else int(_ends_inside(terms).sum(-2).max(initial=0))


def with_jumps(terms: Terms, count: int) -> Terms:
    """Quadrature finds a jump by itself too, but takes some thirty halvings for each."""
    if not count:
        return terms
    xp = namespace(terms)
    ends = xp.where(_ends_inside(terms), terms.windows.upper, terms.time[..., None, :])
    return terms._replace(jumps=xp.sort(ends, -2)[..., :count, :])
