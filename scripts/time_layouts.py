"""Time each layout for a CPU beside its neighbour, on a job for which it is chosen.

    python scripts/time_layouts.py

A layout whose neighbour is as fast does not earn its code. Run nothing else meanwhile.
"""

import dataclasses
import functools
import time
from typing import Any
from unittest import mock

import jax.numpy as jnp
import numpy as np

import jaxswarm as js
from jaxswarm.interface import launch
from jaxswarm.runner import advance
from jaxswarm.runner.compiling import Compiler
from jaxswarm.runner.layout import Layout, choose_layout

REPEATS = 5


def sphere(x: Any) -> Any:
    return jnp.sum(x * x)


def rastrigin(x: Any) -> Any:
    return sphere(x) + jnp.sum(10 - 10 * jnp.cos(2 * np.pi * x))


def sorting(x: Any) -> Any:
    """A sort keeps the loop from being one kernel."""
    return sphere(x) + jnp.sort(x[:2])[0] ** 2


inertia, axes = js.algorithms.inertia, js.algorithms.principal_axes()
# What is timed: its function, algorithm, dimensions, trials and target, and then its neighbour.
CASES = {
    "kernel": (sphere, inertia(), 60, 30, None, {"kind": "serial"}),
    "particles_last": (sphere, inertia(), 10, 30, None, {"particles_last": False}),
    "passes": (sphere, inertia(order="asynchronous"), 30, 30, None, {"passes": None}),
    "together": (sorting, inertia(10), 4, 30, None, {"kind": "groups", "width": 150}),
    "groups, small swarms": (sorting, inertia(10), 2, 1000, None, {"kind": "serial"}),
    "groups, with a target": (rastrigin, axes, 3, 400, 1e-3, {"kind": "together"}),
    "serial": (sorting, inertia(), 100, 8, None, {"kind": "groups", "width": 1}),
}


def seconds(compiler: Compiler, changes: dict[str, Any], search: Any) -> float:
    def changed(*given: Any) -> Layout:
        return dataclasses.replace(choose_layout(*given), **changes)

    with (
        mock.patch.object(launch, "_COMPILER", compiler),
        mock.patch.object(advance, "choose_layout", changed),
    ):
        began = time.perf_counter()
        search().fun.block_until_ready()
        return time.perf_counter() - began


def main() -> None:
    print("The neighbour's time over the layout's own.\n")
    print("| layout | its neighbour | warm | first call |\n|---|---|---|---|")
    for name, (function, algorithm, dim, trials, target, changes) in CASES.items():
        options = {"max_iters": 1000, "trials": trials, "target": target}
        search = functools.partial(js.minimize, function, [(-5, 5)] * dim, algorithm, **options)
        seconds(Compiler(most=1), {}, search)  # so that neither side pays for JAX's own caches
        sides = [(Compiler(most=1), one) for one in ({}, changes)]
        first, *later = ([seconds(*side, search) for side in sides] for _ in range(REPEATS + 1))
        warm = np.median(later, axis=0)
        print(f"| {name} | {changes} | {warm[1] / warm[0]:.2f} | {first[1] / first[0]:.2f} |")


if __name__ == "__main__":
    main()
