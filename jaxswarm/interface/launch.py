"""From the options of `minimize` or `pareto` to a result."""

import contextlib
import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.programs import Programs, own_jit
from jaxswarm.compiler.traced import staged
from jaxswarm.engine.checks import unknown_name
from jaxswarm.engine.compat import float64_scope, under_transformation
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Host, Miscount
from jaxswarm.interface.recorder import presented, recorder_for
from jaxswarm.interface.watch import Watch, Watcher
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.advance import BAR_UPDATES, run_whole
from jaxswarm.runner.batch import Batch, width_for_cores
from jaxswarm.runner.compiling import Compiler
from jaxswarm.runner.job import Job, Polish
from jaxswarm.runner.layout import this_machine
from jaxswarm.runner.setup import Options, make_job
from jaxswarm.system.devices import platform
from jaxswarm.system.progress import bar_token

_COMPILER = Compiler(most=32)
_UNDER_JIT: Programs[Any] = Programs(most=32)
_OF_THE_ALGORITHM = {
    **dict.fromkeys(("particles", "n_particles", "popsize", "population_size"), "particles"),
    **{name: name for name in ("w", "c1", "c2", "vmax", "topology", "boundary", "order")},
}


def refuse_unknown(misspelt: Iterable[str], function: Callable[..., Any], preset: str) -> None:
    for name in misspelt:
        if name in _OF_THE_ALGORITHM:
            raise TypeError(
                f"{name} belongs to the algorithm: algorithm=js.algorithms.{preset}"
                f"({_OF_THE_ALGORITHM[name]}=...), or another preset."
            )
        *known, _ = inspect.signature(function).parameters
        raise TypeError(unknown_name("option", name, known))


def launch(options: Options, watch: Watch) -> Any:
    first = HostCalls()
    try:
        return _launch(options, watch, first)
    except Miscount as found:
        is_guess = options.front_size is not None and options.objectives is None
        if not is_guess or found.count < 2 or first.has_a_value:
            raise
        options = dataclasses.replace(options, objectives=found.count)
    # Only a call shows how many values a host function returns. The new search starts at the same
    # points, and takes the values that are known already.
    return _launch(options, watch, HostCalls(first.miscounted))


def _launch(options: Options, watch: Watch, hosts: HostCalls) -> Any:
    fun = options.fun
    is_host = isinstance(fun.function if isinstance(fun, Problem) else fun, Host)
    wide = is_host and not under_transformation() and platform() != "tpu"  # a TPU has no float64
    with hosts.open():
        try:
            with float64_scope() if wide else contextlib.nullcontext():
                recorder = functools.partial(recorder_for, watch.history)
                job, polish = make_job(options, hosts, recorder, np.float64 if wide else None)
                if under_transformation():
                    return _under_jit(job, polish, watch)
                batches = _batches(job, polish, watch)
        except KeyboardInterrupt as stop:
            stop.result = None  # type: ignore[attr-defined]
            raise
        return Watcher(job, batches, hosts, watch).run()


def _batches(job: Job, polish: Polish | None, watch: Watch) -> list[Batch]:
    """All of one width; the last is filled up with trials that nobody asked for."""
    trials, rows = watch.trials or 1, job.recorder.rows
    split = width_for_cores(job, trials)
    width = split or trials
    machine = this_machine(job.setup.stopping, job.algorithm.size, rows, watch.is_close)
    compiled = _COMPILER.compile(job, machine.replace(one_core=bool(split)), width, polish)
    numbers = np.arange(math.ceil(trials / width) * width, dtype=np.int32).reshape(-1, width)
    return [Batch(compiled, one, rows=rows, keep=one[0] == 0) for one in numbers]


def _under_jit(job: Job, polish: Polish | None, watch: Watch) -> Any:
    stops = job.recorder.rows or BAR_UPDATES * watch.progress
    machine = this_machine(job.setup.stopping, job.algorithm.size, stops)
    numbers = np.arange(watch.trials or 1, dtype=np.int32)
    with bar_token(watch.progress) as bar:
        arguments = staged(run_whole, (job, machine, polish), numbers, bar), numbers, bar
        result, rows = _UNDER_JIT.get(arguments, lambda: own_jit("minimize"))(*arguments)
        if bar is not None:
            jax.effects_barrier()
    history = jax.tree.map(lambda rows: rows.swapaxes(0, 1), rows)
    return presented(job, result.replace(history=history), watch.trials)
