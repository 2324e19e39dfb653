"""A table as a pytree of arrays, for `jit`, `vmap` and `grad`."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .._arrays import Numbers, is_traced, namespace, numpy_rules
from .._arrival import ARRIVAL
from .._errors import DataError, quoted, suggestion
from ..kernels import AGED, Kind, System
from ..model import Members, Reporting, WrongDiagnosis
from ..structure import Structure
from ..table import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT

_NUMBERS = ("time", "upper", "count", "entry", "right_truncation")


class RowArrays(NamedTuple):
    """Every array has the rows on its first axis. What no row needs is None."""

    time: Any
    upper: Any  # equal to `time` outside intervals
    count: Any
    entry: Any
    status: Any
    codes: Any  # [row, component]
    reported: Any  # [row, component] flags of the reported set of causes
    structure: Any  # its place in `System.structures`
    known_ages: Any  # [row, component of `Contents.aged`]; 0 where none is known
    covariates: dict[str, Any]  # numbers, or codes into the column's levels
    position: Any = None  # in a batch, the row's place in the table, or -1 for padding
    right_truncation: Any = None  # inf where a row has none
    is_resolved: Any = None  # whether the true cause is given, whatever the reported set
    windows: Any = None  # `Windows` of [row, component]
    step_starts: Any = None  # [row, step], where stress changes; the covariates then have that shape too


class Contents(NamedTuple):
    """What compiled programs depend on."""

    structure: Structure  # the model's
    system: System
    kinds: tuple[Kind, ...]  # those that the rows themselves need
    has_states: bool
    aged: tuple[str, ...] = ()  # the components that have failures at known ages
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    breaks: tuple[tuple[int, tuple[float, ...]], ...] = ()  # by number of pieces
    reporting: Reporting | None = None  # the masking that was packed with it
    sets: tuple[Members, ...] | None = None  # those that a drawn sample can report
    has_cut_sets: bool = False  # whether they are cut sets
    table_rows: int | None = None  # for a batch
    truncation: Kind = Kind.SPAN  # that of the terms for right truncation, if there is any
    wrong_diagnoses: tuple[WrongDiagnosis, ...] = ()  # those that a drawn sample can show for what they are
    inner_ends: int = 0  # the most windows of one row that close within its interval
    changing: tuple[str, ...] = ()  # the covariates that change over a life


class Packed(eqx.Module):
    """Data as a pytree of arrays, from `pack` or `draw`.

    Every leaf has the rows on its first axis, so `jax.tree.map(lambda x: x[rows], packed)` is a minibatch. Packed with
    `by`, the groups come before the rows.
    """

    _rows: RowArrays
    _contents: Contents = eqx.field(static=True)

    @property
    def columns(self) -> dict[str, Array]:
        """The numeric columns: those that `replace` takes."""
        rows, levels = self._rows, dict(self._contents.levels)
        found = {name: getattr(rows, name) for name in _NUMBERS}
        found["time"] = rows.time * (rows.time != ARRIVAL)
        steady = rows.covariates if rows.step_starts is None else {}
        found = found | {name: own for name, own in steady.items() if name not in levels}
        return {name: own for name, own in found.items() if own is not None}

    def replace(self, **columns: ArrayLike) -> "Packed":
        """With other numbers, in the table's order, as `entry` or any of `columns`. `count` includes any weight.

        They may be traced. A row that they then make invalid, as by a negative time, gives a likelihood of NaN.
        """
        rows, known = self._rows, [*self.columns, "entry"]
        for name in (name for name in columns if name not in known):
            why = "is a category" if name in rows.covariates else "is not a numeric column of these data"
            why = "is held by steps of stress" if name in rows.covariates and rows.step_starts is not None else why
            raise DataError(f"replace: {quoted(name)} {why}. {suggestion(name, dict.fromkeys(known))}")
        given = {name: self._in_place(name, column) for name, column in columns.items()}
        numbers = {name: given.pop(name) for name in _NUMBERS if name in given and name not in rows.covariates}
        if "time" in numbers:  # only a row that was packed as a failure at age 0 has the terms for one
            stays_dead = (rows.time == ARRIVAL) & (numbers["time"] == 0)
            numbers["time"] = namespace(stays_dead).where(stays_dead, ARRIVAL, numbers["time"])
        rows = rows._replace(**numbers, covariates=rows.covariates | given)
        if not is_traced(rows):
            _check(jax.tree.map(np.asarray, rows))
        return Packed(rows, self._contents)

    def __repr__(self) -> str:
        *groups, size = np.shape(self._rows.time) or (1,)
        batch = "".join(f"{count:,} x " for count in groups)
        return f"<Packed: {batch}{size:,} rows for {self._contents.structure}>"

    def _in_place(self, name: str, column: Any) -> Numbers:
        try:
            xp = jnp if is_traced(column, self._rows.position) else np
            values = xp.asarray(column, float)
        except (TypeError, ValueError):
            raise DataError(f"replace: {name} cannot be {quoted(column)}. Give a number for each row.") from None
        shape, position = self._rows.time.shape, self._rows.position
        if values.shape in (shape, ()):
            return xp.broadcast_to(values, shape)
        if values.shape == (self._contents.table_rows,):
            return values[xp.maximum(position, 0)]
        rows = self._contents.table_rows or shape[-1]
        raise DataError(f"replace: {name} has the shape {values.shape}. Give one number for each of the {rows:,} rows.")


def rows_of(packed: Packed) -> RowArrays:
    return packed._rows


def contents_of(packed: Packed) -> Contents:
    return packed._contents


def is_padding(rows: RowArrays) -> Numbers:
    return np.zeros(rows.time.shape, bool) if rows.position is None else rows.position < 0


def earliest_failure(rows: RowArrays) -> Numbers:
    """For rows that failed within an interval, or before an age."""
    xp = namespace(rows)
    lower = xp.where(rows.status == INTERVAL, rows.time, 0.0)
    by_component = [rows.known_ages, None if rows.windows is None else rows.windows.lower]
    for later in (rows.entry, *(own.max(-1) for own in by_component if own is not None)):
        lower = lower if later is None else xp.where(later > lower, later, lower)
    return lower


@numpy_rules()
def faults(rows: RowArrays, can_arrive_dead: bool = False) -> dict[str, Numbers]:
    """Flags the rows whose numbers break each rule of a table."""
    xp, is_interval = namespace(rows), rows.status == INTERVAL
    may_be_zero = is_interval | (rows.status == RIGHT)
    end = rows.time if rows.upper is None else xp.where(is_interval, rows.upper, rows.time)
    is_aged = rows.time > (0 if can_arrive_dead else ARRIVAL)
    rules = {
        "time is not a finite age above 0": (rows.time < np.inf) & (is_aged | (may_be_zero & (rows.time == 0))),
        "count is not a finite number of 0 or more": (rows.count >= 0) & (rows.count < np.inf),
        "upper is not a finite age after time": ~is_interval | ((end > rows.time) & (end < np.inf)),
    }
    if rows.entry is not None:
        is_before = (rows.entry < end) | ((rows.entry == end) & (rows.status == RIGHT))
        rules["entry is negative, or not before the end of observation"] = (rows.entry >= 0) & is_before
        rules["a system that was found down takes no entry"] = (rows.status != FOUND_DOWN) | (rows.entry == 0)
    if rows.right_truncation is not None:
        is_after = (rows.right_truncation >= end) & (rows.status != RIGHT)
        rules["right_truncation is before the failure, or on a survivor"] = is_after | (rows.right_truncation == np.inf)
    if rows.known_ages is not None:
        rules["a component failed at a known age after this time"] = rows.known_ages.max(-1) <= end
    if rows.windows is not None:
        rules["a component failed between two ages that reach beyond this time"] = rows.windows.upper.max(-1) <= end
        closed = xp.where(rows.codes & AGED != 0, rows.windows.upper, 0.0).max(-1)
        is_vague = is_interval | (rows.status == LEFT)
        rules["the interval now begins before a component's has ended"] = ~is_vague | (closed <= earliest_failure(rows))
        rules["the failure is now at the end of a component's interval"] = (rows.status != EXACT) | (closed < end)
    for name, column in rows.covariates.items():
        rules[f"{name} is not finite"] = xp.isfinite(column if rows.step_starts is None else column.sum(-1))
    return {problem: ~holds & ~is_padding(rows) for problem, holds in rules.items()}


def _check(rows: RowArrays) -> None:
    for problem, is_bad in faults(rows, can_arrive_dead=True).items():
        if is_bad.any():
            row = np.nonzero(is_bad)[-1][0] if rows.position is None else rows.position[is_bad][0]
            raise DataError(f"replace: in row {row + 1}, {problem}. Correct it.")
