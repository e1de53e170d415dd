"""Fitting what a study asks for to what its folder has planned and computed already."""

import dataclasses
from typing import Any

import jax

from jaxswarm._version import __version__
from jaxswarm.engine.compat import float64_scope
from jaxswarm.study.grid import Grid
from jaxswarm.study.identity import identified
from jaxswarm.study.manifest import Manifest
from jaxswarm.study.memory import RUNTIME_BYTES, results_bytes, show_size
from jaxswarm.study.plan import Piece, Resources, plan
from jaxswarm.study.store import Folder, Store
from jaxswarm.system.devices import usable_devices


def resources_for(grid: Grid, memory: float, devices: list[Any]) -> Resources:
    if devices[0].platform == "tpu" and grid.precision == "float64":
        raise ValueError('A TPU has no float64. Ask for precision="float32".')
    results = results_bytes(grid)
    # A budget too small for JAX itself is taken to be meant for the arrays alone.
    runtime = RUNTIME_BYTES if memory > 1.5 * RUNTIME_BYTES else 0
    if results + runtime >= memory:
        raise MemoryError(
            f"This study needs about {show_size(results + runtime)} to hold its results, and "
            f"memory is {show_size(memory)}. Raise it, or lower trials or curve_points."
        )
    on_cpu = devices[0].platform == "cpu"
    return Resources(memory - results - runtime, len(devices), jax.process_count(), on_cpu)


def pieces_at_once(pieces: list[Piece], resources: Resources) -> int:
    if any(piece.alone for piece in pieces):
        return 1
    fitting = resources.memory // max(1, *(piece.size for piece in pieces))
    return int(min(max(fitting, 1), resources.workers))


def planned(grid: Grid, store: Store, resources: Resources) -> tuple[Manifest | None, Manifest]:
    """What the store has now, and what it should have for this study. It writes nothing."""
    with float64_scope(grid.precision == "float64"):
        if not isinstance(store, Folder):
            return None, _replanned(grid, Manifest.first(grid.specification()), store, resources)
        store.check(grid.specification())
        stored = store.manifest()
        return stored, _replanned(grid, identified(grid, stored, store), store, resources)


def _replanned(grid: Grid, manifest: Manifest, store: Store, resources: Resources) -> Manifest:
    """Stored pieces stay as they were cut, so that a resumed run repeats bit for bit."""

    def is_kept(piece: Piece) -> bool:
        runnable = manifest.can_run(piece) and piece.size <= resources.memory
        return store.has(piece) or runnable or not manifest.needs(piece)

    def with_editions(piece: Piece) -> Piece:
        editions: dict[str, dict[str, int]] = {}
        for kind, name in piece.names():
            if manifest.current[kind][name] > 1:
                editions.setdefault(kind, {})[name] = manifest.current[kind][name]
        return dataclasses.replace(piece, editions=editions)

    kept = list(filter(is_kept, manifest.pieces))
    covered = [cell for piece in kept for cell in manifest.cells(piece)]
    new = list(map(with_editions, plan(grid, covered, resources, manifest.next_piece)))
    device = usable_devices()[0].device_kind
    environment = {"jaxswarm": __version__, "jax": jax.__version__, "device": device}
    environments = [one for one in manifest.environments if one != environment] + [environment]
    if not new and all(map(store.has, filter(manifest.needs, kept))):
        environments = manifest.environments
    return dataclasses.replace(
        manifest,
        environments=environments,
        pieces=kept + new,
        next_piece=manifest.next_piece + len(new),
    )
