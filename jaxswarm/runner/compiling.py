"""Compiling a job ahead, so that other threads can run it without the caller's JAX settings."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import NamedSharding

from jaxswarm.compiler import fast_path, options
from jaxswarm.compiler.programs import Programs, jax_settings, own_jit
from jaxswarm.compiler.traced import staged
from jaxswarm.runner.advance import advance
from jaxswarm.runner.job import Job, Polish, Recorder
from jaxswarm.runner.layout import Layout, Machine
from jaxswarm.runner.sharding import of_trials, on_every_device
from jaxswarm.runner.threads import in_background

_LARGEST_RESENT = 2**14  # bytes; a larger argument goes to the device once, not with each segment


class Stages(NamedTuple):
    """One thing for each of `Job.start`, `advance` and `Polish.run`."""

    start: Any
    advance: Any
    polish: Any


@dataclasses.dataclass(frozen=True)
class Compiled:
    """Call each of the `programs` with its entry of `stages` first, which holds the job's data."""

    programs: Stages
    layout: Layout
    dtype: np.dtype
    x64: bool
    can_share_cores: bool
    calls_lapack: bool
    state_bytes: int
    spans_processes: bool
    stages: Any = None


class Compiler:
    """Keeps the programs of the jobs that were last used.

    With `usual_start`, `Job.start` gets XLA's usual options, and otherwise those of `advance`. They
    change how sums round, and both studies and `minimize` have to repeat their released numbers.
    """

    def __init__(self, most: int, usual_start: bool = False) -> None:
        self._usual_start = usual_start
        self._traced_starts: Programs[Any] = Programs(most)
        self._starts: Programs[Any] = Programs(most)
        self._compiled: Programs[Compiled | str] = Programs(most)

    def compile(
        self,
        job: Job,
        machine: Machine,
        width: int,
        polish: Polish | None = None,
        stage: Callable[..., Any] = staged,
    ) -> Compiled:
        """For batches of `width` trials."""
        numbers = np.zeros(width, np.int32), np.zeros(width, np.uint32)
        # Without the objectives, so that a new one does not compile the start again.
        if machine.mesh is not None:
            job, polish = on_every_device((job, polish), machine.mesh)
        start = stage(Job.start, job.replace(objectives=(), recorder=Recorder()), *numbers)
        placed = None if machine.mesh is None else of_trials(machine.mesh, width)
        lower = functools.partial(_lowered_start, start, numbers, placed)
        lowered, trials = self._traced_starts.get(start, lower, width, placed, jax_settings())
        like = trials, np.zeros((), job.setup.bounds.low.dtype), np.int32(0), np.int32(0)
        last = polish and stage(Polish.run, polish, trials.state)

        def attempt(machine: Machine) -> Compiled:
            stages = Stages(start, stage(advance, (job, machine), *like), last)

            def build() -> Compiled | str:
                try:
                    return self._build(stages, lowered, like, machine)
                except Exception as error:
                    if machine.no_kernel or machine.is_plain:
                        raise
                    refusal = f"it failed to compile ({type(error).__name__}: {error!s:.200})"
                attempt(machine.replace(no_kernel=refusal))  # the user's own error is raised here
                return refusal  # XLA does not promise one kernel; its refusal is remembered

            compiled = self._compiled.get(stages[1:], build, lowered, machine)
            if isinstance(compiled, str):
                return attempt(machine.replace(no_kernel=compiled))
            if machine.mesh is None:
                stages = _with_large_arrays_placed(stages, job)
            return dataclasses.replace(compiled, stages=stages)

        compiled = attempt(machine.replace(no_kernel=fast_path.why_no_kernel()))
        fast_path.LOG.info("Layout: %s, for %d trials at a time.", compiled.layout, width)
        return compiled

    def _build(self, stages: Stages, start: Any, like: Any, machine: Machine) -> Compiled:
        states = like[0].state
        how: dict[str, Any] = {"donate_argnums": 1}
        if (mesh := machine.mesh) is not None:  # the report goes to every process
            how["out_shardings"] = of_trials(mesh, len(states.tally.steps)), of_trials(mesh, 1)
        advancing = own_jit("advance", **how).trace(stages.advance, *like)
        polishing = stages.polish and own_jit("polish").trace(stages.polish, states)
        traces, layout = list(filter(None, (advancing, polishing))), advancing.out_info[1].layout
        if layout.kind == "kernel":
            chosen = options.one_kernel_options(advancing)
        else:
            chosen = options.cpu_options(advancing, machine.one_core)
        own = None if self._usual_start else chosen
        compile_start = functools.partial(start.compile, own)
        first = in_background(lambda: self._starts.get((), compile_start, start, str(own)))
        later = [one and one.lower().compile(chosen) for one in (advancing, polishing)]
        return Compiled(
            Stages(first.result(), *later),
            layout,
            states.bounds.low.dtype,
            x64=jax.config.jax_enable_x64,  # type: ignore[attr-defined]
            can_share_cores=machine.one_core and all(map(options.can_share_cores, traces)),
            calls_lapack=machine.one_core and any(map(options.calls_lapack, traces)),
            state_bytes=sum(one.size * one.dtype.itemsize for one in jax.tree.leaves(states)),
            spans_processes=mesh is not None and mesh.is_multi_process,
        )


def _lowered_start(
    start: Any, numbers: tuple[np.ndarray, ...], placed: NamedSharding | None
) -> tuple[Any, Any]:
    """With the shapes of the trials, for which the other stages are traced."""
    traced = own_jit("start", **{"out_shardings": placed} if placed else {}).trace(start, *numbers)
    if placed is None:
        return traced.lower(), traced.out_info
    like = functools.partial(jax.ShapeDtypeStruct, sharding=placed)
    return traced.lower(), jax.tree.map(lambda one: like(one.shape, one.dtype), traced.out_info)


def _with_large_arrays_placed(stages: Stages, job: Job) -> Stages:
    def is_large(leaf: Any) -> bool:
        return getattr(leaf, "nbytes", 0) > _LARGEST_RESENT

    if not any(map(is_large, jax.tree.leaves((job.objectives, job.setup)))):
        return stages
    leaves, structure = jax.tree.flatten(stages)
    placed = jax.device_put({id(one): one for one in leaves if is_large(one)})
    return jax.tree.unflatten(structure, [placed.get(id(one), one) for one in leaves])
