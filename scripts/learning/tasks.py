"""Networks to train without gradients: two policies, a classifier and a fit."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Weights = list[tuple[Array, Array]]
FRESH_EPISODES = 512


class Task(NamedTuple):
    layers: tuple[int, ...]
    cost: Callable[..., Array]  # of the weights and, if it `is_noisy`, a key
    judge: Callable[[Weights], Array]  # on episodes or rows that no search has seen
    max_evals: int = 40_000
    is_noisy: bool = True

    def start(self, seed: Array | int) -> Weights:
        """LeCun's normal weights, as in Flax."""
        keys = jax.random.split(jax.random.key(1000 + seed), len(self.layers) - 1)
        return [
            (jax.random.normal(key, shape) / shape[0] ** 0.5, jnp.zeros(shape[1]))
            for key, shape in zip(keys, itertools.pairwise(self.layers), strict=True)
        ]


def network(weights: Weights, x: Array) -> Array:
    for matrix, bias in weights[:-1]:
        x = jnp.tanh(x @ matrix + bias)
    return x @ weights[-1][0] + weights[-1][1]


def pendulum_cost(weights: Weights, key: Array) -> Array:
    """Swing it up from any angle, with too weak a motor. The constants are Gymnasium's."""

    def step(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        angle, speed = state
        seen = jnp.stack([jnp.cos(angle), jnp.sin(angle), speed])
        torque = 2 * jnp.tanh(network(weights, seen)[0])
        upright = (angle + np.pi) % (2 * np.pi) - np.pi
        cost = upright**2 + 0.1 * speed**2 + 0.001 * torque**2
        speed = jnp.clip(speed + 0.05 * (15 * seen[1] + 3 * torque), -8, 8)
        return (angle + 0.05 * speed, speed), cost

    angle, speed = jax.random.uniform(key, (2,), minval=-1, maxval=1)
    return lax.scan(step, (np.pi * angle, speed), length=200)[1].sum()


def cart_cost(weights: Weights, key: Array) -> Array:
    """Swing a pole up on a cart, and keep it there on a short track. A step costs at most 1."""

    def step(state: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], Array]:
        x, v, angle, spin, on_track = state
        sin, cos = jnp.sin(angle), jnp.cos(angle)
        force = 10 * jnp.tanh(network(weights, jnp.stack([x, v, cos, sin, spin / 4]))[0])
        push = force - 0.1 * v + 0.15 * spin**2 * sin  # cart and pole weigh 0.5; the pole is 0.6
        turn = (9.8 * sin - cos * push) / (0.3 * (4 / 3 - 0.5 * cos**2))
        v, spin = v + 0.02 * (push - 0.15 * turn * cos), spin + 0.02 * turn
        on_track &= jnp.abs(x) < 2.4
        reward = jnp.where(on_track, (1 + cos) / 2 * (1 - (x / 2.4) ** 2), 0)
        return (x + 0.02 * v, v, angle + 0.02 * spin, spin, on_track), 1 - reward

    x, v, angle, spin = jax.random.uniform(key, (4,), minval=-1, maxval=1)
    return lax.scan(step, (x, v, np.pi + angle, spin, jnp.array(True)), length=200)[1].sum()


def control(layers: tuple[int, ...], cost: Callable[[Weights, Array], Array]) -> Task:
    def judge(weights: Weights) -> Array:
        keys = jax.random.split(jax.random.key(2**20), FRESH_EPISODES)
        return jax.vmap(cost, (None, 0))(weights, keys).mean()

    return Task(layers, cost, judge)


def digits() -> Task:
    """Cross-entropy on minibatches of 64. It is judged by the same on 450 rows held out."""
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    held, used = np.split(np.random.default_rng(0).permutation(len(labels)), [450])
    images, labels = jnp.asarray(images / 16), jax.nn.one_hot(labels, 10)

    def entropy(weights: Weights, rows: Array | np.ndarray) -> Array:
        return -(labels[rows] * jax.nn.log_softmax(network(weights, images[rows]))).sum(1).mean()

    def cost(weights: Weights, key: Array) -> Array:
        return entropy(weights, jax.random.choice(key, used, (64,)))

    return Task((64, 32, 10), cost, lambda weights: entropy(weights, held))


def fit() -> Task:
    """The mean squared error on 256 rows, with no noise. It is judged on 2,000 others."""
    rows = jnp.asarray(np.random.default_rng(0).uniform(-1, 1, (2256, 4)))

    def error(weights: Weights, x: Array) -> Array:
        wanted = jnp.sin(3 * x[:, 0]) * x[:, 1] + x[:, 2] ** 2 - jnp.abs(x[:, 3])
        return jnp.mean((network(weights, x)[:, 0] - wanted) ** 2)

    on = (lambda w: error(w, rows[:256])), (lambda w: error(w, rows[256:]))
    return Task((4, 32, 32, 1), *on, is_noisy=False)


TASKS: dict[str, Callable[[], Task]] = {
    "pendulum": lambda: control((3, 16, 16, 1), pendulum_cost),
    "cart": lambda: control((5, 32, 1), cart_cost),
    "digits": digits,
    "fit": fit,
}
