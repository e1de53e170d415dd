"""Estimates of the memory that a study needs, made without compiling anything."""

import re
from typing import Any, NamedTuple

import jax

from jaxswarm.compiler.dependence import evaluation_of
from jaxswarm.compiler.jaxprs import Program, largest_result_bytes
from jaxswarm.compiler.options import can_share_cores
from jaxswarm.compiler.private import fresh_numpy_constants
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.begin import begin
from jaxswarm.engine.pytree import take
from jaxswarm.engine.state import Setup, State
from jaxswarm.engine.step import step
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.problems.problem import Problem
from jaxswarm.study.grid import Grid
from jaxswarm.study.jobs import JobMaker

RUNTIME_BYTES = 600e6  # Python, JAX, xarray and the compiler, before any study
_UNITS = {prefix: 1000.0**power for power, prefix in enumerate(["", *"kmgt"])}
_UNITS |= {f"{prefix}i": 1024.0**power for power, prefix in enumerate("kmgt", 1)}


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
    alone: bool  # on a CPU; see compiler.options


def needs(grid: Grid, label: str, problems: list[Problem]) -> Needs:
    """For the costliest of these problems. Tracing them also shows their mistakes early."""
    with HostCalls().open() as hosts:
        job = JobMaker(grid, hosts).job(problems, [(label, 0)])
    for one in job.objectives:
        one.check_serves(list(job.algorithm.refine))

    def one_step(algorithm: Algorithm, setup: Setup) -> State:
        state = begin(algorithm, setup, job.kind)
        return step(algorithm, job.objectives[0], state, state.tally.running)

    with fresh_numpy_constants():
        stepping = Program(jax.vmap(one_step), *take((job.algorithm, job.setup), slice(1)))
    points = stepping.shapes.swarm.particles.position
    evaluating = Program(jax.vmap(evaluation_of(job.objectives, points)), points)
    held = sum(one.size * one.dtype.itemsize for one in jax.tree.leaves(stepping.shapes))
    return Needs(
        3.0 * (held + max(map(largest_result_bytes, (stepping, evaluating)))),
        alone=not all(map(can_share_cores, (stepping, evaluating))),
    )
