"""The trials of a `minimize` call in batches: one, or on a CPU enough to keep each core busy."""

import dataclasses
import functools
import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.engine.compat import float64_scope
from jaxswarm.interface import program
from jaxswarm.interface.program import Job, Polish, Standing
from jaxswarm.interface.result import Result
from jaxswarm.objectives.users_algorithm import staged
from jaxswarm.runtime import cpu, one_kernel
from jaxswarm.runtime.arrangement import GROUP_ON_CPU
from jaxswarm.runtime.devices import platform
from jaxswarm.runtime.errands import in_background
from jaxswarm.runtime.pacing import Pacer
from jaxswarm.runtime.programs import Programs, jax_settings, own_jit

_LEAST_SPLIT = 10_000  # coordinates; below this, threads gain less than they cost
_NUMBER = np.int32(0)
_LARGEST_RESENT = 2**14  # bytes; a larger argument goes to the device once, not with each leg


class Stages(NamedTuple):
    """One thing for each of the functions of `interface.program` that a batch goes through."""

    start: Any
    leg: Any
    polish: Any


@dataclasses.dataclass(frozen=True)
class Compiled:
    """Compiled ahead, so that other threads can run them without the caller's JAX settings."""

    programs: Stages
    x64: bool
    threads: int
    calls_lapack: bool
    state_bytes: int


class _Starting:
    """The first stage, and the shapes that the others are traced for."""

    def __init__(self, start: Any, trials: np.ndarray) -> None:
        traced = own_jit("start").trace(start, trials)
        self.lowered, self.states = traced.lower(), traced.out_info


_STARTS: Programs[_Starting] = Programs(most=32)
_COMPILED: Programs[Compiled] = Programs(most=32)


class Batch:
    """Some trials that advance together. Only one thread at a time may advance it."""

    def __init__(self, stages: Stages, compiled: Compiled, trials: np.ndarray, marks: int) -> None:
        self.compiled = compiled
        self.standing: Standing | None = None
        self.is_done = False
        self.first_values: Any = None
        self.rows_read = 0
        self._stages, self._trials, self._marks = stages, trials, marks
        self._states: Any = None
        self._history: Any = None
        self._bests: Any = None
        self._pacer = Pacer()

    def advance(self, seconds: float) -> None:
        """For about so long, and for at least one step."""
        programs, stages = self.compiled.programs, self._stages
        passed = self.standing.marks_passed if self.standing else 0
        with float64_scope(self.compiled.x64):
            if passed == self._marks:
                return self._polish()
            if self._states is None:
                self._states = programs.start(stages.start, self._trials)
            steps = self._pacer.begin(seconds)
            self._states, standing = programs.leg(stages.leg, self._states, np.int32(passed), steps)
            standing = jax.tree.map(np.asarray, standing)
            self._pacer.end(int(standing.steps_taken))
            if self.first_values is None:
                self.first_values = np.array(self._states.swarm.particles.score.value)[0]
        if standing.readings is not None:
            self._keep(standing.readings, passed, min(standing.marks_passed + 1, self._marks))
        self.standing = standing
        if standing.marks_passed == self._marks and stages.polish is None:
            self._finish()

    def result(self) -> Result:
        """So far. Readings that are yet to come repeat the last."""
        assert self.standing is not None
        rows = np.minimum(np.arange(self._marks), self.rows_read - 1)
        history = jax.tree.map(lambda kept: kept[rows].swapaxes(0, 1), self._history)
        return self.standing.result.replace(history=history)

    def first_trials_bests(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions and values. The batch must not be advancing."""
        bests = self._bests if self.is_done else self._states.swarm.particles.best
        return np.asarray(bests.position)[0], np.asarray(bests.score.value)[0]

    def _keep(self, readings: Any, first: int, end: int) -> None:
        if self._history is None:
            self._history = jax.tree.map(
                lambda rows: np.empty((self._marks, *rows.shape[1:]), rows.dtype), readings
            )
        for kept, rows in zip(*map(jax.tree.leaves, (self._history, readings)), strict=True):
            end = min(end, first + len(rows))
            kept[first:end] = rows[: end - first]
        self.rows_read = end

    def _polish(self) -> None:
        assert self.standing is not None
        polished = self.compiled.programs.polish(self._stages.polish, self._states)
        result, last = jax.tree.map(np.asarray, polished)
        if last is not None:
            self._keep(jax.tree.map(lambda row: row[None], last), self._marks - 1, self._marks)
        self.standing = self.standing._replace(result=result)
        self._finish()

    def _finish(self) -> None:
        self._bests = self._states.swarm.particles.best if self._trials[0] == 0 else None
        self._states, self.is_done = None, True


def make_batches(job: Job, polish: Polish | None, trials: int) -> list[Batch]:
    """All of one width; the last is filled up with trials that nobody asked for."""
    split = _split_width(job, trials)
    width = split or trials
    indices = np.arange(math.ceil(trials / width) * width, dtype=np.int32).reshape(-1, width)
    start = staged(program.start, job, indices[0])
    starting = _STARTS.get(start, lambda: _Starting(start, indices[0]), width, jax_settings())
    last = polish and staged(program.polish, polish, starting.states)
    each = job.algorithm.size * len(job.outset.bounds.low)
    coordinates = split and min(split * each, max(each, GROUP_ON_CPU))

    def prepared(may_be_one_kernel: bool) -> tuple[Stages, Compiled]:
        own = job.replace(arrangement=job.arrangement.replace(may_be_one_kernel=may_be_one_kernel))
        stages = Stages(start, staged(program.leg, own, starting.states, _NUMBER, _NUMBER), last)
        compile_all = functools.partial(_compile, stages, starting, coordinates)
        return stages, _COMPILED.get(stages[1:], compile_all, starting, split)

    stages, compiled = one_kernel.with_way_back(prepared)
    if any(map(_is_large, jax.tree.leaves((job.objective, job.outset)))):
        stages = _large_arrays_placed(stages)
    return [Batch(stages, compiled, one, job.marks) for one in indices]


def _compile(stages: Stages, starting: _Starting, coordinates: int | None) -> Compiled:
    """For one core, if the number of `coordinates` that move at once is given."""
    states = starting.states
    traced = (
        own_jit("leg", donate_argnums=1).trace(stages.leg, states, _NUMBER, _NUMBER),
        stages.polish and own_jit("polish").trace(stages.polish, states),
    )
    jaxprs = [one.jaxpr.jaxpr for one in traced if one is not None]
    options = cpu.options_for(jaxprs[0], coordinates)
    start = in_background(functools.partial(starting.lowered.compile, options))
    later = [one and one.lower().compile(options) for one in traced]
    return Compiled(
        Stages(start.result(), *later),
        x64=jax.config.jax_enable_x64,  # type: ignore[attr-defined]
        threads=cpu.cores() if coordinates and all(map(cpu.can_share_cores, jaxprs)) else 1,
        calls_lapack=bool(coordinates) and any(map(cpu.calls_lapack, jaxprs)),
        state_bytes=sum(one.size * one.dtype.itemsize for one in jax.tree.leaves(states)),
    )


def _is_large(leaf: Any) -> bool:
    return getattr(leaf, "nbytes", 0) > _LARGEST_RESENT


def _large_arrays_placed(stages: Stages) -> Stages:
    leaves, structure = jax.tree.flatten(stages)
    large = {id(one): one for one in leaves if _is_large(one)}
    placed = jax.device_put(large)
    return jax.tree.unflatten(structure, [placed.get(id(one), one) for one in leaves])


def _split_width(job: Job, trials: int) -> int | None:
    """It does not depend on the budget, so that a new budget compiles nothing."""
    each = job.algorithm.size * len(job.outset.bounds.low)
    if trials < cpu.cores() or trials == 1 or each * trials < _LEAST_SPLIT:
        return None
    if platform() != "cpu" or job.objective.calls_host:
        return None
    in_cache = max(cpu.BATCH_COORDINATES[job.algorithm.order] // each, 1)
    return math.ceil(trials / (cpu.cores() * math.ceil(trials / in_cache / cpu.cores())))
