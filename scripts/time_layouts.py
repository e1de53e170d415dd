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


def sorting(x: Any) -> Any:
    """A sort keeps the loop from being one kernel."""
    return sphere(x) + jnp.sort(x[:2])[0] ** 2


# What is timed: its function, order, dimensions, trials, target, and the change to its neighbour.
CASES = {
    "kernel": (sphere, "synchronous", 60, 30, None, {"kind": "serial"}),
    "particles_last": (sphere, "synchronous", 10, 30, None, {"particles_last": False}),
    "passes": (sphere, "asynchronous", 30, 30, None, {"passes": None}),
    "together": (sorting, "synchronous", 2, 16, None, {"kind": "groups", "width": 60}),
    "groups, all run long": (sorting, "synchronous", 2, 400, None, {"kind": "serial"}),
    "groups, with a target": (sorting, "synchronous", 10, 200, 1e-6, {"kind": "together"}),
    "serial": (sorting, "synchronous", 100, 8, None, {"kind": "groups", "width": 1}),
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
    print("| layout | its neighbour | the neighbour's time over its own |\n|---|---|---|")
    for name, (function, order, dim, trials, target, changes) in CASES.items():
        algorithm, box = js.algorithms.inertia(order=order), [(-5, 5)] * dim
        options = {"max_iters": 1000, "trials": trials, "target": target}
        search = functools.partial(js.minimize, function, box, algorithm, **options)
        sides = [(Compiler(most=1), one) for one in ({}, changes)]
        times = [[seconds(*side, search) for side in sides] for _ in range(REPEATS + 1)]
        own, other = np.median(times[1:], axis=0)
        print(f"| {name} | {changes} | {other / own:.2f} |", flush=True)


if __name__ == "__main__":
    main()
