"""Optuna's interface for samplers, on `Optimizer`.

Optuna's storage is the only lasting state: a swarm is rebuilt from the finished trials whenever
the process or the space is new.
"""

import math
import secrets
import threading
import zlib
from typing import Any

import numpy as np

from jaxswarm.algorithms.compose import as_algorithm
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import whole_number
from jaxswarm.interface.optimizer import Optimizer
from jaxswarm.spaces.variables import Integer

try:
    from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
    from optuna.samplers import BaseSampler
    from optuna.study import Study, StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise ImportError('SwarmSampler needs the extra "optuna": pip install optuna') from error

Space = dict[str, BaseDistribution]
_RANDOM_TRIALS = 10  # they show most of a conditional space, and are the first swarm


class SwarmSampler(BaseSampler):
    """Samples all of a trial's parameters together, from a swarm.

    Args:
        algorithm: a preset's name or an `Algorithm`. None is "default", or "pareto" for several
            objectives.
        seed: makes a study repeatable, if its trials run one after another.

    Example:
        >>> import optuna
        >>> from jaxswarm.optuna import SwarmSampler
        >>> study = optuna.create_study(sampler=SwarmSampler("inertia", seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_float("a", -5, 5) - 1) ** 2, n_trials=30)
        >>> list(study.best_params)
        ['a']
    """

    def __init__(self, algorithm: Algorithm | str | None = None, seed: int | None = None) -> None:
        self._algorithm = None if algorithm is None else as_algorithm(algorithm)
        self._seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        self._studies: dict[str, _Swarm] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._algorithm, self._seed)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        """Every parameter so far. One whose range varies gets the widest."""
        with self._lock:
            return dict(sorted(self._swarm_of(study).space.items()))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Space
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            swarm, point = self._swarm_of(study), None
            if len(swarm.finished) >= _RANDOM_TRIALS:
                random = self._random(trial, "")
                point = swarm.ask(trial.number, search_space, self._algorithm, random)
        if point is None:
            each = search_space.items()
            return {name: self.sample_independent(study, trial, name, one) for name, one in each}
        pairs = zip(search_space.items(), point, strict=True)
        return {name: _decoded(one, number) for (name, one), number in pairs}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """At random, for a parameter that is new or a range that has moved."""
        number = _drawn(param_distribution, self._random(trial, param_name))
        return _decoded(param_distribution, number)

    def _random(self, trial: FrozenTrial, name: str) -> np.random.Generator:
        """By the trial's number, so that processes with one seed never repeat each other."""
        return np.random.default_rng([self._seed, trial.number + 1, zlib.crc32(name.encode())])

    def _swarm_of(self, study: Study) -> "_Swarm":
        swarm = self._studies.get(study.study_name)
        if swarm is None or not swarm.read(study):
            swarm = self._studies[study.study_name] = _Swarm(study)
        return swarm


class _Swarm:
    """One study's. A trial that lacks a parameter keeps the value that its particle had for it."""

    def __init__(self, study: Study) -> None:
        self.space: Space = {}
        self.finished: dict[int, FrozenTrial] = {}
        self._maximize = [one == StudyDirection.MAXIMIZE for one in study.directions]
        self._is_constrained = False
        self._optimizer: Optimizer | None = None
        self._built_for: tuple[Space, bool] | None = None
        self._untold: list[FrozenTrial] = []
        self._asked: dict[int, dict[str, float]] = {}  # by the trial's number
        self.read(study)

    def read(self, study: Study) -> bool:
        """Note the trials that have finished. False if this is another study of the same name."""
        for trial in study.get_trials(deepcopy=False):
            if (known := self.finished.get(trial.number)) is not None:
                if known.datetime_start != trial.datetime_start:
                    return False
            elif trial.state.is_finished():
                self.finished[trial.number] = trial
                self._untold.append(trial)
                self._is_constrained |= bool(_constraints(trial))
                for name, one in trial.distributions.items():
                    if not one.single() and _width(one) > _width(self.space.get(name)):
                        self.space[name] = one
        return True

    def ask(
        self, number: int, space: Space, algorithm: Algorithm | None, random: np.random.Generator
    ) -> np.ndarray | None:
        """None once every point of the space has been tried."""
        if self._optimizer is None or self._built_for != (space, self._is_constrained):
            self._optimizer = Optimizer(
                list(map(_bounds, space.values())),
                algorithm,
                seed=int(random.integers(2**31)),
                constraints="measured" if self._is_constrained else (),
                maximize=self._maximize,
            )
            self._built_for = dict(space), self._is_constrained
            self._untold = list(self.finished.values())
        while self._untold:
            self._tell(self._optimizer, self._untold.pop(0), space, random)
        if (point := self._optimizer.ask()) is not None:
            self._asked[number] = dict(zip(space, point.tolist(), strict=True))
        return point

    def _tell(
        self, optimizer: Optimizer, trial: FrozenTrial, space: Space, random: np.random.Generator
    ) -> None:
        asked, point = self._asked.get(trial.number, {}), []
        for name, one in space.items():
            number = asked[name] if name in asked else _drawn(one, random)
            # Not what was asked if the user fixed it, or another process ran the trial.
            if name in trial.params and trial.params[name] != _decoded(one, number):
                number = _encoded(one, trial.params[name])
            point.append(number)
        if not trial.params or any(map(math.isnan, point)):
            return
        # A pruned trial's last value is of unfinished work, so it cannot be compared with others.
        values = trial.values if trial.state == TrialState.COMPLETE else math.nan
        constraints = (_constraints(trial) or [0.0]) if self._is_constrained else None
        optimizer.tell(point, values, constraints)


def _constraints(trial: FrozenTrial) -> list[float]:
    return list(getattr(trial, "constraints", {}).values())  # Optuna 5 has them


def _width(distribution: Any) -> float:
    if distribution is None or isinstance(distribution, CategoricalDistribution):
        return distribution is not None
    return distribution.high - distribution.low


def _count(distribution: Any) -> int | None:
    """Of its values, if they are evenly spaced. The swarm then searches their indices."""
    if isinstance(distribution, CategoricalDistribution):
        return len(distribution.choices)
    if distribution.log or distribution.step is None:
        return None
    return round(_width(distribution) / distribution.step) + 1


def _ends(distribution: Any) -> tuple[float, float]:
    """Of a range that has no `_count`, or of its logarithms."""
    margin = 0.5 * isinstance(distribution, IntDistribution)  # so that the ends get their share
    low, high = distribution.low - margin, distribution.high + margin
    return (math.log(low), math.log(high)) if distribution.log else (low, high)


def _bounds(distribution: BaseDistribution) -> Any:
    count = _count(distribution)
    return _ends(distribution) if count is None else Integer(0, count - 1)


def _drawn(distribution: BaseDistribution, random: np.random.Generator) -> float:
    count = _count(distribution)
    return random.uniform(*_ends(distribution)) if count is None else int(random.integers(count))


def _decoded(distribution: Any, number: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(number)]
    if distribution.log:
        value = math.exp(number)
    elif distribution.step is None:
        value = float(number)
    else:
        value = distribution.low + int(number) * distribution.step
    value = round(value) if isinstance(distribution, IntDistribution) else value
    return min(max(value, distribution.low), distribution.high)


def _encoded(distribution: Any, value: Any) -> float:
    """NaN for a value outside the range."""
    number = distribution.to_internal_repr(value)
    if isinstance(distribution, CategoricalDistribution):
        return number
    if not distribution.low <= number <= distribution.high:
        return math.nan
    if distribution.log:
        return math.log(number)
    step = distribution.step
    return number if step is None else round((number - distribution.low) / step)
