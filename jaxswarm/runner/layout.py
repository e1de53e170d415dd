"""Choosing how a job's loop is laid on the machine. A layout changes speed and rounding only."""

import dataclasses
import functools
import math
from typing import Literal

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jaxswarm.compiler import one_kernel, particles_last
from jaxswarm.compiler.dependence import evaluation_of, possible_passes
from jaxswarm.compiler.jaxprs import Program, is_pure, largest_array
from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.compat import under_transformation
from jaxswarm.engine.passes import Passes
from jaxswarm.engine.pytree import Pytree, static, take
from jaxswarm.engine.stopping import Stopping
from jaxswarm.runner.job import Job
from jaxswarm.runner.loops import BURST, Trial, alone, one_of
from jaxswarm.system.devices import platform

# Coordinates that a group moves at once. With fewer, it would spend its time starting kernels.
GROUP_ON_CPU, GROUP_ON_ACCELERATOR = 6_000, 4_000_000
_LARGEST_IN_A_GROUP = 2**18  # numbers in an array of the objective; more would leave the cache
_WINDOWS_IN_A_SWARM = 5


class Machine(Pytree):
    """Where a job runs."""

    platform: str | None = static()  # None under jit, where it is known only when JAX lowers
    bursts: bool = static(default=False)  # whether the run is long enough for them
    one_core: bool = static(default=False)  # whether other batches run on the other cores
    no_kernel: str | None = static(default=None)  # why the one kernel is ruled out, if it is
    is_plain: bool = static(default=False)  # whether the fast path is off
    mesh: Mesh | None = static(default=None)  # of `devices=`


@dataclasses.dataclass(frozen=True)
class Layout:
    """docs/architecture.md has the table of these."""

    kind: Literal["kernel", "serial", "groups", "together", "devices"]
    passes: Passes | None = None  # in the asynchronous order; None goes particle by particle
    particles_last: bool = False  # in a kernel
    width: int = 0  # the most trials of one objective in a group
    mixes_objectives: bool = False  # in each group
    bursts: bool = False
    no_kernel: str | None = dataclasses.field(default=None, compare=False)  # the reason

    def __str__(self) -> str:
        extras = {
            "particles last": self.particles_last,
            "passes": self.passes,
            "bursts": self.bursts,
        }
        text = " with ".join([self.kind, *(name for name, is_on in extras.items() if is_on)])
        return text + (f" (not one kernel: {self.no_kernel})" if self.no_kernel else "")


class Traces:
    """The traced parts of a job that the choice depends on. Each is traced at most once."""

    def __init__(self, job: Job, trials: Trial) -> None:
        self.job, self.trials = job, trials
        self.count, self.size, self.dim = trials.state.swarm.particles.position.shape
        self.each = self.count // len(job.objectives)  # trials for each objective
        self.loop = functools.cache(self._loop)

    @functools.cached_property
    def evaluation(self) -> Program:
        return evaluation_of(self.job.objectives, self.trials.state.swarm.particles.position)

    def _loop(self, passes: Passes | None) -> Program:
        """From a trial's index, the goal and the trial, to the trial at that goal."""

        def loop(index: Array, goal: Array, trial: Trial) -> Trial:
            objective = one_of(self.job.objectives, index // self.each)
            return alone(self.job.algorithm_of(index), objective, trial, goal, passes)

        like = jax.tree.map(lambda it: jax.ShapeDtypeStruct(it.shape[1:], it.dtype), self.trials)
        return Program(loop, np.int32(0), np.zeros((), like.state.bounds.low.dtype), like)


def this_machine(stopping: Stopping, size: int, stops: int, is_watched: bool = False) -> Machine:
    """For a run whose trials wait for each other at so many `stops`. A burst idles at each."""
    where = None if under_transformation() else platform()
    budgets = (stopping.max_iters, 1), (stopping.max_evals, size)
    known = [int(one) // each for one, each in budgets if one is not None and not is_traced(one)]
    is_long = min(known, default=math.inf) >= 4 * BURST * max(stops - 1, 1)
    return Machine(where, bursts=where != "cpu" and is_long and not is_watched)


def choose_layout(job: Job, machine: Machine, traces: Traces) -> Layout:
    if job.calls_host:
        return Layout("together", no_kernel="a host function")  # one call serves all trials
    choose = _on_cpu if machine.platform == "cpu" else _on_accelerator
    return choose(job, machine, traces, None if machine.is_plain else _exact_passes(job, traces))


def _on_cpu(job: Job, machine: Machine, traces: Traces, passes: Passes | None) -> Layout:
    size, dim, is_synchronous = traces.size, traces.dim, job.algorithm.order == "synchronous"
    passes = None if passes is None or passes.reads_bests else passes  # too many would be needed
    # A part of a swarm is too short to fill vectors, so a transposed pass evaluates all of it.
    why = "the fast path is off" if machine.is_plain else machine.no_kernel
    transposes = why is None and particles_last.pays(size, dim)
    transposes = transposes and (is_synchronous or (passes is not None and _is_cheap(traces)))
    if passes is not None and not transposes:
        window = _window(job, traces)
        passes = Passes(window) if window > 1 else None
    if why is None and (why := one_kernel.loop_obstacle(loop := traces.loop(passes))) is None:
        return Layout("kernel", passes, transposes and particles_last.suits(loop, size * dim))
    width = max(GROUP_ON_CPU // (dim * size if is_synchronous else dim), 1)
    if is_synchronous and traces.count > 1:
        width = min(width, max(_LARGEST_IN_A_GROUP // largest_array(traces.evaluation), 1))
    if passes is None and traces.count == traces.each <= width:
        return Layout("together", no_kernel=why)
    if passes is None and min(width, traces.each) > 1:
        return Layout("groups", width=width, no_kernel=why)
    return Layout("serial", passes, no_kernel=why)


def _on_accelerator(job: Job, machine: Machine, traces: Traces, passes: Passes | None) -> Layout:
    if machine.platform is None and passes is not None and passes.reads_bests:
        passes = None  # it may yet be a CPU
    # A loop over particles is so long that one question to the host in each step does not count.
    bursts = machine.bursts and (passes is not None or job.algorithm.order == "synchronous")
    width = math.ceil(GROUP_ON_ACCELERATOR / (len(job.objectives) * traces.size * traces.dim))
    if machine.platform is None or traces.each < 2 * width:
        return Layout("together", passes, bursts=bursts)
    return Layout("groups", passes, width=width, mixes_objectives=True, bursts=bursts)


def _exact_passes(job: Job, traces: Traces) -> Passes | None:
    """If they give the asynchronous order's result, and evaluating in vain does no harm."""
    if job.algorithm.order == "synchronous":
        return None
    if (passes := possible_passes(job.algorithm_of(0), take(traces.trials.state, 0))) is None:
        return None
    most = max(one_kernel.LARGEST_ARRAY, 2 * traces.count * traces.size * traces.dim)
    return (
        passes if is_pure(traces.evaluation) and largest_array(traces.evaluation) <= most else None
    )


def _is_cheap(traces: Traces) -> bool:
    """Whether the whole swarm can be evaluated again after each new leader."""
    evaluation, coordinates = traces.evaluation, traces.size * traces.dim
    is_fast = not one_kernel.obstacle(evaluation) and particles_last.suits(evaluation, coordinates)
    return is_fast and largest_array(evaluation) <= 10 * coordinates


def _window(job: Job, traces: Traces) -> int:
    """A wider one evaluates more particles in vain, and a narrower one needs more passes."""
    skips_are_free = not getattr(job.algorithm.boundary, "count_skipped", True)
    if skips_are_free and job.setup.stopping.max_iters is None:
        return traces.size  # such a run is long only if its swarm is mostly outside the box
    return math.ceil(traces.size / _WINDOWS_IN_A_SWARM)
