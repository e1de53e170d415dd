"""The share of duels that `default` wins against four rivals on the suite `applied`.

    pip install ".[benchmark]"; python scripts/applied_duels.py FOLDER [--half tuning] [RIVAL ...]

Each trial meets each trial of a rival on the same problem, as in duel_share.py. The rivals get an
equality as a steep penalty on its excess, and are judged by the penalised value.
FOLDER keeps the trials, so that only what has changed runs again.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
from duel_share import share
from jax import Array

import jaxswarm as js
from jaxswarm.problems import Problem

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from rivals import cma_es

Objective, Bounds = Callable[[np.ndarray], np.ndarray], list[tuple[float, float]]
PENALTIES = {"valve_dispatch_equality": 1000.0, "portfolio": 1.0}  # some 50 times the multiplier


def minion(objective: Objective, bounds: Bounds, max_evals: int, seed: int, algo: str) -> None:
    import minionpy

    options = {"x_tol": -1.0, "f_tol": -1.0}  # so that it spends the budget
    settings = {"algo": algo, "maxevals": max_evals, "seed": seed % 2**31, "options": options}
    minionpy.Minimizer(lambda xs: objective(np.array(xs)).tolist(), bounds, **settings).optimize()


def scipy_de(objective: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    from scipy.optimize import differential_evolution

    options = {"tol": 0, "polish": False, "vectorized": True, "updating": "deferred", "seed": seed}
    differential_evolution(lambda xs: objective(xs.T), bounds, maxiter=max_evals, **options)


RIVALS = {
    "jSO": js.external(minion, version=1, algo="jSO"),
    "ARRDE": js.external(minion, version=1, algo="ARRDE"),
    "SciPy DE": js.external(scipy_de, version=1),
    "pycma": js.external(cma_es, version=1),
}


def penalised(problem: Problem) -> Problem:
    if not problem.constraints:
        return problem
    (total,) = problem.constraints

    def value(x: Array) -> Array:
        excess = jnp.abs(x.sum() - float(np.mean([total.lower, total.upper])))
        return problem(x) + PENALTIES[problem.name] * excess

    return js.problems.define(value, problem.bounds, name=problem.name, minimum=problem.minimum)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("rivals", nargs="*", default=list(RIVALS))
    parser.add_argument("--half", choices=["tuning", "unseen"], default="unseen")
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--max-evals", type=int, default=50_000)
    parser.add_argument("--per-dim", type=int, help="evaluations a dimension, in place of those")
    given = parser.parse_intermixed_args()
    problems = js.problems.suite("applied")
    problems = problems[:6] if given.half == "tuning" else problems[6:]

    def errors(name: str, algorithm: object, problems: list[Problem]) -> np.ndarray:
        def of(problem: Problem) -> np.ndarray:
            budget = given.per_dim * problem.dim if given.per_dim else given.max_evals
            study = js.Study({name: algorithm}, [problem], given.trials, budget, curve_points=2)
            return study.run(given.folder / f"{name}_{problem.name}_{budget}").error.values[0, 0]

        return np.array(list(map(of, problems)))

    found = {"default": errors("default", "default", problems)}
    found |= {it: errors(it, RIVALS[it], list(map(penalised, problems))) for it in given.rivals}
    names = [f"{one.name} ({one.dim})" for one in problems]
    medians = pd.DataFrame({name: np.median(one, axis=1) for name, one in found.items()}, names)
    print("Median error", medians.to_string(float_format="{:.2g}".format), sep="\n")
    won = {name: list(map(share, found["default"], found[name])) for name in given.rivals}
    duels = pd.DataFrame(won, names)
    duels.loc["all"] = duels.mean()
    print("\nShare of duels won", duels.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
