"""How far above the exact answer `default` ends on orderings, beside pymoo's permutation GA.

    pip install ".[benchmark]"
    python scripts/orderings.py [--instances 3] [--trials 11] [--rival-trials 11]

The tours join 30 random points of a square, and the assignments have 25 x 25 uniform costs.
Each trial has 50,000 evaluations. The table has the median and the worst excess, in percent.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize
from scipy.sparse.csgraph import connected_components

import jaxswarm as js

EVALUATIONS = 50_000


def tour_length(order: Any, distances: Any) -> Any:
    return distances[order, order[..., np.arange(-1, len(distances) - 1)]].sum(axis=-1)


def assignment_cost(order: Any, costs: Any) -> Any:
    return costs[np.arange(len(costs)), order].sum(axis=-1)


def shortest_tour(distances: np.ndarray) -> float:
    """A MILP over the edges, with a cut for each subtour that comes up."""
    n = len(distances)
    a, b = np.triu_indices(n, 1)
    rows, limits = [(a == city) | (b == city) for city in range(n)], [(2, 2)] * n
    while True:
        rules = optimize.LinearConstraint(np.array(rows, float), *np.transpose(limits))
        found = optimize.milp(distances[a, b], integrality=1, bounds=(0, 1), constraints=rules)
        chosen = np.zeros((n, n))
        chosen[a, b] = found.x > 0.5
        count, labels = connected_components(chosen, directed=False)
        if count == 1:
            return found.fun
        rows += [(labels[a] == part) & (labels[b] == part) for part in range(count)]
        limits += [(0, size - 1) for size in np.bincount(labels)]


def tour(seed: int) -> tuple[Callable[..., Any], np.ndarray, float]:
    """The function, its matrix and its least value."""
    cities = np.random.default_rng(seed).random((30, 2))
    distances = np.linalg.norm(cities[:, None] - cities, axis=2)
    return tour_length, distances, shortest_tour(distances)


def assignment(seed: int) -> tuple[Callable[..., Any], np.ndarray, float]:
    costs = np.random.default_rng(seed).random((25, 25))
    return assignment_cost, costs, costs[optimize.linear_sum_assignment(costs)].sum()


def genetic(function: Callable[..., Any], matrix: np.ndarray, seed: int) -> float:
    """With pymoo's own operators for permutations."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    class Task(Problem):
        def _evaluate(self, orders: np.ndarray, out: dict[str, Any], **_: Any) -> None:
            out["F"] = function(orders, matrix)

    operators = dict(crossover=OrderCrossover(), mutation=InversionMutation())
    algorithm = GA(pop_size=20, sampling=PermutationRandomSampling(), **operators)
    task = Task(n_var=len(matrix), xl=0, xu=len(matrix) - 1, vtype=int)
    return minimize(task, algorithm, ("n_eval", EVALUATIONS), seed=seed).F[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--trials", type=int, default=11)
    parser.add_argument("--rival-trials", type=int, default=11)
    given = parser.parse_args()
    for kind in (tour, assignment):
        excess: dict[str, list[float]] = {"default": [], "inertia": [], "pymoo": []}
        for function, matrix, least in map(kind, range(given.instances)):
            for name, found in excess.items():
                if name == "pymoo":
                    values = [genetic(function, matrix, seed) for seed in range(given.rival_trials)]
                else:
                    options = dict(args=(matrix,), max_evals=EVALUATIONS, trials=given.trials)
                    orders = js.minimize(function, js.Permutation(len(matrix)), name, **options).x
                    values = function(np.asarray(orders), matrix)
                found.extend(100 * (np.asarray(values) / least - 1))
        for name, found in excess.items():
            print(f"{kind.__name__}, {name}: {np.median(found):.1f}, {max(found):.1f}", flush=True)


if __name__ == "__main__":
    main()
