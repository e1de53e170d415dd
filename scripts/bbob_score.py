"""The share of BBOB targets that each preset and each peer reaches, all on ioh's functions.

    pip install ".[benchmark]"; python scripts/bbob_score.py [--dims 10] [--budgets 2000] [NAME ...]

One run on each of the 24 functions and instances 1 to 3; 51 targets from 1e2 to 1e-8.
lq_cma_es takes far longer than the rest: --instances and --keep help with that.
"""

import argparse
import concurrent.futures
import contextlib
import multiprocessing
import os
import tempfile
from pathlib import Path
from typing import Any

import ioh
import numpy as np

TARGETS = np.logspace(2, -8, 51)
GROUPS = {
    "separable": (1, 5),
    "moderate": (6, 9),
    "ill-conditioned": (10, 14),
    "multimodal": (15, 19),
    "weak structure": (20, 24),
}


class Budgeted:
    """Keeps the least error within the budget, whatever the optimiser does after it."""

    def __init__(self, number: int, instance: int, dim: int, budget: int) -> None:
        self.problem = ioh.get_problem(number, instance, dim, ioh.ProblemClass.BBOB)
        self.dim, self.budget, self.used, self.best = dim, budget, 0, np.inf

    def __call__(self, x: Any) -> float:
        value = self.problem(x)
        self.used += 1
        if self.used <= self.budget and value < self.best:
            self.best = value
        return value

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-5.0, 5.0)] * self.dim


def preset(name: str, function: Budgeted, seed: int) -> None:
    import jax

    import jaxswarm as js

    jax.config.update("jax_enable_x64", True)
    target = function.problem.optimum.y + 1e-9
    js.minimize(
        js.host(function),
        function.bounds,
        name,
        max_evals=function.budget,
        seed=seed,
        target=target,
    )


def asynchronous_preset(name: str, functions: list[Budgeted], seeds: list[int]) -> None:
    """All runs in one `vmap`, or each single evaluation would be a call to the host."""
    import jax

    import jaxswarm as js

    jax.config.update("jax_enable_x64", True)
    objective, first = js.host(lambda x, index: functions[index](x)), functions[0]

    def run(index: jax.Array, seed: jax.Array) -> jax.Array:
        return js.minimize(
            objective, first.bounds, name, (index,), max_evals=first.budget, seed=seed
        ).fun

    jax.vmap(run)(np.arange(len(functions)), np.array(seeds)).block_until_ready()


def pyswarms(function: Budgeted, seed: int) -> None:
    from pyswarms.single import GlobalBestPSO

    np.random.seed(seed)
    options = {"w": 0.729, "c1": 1.49445, "c2": 1.49445}
    swarm = GlobalBestPSO(40, function.dim, options, tuple(np.transpose(function.bounds)))
    swarm.optimize(
        lambda xs: np.array([function(x) for x in xs]), function.budget // 40, verbose=False
    )


def scipy_de(function: Budgeted, seed: int) -> None:
    from scipy.optimize import differential_evolution

    generations = function.budget // (15 * function.dim)
    differential_evolution(
        function, function.bounds, maxiter=generations, tol=0, polish=False, seed=seed
    )


def _pygmo(function: Budgeted, seed: int, kind: str, **options: Any) -> None:
    import pygmo

    class Problem:  # pygmo copies its problem, so the function is reached through the closure
        def fitness(self, x: Any) -> list[float]:
            return [function(x)]

        def get_bounds(self) -> Any:
            return tuple(np.transpose(function.bounds))

    algorithm = getattr(pygmo, kind)(gen=function.budget // 40, seed=seed, **options)
    pygmo.algorithm(algorithm).evolve(pygmo.population(Problem(), 40, seed=seed))


def pygmo_pso(function: Budgeted, seed: int) -> None:
    _pygmo(function, seed, "pso")


def pygmo_sade(function: Budgeted, seed: int) -> None:
    _pygmo(function, seed, "sade", ftol=0, xtol=0)


def _pycma(function: Budgeted, seed: int, minimiser: str, **more: float) -> None:
    """With restarts that double the population."""
    import cma

    random = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "maxfevals": function.budget, "seed": seed, "verbose": -9}
    options |= {"ftarget": function.problem.optimum.y + 1e-9, **more}
    with contextlib.redirect_stdout(None):
        getattr(cma, minimiser)(
            function, lambda: random.uniform(-4, 4, function.dim), 2.0, options, restarts=9
        )


def cma_es(function: Budgeted, seed: int) -> None:
    _pycma(function, seed, "fmin2")


def dd_cma_es(function: Budgeted, seed: int) -> None:
    _pycma(function, seed, "fmin2", CMA_diagonal_decoding=1)


def lq_cma_es(function: Budgeted, seed: int) -> None:
    _pycma(function, seed, "fmin_lq_surr2")


def jso(function: Budgeted, seed: int) -> None:
    import minionpy

    minionpy.Minimizer(
        lambda xs: [function(x) for x in xs],
        function.bounds,
        algo="jSO",
        maxevals=function.budget,
        seed=seed,
        options={"x_tol": -1.0, "f_tol": -1.0},  # so that it spends the budget
    ).optimize()


PEERS = {
    one.__name__: one
    for one in (pyswarms, scipy_de, pygmo_pso, pygmo_sade, cma_es, dd_cma_es, lq_cma_es, jso)
}


def errors(name: str, dim: int, budget: int, instance: int, keep: Path | None) -> np.ndarray:
    """The least error on each of the 24 functions."""
    kept = keep / f"{name}_{dim}_{budget}_{instance}.txt" if keep and name in PEERS else None
    if kept and kept.exists():
        return np.loadtxt(kept)
    functions = [Budgeted(number, instance, dim, budget) for number in range(1, 25)]
    seeds = [100 * number + instance for number in range(1, 25)]
    if name not in PEERS and _is_asynchronous(name):
        asynchronous_preset(name, functions, seeds)
    else:
        for function, seed in zip(functions, seeds, strict=True):
            PEERS[name](function, seed) if name in PEERS else preset(name, function, seed)
    found = np.array([one.best - one.problem.optimum.y for one in functions])
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(kept, found)
    return found


def _is_asynchronous(name: str) -> bool:
    import jaxswarm as js

    return getattr(js.algorithms, name)().order == "asynchronous"


def score(name: str, dim: int, budget: int, instances: int, keep: Path | None) -> str:
    found = np.transpose([errors(name, dim, budget, one + 1, keep) for one in range(instances)])
    shares = np.mean(found[..., None] <= TARGETS, axis=-1)
    figures = [shares.mean(), *(shares[first - 1 : last].mean() for first, last in GROUPS.values())]
    return f"| {name} | {dim} | {budget:,} | " + " | ".join(f"{one:.2f}" for one in figures) + " |"


def main() -> None:
    import jaxswarm as js

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=[*PEERS, *js.algorithms.names()])
    parser.add_argument("--dims", type=int, nargs="+", default=[10])
    parser.add_argument(
        "--budgets", type=int, nargs="+", default=[2000], help="evaluations for each dimension"
    )
    parser.add_argument("--instances", type=int, default=3, help="how many, from the first on")
    parser.add_argument(
        "--keep",
        type=lambda name: Path(name).resolve(),
        help="a folder that keeps the peers' results, so that they run only once",
    )
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    jobs = [
        (name, dim, each * dim, arguments.instances, arguments.keep)
        for dim in arguments.dims
        for each in arguments.budgets
        for name in arguments.names
    ]
    print(f"| algorithm | dim | evaluations | all | {' | '.join(GROUPS)} |\n" + "|---" * 9 + "|")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,  # peers write logs
        concurrent.futures.ProcessPoolExecutor(
            arguments.processes, context, os.chdir, (scratch,)
        ) as pool,
    ):
        for line in pool.map(score, *zip(*jobs, strict=True)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
