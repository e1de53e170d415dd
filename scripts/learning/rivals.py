"""evosax's evolution strategies, each with a sweep of its step sizes."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import optax
from evosax.algorithms import CR_FM_NES, PGPE, Open_ES, Sep_CMA_ES
from jax import Array, lax
from tasks import Task, Weights

POPULATION = 64
SWEEP_SEEDS = range(100, 103)
# Where each sweep begins: the deviation and, if there is one, Adam's learning rate.
RIVALS = {"OpenES": (0.1, 0.03), "PGPE": (0.1, 0.03), "Sep-CMA-ES": (0.1,), "CR-FM-NES": (0.1,)}


def train(name: str, task: Task, seed: Array, std: Array, rate: Array | None = None) -> Weights:
    """The final mean. A generation shares its key, and the learning rate decays."""
    start, generations = task.start(seed), task.max_evals // POPULATION
    if rate is None:
        strategy = (Sep_CMA_ES if name == "Sep-CMA-ES" else CR_FM_NES)(POPULATION, start)
    else:
        adam = optax.adam(optax.cosine_decay_schedule(rate, generations))
        kind = functools.partial(Open_ES, std_schedule=lambda _: std) if name == "OpenES" else PGPE
        strategy = kind(POPULATION, start, optimizer=adam)
    with jax.ensure_compile_time_eval():
        options = strategy.default_params
    options = options if name == "OpenES" else options.replace(std_init=std)

    def generation(state: object, key: Array) -> tuple[object, None]:
        to_ask, to_score, to_tell = jax.random.split(key, 3)
        points, state = strategy.ask(to_ask, state, options)
        costs = jax.vmap(lambda one: task.cost(one, *[to_score] * task.is_noisy))(points)
        return strategy.tell(to_tell, points, costs, state, options)[0], None

    first, *keys = jax.random.split(jax.random.key(seed), 2)
    state = strategy.init(first, start, options)
    return strategy.get_mean(lax.scan(generation, state, jax.random.split(*keys, generations))[0])


def swept(name: str, task: Task) -> tuple[list[float], Callable[[int], float]]:
    """The best step sizes, and the score of a seed with them.

    A step size is tripled or cut to a third for as long as one such change helps.
    """
    run = jax.jit(lambda *given: task.judge(train(name, task, *given)))

    def sizes(powers: tuple[int, ...]) -> list[float]:
        return [first * 3.0**power for first, power in zip(RIVALS[name], powers, strict=True)]

    @functools.cache
    def score(powers: tuple[int, ...]) -> float:
        scores = jnp.array([run(seed, *sizes(powers)) for seed in SWEEP_SEEDS])
        return float(jnp.nan_to_num(scores, nan=np.inf).mean())

    best, count = (0,) * len(RIVALS[name]), len(RIVALS[name])
    moves = np.vstack([np.zeros(count, int), np.eye(count, dtype=int), -np.eye(count, dtype=int)])
    while (found := min(map(tuple, (best + moves).tolist()), key=score)) != best:
        best = found
    return sizes(best), lambda seed: float(run(seed, *sizes(best)))
