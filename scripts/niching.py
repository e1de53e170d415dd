"""Peak ratios on the CEC 2013 niching suite, of js.optima, restarts of `default` and SciPy's shgo.

    pip install ".[benchmark]"
    python scripts/niching.py [--runs 50] [--functions 1 2 ...] [optima] [restarts] [shgo]

The protocol is that of Li, Engelbrecht and Epitropakis (2013), with ioh's functions. The peak ratio
is the share of the global optima found, as a mean over runs and the accuracies 1e-1 to 1e-5.
No method is told the number of optima, their value or their radius. The suite is not for tuning.
"""

import argparse
import itertools

import ioh
import jax
import numpy as np
from scipy import optimize

import jaxswarm as js

DIMS = (1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20)
BUDGETS = (50_000,) * 5 + (200_000,) * 2 + (400_000,) * 2 + (200_000,) * 4 + (400_000,) * 7
RADII = (0.01,) * 4 + (0.5, 0.5, 0.2, 0.5, 0.2) + (0.01,) * 11
ACCURACIES = 10.0 ** -np.arange(1, 6)
SIZE = 250  # for every function
SHGO_SAMPLES = {5: 2**9, 10: 2**5, 20: 2**5}  # else 2**11; it must triangulate them


class Suite:
    """One function at a time, so that those of one dimension share a compiled program."""

    def choose(self, number: int) -> None:
        self.problem = ioh.get_problem(1100 + number, 1, DIMS[number - 1], ioh.ProblemClass.CEC2013)
        self.budget, self.radius = BUDGETS[number - 1], RADII[number - 1]
        self.bounds = list(zip(self.problem.bounds.lb, self.problem.bounds.ub, strict=True))
        if number == 5:  # ioh's box is wider than the report's
            self.bounds[1] = (-1.1, 1.1)

    def peak_ratio(self, points: np.ndarray) -> float:
        """From the best down, a point counts unless a better one lies within the radius."""
        values = np.array([self.problem(point) for point in points])
        seeds: list[int] = []
        for index in np.argsort(-values):
            if (np.linalg.norm(points[seeds] - points[index], axis=1) > self.radius).all():
                seeds.append(index)
        errors = np.abs(values[seeds] - self.problem.optimum.y)
        found = (errors[:, None] <= ACCURACIES).sum(axis=0)
        return float(np.minimum(found / self.problem.n_optima, 1).mean())


SUITE = Suite()


def values_of(points: np.ndarray) -> np.ndarray:
    return np.array(SUITE.problem(np.asarray(points)))


@js.batched
def objective(points: jax.Array) -> jax.Array:
    """A callback inside the compiled loop, which costs less for each step than js.host."""
    like = jax.ShapeDtypeStruct(points.shape[:1], points.dtype)
    return jax.pure_callback(values_of, like, points, vmap_method="sequential")


def optima(seed: int) -> np.ndarray:
    found = js.optima(objective, SUITE.bounds, SUITE.budget, SIZE, maximize=True, seed=seed)
    assert found.nfev <= SUITE.budget
    return np.asarray(found.x)[np.asarray(found.valid)]


def restarts(seed: int) -> np.ndarray:
    """Independent runs of `default`'s swarm, each until it stalls, while the budget lasts."""
    algorithm = js.algorithms.default(regimes=None).sized(len(SUITE.bounds), None)
    algorithm, left, points = algorithm.replace(refine=()), SUITE.budget, []
    while left > 0:
        rules = dict(max_evals=left, stall_iters=30, ftol=1e-8, seed=10**6 * seed + len(points))
        result = js.maximize(objective, SUITE.bounds, algorithm, **rules)
        left -= int(result.nfev)
        points.append(result.x)
    return np.array(points)


def shgo(seed: int) -> np.ndarray:
    """It draws no random numbers. It has no budget, so beyond ours it gets a constant."""
    calls = itertools.count()

    def cost(x: np.ndarray) -> float:
        return -SUITE.problem(x) if next(calls) < SUITE.budget else 1e30

    samples = SHGO_SAMPLES.get(len(SUITE.bounds), 2**11)
    found = optimize.shgo(cost, SUITE.bounds, n=samples, sampling_method="sobol")
    return np.reshape(found.get("xl", found.x), (-1, len(SUITE.bounds)))


def main() -> None:
    methods = {one.__name__: one for one in (optima, restarts, shgo)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", default=list(methods))
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--functions", type=int, nargs="+", default=range(1, 21))
    given = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    print("| Function |", " | ".join(given.methods), "|\n|---|" + "---|" * len(given.methods))
    table = []
    for number in given.functions:
        SUITE.choose(number)
        row = []
        for name in given.methods:
            seeds = range(1 if name == "shgo" else given.runs)
            row.append(np.mean([SUITE.peak_ratio(methods[name](seed)) for seed in seeds]))
        table.append(row)
        print(f"| F{number} |", " | ".join(f"{one:.3f}" for one in row), "|", flush=True)
    print("| mean |", " | ".join(f"{one:.3f}" for one in np.mean(table, axis=0)), "|")


if __name__ == "__main__":
    main()
