"""From the arguments of `minimize` or `pareto` to a result."""

import contextlib
from typing import Any

import jax
import numpy as np

from jaxswarm.algorithms.compose import as_algorithm, check_suits
from jaxswarm.engine.checks import real_number, unknown_name, whole_number
from jaxswarm.engine.compat import float64_scope, under_transformation
from jaxswarm.engine.stopping import Stopping
from jaxswarm.interface.batches import make_batches
from jaxswarm.interface.driver import Driver, Watch
from jaxswarm.interface.front import as_maximized
from jaxswarm.interface.history import count_readings, history_options
from jaxswarm.interface.program import Job, Polish, whole
from jaxswarm.interface.setup import set_up, stopping_rules
from jaxswarm.objectives.binding import Binder, is_repeatable, stack_sizes
from jaxswarm.objectives.host import Host, Miscount
from jaxswarm.objectives.host_calls import HostCalls
from jaxswarm.objectives.users_algorithm import staged, with_schedules_traced
from jaxswarm.problems.problem import Problem, as_objective
from jaxswarm.problems.search import search_for
from jaxswarm.runtime.arrangement import Arrangement, is_long
from jaxswarm.runtime.devices import platform
from jaxswarm.runtime.programs import Programs, own_jit
from jaxswarm.runtime.progress import bar_token
from jaxswarm.strategies.descent import Descent

Options = dict[str, Any]  # minimize's arguments, with `maximize`, `objectives` and a front's `size`

_WHOLE: Programs[Any] = Programs(most=32)
_PROGRESS_MARKS = 101
_OF_THE_ALGORITHM = {
    **dict.fromkeys(("particles", "n_particles", "popsize", "population_size"), "particles"),
    **{name: name for name in ("w", "c1", "c2", "vmax", "topology", "boundary", "order")},
}


def refuse_unknown(misspelt: Options, known: Options) -> None:
    for name in misspelt:
        if name in _OF_THE_ALGORITHM:
            preset = "inertia" if known.get("size") is None else "pareto"
            raise TypeError(
                f"{name} belongs to the algorithm: algorithm=js.algorithms.{preset}"
                f"({_OF_THE_ALGORITHM[name]}=...), or another preset."
            )
        raise TypeError(unknown_name("option", name, known))


def launch(options: Options) -> Any:
    first = HostCalls()
    try:
        return _launch(options, first)
    except Miscount as found:
        is_guess = options["size"] is not None and options["objectives"] is None
        if not is_guess or found.count < 2 or first.has_a_value:
            raise
        count = found.count
    # Only a call shows how many values a host function returns. The new search starts at the same
    # points, and takes the values that are known already.
    return _launch(options | {"objectives": count}, HostCalls(first.miscounted))


def _launch(options: Options, hosts: HostCalls) -> Any:
    fun, watch, trials = options["fun"], _watch(options), _optional_count(options, "trials")
    is_host = isinstance(fun.function if isinstance(fun, Problem) else fun, Host)
    wide = is_host and not under_transformation() and platform() != "tpu"  # a TPU has no float64
    with hosts.open():
        try:
            with float64_scope() if wide else contextlib.nullcontext():
                job, polish = _job(options, hosts, wide)
                if under_transformation():
                    return _transformed(job, polish, trials, watch.progress)
                batches = make_batches(job, polish, trials or 1)
        except KeyboardInterrupt as stop:
            stop.result = None  # type: ignore[attr-defined]
            raise
        return Driver(job, batches, trials, hosts, watch).run()


def _job(options: Options, hosts: HostCalls, wide: bool) -> tuple[Job, Polish | None]:
    """If `wide`, it is in float64 even where the caller or the box is not."""
    fun, args, several = options["fun"], options["args"], options["size"] is not None
    rules = ("max_evals", "max_iters", "target", "stall_iters", "ftol", "xtol")
    stopping = stopping_rules(**{name: options[name] for name in rules})
    if stopping.target is not None and options["maximize"]:
        stopping = stopping.replace(target=-stopping.target)
    terms = search_for(fun, options["bounds"], options["integrality"], options["constraints"])
    algorithm, space, outset = set_up(
        check_suits(as_algorithm(options["algorithm"]), several),
        terms.bounds,
        stopping,
        options["seed"],
        options["x0"],
        terms.integrality,
        terms.start,
        np.float64 if wide else None,
        options["spread"],
    )
    descent, kept = options["polish"], history_options(options["history"])
    if descent is not None and not isinstance(descent, Descent):
        descent = Descent(descent)
    marks = _PROGRESS_MARKS if options["progress"] and under_transformation() else 1
    if kept is not None:
        marks = count_readings(kept, outset.stopping, algorithm.size)

    point = jax.ShapeDtypeStruct(outset.bounds.low.shape, outset.bounds.low.dtype)
    chunk_size = _optional_count(options, "chunk_size")
    stacks = stack_sizes(algorithm, chunk_size, polishes=descent is not None)
    fun, args = as_objective(fun, args if type(args) is tuple else (args,))
    repeatable = is_repeatable(fun, terms.constraints, algorithm)
    outset = outset._replace(variables=space.variables(repeatable))
    count = options["objectives"]
    binder = Binder(space, point, hosts, stacks, chunk_size, several, count, repeatable)
    objective = binder.evaluator(fun, args, terms.constraints)
    objective.check_serves([*algorithm.refine, descent])
    if objective.maximized is None:
        objective = objective.replace(negate=options["maximize"])
    else:
        count = len(objective.maximized)
        objective = objective.replace(maximized=as_maximized(options["maximize"], count))
    if any(one.needs_gradient for one in algorithm.refine):
        objective = binder.differentiable(objective, fun, args)
    algorithm = with_schedules_traced(algorithm, point.dtype)
    arrangement = _arrangement(options, outset.stopping, algorithm.size, marks)
    job = Job(algorithm, objective, outset, kept, marks, options["size"], arrangement)
    if descent is None:
        return job, None
    job = job.replace(outset=outset._replace(stopping=descent.set_aside(outset.stopping)))
    polishing = job.replace(objective=binder.differentiable(objective, fun, args))
    return job, Polish(polishing, descent, outset.stopping.max_evals)


def _arrangement(options: Options, stopping: Stopping, size: int, marks: int) -> Arrangement:
    if not under_transformation() and platform() == "cpu":
        return Arrangement("cpu")
    is_watched = options["callback"] is not None or options["max_time"] is not None
    bursts = is_long(stopping, size, marks) and not is_watched
    return Arrangement(None if under_transformation() else platform(), bursts)


def _transformed(job: Job, polish: Polish | None, trials: int | None, progress: bool) -> Any:
    indices = np.int32(0) if trials is None else np.arange(trials, dtype=np.int32)
    with bar_token(progress) as bar:
        arguments = staged(whole, (job, polish), indices, bar), indices, bar
        result = _WHOLE.get(arguments, lambda: own_jit("minimize"))(*arguments)
        if bar is not None:
            jax.effects_barrier()
    return job.presented(result)


def _watch(options: Options) -> Watch:
    max_time, callback = options["max_time"], options["callback"]
    for name in ("max_time", "callback"):
        if options[name] is not None and under_transformation():
            raise TypeError(
                f"{name} needs Python between iterations, so it cannot be used under jit or vmap. "
                "Call it outside them, with trials= for several runs."
            )
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the result so far, not {callback!r}.")
    if max_time is not None and max_time != np.inf:
        max_time = real_number("max_time", max_time, least=0)
    return Watch(max_time, callback, bool(options["progress"]))


def _optional_count(options: Options, name: str) -> int | None:
    return None if options[name] is None else whole_number(name, options[name])
