"""Each contender takes a workload and returns a function from a seed to its trials' final errors.

It returns None for a workload that it cannot run. All may use every core.
"""

import concurrent.futures
import ctypes
import functools
import multiprocessing
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from workloads import VMAX, C, W, Workload

Runner = Callable[[int], np.ndarray] | None
CORES = os.cpu_count() or 1


def jaxswarm(work: Workload, built_in: bool = False) -> Runner:
    """With the very objective that evosax gets."""
    import jaxswarm as js

    function, low, high = work.task()
    function = js.problems.get(work.function, work.dim) if built_in else function
    algorithm = getattr(js.algorithms, work.preset)(particles=work.particles, order=work.order)
    options = {"max_iters": work.iterations, "trials": work.trials, "target": work.target}
    bounds = js.Box(low, high)
    return lambda seed: np.asarray(
        js.minimize(function, bounds, algorithm, seed=seed, **options).fun
    )


def jaxswarm_built_in(work: Workload) -> Runner:
    """Our own Rastrigin, whose cosine takes whole turns and so needs no reduction."""
    return jaxswarm(work, built_in=True) if work.function == "rastrigin" else None


def evosax(work: Workload, threads: int = 1) -> Runner:
    """It draws two numbers for each particle, not each coordinate, and has no velocity limit."""
    import jax
    import jax.numpy as jnp
    from evosax.algorithms import PSO

    if (work.preset, work.order) != ("inertia", "synchronous") or work.trials % threads:
        return None
    function, low, high = work.task()
    values, swarm = jax.vmap(function), PSO(work.particles, jnp.zeros(work.dim))
    params = swarm.default_params.replace(inertia_coeff=W, cognitive_coeff=C, social_coeff=C)

    def step(state: Any, key: Any) -> tuple[Any, None]:
        x, state = swarm.ask(key, state, params)
        x = jnp.clip(x, low, high)
        return swarm.tell(key, x, values(x), state, params)[0], None

    def trial(key: Any) -> Any:
        first, rest = jax.random.split(key)
        x = jax.random.uniform(first, (work.particles, work.dim), minval=low, maxval=high)
        state = swarm.init(first, x, values(x), params)
        return jax.lax.scan(step, state, jax.random.split(rest, work.iterations))[0].best_fitness

    trials = jax.jit(jax.vmap(trial))

    def run(seed: int) -> np.ndarray:
        keys = jax.random.split(jax.random.key(seed), (threads, work.trials // threads))
        with concurrent.futures.ThreadPoolExecutor(threads) as pool:
            return np.ravel(list(pool.map(lambda part: np.asarray(trials(part)), list(keys))))

    return run


def evosax_threads(work: Workload) -> Runner:
    """With its trials split over one thread for each core."""
    return evosax(work, CORES) if CORES > 1 else None


def bare(work: Workload) -> Runner:
    """No search: the objective under `jit` and `vmap`, on as many random points."""
    import jax

    if not work.is_real:
        return None
    function, low, high = work.task()
    values = jax.vmap(jax.vmap(function))

    @jax.jit
    def least(key: Any) -> Any:
        x = jax.random.uniform(key, (work.trials, work.particles, work.dim), float, low, high)
        shares = jax.numpy.linspace(0.5, 1, work.iterations + 1)  # so that no call repeats another
        return jax.lax.map(lambda share: values(low + share * (x - low)), shares).min((0, 2))

    return lambda seed: np.asarray(least(jax.random.key(seed)))


def pyswarms(work: Workload) -> Runner:
    return _in_processes(_pyswarms_trial, work) if work.order == "synchronous" else None


def pygmo(work: Workload) -> Runner:
    return _in_processes(_pygmo_trial, work)


def c_loop(work: Workload) -> Runner:
    is_plain = (work.preset, work.order) == ("inertia", "synchronous") and not work.is_real
    if not is_plain or not shutil.which("cc"):
        return None
    real = "double" if work.precision == "float64" else "float"
    with tempfile.TemporaryDirectory() as folder:
        flags = [
            "-O3",
            "-march=native",
            "-ffp-contract=fast",
            "-fno-trapping-math",
            "-fopenmp",
            "-shared",
            "-fPIC",
        ]
        sizes = [
            f"-DREAL={real}",
            f"-DPARTICLES={work.particles}",
            f"-DDIM={work.dim}",
            f"-DRASTRIGIN={int(work.function == 'rastrigin')}",
        ]
        source = Path(__file__).with_name("swarm.c")
        subprocess.run(
            ["cc", *flags, *sizes, source, "-o", f"{folder}/swarm.so", "-lm"], check=True
        )
        library = ctypes.CDLL(f"{folder}/swarm.so")

    def run(seed: int) -> np.ndarray:
        errors = np.empty(work.trials)
        numbers = map(ctypes.c_double, (work.edge, W, C, VMAX))
        library.run(
            seed, work.trials, work.iterations, *numbers, ctypes.c_void_p(errors.ctypes.data)
        )
        return errors

    return run


@functools.cache
def _pool() -> concurrent.futures.Executor:
    # In a scratch folder, because PySwarms writes a log wherever it is imported.
    context = multiprocessing.get_context("spawn")
    return concurrent.futures.ProcessPoolExecutor(CORES, context, os.chdir, (tempfile.mkdtemp(),))


def _in_processes(trial: Callable[[Workload, int], float], work: Workload) -> Runner:
    """These run their trials one after another, so a few give their time for each."""
    if (work.preset, work.precision) != ("inertia", "float64"):
        return None
    count = min(work.trials, CORES * (200 if work.trials > 1000 else 3))

    def run(seed: int) -> np.ndarray:
        seeds = range(seed * count, (seed + 1) * count)
        return np.array(
            list(
                _pool().map(functools.partial(trial, work), seeds, chunksize=max(count // CORES, 1))
            )
        )

    return run


def _pyswarms_trial(work: Workload, seed: int) -> float:
    from pyswarms.single import GlobalBestPSO

    np.random.seed(seed)
    edge, limit = np.full(work.dim, work.edge), 2 * VMAX * work.edge
    options = {"w": W, "c1": C, "c2": C}
    swarm = GlobalBestPSO(
        work.particles,
        work.dim,
        options,
        (-edge, edge),
        bh_strategy="nearest",
        velocity_clamp=(-limit, limit),
    )
    return swarm.optimize(functools.partial(work.values, xp=np), work.iterations, verbose=False)[0]


class _PygmoSphere:
    """pygmo has no sphere of its own, so it gets one that NumPy evaluates a swarm at a time."""

    def __init__(self, work: Workload) -> None:
        self.work = work

    def fitness(self, x: np.ndarray) -> list[float]:
        return [x @ x]

    def batch_fitness(self, xs: np.ndarray) -> np.ndarray:
        return self.work.values(xs.reshape(-1, self.work.dim), np)

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-self.work.edge] * self.work.dim, [self.work.edge] * self.work.dim


def _pygmo_trial(work: Workload, seed: int) -> float:
    import pygmo

    kind = pygmo.pso_gen if work.order == "synchronous" else pygmo.pso
    swarm = kind(work.iterations, W, C, C, VMAX, variant=1, neighb_type=1, seed=seed)
    problem = pygmo.rastrigin(work.dim) if work.function == "rastrigin" else _PygmoSphere(work)
    if work.function == "sphere" and work.order == "synchronous":
        swarm.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    population = pygmo.population(problem, work.particles, seed=seed)
    return pygmo.algorithm(swarm).evolve(population).champion_f[0]


CONTENDERS = {
    one.__name__: one
    for one in (jaxswarm, jaxswarm_built_in, evosax, evosax_threads, bare, pyswarms, pygmo, c_loop)
}
