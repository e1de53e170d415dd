"""Whether a study is one of fronts, and how its folder describes such a problem."""

from typing import Any

import jax
import numpy as np

from jaxswarm.algorithms.compose import check_suits, names
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Host
from jaxswarm.objectives.binding import Binder
from jaxswarm.problems.fronts.measures import scaled
from jaxswarm.problems.problem import Problem, as_objective
from jaxswarm.problems.search import search_for
from jaxswarm.spaces.space import search_space
from jaxswarm.study.fingerprint import fingerprint

FRONT_SIZE = 100
_ONE_KIND = "A study is of one kind or the other."


def is_for_fronts(algorithms: dict[str, Any], problems: dict[str, Problem]) -> bool:
    """Refuses a mixture. A problem that does not say how many objectives it has may be either."""
    several = [
        label
        for label, one in algorithms.items()
        if isinstance(one, Algorithm) and one.archive is not None
    ]
    single = [label for label in algorithms if label not in several]
    if several and single:
        raise ValueError(
            f"{several[0]} is for several objectives, and {single[0]} for one. {_ONE_KIND}"
        )
    for label, problem in problems.items():
        if problem.objectives and single:
            raise ValueError(
                f"{label} has {problem.objectives} objectives, and {single[0]} is for one. For "
                f"several objectives, there are {', '.join(names(2))}."
            )
    for label in several:
        check_suits(algorithms[label], True)
    return bool(several)


def with_objectives(label: str, problem: Problem, algorithm: str) -> Problem:
    """The problem, with the number of its objectives. Call it in the study's precision."""
    if problem.objectives:
        return problem
    if isinstance(problem.function, Host):
        raise ValueError(
            f"{algorithm} is for several objectives, and {label} does not say how many it has. "
            "Plain Python cannot be asked, so give the problem objectives=2, or more."
        )
    terms = search_for(problem, None, None, ())
    space, bounds = search_space(terms.bounds, terms.integrality, terms.start)
    point = jax.ShapeDtypeStruct(bounds.low.shape, bounds.low.dtype)
    try:
        with HostCalls().open() as hosts:
            bound = Binder(space, point, hosts, several=True).evaluator(*as_objective(problem))
    except ValueError as error:
        if "use js.minimize" not in str(error):  # that advice would mislead here
            raise
        message = f"{label} has one objective, and {algorithm} is for several. {_ONE_KIND}"
        raise ValueError(message) from None
    return problem.replace(objectives=len(bound.maximized or ()))


def maximized(problem: Problem) -> tuple[bool, ...]:
    return tuple(np.broadcast_to(problem.maximize, problem.objectives or 1).tolist())


def front_entry(problem: Problem) -> dict[str, Any]:
    """Keys of the problem's entry in a specification."""
    entry = {"maximized": list(maximized(problem)), "true_front": problem.true_front is not None}
    if problem.ideal is None or problem.nadir is None:
        return entry
    ends = {name: np.asarray(getattr(problem, name)).tolist() for name in ("ideal", "nadir")}
    # A computed front differs in its last digits between machines, and is still the same problem.
    rounded: dict[str, Any] = {name: [f"{one:.9g}" for one in ends[name]] for name in ends}
    if problem.true_front is not None:
        shares = scaled(problem.true_front, problem.ideal, problem.nadir)
        rounded["true_front"] = shares.round(6) + 0.0
    return entry | ends | {"definition": fingerprint(problem.replace(**rounded))}
