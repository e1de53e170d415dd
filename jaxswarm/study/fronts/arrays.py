"""What a piece stores of its trials' fronts. States have a row for each run on each problem."""

import numpy as np

from jaxswarm.engine.state import State
from jaxswarm.problems.fronts.measures import scaled, volume
from jaxswarm.problems.problem import Problem
from jaxswarm.study.fronts.terms import maximized
from jaxswarm.study.grid import decoded, searched
from jaxswarm.study.store import Arrays

TRUE_FRONT = "true_front_{}"  # by the problem's place in the piece


def hypervolumes(states: State, problems: list[Problem]) -> np.ndarray:
    """NaN where the problem has no scale, and minus infinity where the front has no point."""
    found = []
    for problem, fronts in zip(problems, _fronts(states, problems)[0], strict=True):
        if problem.ideal is None or problem.nadir is None:
            found.append(np.full(len(fronts), np.nan))
        else:
            volumes = volume(scaled(fronts, problem.ideal, problem.nadir))
            found.append(np.where(np.isnan(fronts).all(axis=(1, 2)), -np.inf, volumes))
    return np.concatenate(found)


def front_arrays(states: State, problems: list[Problem], runs: int) -> Arrays:
    """The fronts of the first `runs` runs on each problem, sorted by the first objective."""
    values, positions = (rows[:, :runs] for rows in _fronts(states, problems))
    x = np.stack(
        [
            decoded(searched(problem)[0], rows.reshape(-1, problem.dim)).reshape(rows.shape)
            for problem, rows in zip(problems, positions, strict=True)
        ]
    )
    x = np.where(np.isnan(values[..., :1]), np.nan, x)
    order = np.argsort(values[..., :1], axis=2, kind="stable")
    return {
        "front": np.take_along_axis(values, order, axis=2),
        "front_x": np.take_along_axis(x, order, axis=2),
    } | {
        TRUE_FRONT.format(place): np.asarray(problem.true_front)
        for place, problem in enumerate(problems)
        if problem.true_front is not None
    }


def _fronts(states: State, problems: list[Problem]) -> tuple[np.ndarray, np.ndarray]:
    """Values in the user's signs, and positions, by problem, run and member.

    Values are NaN in a row that is unused or infeasible.
    """
    assert states.swarm.front is not None
    points, record = states.swarm.front.points, states.swarm.record
    costs, positions = np.array(points.score.objectives, float), np.array(points.position)
    if points.score.violation is not None:
        costs[np.asarray(points.score.violation) > 0] = np.nan
        # Under equalities the archive allows some slack, so the only feasible point may be here.
        lost = ~np.isfinite(costs).any(axis=(1, 2)) & (np.asarray(record.score.violation) <= 0)
        costs[lost, 0] = np.asarray(record.score.objectives)[lost]
        positions[lost, 0] = np.asarray(record.position)[lost]
    costs[~np.isfinite(costs).all(axis=-1)] = np.nan
    costs, positions = (np.stack(np.split(rows, len(problems))) for rows in (costs, positions))
    is_maximized = np.array([maximized(problem) for problem in problems])[:, None, None]
    return np.where(is_maximized, -costs, costs), positions
