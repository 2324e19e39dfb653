"""New lives for the systems of a real table, observed as that table's were: the parametric bootstrap."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from .._errors import DataError
from ..data import EXACT, FOUND_DOWN, INTERVAL, LEFT, RIGHT, STATUSES, Table, distinct, read_for, spell
from ..lifetimes import Accelerated
from ..likelihood import Lineup, Model
from ..structure import Structure
from ._draw import MOST_REDRAWS
from ._habits import MaskingHabit, censoring_after, modelled_reports, resolved_share

_MOST_LEVELS = 20
_OLDEST = 1e99
_BLOCK = 2**13
_MOST_SYSTEMS = 2_000_000


class _Watch(NamedTuple):
    """How each system is watched."""

    status: np.ndarray  # that which a failure gets
    end: np.ndarray
    anchor: np.ndarray  # one of its inspections
    period: np.ndarray


@jax.jit
def _ages_at(lifetimes: tuple, log_level: Array) -> Array:
    return Lineup.of(lifetimes).values(lambda family, places: family._age_at(log_level[places]))


class Mimic:
    def __init__(self, model: Model, table: Table, rng: np.random.Generator) -> None:
        self.model, self.table, self.rng, self.size = (
            jax.tree.map(np.asarray, model),
            table,
            rng,
            int(table._count.sum()),
        )
        if self.size > _MOST_SYSTEMS:
            raise DataError(
                f"a parametric bootstrap draws every system anew, and {self.size:,} are over the limit of "
                f"{_MOST_SYSTEMS:,}. Use the nonparametric one."
            )

    def draw(self, copies: int) -> tuple[Table, np.ndarray]:
        """One table for all the copies, and the copy of each row."""
        table, parts, groups = self.table, [], []
        system = table._patterns.system[table._pattern]
        # The levels of an accelerated test often end at different times, so each is imitated by itself.
        covariates = self.model._values_in(table._frame, table._source)
        stratum, first = distinct([system, *([] if covariates is None else covariates)])
        if len(first) > max(_MOST_LEVELS, len(np.unique(system))):
            stratum, first = distinct([system])
        for own, number in zip(table._split(stratum), system[first], strict=True):
            structure = self.model.structure
            row = np.tile(np.repeat(np.arange(len(own)), own._count.astype(int)), copies)
            parts.append(self._rows(own, structure if number < 0 else table._systems[number], row))
            if number >= 0:
                parts[-1]["system"] = str(table._systems[number])
            groups.append(np.arange(copies).repeat(len(row) // copies))
        return read_for(pd.concat(parts), self.model.components), np.concatenate(groups)

    def _rows(self, table: Table, structure: Structure, row: np.ndarray) -> pd.DataFrame:
        names, entry = self.model.components, table._entry[row]
        covariates = self.model._values_in(table._frame, table._source)
        lives, life = self._lives(structure, entry, None if covariates is None else covariates[:, row])
        failure, survivor = (self._like(table, row, (table._status == RIGHT) == works) for works in (False, True))
        watch = self._watch(table, row, failure)
        is_endless = (life >= _OLDEST) & (watch.end == np.inf)  # some units of a defective family never fail
        watch = watch._replace(end=np.where(is_endless, np.fmax(table._time, table._upper).max(), watch.end))
        has_failed = life <= watch.end
        is_cause = (lives == life) & has_failed & np.isin(names, structure.components)[:, None]

        source = np.where(has_failed, failure, survivor)
        failed, working, aged = (
            table._flags(flags, names).take(table._pattern[source], 1) & (source >= 0)
            for flags in (table._patterns.failed, table._patterns.working, table._patterns.aged)
        )
        status = np.where(has_failed, watch.status, RIGHT)
        status[np.any(aged & is_cause, 0) & (status != FOUND_DOWN)] = EXACT  # its own age dates the system's failure
        is_dated = np.isin(status, (RIGHT, FOUND_DOWN))
        is_down = lives <= np.where(is_dated, watch.end, life)
        inspection = (
            watch.anchor + np.floor((np.where(has_failed, life, 0) - watch.anchor) / watch.period) * watch.period
        )
        known_failed = spell(names, (failed | working) & is_down & ~aged)
        if (has_age := aged & is_down).any():
            known_failed = np.array(known_failed)
            for j, i in np.argwhere(has_age):
                known_failed[i] = f"{known_failed[i]}|{names[j]}@{float(lives[j, i])!r}".lstrip("|")
        if self.model._reporting is None:
            causes, is_resolved = MaskingHabit(table, names, structure).draw(is_cause, self.rng), False
        else:
            causes = modelled_reports(self.model, structure, is_cause, life, self.rng)
            is_resolved = self.rng.random(len(row)) < resolved_share(table)
        columns = {
            "time": np.select([is_dated, status == EXACT], [watch.end, life], np.maximum(inspection, 0)),
            "status": pd.Categorical.from_codes(status, pd.Index(STATUSES)),
            "upper": np.where(status == INTERVAL, np.minimum(inspection + watch.period, watch.end), np.nan),
            "entry": entry,
            "causes": spell(names, causes & ~is_dated),
            "resolved": spell(names, is_cause & is_resolved & ~is_dated),
            "known_failed": known_failed,
            "known_working": spell(names, (failed | working) & ~is_down),
        }
        inputs = {name: table._frame[name].to_numpy()[row] for name in self.model._inputs}
        return pd.DataFrame(inputs | columns, copy=False)

    def _lives(
        self, structure: Structure, entry: np.ndarray, covariates: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of components and systems. A system that ends before its entry is never seen, so it is drawn again."""
        names, waiting = self.model.components, np.arange(len(entry))
        lives, life = np.empty((len(names), len(entry))), np.empty(len(entry))
        lifetimes = tuple(self.model.lifetimes.values())
        for _ in range(MOST_REDRAWS):
            levels = np.log(self.rng.exponential(size=(-(-len(waiting) // _BLOCK), len(names), _BLOCK)))
            drawn = np.hstack([_ages_at(lifetimes, block) for block in levels])
            # The last few systems share a whole block of draws, and each takes its first that is late enough.
            drawn = drawn[:, : drawn.shape[1] // len(waiting) * len(waiting)].reshape(len(names), -1, len(waiting))
            for own, lifetime in zip(drawn, self.model._unmasked()._lifetimes, strict=True):
                if isinstance(lifetime, Accelerated) and covariates is not None:
                    start, factor = float(lifetime._threshold()), np.exp(lifetime._log_factor(covariates[:, waiting]))
                    own[:] = start + (own - start) * factor
            drawn = np.clip(drawn, 1e-100, _OLDEST)
            ends = structure._life(dict(zip(names, drawn, strict=True)), np)
            first = np.argmax(ends > entry[waiting], 0) * len(waiting) + np.arange(len(waiting))
            for whole, own in zip((*lives, life), (*drawn, ends), strict=True):
                whole[waiting] = own.take(first)
            if not len(waiting := waiting[life[waiting] <= entry[waiting]]):
                return lives, life
        raise DataError(
            f"under the fitted model hardly any system lives to the entry age {entry[waiting].max():g}, so none can be "
            "drawn. Use the nonparametric bootstrap."
        )

    def _like(self, table: Table, row: np.ndarray, is_kind: np.ndarray) -> np.ndarray:
        """For each system its own row if that is of the kind, or else a random one that is, or else -1."""
        if not is_kind.any():
            return np.full(len(row), -1)
        # The draws of rng.choice, without its search for the rows that keep their own.
        through, others, like = np.cumsum(table._count * is_kind), np.flatnonzero(~is_kind[row]), row.copy()
        like[others] = np.searchsorted(through / through[-1], self.rng.random(len(row))[others], side="right")
        return like

    def _watch(self, table: Table, row: np.ndarray, failure: np.ndarray) -> _Watch:
        own, (_, upper) = table._status[row], table._window()
        status = np.where(failure < 0, EXACT, table._status[failure])
        is_once = (status == FOUND_DOWN) | ((status == LEFT) & ~np.any(table._status == INTERVAL))
        end = np.where((own == RIGHT) | is_once, table._time[row], censoring_after(table, upper[row], self.rng))
        anchor = np.where(status == INTERVAL, table._time[failure], 0.0)
        period = np.where(is_once | (status == EXACT), np.where(np.isfinite(end), end, 1), upper[failure] - anchor)
        is_vague = (status == LEFT) | ((status == FOUND_DOWN) & (table._entry[row] > 0))
        return _Watch(np.where(is_vague, INTERVAL, status), end, anchor, np.maximum(period, 1e-100))
