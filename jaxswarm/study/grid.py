"""What a study is to compute, checked and in one form."""

import collections
import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxswarm.algorithms.compose import as_algorithm
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.stopping import Stopping
from jaxswarm.interface.setup import with_budget
from jaxswarm.problems import catalogue
from jaxswarm.problems.problem import Problem
from jaxswarm.study.fingerprint import fingerprint


@dataclasses.dataclass(frozen=True)
class Grid:
    algorithms: dict[str, Algorithm]
    problems: dict[str, Problem]
    trials: int
    stopping: Stopping  # its target and milestones are errors, not values
    seed: tuple[int, int]
    precision: str
    curve_points: int

    def stopping_for(self, problem: Problem) -> Stopping:
        stopping, minimum = with_budget(self.stopping, problem.dim), problem.minimum or 0.0
        target = None if stopping.target is None else stopping.target + minimum
        return stopping.replace(target=target, milestones=stopping.milestones + minimum)

    def algorithm_for(self, label: str, problem: Problem) -> Algorithm:
        return self.algorithms[label].sized(problem.dim, self.stopping_for(problem).max_evals)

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
        return {
            "settings": settings,
            "trials": self.trials,
            "algorithms": {label: fingerprint(one) for label, one in self.algorithms.items()},
            "problems": {
                problem_key(problem): {
                    "label": label,
                    "function": problem.name,
                    "dim": problem.dim,
                    "minimum": problem.minimum,
                    "definition": fingerprint(problem),
                }
                for label, problem in self.problems.items()
            },
        }


def problem_key(problem: Problem) -> str:
    """Names a problem's random stream and its stored results, whatever else the study holds."""
    return f"{problem.name}:{problem.dim}"


def labelled_algorithms(given: Any) -> dict[str, Algorithm]:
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
    return {label: as_algorithm(one) for label, one in given.items()}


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
        return catalogue.get(given)
    if not isinstance(given, Problem):
        raise TypeError(f"{given!r} is not a problem. Use js.problems.get or js.problems.define.")
    return given


def _check_label(kind: str, label: Any) -> None:
    if not isinstance(label, str) or not label.strip() or re.search(r"[\x00-\x1f]", label):
        raise ValueError(f"Each {kind} needs one line of text as its name, not {label!r}.")
