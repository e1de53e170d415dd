"""What a study is to compute, checked and in one form."""

import collections
import dataclasses
import functools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxswarm.algorithms.compose import as_algorithm
from jaxswarm.algorithms.marked import Marks, projects, regime_of
from jaxswarm.algorithms.recommended import keeps_slots
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.contexts import estimators
from jaxswarm.engine.readings import ReadingRules
from jaxswarm.engine.state import Bounds
from jaxswarm.engine.stopping import Stopping
from jaxswarm.objectives.binding import is_noisy
from jaxswarm.objectives.linear import linear_constraints
from jaxswarm.problems import catalogue
from jaxswarm.problems.cec.protocols import Protocol
from jaxswarm.problems.problem import Problem, as_objective
from jaxswarm.problems.search import search_for
from jaxswarm.runner.setup import with_budget
from jaxswarm.spaces.space import Space, search_space
from jaxswarm.study.external.optimiser import External
from jaxswarm.study.fingerprint import fingerprint
from jaxswarm.study.fronts.terms import front_entry

EXTERNAL = "external("  # how the description of an outside optimiser starts


@dataclasses.dataclass(frozen=True)
class Grid:
    algorithms: dict[str, Algorithm | External]
    problems: dict[str, Problem]
    trials: int
    stopping: Stopping  # its target and milestones are errors, not values
    seed: tuple[int, int]
    precision: str
    curve_points: int
    protocol: Protocol | None = None
    departures: tuple[str, ...] = ()  # from the protocol
    devices: list[Any] | None = None
    front_size: int | None = None  # if the problems have several objectives
    _sized: dict[tuple[str, int, Marks], Algorithm] = dataclasses.field(
        default_factory=dict, init=False
    )
    _linear_rows: dict[str, int] = dataclasses.field(default_factory=dict, init=False)

    @functools.cached_property
    def externals(self) -> dict[str, External]:
        return {label: one for label, one in self.algorithms.items() if isinstance(one, External)}

    @functools.cached_property
    def curve_shares(self) -> np.ndarray:
        return np.linspace(0, 1, self.curve_points, dtype=self.precision)

    def problem_at(self, key: str) -> Problem:
        return next(one for one in self.problems.values() if problem_key(one) == key)

    def stopping_for(self, problem: Problem) -> Stopping:
        """In the values of the problem without its bias, which are those that a trial sees."""
        stopping, minimum = self.stopping, (problem.minimum or 0.0) - (problem.bias or 0.0)
        if self.protocol is not None:
            budget = stopping.max_evals or self.protocol.budget(problem.dim)
            counts: Any = self.protocol.readings(problem.dim, budget).astype(np.int32)
            floor: Any = self.protocol.floor + minimum
            stopping = stopping.replace(
                max_evals=np.int32(budget), readings=ReadingRules(counts, floor)
            )
        stopping = with_budget(stopping, problem.dim)
        target = None if stopping.target is None else stopping.target + minimum
        return stopping.replace(target=target, milestones=stopping.milestones + minimum)

    def algorithm_for(self, label: str, problem: Problem) -> Algorithm:
        algorithm = self.algorithms[label]
        assert isinstance(algorithm, Algorithm)
        dim, marks = problem.dim, Marks(is_noisy=is_noisy(as_objective(problem)[0]))
        has_linear = self.linear_rows(problem) > 0
        marks = marks._replace(has_linear=has_linear, needs_swarm=problem.is_discrete)
        if (key := (label, dim, marks)) not in self._sized:  # the budget follows from `dim`
            budget = self.stopping_for(problem).max_evals
            regime = regime_of(algorithm, dim, budget, marks)
            self._sized[key] = algorithm.under(regime, dim).sized(dim, budget)
        return self._sized[key]

    def linear_rows(self, problem: Problem) -> int:
        """How many of its constraints an algorithm of the study may project onto."""
        ours = (one for one in self.algorithms.values() if isinstance(one, Algorithm))
        if not problem.constraints or not any(map(projects, ours)):
            return 0
        if (key := problem_key(problem)) not in self._linear_rows:
            with float64_scope(self.precision == "float64"):
                linear = linear_constraints(problem.constraints, *searched(problem))
            self._linear_rows[key] = 0 if linear is None else len(linear.matrix)
        return self._linear_rows[key]

    def projecting_on(self, problem: Problem) -> list[str]:
        """The algorithms that move their points onto its linear constraints."""
        ours = (
            it for it in self.algorithms if it not in self.externals and self.linear_rows(problem)
        )
        return [label for label in ours if projects(self.algorithm_for(label, problem))]

    def measuring_on(self, problem: Problem) -> list[str]:
        """The algorithms whose results on it are means of fresh evaluations."""
        ours = (label for label in self.algorithms if label not in self.externals)
        return [label for label in ours if estimators(self.algorithm_for(label, problem))]

    def specification(self) -> dict[str, Any]:
        """The grid as plain data: enough to label results, and to tell one study from another."""
        rules = ("max_evals", "max_iters", "target")
        settings = {name: np.asarray(getattr(self.stopping, name)).tolist() for name in rules}
        settings |= {
            "thresholds": self.stopping.milestones.tolist(),
            "seed": self.seed[0] * 2**32 + self.seed[1],
            "precision": self.precision,
            "curve_points": self.curve_points,
        }
        settings |= {"front_size": self.front_size} if self.front_size else {}
        return {
            "settings": settings | ({"protocol": self.protocol.name} if self.protocol else {}),
            "trials": self.trials,
            "algorithms": {label: _described(one) for label, one in self.algorithms.items()},
            "problems": {
                problem_key(problem): self._entry(label, problem)
                for label, problem in self.problems.items()
            },
        } | ({"departures": list(self.departures)} if self.departures else {})

    def _entry(self, label: str, problem: Problem) -> dict[str, Any]:
        rules = self.stopping_for(problem).readings
        if_set = {
            "bias": problem.bias and float(problem.bias),
            "constrained": bool(problem.constraints),
            "readings": rules and rules.counts.tolist(),
            "noisy": is_noisy(as_objective(problem)[0]),
            "measured_by": self.measuring_on(problem),
        }
        entry = {
            "label": label,
            "function": problem.name,
            "dim": problem.dim,
            "minimum": problem.minimum,
            "definition": fingerprint(problem),
        } | {name: value for name, value in if_set.items() if value}
        return entry | front_entry(problem) if problem.objectives else entry


def _described(algorithm: Algorithm | External) -> str:
    if isinstance(algorithm, Algorithm):
        return fingerprint(algorithm.replace(regimes=None) if keeps_slots(algorithm) else algorithm)
    version = {} if algorithm.version is None else {"version": algorithm.version}
    options = sorted((algorithm.options | version).items())
    parts = [f"{name}={fingerprint(value)}" for name, value in options]
    return f"{EXTERNAL}{', '.join([fingerprint(algorithm.function), *parts])})"


def unbiased(problem: Problem) -> Problem:
    """What a trial evaluates. Adding a bias would round away the smallest errors."""
    if problem.bias is None:
        return problem
    minimum = None if problem.minimum is None else problem.minimum - problem.bias
    return problem.replace(bias=None, minimum=minimum)


def searched(problem: Problem) -> tuple[Space, Bounds]:
    """Call it in the study's precision."""
    terms = search_for(problem, None, None, ())
    return search_space(terms.bounds, terms.integrality, terms.start)


def decoded(space: Space, positions: np.ndarray) -> np.ndarray:
    """As `Space.legal`, in NumPy, so that a choice is exactly the number that was given."""
    kinds, logs = space.discrete, space.logarithmic
    if kinds is None and logs is None:
        return positions
    x = np.atleast_2d(positions).astype(float)
    if logs is not None:
        x[:, logs.mask] = np.exp(x[:, logs.mask]).clip(logs.low[logs.mask], logs.high[logs.mask])
    if kinds is not None:
        x = np.where(kinds.whole, x.round().clip(kinds.least, kinds.most) + 0.0, x)
        if kinds.table is not None:
            picks = x[:, kinds.chosen].astype(int)
            x[:, kinds.chosen] = kinds.table[np.arange(len(kinds.chosen)), picks]
    return x.reshape(positions.shape)


def problem_key(problem: Problem) -> str:
    """Names a problem's random stream and its stored results, whatever else the study holds."""
    return f"{problem.name}:{problem.dim}"


def labelled_algorithms(given: Any) -> dict[str, Algorithm | External]:
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        given = {name: name for name in given}
    if not isinstance(given, Mapping) or not given:
        raise ValueError(
            "algorithms must be a list of presets' names, or a dict {label: algorithm}."
        )
    for label in given:
        _check_label("algorithm", label)
    return {label: _as_algorithm(label, one) for label, one in given.items()}


def _as_algorithm(label: str, given: Any) -> Algorithm | External:
    if isinstance(given, External):
        return given
    try:
        return as_algorithm(given)
    except TypeError as error:
        hint = " For an optimiser in plain Python, pass js.external(function)." * callable(given)
        raise TypeError(f"{label}: {error}{hint}") from None


def labelled_problems(given: Any) -> dict[str, Problem]:
    """Labels are names, with the dimension added where a name occurs in several."""
    if isinstance(given, Mapping):
        problems = [_as_problem(one).replace(name=label) for label, one in given.items()]
    else:
        problems = [
            _as_problem(one) for one in ([given] if isinstance(given, str | Problem) else given)
        ]
    if not problems:
        raise ValueError("A study needs at least one problem.")
    names = collections.Counter(problem.name for problem in problems)
    labelled: dict[str, Problem] = {}
    for problem in problems:
        _check_label("problem", problem.name)
        label = problem.name if names[problem.name] == 1 else f"{problem.name}_{problem.dim}d"
        if label in labelled:
            raise ValueError(
                f"Two problems are called {problem.name!r} in {problem.dim} dimensions. Give them "
                "different names, or pass a dict {name: problem}."
            )
        labelled[label] = problem
    return labelled


def _as_problem(given: Any) -> Problem:
    if isinstance(given, str):
        given = catalogue.get(given)
    if not isinstance(given, Problem):
        raise TypeError(f"{given!r} is not a problem. Use js.problems.get or js.problems.define.")
    return given


def _check_label(kind: str, label: Any) -> None:
    if not isinstance(label, str) or not label.strip() or re.search(r"[\x00-\x1f]", label):
        raise ValueError(f"Each {kind} needs one line of text as its name, not {label!r}.")
