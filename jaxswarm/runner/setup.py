"""From the caller's options to a job. Every entry point sets a search up here."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jax.typing import DTypeLike

from jaxswarm.algorithms.compose import check_needs_no_box
from jaxswarm.algorithms.marked import Marks, projects, regime_of
from jaxswarm.algorithms.recommended import DRAWN_PARTICLES, swarm_size
from jaxswarm.compiler.forks import check_not_forked
from jaxswarm.compiler.traced import with_schedules_traced
from jaxswarm.engine.algorithm import Algorithm, Regime
from jaxswarm.engine.begin import ScoreKind
from jaxswarm.engine.checks import (
    Count,
    Flags,
    Number,
    PyTree,
    Seed,
    is_traced,
    real_number,
    whole_number,
)
from jaxswarm.engine.compat import under_transformation
from jaxswarm.engine.contexts import estimators
from jaxswarm.engine.random import seed_words
from jaxswarm.engine.state import Setup
from jaxswarm.engine.stopping import Stopping
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Host, host
from jaxswarm.hosts.workers import count_of
from jaxswarm.objectives.binding import Binder, is_noisy, is_repeatable, is_timed, stack_sizes
from jaxswarm.objectives.constraints import Constraint, Constraints, as_constraints
from jaxswarm.objectives.linear import linear_constraints
from jaxswarm.objectives.wrappers import Function, Wrapped
from jaxswarm.problems.problem import as_objective
from jaxswarm.problems.search import search_for
from jaxswarm.runner.job import Job, Polish, Recorder
from jaxswarm.spaces.points import with_indices
from jaxswarm.spaces.space import BoundsLike, Space, search_space
from jaxswarm.spaces.unbounded import search_region
from jaxswarm.spaces.variables import Objects, without_objects
from jaxswarm.strategies import Descent

if TYPE_CHECKING:
    import optax

STALL_ITERS = 50
NO_LIMIT = 2**30  # evaluations


@dataclasses.dataclass(frozen=True)
class Options:
    """The arguments that decide a search's numbers; see `minimize` and `pareto`."""

    fun: Function | Wrapped | None  # None for ask and tell
    bounds: BoundsLike | None
    algorithm: Algorithm
    stopping: Stopping
    seed: Seed = 0
    x0: PyTree = None
    spread: Number | None = None
    integrality: Flags | None = None
    constraints: Constraints = ()
    args: PyTree = ()
    chunk_size: int | None = None
    maximize: Flags = False
    polish: "optax.GradientTransformation | Descent | None" = None
    front_size: int | None = None  # this and the next are for several objectives
    objectives: int | None = None  # their number, if it is known
    is_plain: bool = False  # whether the fast path is off
    scale: PyTree = None
    mesh: Mesh | None = None  # of `devices=`
    is_noisy: bool = False  # for ask and tell, where no objective can say so
    is_steady: bool = False  # whether points go out one at a time
    optima: int = 0  # how many local optima `js.optima` is to return

    @property
    def all_args(self) -> tuple[PyTree, ...]:
        return self.args if type(self.args) is tuple else (self.args,)


class Prepared(NamedTuple):
    """A search, apart from its objective."""

    algorithm: Algorithm  # with its strategies and its size decided
    regime: Regime | None  # what decided them
    space: Space
    setup: Setup
    constraints: list[Constraint]
    is_repeatable: bool
    is_lucky: bool  # whether the least of noisy values will be the result


def set_up(options: Options, dtype: DTypeLike | None = None, varies: bool = False) -> Prepared:
    """The precision is JAX's or the box's, unless `dtype` is given.

    `varies` says that the objective was found to be noisy, although it is not marked so.
    """
    check_not_forked()
    terms = search_for(options.fun, options.bounds, options.integrality, options.constraints)
    space, box, x0, spread = search_region(
        terms.bounds, terms.integrality, terms.start, dtype, options.x0, options.scale
    )
    dim, (fun, _) = len(box.low), as_objective(options.fun)
    stopping = with_budget(options.stopping, dim, max(options.optima / 4, 1))
    if stopping.target is not None and np.all(options.maximize):
        stopping = stopping.replace(target=-stopping.target)
    marks = Marks(options.is_noisy or is_noisy(fun), is_timed(fun), box.walls is not None)
    # A polish keeps the least value that it sees, so nothing could be measured before it.
    heeded = marks if options.polish is None else Marks(is_open=marks.is_open)
    budget = stopping.max_evals
    if options.is_steady:  # the regimes for marks need whole iterations
        heeded, budget = Marks(), _short_budget(dim, budget)
    limits = terms.constraints if projects(options.algorithm) else []
    linear = linear_constraints(limits, space, box)
    is_crowded = x0 is not None and len(x0) > DRAWN_PARTICLES
    heeded = heeded._replace(
        has_orderings=space.orderings is not None,
        has_linear=linear is not None,
        needs_swarm=options.is_steady or space.has_discrete or is_crowded,
    )
    if options.optima:
        _check_has_basins(fun, marks, space)
    regime = regime_of(options.algorithm, dim, budget, heeded)
    algorithm = _for_workers(options, options.algorithm.under(regime, dim).sized(dim, budget))
    if marks.is_open:
        check_needs_no_box(algorithm)
    if x0 is not None and len(x0) > algorithm.size:
        raise ValueError(
            f"x0 holds {len(x0)} points, and the swarm has {algorithm.size} particles. Give "
            "the algorithm more, with particles=."
        )
    if options.spread is not None and spread is not None:
        raise ValueError("spread is a share of a finite box. Without one, give scale; never both.")
    repeatable = not (varies or marks.is_noisy) and is_repeatable(fun, terms.constraints, algorithm)
    variables = space.variables(repeatable) if algorithm.reads_variables else None
    spread = _spread(options.spread, x0) if spread is None else spread
    setup = Setup(box, stopping, seed_words(options.seed), x0, spread, variables, linear)
    is_lucky = marks.is_noisy and not estimators(algorithm)
    return Prepared(algorithm, regime, space, setup, terms.constraints, repeatable, is_lucky)


def _check_has_basins(fun: Any, marks: Marks, space: Space) -> None:
    """`optima` tells two basins apart by the values on the line between them."""
    if marks.is_noisy or marks.is_timed:
        raise ValueError(
            "js.optima needs a function that gives one value for a point, since noise or change "
            "would look like hills between optima. Fix its key or its time, or use js.minimize."
        )
    if space.orderings is not None:
        raise ValueError(
            "js.optima does not take a js.Permutation: no line leads from one ordering to another. "
            "For several good orderings, use js.minimize with trials=."
        )
    if isinstance(fun, Host) and not fun.wait:
        raise ValueError("js.optima needs whole iterations, so js.host must have wait=True.")


def _short_budget(dim: int, max_evals: Any) -> int:
    """What `default` plans for if points go out one at a time: they are costly, however many."""
    return 100 * dim if max_evals in (None, NO_LIMIT) else min(int(max_evals), 1000 * dim, 10_000)


def _for_workers(options: Options, algorithm: Algorithm) -> Algorithm:
    """Where an iteration waits for its calls, `default` gives each worker as many as the others."""
    fun, _ = as_objective(options.fun)
    if not isinstance(fun, Host) or not fun.wait or options.algorithm.particles is not swarm_size:
        return algorithm
    unit = math.lcm(count_of(fun.workers) or 1, 2 if estimators(algorithm) else 1)  # for pairs
    return algorithm.replace(particles=math.ceil(algorithm.size / unit) * unit)


def with_indices_for_objects(options: Options) -> tuple[Options, Objects]:
    """The swarm searches the indices of a `Choice` of objects. Constraints get the objects too."""
    bounds, objects = without_objects(options.bounds)
    if not objects:
        return options, objects
    structure = search_space(bounds, dtype=np.float64, may_be_open=True)[0].structure
    constraints = [
        one
        if isinstance(one.function, Host)
        else dataclasses.replace(one, function=host(one.function))
        for one in as_constraints(options.constraints)
    ]
    x0 = None if options.x0 is None else with_indices(options.x0, structure, objects)
    return dataclasses.replace(options, bounds=bounds, x0=x0, constraints=constraints), objects


def make_job(
    options: Options,
    hosts: HostCalls,
    recorder_for: Callable[[Stopping, int], Recorder],
    dtype: DTypeLike | None = None,
) -> tuple[Job, Polish | None]:
    """This traces the user's code. `recorder_for` gets the stopping rules and the swarm's size."""
    algorithm, _, space, setup, constraints, repeatable, is_lucky = set_up(options, dtype)
    descent, count = options.polish, options.objectives
    descent = descent if descent is None or isinstance(descent, Descent) else Descent(descent)
    recorder = recorder_for(setup.stopping, algorithm.size)
    recorder = recorder.replace(is_lucky=is_lucky, optima=options.optima)
    point = jax.ShapeDtypeStruct(setup.bounds.low.shape, setup.bounds.low.dtype)
    chunk_size, several = optional_count("chunk_size", options.chunk_size), bool(options.front_size)
    stacks = stack_sizes(algorithm, chunk_size, polishes=descent is not None)
    if options.mesh is not None:  # a device may get a share of the swarm, or of other points
        share = algorithm.replace(particles=math.ceil(algorithm.size / options.mesh.size))
        stacks = tuple({*stacks, *stack_sizes(share, chunk_size, polishes=False)})
    binder = Binder(space, point, hosts, stacks, chunk_size, several, count, repeatable)
    binder = dataclasses.replace(
        binder, is_plain=options.is_plain, has_usual_options=under_transformation()
    )
    fun, args = as_objective(options.fun, options.all_args)
    objective = binder.evaluator(fun, args, constraints)
    objective.check_serves([*algorithm.refine, descent])
    if objective.maximized is None:
        objective = objective.replace(negate=options.maximize)
    else:
        count = len(objective.maximized)
        objective = objective.replace(maximized=as_maximized(options.maximize, count))
    if any(one.needs_gradient for one in algorithm.refine):
        objective = binder.differentiable(objective, fun, args)
    kind = score_kind(constraints, options.front_size, count)
    algorithm = algorithm if options.is_plain else with_schedules_traced(algorithm, point.dtype)
    job = Job(algorithm, (objective,), setup, kind, recorder)
    if descent is None:
        return job, None
    job = job.replace(setup=setup._replace(stopping=descent.set_aside(setup.stopping)))
    polishing = job.replace(objectives=(binder.differentiable(objective, fun, args),))
    return job, Polish(polishing, descent, setup.stopping.max_evals)


def score_kind(constraints: Sequence[Constraint], size: int | None, count: int | None) -> ScoreKind:
    """`size` and `count` are those of a front and of its objectives."""
    front = (size, count) if size and count else None
    return ScoreKind(bool(constraints), any(one.is_equality for one in constraints), front)


def optional_count(name: str, value: Count | None, least: int = 1) -> int | None:
    return None if value is None else whole_number(name, value, least)


def with_budget(stopping: Stopping, dim: int, times: float = 1) -> Stopping:
    """These rules, with so many `times` the default budget if they have none."""
    if stopping.max_evals is not None or stopping.max_iters is not None:
        return stopping
    usual = min(max(2_000 * dim, 10_000), 200_000)
    return stopping.replace(max_evals=np.int32(min(times * usual, NO_LIMIT)))


def stopping_rules(
    max_evals: Count | None = None,
    max_iters: Count | None = None,
    target: Number | None = None,
    stall_iters: Count | None = None,
    ftol: Number | None = None,
    xtol: Number | None = None,
) -> Stopping:
    def count(name: str, value: Any, least: int) -> Any:
        if value is None:
            return None
        if is_traced(value):
            return jnp.asarray(value).astype(jnp.int32)
        return np.int32(whole_number(name, value, least))

    if stall_iters is None and ftol is not None:
        stall_iters = STALL_ITERS
    return Stopping(
        max_iters=count("max_iters", max_iters, 0),
        max_evals=count("max_evals", max_evals, 1),
        target=None if target is None else real_number("target", target),
        stall_iters=count("stall_iters", stall_iters, 1),
        ftol=0.0 if ftol is None else real_number("ftol", ftol, least=0),
        xtol=None if xtol is None else real_number("xtol", xtol, least=0),
    )


def as_maximized(maximize: Flags, count: int) -> tuple[bool, ...]:
    flags = np.asarray(maximize)
    if flags.dtype != bool or flags.shape not in ((), (count,)):
        raise ValueError(
            f"maximize must be True, False or one of those for each of the {count} objectives, "
            f"not {maximize!r}."
        )
    return tuple(np.broadcast_to(flags, count).tolist())


def _spread(spread: Any, x0: Any) -> Any:
    if spread is None:
        return None
    if x0 is None:
        raise ValueError("spread says how far from x0 the swarm starts, so it needs x0.")
    if is_traced(spread) and jnp.shape(spread) != ():
        raise ValueError(f"spread must be one number, not of shape {jnp.shape(spread)}.")
    share = real_number("spread", spread)
    if not is_traced(share) and not 0 < share <= 1:
        raise ValueError(
            f"spread is a share of each side of the box, above 0 and at most 1, not {spread!r}."
        )
    return share
