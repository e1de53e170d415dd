"""Spreading one batch over several devices, which may belong to several processes.

Each device takes some of the trials. A single trial is moved on every device, which gives the same
numbers everywhere, and each evaluates some of its particles. So only scores are ever sent.
"""

import math
import zlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxswarm.compiler.meshes import without_types
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Objective, Request
from jaxswarm.runner.job import Job
from jaxswarm.runner.loops import Trial
from jaxswarm.system.devices import usable_devices

AXIS = "jaxswarm_devices"
Devices: TypeAlias = Sequence[jax.Device | int] | jax.Device | str | None


def mesh_of(devices: Devices) -> Mesh | None:
    return None if devices is None else Mesh(np.array(usable_devices(devices)), (AXIS,))


def check_can_spread(job: Job, mesh: Mesh, trials: int) -> None:
    if job.calls_host:
        raise ValueError("devices is for JAX functions. To spread a js.host one, give it workers=.")
    if trials == 1 < mesh.size and job.algorithm.order != "synchronous":
        raise ValueError(
            "In the asynchronous order each particle waits for the one before, so devices can "
            'share only trials. Give trials=, or the algorithm order="synchronous".'
        )


def padded(trials: int, mesh: Mesh | None) -> int:
    """So many that each device gets the same number."""
    return trials if mesh is None or trials == 1 else math.ceil(trials / mesh.size) * mesh.size


def of_trials(mesh: Mesh, count: int) -> NamedSharding:
    """How a batch of so many trials lies. With `count=1`, every device holds all."""
    return NamedSharding(mesh, PartitionSpec(AXIS) if count > 1 else PartitionSpec())


def on_every_device(tree: PyTree, mesh: Mesh) -> PyTree:
    """Copies of it. Each process fills its own devices, so all must have been given the same."""
    tree, whole = fetched(tree), of_trials(mesh, 1)
    if not mesh.is_multi_process:
        return jax.device_put(tree, whole)
    from jax.experimental.multihost_utils import process_allgather

    digest = np.uint32(zlib.crc32(b"".join(one.tobytes() for one in jax.tree.leaves(tree))))
    if (process_allgather(np.array([digest])) != digest).any():
        raise ValueError("Every process must give the same seed, bounds, budget and data.")
    return jax.tree.map(lambda one: jax.make_array_from_process_local_data(whole, one), tree)


def on_each_device(
    mesh: Mesh, run: Callable[[Job, Trial, Array], Trial], job: Job, trials: Trial, goal: Array
) -> Trial:
    own, same = of_trials(mesh, len(trials.state.tally.steps)).spec, PartitionSpec()
    mapped = jax.shard_map(
        run, mesh=mesh, in_specs=(same, own, same), out_specs=own, check_vma=False
    )
    return mapped(without_types(job), trials, goal)


def shared_out(objective: Objective, devices: int) -> Objective:
    """Within `on_each_device`. The last devices may evaluate the last point again, in vain."""

    def evaluate(request: Request) -> Score:
        count = len(request.points)
        each = math.ceil(count / devices)
        rows = jnp.minimum(lax.axis_index(AXIS) * each + jnp.arange(each), count - 1)
        own = {name: getattr(request, name)[rows] for name in ("points", "wanted", "keys")}
        scores = lax.all_gather(objective(request._replace(**own)), AXIS, tiled=True)
        return jax.tree.map(lambda one: one[:count], scores)

    return evaluate


def fetched(tree: PyTree) -> PyTree:
    """As NumPy arrays. If some lie on other processes' devices, all processes must call this."""

    def whole(leaf: Any) -> np.ndarray:
        if not isinstance(leaf, Array) or leaf.is_fully_addressable or leaf.is_fully_replicated:
            return np.asarray(leaf)
        from jax.experimental.multihost_utils import process_allgather

        return process_allgather(leaf, tiled=True)

    return jax.tree.map(whole, tree)
