"""From the options of `minimize` or `pareto` to a result."""

import contextlib
import dataclasses
import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler import fast_path, meshes
from jaxswarm.compiler.programs import Programs, own_jit
from jaxswarm.compiler.rewrites import in_words
from jaxswarm.compiler.traced import staged
from jaxswarm.engine.checks import callers_level, unknown_name
from jaxswarm.engine.compat import float64_scope, under_transformation
from jaxswarm.hosts.account import Account, OtherCourse
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Host, Miscount
from jaxswarm.interface.asynchronous import Dispatcher
from jaxswarm.interface.derivatives import held_constant, with_derivatives
from jaxswarm.interface.recorder import presented, recorder_for
from jaxswarm.interface.safety_net import disagreement
from jaxswarm.interface.watch import Watch, Watcher
from jaxswarm.objectives.binding import is_repeatable
from jaxswarm.problems.problem import Problem, as_objective
from jaxswarm.runner.advance import BAR_UPDATES, run_whole
from jaxswarm.runner.batch import Batch, width_for_cores
from jaxswarm.runner.compiling import Compiler
from jaxswarm.runner.job import Job, Polish
from jaxswarm.runner.layout import Machine, this_machine
from jaxswarm.runner.setup import Options, make_job, with_indices_for_objects
from jaxswarm.runner.sharding import check_can_spread, padded
from jaxswarm.spaces.points import described
from jaxswarm.system.devices import platform
from jaxswarm.system.progress import bar_token

_COMPILER = Compiler(most=32)
_UNDER_JIT: Programs[Any] = Programs(most=32)
_FAULTS: dict[str, str] = {}  # of the fast path, by the digest of the objective's form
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
    options = dataclasses.replace(options, is_plain=not fast_path.is_on())
    fun, _ = as_objective(options.fun, options.all_args)
    if not isinstance(fun, Host) or under_transformation():
        return _counting(options, watch, HostCalls)
    options, objects = with_indices_for_objects(options)
    account = Account(fun, count=options.objectives if options.front_size else 1)
    with contextlib.closing(account):
        new_hosts = functools.partial(HostCalls, account=account, objects=objects)
        if fun.wait:
            try:
                return _counting(options, watch, new_hosts)
            except OtherCourse:
                _check_can_resume(options, watch, fun)
        return Dispatcher(options, watch, new_hosts(), account).run()


def _check_can_resume(options: Options, watch: Watch, fun: Host) -> None:
    evaluates = any(one.needs_objective for one in options.algorithm.refine)
    if watch.trials is not None or evaluates or options.optima:
        raise ValueError(
            f"{fun.log} was written with another budget, seed, algorithm or number of workers. "
            "Several trials, and an algorithm that evaluates points of its own, go on only from "
            "the log of the same search, as does js.optima. Run that again, or give this one a "
            "log of its own."
        ) from None


def _counting(options: Options, watch: Watch, new_hosts: Callable[..., HostCalls]) -> Any:
    """`_launch`, and once more if the number of objectives was guessed wrong."""
    first = new_hosts()
    try:
        return _launch(options, watch, first)
    except Miscount as found:
        is_guess = options.front_size is not None and options.objectives is None
        if not is_guess or found.count < 2 or first.has_a_value:
            raise
        options = dataclasses.replace(options, objectives=found.count)
    # Only a call shows how many values a host function returns. The new search starts at the same
    # points, and takes the values that are known already.
    return _launch(options, watch, new_hosts(first.miscounted))


def _launch(options: Options, watch: Watch, hosts: HostCalls, before: Any = None) -> Any:
    """By the fast path, and by the plain one if that fails or its answer is wrong."""
    result = before
    with hosts.open():
        with _if_interrupted(result), _precision(options) as dtype:
            recorder = functools.partial(recorder_for, watch.history)
            job, polish = make_job(options, hosts, recorder, dtype)
            _check_devices(job, options, watch)
            if hosts.account is not None and hosts.account.host.log is not None:
                variables = described(job.objectives[0].space, job.setup.bounds, hosts.objects)
                hosts.account.open_log(variables, as_objective(options.fun, options.all_args)[1])
            traced = None if options.is_plain else job.objectives[0].traced
            fault = traced and _FAULTS.get(traced.form.digest)
            fast_path.LOG.info("Objective: %s.", "known to fail" if fault else _treatment(job))
            try:
                if not fault and under_transformation():
                    return _under_jit(job, polish, watch, options)
                batches = [] if fault else _batches(job, polish, watch, options)
            except Exception as error:
                # Under `vmap` alone the search has run, and the user's Python may have raised.
                may_have_run = under_transformation() and (
                    job.calls_host or isinstance(error, jax.errors.JaxRuntimeError)
                )
                if traced is None or may_have_run:
                    raise
                fault = f"raised {error!r:.200}"
        if not fault:
            result = Watcher(job, batches, hosts, watch).run()
            with _if_interrupted(result):
                fault = disagreement(options, job, batches, watch.callback is not None)
            if fault:
                _warn_of(fault, searches_again=traced is not None)
    if not fault or traced is None:
        return result
    plain = dataclasses.replace(options, is_plain=True)
    result = _launch(plain, watch, HostCalls(), result)  # this raises an error of the user's
    fast_path.LOG.info("That was the plain path, because the fast one %s.", fault)
    _FAULTS[traced.form.digest] = fault
    return result


@contextlib.contextmanager
def _if_interrupted(result: Any) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        stop.result = result  # type: ignore[attr-defined]
        raise


@contextlib.contextmanager
def _precision(options: Options) -> Iterator[type | None]:
    """A host function is searched in float64. None leaves it to JAX and the box."""
    fun = options.fun
    is_host = isinstance(fun.function if isinstance(fun, Problem) else fun, Host)
    wide = is_host and not under_transformation() and platform() != "tpu"  # a TPU has no float64
    with float64_scope() if wide else contextlib.nullcontext():
        yield np.float64 if wide else None


def _check_devices(job: Job, options: Options, watch: Watch) -> None:
    if options.mesh is None:
        return
    check_can_spread(job, options.mesh, watch.trials or 1)
    if options.mesh.is_multi_process and watch.max_time is not None:
        raise ValueError("Under max_time, processes would stop at different steps. Give max_evals.")


def _treatment(job: Job) -> str:
    traced = job.objectives[0].traced
    return "run as it is" if traced is None else in_words(traced.form, traced.rewrites)


def _warn_of(fault: str, searches_again: bool) -> None:
    again = (
        f"jaxswarm's fast path {fault}. Searching again by the plain path, which this function "
        "will take from now on."
    )
    final = (
        f"The search {fault}, although nothing was rewritten. The function gives other values "
        "under jax.vmap or jax.jit than alone, so do not trust this result."
    )
    warnings.warn(again if searches_again else final, stacklevel=callers_level())


def _batches(job: Job, polish: Polish | None, watch: Watch, options: Options) -> list[Batch]:
    """All of one width; the last is filled up with trials that nobody asked for."""
    trials, rows, is_plain = watch.trials or 1, job.recorder.rows, options.is_plain
    split = None if options.mesh else width_for_cores(job, trials)
    width = split or padded(trials, options.mesh)
    machine = this_machine(job.setup.stopping, job.algorithm.size, rows, watch.is_close)
    machine = machine.replace(one_core=bool(split), is_plain=is_plain, mesh=options.mesh)
    stage = functools.partial(staged, is_plain=is_plain)
    compiled = _COMPILER.compile(job, machine, width, polish, stage)
    numbers = np.arange(math.ceil(trials / width) * width, dtype=np.int32).reshape(-1, width)
    return [Batch(compiled, one, rows=rows, keep=one[0] == 0) for one in numbers]


def _under_jit(job: Job, polish: Polish | None, watch: Watch, options: Options) -> Any:
    is_plain = options.is_plain
    stops = job.recorder.rows or BAR_UPDATES * watch.progress
    machine = this_machine(job.setup.stopping, job.algorithm.size, stops)
    machine, trials = machine.replace(is_plain=is_plain, mesh=options.mesh), watch.trials or 1
    numbers = np.arange(padded(trials, options.mesh), dtype=np.int32)
    fast_path.LOG.info("Layout: together (not one kernel: inside a JAX transformation).")

    def search(subject: tuple[Job, Machine, Polish | None]) -> Any:
        arguments = staged(run_whole, subject, numbers, bar, is_plain=is_plain), numbers, bar
        return _UNDER_JIT.get(arguments, lambda: own_jit("minimize"))(*arguments)

    with bar_token(watch.progress) as bar:
        result, rows = meshes.call(search, held_constant((job, machine, polish)))
        if bar is not None:
            jax.effects_barrier()
    history = jax.tree.map(lambda rows: rows.swapaxes(0, 1), rows)
    result = held_constant(result.replace(history=history))  # a strategy may close over a tracer
    if len(numbers) > trials:
        result = jax.tree.map(lambda rows: rows[:trials], result)
    repeats = is_repeatable(as_objective(options.fun)[0], (), job.algorithm)
    return presented(job, with_derivatives(job, result, repeats), watch.trials)
