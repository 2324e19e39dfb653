"""The maximum of the likelihood as a pure function, for `jit`, `vmap` and `grad`."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import numpy_rules
from .._precision import require_64_bits
from ..likelihood import (
    Contents,
    Packed,
    RowArrays,
    contents_of,
    covariate_values,
    in_blocks,
    is_padding,
    matched,
    on_every_device,
    row_terms,
    rows_of,
)
from ..model import FittedMasking, KnownMasking, Model, check_model, with_values, without_reporting
from ._bounds import Bounds
from ._coordinates import Coordinates, check_fixed
from ._implicit import differentiable_maximum
from ._roles import Role
from ._status import STATUSES, Status


class Estimate(eqx.Module):
    """The result of `solve`: a pytree with the fields of a `Fit`. Under `vmap` each has one more axis, at the front."""

    _model: Model
    _is_estimated: Array
    covariance: Array
    """[parameter, parameter], in the order of `params`. 0 for one that is fixed; NaN where there is no estimate."""
    loglik: Array
    status: Array
    """An index into `list(jm.Status)`."""

    @property
    def model(self) -> Model:
        """The model with `params` as its values."""
        return without_reporting(self._model)

    @property
    def params(self) -> dict[str, Array]:
        """By a name such as `A.shape`. Where the status says that there is no estimate, where the search stopped."""
        return self._model.params  # pyright: ignore[reportReturnType]

    @property
    def std_errors(self) -> dict[str, Array]:
        """From the observed information. NaN for a parameter that is fixed, on a boundary or without an estimate."""
        variance = jnp.where(self._is_estimated, jnp.diagonal(self.covariance, 0, -2, -1), 1.0)
        errors = jnp.where(self._is_estimated, jnp.sqrt(variance), np.nan)
        return {name: errors[..., i] for i, name in enumerate(self.params)}

    @property
    def converged(self) -> Array:
        return self.status == STATUSES.index(Status.CONVERGED)

    def __repr__(self) -> str:
        if np.ndim(self.status) or isinstance(self.status, jax.core.Tracer):  # pyright: ignore[reportAttributeAccessIssue]
            return f"<Estimate of shape {np.shape(self.status)} for {self._model.structure}>"
        values = ", ".join(f"{name}={float(value):.6g}" for name, value in self.params.items())
        return f"<Estimate, {STATUSES[int(self.status)]}: {values}>"


def solve(
    model: Model,
    packed: Packed,
    *,
    fixed: Mapping[str, Any] | None = None,
    tied: Iterable[Sequence[str]] | None = None,
    bounds: Bounds | None = None,
    masking: FittedMasking = None,
) -> Estimate:
    """Fits `model` to data from `pack` or `draw`, on the device. The other arguments are those of `fit`.

    It takes further starts by the rule of `fit_many`, and returns a status where `fit` warns. Derivatives by the data,
    the fixed values and the chances of masking come from the implicit function theorem. They are NaN unless the status
    is `converged`.
    """
    require_64_bits()
    check_model(model)
    model, packed, chances = matched(model, packed, masking)
    ties = tuple(tie if isinstance(tie, str) else tuple(tie) for tie in tied or ())
    checked = Coordinates(model, check_fixed(fixed), ties, bounds=bounds)
    held = {checked.names[checked.first[i]]: checked.fixed[i] for i in np.flatnonzero(~checked.is_free)}
    return _solve(contents_of(packed), ties, tuple(checked.bounds.items()), (model, rows_of(packed), held, chances))


@partial(jax.jit, static_argnums=(0, 1, 2))
def _solve(contents: Contents, tied: tuple, bounds: tuple, inputs: tuple) -> Estimate:
    return on_every_device(lambda own: _estimate(contents, tied, dict(bounds), *own), inputs)


@numpy_rules()
def _estimate(
    contents: Contents,
    tied: tuple,
    bounds: Bounds,
    model: Model,
    rows: RowArrays,
    fixed: dict,
    chances: KnownMasking | None,
) -> Estimate:
    is_counted = (rows.count > 0) & ~is_padding(rows)
    coordinates = Coordinates(model, fixed, tied, covariate_values(model, rows, contents), is_counted, bounds=bounds)
    terms = in_blocks(row_terms(model, rows, contents, chances, is_for_derivatives=True), contents.system).terms
    found = differentiable_maximum(contents.system, coordinates, terms)
    # With a covariate far from 0, such as a year, a scale can lie beyond the range of numbers. It needs a reference.
    is_estimated = found.role == Role.ESTIMATED
    is_lost = jnp.any(
        is_estimated & ~(jnp.diagonal(found.covariance) < np.inf) | is_estimated & (jnp.diagonal(found.covariance) == 0)
    )
    status = jnp.where(is_lost, STATUSES.index(Status.NOT_CONVERGED), found.status)
    return Estimate(with_values(model, found.values), is_estimated & ~is_lost, found.covariance, found.loglik, status)
