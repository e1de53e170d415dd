"""Estimates of the memory that a study needs, made without compiling anything."""

import functools
import math
import re
from typing import Any, NamedTuple

import jax

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.compat import fresh_numpy_constants
from jaxswarm.engine.state import State
from jaxswarm.engine.step import Outset, begin, step
from jaxswarm.objectives.host_calls import HostCalls
from jaxswarm.problems.problem import Problem
from jaxswarm.runtime.cpu import can_share_cores, needs_ynn
from jaxswarm.runtime.dependence import evaluate_all
from jaxswarm.runtime.jaxprs import equations
from jaxswarm.study.batch import BatchMaker, score_kind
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
    each += 144 * (grid.protocol is not None)
    if grid.front_size:
        most = max(problem.objectives or 0 for problem in grid.problems.values())
        each += 8 * grid.front_size * (widest + most)
    return 2.0 * each * len(grid.algorithms) * len(grid.problems) * grid.trials


class Needs(NamedTuple):
    size: float  # bytes for one trial
    alone: bool  # this and the next are for a CPU; see runtime.cpu
    ynn: bool


def needs(grid: Grid, label: str, problems: list[Problem]) -> Needs:
    """For the dearest of these problems. Tracing them also shows their mistakes early."""
    with HostCalls().open() as hosts:
        batch = BatchMaker(grid, hosts).batch(problems, [(label, 0)])
    evaluators = batch.objectives
    for one in evaluators:
        one.check_serves(list(batch.algorithms.refine))

    def one_step(algorithm: Algorithm, outset: Outset) -> State:
        state = begin(algorithm, outset, *score_kind(problems[0], grid.front_size))
        return step(algorithm, evaluators[0], state, state.tally.running)

    first = jax.tree.map(lambda rows: rows[:1], (batch.algorithms, batch.outsets))
    with fresh_numpy_constants():
        stepping, state = jax.make_jaxpr(jax.vmap(one_step), return_shape=True)(*first)
    points = state.swarm.particles.position
    evaluating = jax.make_jaxpr(jax.vmap(functools.partial(evaluate_all, evaluators)))(points).jaxpr
    programs = stepping.jaxpr, evaluating
    outputs = [
        out.aval for program in programs for one in equations(program) for out in one.outvars
    ]
    return Needs(
        3.0 * (sum(map(_bytes, jax.tree.leaves(state))) + max(map(_bytes, outputs))),
        alone=not all(map(can_share_cores, programs)),
        ynn=needs_ynn(evaluating, points.size),
    )


def _bytes(array: Any) -> int:
    return math.prod(array.shape) * array.dtype.itemsize if hasattr(array, "dtype") else 0
