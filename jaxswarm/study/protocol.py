"""A study under a competition's rules, and the ways in which its arguments depart from them."""

from typing import Any

from jaxswarm.engine.checks import look_up
from jaxswarm.engine.stopping import Stopping
from jaxswarm.problems import catalogue
from jaxswarm.problems.cec.protocols import PROTOCOLS, Protocol
from jaxswarm.problems.problem import Problem
from jaxswarm.study.fingerprint import fingerprint


def named_protocol(name: Any) -> Protocol | None:
    return None if name is None else look_up("protocol", name, PROTOCOLS)


def departures(
    protocol: Protocol, problems: list[Problem], trials: int, stopping: Stopping, precision: str
) -> tuple[str, ...]:
    """A phrase for each departure from the protocol. A problem outside its suite is an error."""
    members, found = catalogue.SUITES[protocol.name].split(), []
    for problem in problems:
        if problem.name not in members:
            raise ValueError(
                f"The protocol {protocol.name} is for the problems of js.problems.suite("
                f"{protocol.name!r}, dim), under their own names, and {problem.name} is not one."
            )
        if fingerprint(problem) != fingerprint(catalogue.get(problem.name, problem.dim)):
            found.append(f"{problem.name} in {problem.dim} dimensions is not the official problem")
    if trials != protocol.trials:
        found.append(f"{trials:,} trial{'s' * (trials > 1)}, not {protocol.trials}")
    for dim in sorted({problem.dim for problem in problems}):
        if stopping.max_evals not in (None, budget := protocol.budget(dim)):
            found.append(f"{stopping.max_evals:,} evaluations in {dim} dimensions, not {budget:,}")
    if stopping.max_iters is not None:
        found.append(f"a limit of {stopping.max_iters:,} iterations")
    if stopping.target != protocol.floor:
        found.append(f"a trial ends at an error of {stopping.target:g}, not {protocol.floor:g}")
    if precision != "float64":
        found.append(f"{precision}, which seldom resolves an error of {protocol.floor:g}")
    return tuple(found)
