"""Identifying a user's code by what it does, so that stored results are never taken for others.

A behaviour is plain data. Built-in code needs none, since its fingerprint says it all.

| key | |
| `program` | a digest of the traced program and its constants |
| `traced_by` | the versions that traced it; other versions trace the same code differently |
| `values` | the results at a few fixed points |
| `calls_python` | whether part of it cannot be traced, so that the values must agree too |
| `noisy` | whether it changes by itself, so that its values say nothing |
| `version` | the user's word, in place of all the above |
| `constraints` | a behaviour for each of a problem's constraints |
| `particles` | the size of an algorithm's swarm, which a rule may decide |
| `code`, `points` | of an outside optimiser; see `external.probe` |
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm._version import __version__
from jaxswarm.compiler.programs import own_jit
from jaxswarm.compiler.traced import Traced, holds_users_code, trace
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.begin import ScoreKind, begin
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Request
from jaxswarm.engine.state import Bounds, Setup, Variables
from jaxswarm.engine.step import step
from jaxswarm.engine.stopping import Stopping
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Host
from jaxswarm.objectives.constraints import Constraint
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.problems.problem import Problem
from jaxswarm.study.jobs import bound_problem
from jaxswarm.system.progress import note

Behaviour = dict[str, Any]

_PROBES, _REPEATED, _ROUNDS_IN_DOUBT = 4, 2, 5
# Plain Python repeats to the last digits. Another JAX may order a sum differently.
_SAME_CODE, _OTHER_JAX = 1e-14, {"float64": 1e-9, "float32": 1e-4}


def of_problem(label: str, problem: Problem) -> Behaviour:
    """Call it in the study's precision."""
    found = _of_function(label, _without_plain_constraints(problem))
    # Each on its own: the violation would hide a change wherever the constraint holds.
    limits = [
        _of_function(f"constraint {place} of {label}", _as_problem(one, problem))
        for place, one in enumerate(problem.constraints, 1)
    ]
    return found | ({"constraints": limits} if any(limits) else {})


def _without_plain_constraints(problem: Problem) -> Problem:
    """Those that say where the function may be called have to stay."""
    needed = [one for one in problem.constraints if np.any(one.keep_feasible)]
    return problem.replace(constraints=needed)


def _as_problem(constraint: Constraint, problem: Problem) -> Problem:
    """A problem's version spares calls of plain Python. Tracing costs none, so it goes on."""
    function, version = constraint.function, None
    if isinstance(function, Host):
        versions = [one for one in (problem.version, function.version) if one is not None]
        version = " ".join(versions) if versions else None
        function = Host(functools.partial(_mixed, np, function.function))
    else:
        function = functools.partial(_mixed, None, function)
    alone: dict[str, Any] = {"constraints": (), "noisy": False, "bias": None, "objectives": None}
    return problem.replace(function=function, args=constraint.args, version=version, **alone)


def _mixed(xp: Any, function: Callable[..., Any], x: Any, *args: Any) -> Any:
    """One number that changes with any of the function's."""
    values = (xp or jnp).asarray(function(x, *args)).ravel()
    return (values * np.sqrt(np.arange(len(values)) + np.pi)).sum()


def _of_function(label: str, problem: Problem) -> Behaviour:
    if problem.version is not None:
        return {"version": problem.version}
    # A shifted or rotated host function is the user's, although it is wrapped in one of ours.
    if not holds_users_code(problem) and not isinstance(problem.function, Host):
        return {}
    with HostCalls().open() as hosts:
        (evaluator, bounds), (again, _) = (bound_problem(problem, hosts) for _ in range(2))
        found = _of_traces(evaluator, again)
        found["calls_python"] |= evaluator.calls_host
        points = _probe_points(bounds)
        if found["calls_python"]:
            note(
                f"Calling {label} {_PROBES + _REPEATED} times beyond its budget, to see later "
                "whether it has changed. To spare those calls, give js.problems.define a version=."
            )
            points = np.concatenate([points, points[:_REPEATED]])
        values = values_at(evaluator, hosts, points)
    if found["calls_python"]:
        found["noisy"] |= not _are_close(values[:_REPEATED], values[_PROBES:], _SAME_CODE)
    is_blank = found["calls_python"] and not np.isfinite(values[:, 0]).any()
    if found["noisy"] or is_blank:
        why = "has no value at those points" if is_blank else "is noisy"
        note(
            f"{label} {why}, so a change in it cannot be seen. After one, use a new folder or "
            "give js.problems.define a new version=."
        )
    return found | {"values": [[repr(one) for one in row] for row in values[:_PROBES].tolist()]}


def of_algorithm(algorithm: Algorithm, dim: int, kind: ScoreKind, is_discrete: bool) -> Behaviour:
    """Of an algorithm whose size is decided. Call it in the right precision."""
    size = {"particles": algorithm.size}
    if not holds_users_code(algorithm):
        return size

    def first_step(_: Any, setup: Setup) -> Any:
        state = begin(algorithm, setup, kind)
        return step(algorithm, functools.partial(_stand_in, kind), state, state.tally.running)

    edge: Any = np.zeros(dim, jnp.result_type(float))
    setup = Setup(Bounds(*[edge] * 4), Stopping(max_evals=np.int32(1)), np.zeros(2, np.uint32))
    if is_discrete:
        setup = setup._replace(variables=Variables(np.ones(dim, bool), np.True_))
    return size | _of_traces(*(trace(first_step, [], setup) for _ in range(2)))


def agree(label: str, stored: Behaviour, now: Behaviour, precision: str) -> bool:
    limits = stored.get("constraints", []), now.get("constraints", [])
    if len(limits[0]) != len(limits[1]) or stored.get("particles") != now.get("particles"):
        return False
    if not all(agree(label, *pair, precision) for pair in zip(*limits, strict=True)):
        return False
    stored, now = ({**one, "constraints": None} for one in (stored, now))
    if "traced_by" not in stored or "traced_by" not in now:
        return stored == now
    comparable = stored["traced_by"] == now["traced_by"]
    if stored["noisy"] != now["noisy"] or (comparable and stored["program"] != now["program"]):
        return False
    if "values" not in now:
        if not comparable:
            note(f"{label} was stored by {stored['traced_by']}, so a change in it cannot be seen.")
        return True
    if now["noisy"] or (comparable and not now["calls_python"]):
        return True
    tolerance = _SAME_CODE if now["calls_python"] else _OTHER_JAX[precision]
    return _are_close(np.array(stored["values"], float), np.array(now["values"], float), tolerance)


def says_little(found: Behaviour) -> bool:
    """Whether plain Python gave a constant or no value at most probes, as a penalty does."""
    values = np.array(found.get("values", [[]]), float)[:, :1]
    return found.get("calls_python", False) and len(np.unique(values[np.isfinite(values)])) < 3


def repeated_values(label: str, problem: Problem) -> np.ndarray:
    """Rounds x probes, of plain Python that seems to have changed. It may only be noisy."""
    note(f"Calling {label} {_ROUNDS_IN_DOUBT * _PROBES} more times, to tell a change from noise.")
    with HostCalls().open() as hosts:
        evaluator, bounds = bound_problem(_without_plain_constraints(problem), hosts)
        points = np.tile(_probe_points(bounds), (_ROUNDS_IN_DOUBT, 1))
        return values_at(evaluator, hosts, points)[:, 0].reshape(_ROUNDS_IN_DOUBT, _PROBES)


def differs_by_noise(stored: Behaviour, now: Behaviour, repeats: np.ndarray) -> bool:
    """Noise that strikes seldom may have spared the probes of either."""
    seen = np.vstack([repeats, np.array(now["values"], float)[:, 0]])
    if not now["noisy"] and _are_close(seen, np.broadcast_to(seen[0], seen.shape), _SAME_CODE):
        return False
    before = np.array(stored["values"], float)[:, 0]
    recur = np.isclose(seen, before, _SAME_CODE, 0, equal_nan=True).any(axis=0)
    return stored["noisy"] or recur.mean() >= 0.5


def values_at(evaluator: Evaluator, hosts: HostCalls, positions: np.ndarray) -> np.ndarray:
    """For each position its value, and then any violation and any several objectives."""
    keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), len(positions))
    request = Request(positions, np.ones(len(positions), bool), keys, np.int32(0))  # type: ignore[arg-type]
    values = np.column_stack(jax.tree.leaves(own_jit("probe")(evaluator, request)))
    hosts.raise_any_error()
    return values.astype(float)


def _of_traces(first: Any, second: Any) -> Behaviour:
    """Two traces of the same code differ if it draws from NumPy's generator, or reads a clock."""
    ones, others = (_traces_within(tree) for tree in (first, second))
    digests = [one.digest() for one in ones]
    noisy = digests != [one.digest() for one in others]
    return {
        "program": [one.form.digest[:24] for one in ones] if noisy else digests,
        "traced_by": f"jaxswarm {__version__} with JAX {jax.__version__}",
        "calls_python": any(one.form.opaque and _calls_back(one) for one in ones),
        "noisy": noisy,
    }


def _traces_within(tree: Any) -> list[Traced]:
    nodes = jax.tree.leaves(tree, is_leaf=lambda node: isinstance(node, Traced))
    return [one for one in nodes if isinstance(one, Traced)]


def _calls_back(traced: Traced) -> bool:
    return not traced.form.uses.isdisjoint(
        {"pure_callback", "io_callback", "ffi_call", "custom_vmap_call"}
    )


def _probe_points(bounds: Bounds) -> np.ndarray:
    """Spread over the box by irrational strides, so that no symmetry can hide a change."""
    strides = np.sqrt(np.arange(len(bounds.low)) + np.pi)
    shares = np.outer(np.arange(1, _PROBES + 1), strides) % 1
    points = (bounds.low + shares * (bounds.high - bounds.low)).astype(bounds.low.dtype)
    return np.clip(points, bounds.low, bounds.high)


def _are_close(a: np.ndarray, b: np.ndarray, tolerance: float) -> bool:
    return a.shape == b.shape and np.allclose(a, b, tolerance, 0, equal_nan=True)


def _stand_in(kind: ScoreKind, request: Request) -> Score:
    constrained, _, front = kind
    values, violation = request.points.sum(axis=1), request.points[:, 0] if constrained else None
    if front is None:
        return Score.of(values, violation)
    return Score.of_several(jnp.stack([values] * front[1], axis=1), violation)
