"""Estimates of the memory that a study needs, made without compiling anything."""

import math
import re
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import jaxprs_in_params

from jaxswarm.engine.slots import Request
from jaxswarm.engine.step import step
from jaxswarm.problems.host import HostCalls
from jaxswarm.problems.problem import Problem
from jaxswarm.study.batch import begin_batch, make_batch
from jaxswarm.study.grid import Grid

RUNTIME_BYTES = 600e6  # Python, JAX, xarray and the compiler, before any study
_UNITS = {
    "": 1,
    "k": 1e3,
    "m": 1e6,
    "g": 1e9,
    "t": 1e12,
    "ki": 2**10,
    "mi": 2**20,
    "gi": 2**30,
    "ti": 2**40,
}


def parse_size(size: Any) -> float:
    """Bytes, from a number or from text such as "2GB" or "512 MiB"."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d+)?) ?((?:[kmgt]i?)?)b?", str(size).strip().lower())
    if match is None:
        raise ValueError(f'memory must be a number of bytes or a size such as "2GB", not {size!r}.')
    return float(match[1]) * _UNITS[match[2]]


def show_size(size: float) -> str:
    unit = next((unit for unit in "tgm" if size >= _UNITS[unit]), "k")
    return f"{size / _UNITS[unit]:,.1f} {unit.upper()}B"


def results_bytes(grid: Grid) -> float:
    """The results stand in memory twice while they are assembled and written."""
    widest = max(problem.dim for problem in grid.problems.values())
    each = 28 + 8 * widest + 12 * grid.curve_points + 16 * len(grid.stopping.milestones)
    return 2.0 * each * len(grid.algorithms) * len(grid.problems) * grid.trials


def trial_bytes(grid: Grid, label: str, problems: list[Problem]) -> float:
    """For one trial of the dearest of these problems. Tracing also shows their mistakes early."""
    with HostCalls().open() as hosts:
        batch = make_batch(grid, problems, [(label, 0)], hosts)
    for one in batch.objective.evaluators:
        one.check_serves(list(batch.algorithms.refine))
    states = jax.eval_shape(
        begin_batch, batch.algorithms, batch.outsets, batch.trials, batch.streams
    )
    algorithm, state = jax.tree.map(
        lambda rows: jax.ShapeDtypeStruct(rows.shape[1:], rows.dtype), (batch.algorithms, states)
    )

    def evaluate_all(points: jax.Array) -> Any:
        keys = jax.random.split(jax.random.key(0), len(points))
        request = Request(points, jnp.ones(len(points), bool), keys, jnp.int32(0))
        return [one(request) for one in batch.objective.evaluators]

    first = batch.objective.evaluators[0]
    programs = (
        jax.make_jaxpr(lambda *given: step(given[0], first, *given[1:]))(algorithm, state, True),
        jax.make_jaxpr(evaluate_all)(state.swarm.particles.position),
    )
    largest = max(_largest_array(program.jaxpr) for program in programs)
    return 3.0 * sum(map(_bytes, jax.tree.leaves(state))) + 3.0 * largest


def _largest_array(jaxpr: Any) -> int:
    sizes = [0]
    for equation in jaxpr.eqns:
        sizes += [_bytes(output.aval) for output in equation.outvars]
        sizes += map(_largest_array, jaxprs_in_params(equation.params))
    return max(sizes)


def _bytes(array: Any) -> int:
    return math.prod(array.shape) * array.dtype.itemsize if hasattr(array, "dtype") else 0
