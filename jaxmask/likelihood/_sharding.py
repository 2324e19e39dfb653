"""Inputs that `jax.sharding` has spread over devices."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
from jax.custom_batching import custom_vmap
from jax.sharding import AxisType, PartitionSpec


def on_shards(function: Callable[[Any, Any], Any], rows: Any, common: Any = None) -> Any:
    """`function(rows, common)`, where it treats each entry on the first axis by itself. Each device does its own."""
    mesh, size = _mesh_of((rows, common)), len(jax.tree.leaves(rows)[0])
    if mesh is None:
        return function(rows, common)
    stated = [own.spec[0] for own in _shardings(rows) if len(own.spec) and own.spec[0] is not None]
    if AxisType.Explicit in mesh.axis_types:
        spec = PartitionSpec(*stated[:1])
    else:  # a traced array does not say which axes it uses, and XLA moves it if need be
        spec = PartitionSpec(mesh.axis_names) if size % mesh.size == 0 else PartitionSpec()
    return _mapped(function, mesh, spec, rows, common)


def mapped_on_shards(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The same function, whose `vmap` leaves each device its own entries. JAX cannot map every loop over a mesh."""
    plain = custom_vmap(function)

    @plain.def_vmap
    def mapped(_: int, is_mapped: list, inputs: Any) -> tuple[Any, Any]:
        def on_one_device(own: Any, common: Any) -> Any:
            return jax.vmap(lambda entry: function(eqx.combine(entry, common)))(own)

        found = on_shards(on_one_device, *eqx.partition(inputs, is_mapped[0]))
        return found, jax.tree.map(lambda _: True, found)

    differentiable = jax.custom_jvp(plain)
    differentiable.defjvp(lambda primals, tangents: (differentiable(*primals), jax.jvp(function, primals, tangents)[1]))
    return differentiable


def on_every_device(function: Callable[[Any], Any], inputs: Any) -> Any:
    """`function(inputs)`, which cannot be cut up, so each device takes all of it."""
    mesh = _mesh_of(inputs)
    if mesh is None or AxisType.Explicit not in mesh.axis_types:
        return function(inputs)
    return _mapped(lambda own, _: function(own), mesh, PartitionSpec(), inputs, None)


def _mapped(function: Callable[[Any, Any], Any], mesh: Any, spec: PartitionSpec, rows: Any, common: Any) -> Any:
    with jax.sharding.use_abstract_mesh(mesh):
        if AxisType.Explicit in mesh.axis_types:
            rows, common = jax.sharding.reshard(rows, spec), jax.sharding.reshard(common, PartitionSpec())
        specs = (spec, PartitionSpec())
        return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=spec, check_vma=False)(rows, common)


def _shardings(tree: Any) -> list[Any]:
    return [jax.typeof(leaf).sharding for leaf in jax.tree.leaves(tree)]


def _mesh_of(tree: Any) -> Any:
    """None on one device, and inside a caller's own `shard_map`."""
    meshes = (own.mesh for own in _shardings(tree))
    return next((mesh for mesh in meshes if mesh.size > 1 and AxisType.Manual not in mesh.axis_types), None)
