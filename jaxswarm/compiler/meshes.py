"""Running inside a user's `shard_map`, or on arrays that are sharded explicitly.

There JAX's types say how each array lies on the mesh, and every branch, loop and lookup must get
them right. Strategies should not have to. So the program is traced with plain types, and enters the
user's as one operation, whose results are given their types. XLA then shards its inside.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jax.sharding import AbstractMesh, NamedSharding, PartitionSpec

from jaxswarm.compiler.traced import Traced
from jaxswarm.engine.checks import PyTree

T = TypeVar("T")


def call(function: Callable[..., T], *trees: PyTree, varies_everywhere: bool = False) -> T:
    """`function(*trees)`. Inside `shard_map`, its results vary over the axes that its arguments do.

    A state that the user carries through a loop must keep its type, so it `varies_everywhere`.
    """
    manual = set(jax.sharding.get_abstract_mesh().manual_axes)
    types = [jax.typeof(one) for one in jax.tree.leaves(trees) if isinstance(one, jax.core.Tracer)]
    if not manual and _explicit_mesh(types) is None:
        return function(*trees)
    leaves, structure = jax.tree.flatten(without_types(trees))
    is_traced = [isinstance(one, jax.core.Tracer) for one in leaves]

    def of_tracers(*given: Any) -> T:
        rest = iter(given)
        every = [next(rest) if flag else one for one, flag in zip(leaves, is_traced, strict=True)]
        return function(*jax.tree.unflatten(structure, every))

    program, shapes = _traced(of_tracers, types)
    tracers = [one for one in leaves if isinstance(one, jax.core.Tracer)]
    results = _untyped.bind(*tracers, program=program, leading=())
    axes = tuple(sorted(manual if varies_everywhere else set().union(*map(_varying, types))))
    return _as_varying(jax.tree.unflatten(jax.tree.structure(shapes), results), axes)


def without_types(tree: T) -> T:
    """The user's functions in it were traced with a mesh's types, and will run without."""

    def changed(node: Any) -> Any:
        is_users = isinstance(node, Traced)
        return node.replace(rewrites=node.rewrites._replace(untyped=True)) if is_users else node

    return jax.tree.map(changed, tree, is_leaf=lambda node: isinstance(node, Traced))


def _varying(aval: Any) -> frozenset[str]:
    return aval.manual_axis_type.varying if hasattr(aval, "manual_axis_type") else aval.vma


def _as_varying(tree: T, axes: tuple[str, ...]) -> T:
    if not axes:
        return tree
    return (
        lax.pcast(tree, axes, to="varying")
        if hasattr(lax, "pcast")
        else vars(lax)["pvary"](tree, axes)
    )


def _explicit_mesh(types: Any) -> AbstractMesh | None:
    meshes = (*(one.sharding.mesh for one in types), jax.sharding.get_abstract_mesh())
    return next((mesh for mesh in meshes if mesh.explicit_axes), None)


def _plain_mesh() -> Any:
    """Inside `shard_map` the mesh stays, for an objective that sums over its axes."""
    mesh = jax.sharding.get_abstract_mesh()
    return jax.sharding.use_abstract_mesh(mesh if mesh.manual_axes else AbstractMesh((), ()))


def _traced(function: Callable[..., Any], types: Any) -> tuple[Any, PyTree]:
    plain = [jax.ShapeDtypeStruct(one.shape, one.dtype, weak_type=one.weak_type) for one in types]
    with _plain_mesh():
        return jax.make_jaxpr(function, return_shape=True)(*plain)


def _results(*types: Any, program: Any, leading: tuple[Any, ...]) -> tuple[list[Any], Any]:
    """`leading` says how the axes lie that `vmap` has added."""
    results = [jax.core.ShapedArray(one.shape, one.dtype) for one in program.out_avals]
    if (mesh := _explicit_mesh(types)) is not None:
        specs = (PartitionSpec(*leading, *[None] * (it.ndim - len(leading))) for it in results)
        results = [
            one.update(sharding=NamedSharding(mesh, spec))
            for one, spec in zip(results, specs, strict=True)
        ]
    return results, program.effects


def _over_searches(operands: Any, axes: Any, program: Any, leading: tuple[Any, ...]) -> Any:
    types = list(map(jax.typeof, operands))
    pairs = zip(types, axes, strict=True)
    along = next(one.sharding.spec[axis] for one, axis in pairs if axis is not None)
    mapped, _ = _traced(jax.vmap(jax.extend.core.jaxpr_as_fun(program), tuple(axes)), types)
    results = _untyped.bind(*operands, program=mapped, leading=(along, *leading))
    return results, [0] * len(results)


def _lowered(context: Any, *operands: Any, program: Any, leading: tuple[Any, ...]) -> Any:
    plain = context.replace(avals_in=program.in_avals, avals_out=program.out_avals)
    with _plain_mesh():
        found = mlir.lower_fun(jax.extend.core.jaxpr_as_fun(program))(plain, *operands)
    if program.effects:
        context.set_tokens_out(plain.tokens_out)
    return found


_untyped = Primitive("jaxswarm_untyped")
_untyped.multiple_results = True
_untyped.def_effectful_abstract_eval(_results)
_untyped.def_impl(lambda *given, **how: jax.jit(lambda *it: _untyped.bind(*it, **how))(*given))
batching.primitive_batchers[_untyped] = _over_searches
mlir.register_lowering(_untyped, _lowered)
