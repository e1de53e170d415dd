"""Objectives of the kinds that people bring, written as they would write them.

Each maker returns a function of one point, and the two corners of its box.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Task = tuple[Callable[[Array], Array], np.ndarray, np.ndarray]
_RATES, _POPULATIONS = np.array([1.1, 0.4, 0.1, 0.4]), np.array([10.0, 5.0])


def peaks(points: int) -> Task:
    """Least squares: the heights, places and widths of four Gaussian peaks."""
    t = jnp.linspace(0, 10, points)

    def model(x: Array) -> Array:
        height, place, width = x.reshape(3, 4, 1)
        return jnp.sum(height * jnp.exp(-0.5 * ((t[None] - place) / width) ** 2), axis=0)

    truth = jnp.array([1, 2, 1.5, 0.7, 2, 4, 6.5, 8, 0.3, 0.5, 0.4, 0.6])
    y = model(truth) + 0.01 * np.random.default_rng(0).normal(size=points)
    low, high = np.repeat([[0, 0, 0.1], [3, 10, 2]], 4, axis=1)
    return lambda x: jnp.mean((model(x) - y) ** 2), low, high


def _predator_and_prey(state: Array, rates: Array) -> Array:
    (prey, predators), (a, b, c, d) = state, rates
    return jnp.array([a * prey - b * prey * predators, c * prey * predators - d * predators])


def _fit_rates(solve: Callable[[Array], Array]) -> Task:
    observed = solve(jnp.asarray(_RATES))
    return lambda x: jnp.mean((solve(x) - observed) ** 2), _RATES / 3, _RATES * 2


def ode() -> Task:
    """The four rates of predator and prey, with 200 Runge-Kutta steps in a `scan`."""

    def solve(rates: Array, h: float = 0.05) -> Array:
        def step(y: Array, _: None) -> tuple[Array, Array]:
            k1 = _predator_and_prey(y, rates)
            k2 = _predator_and_prey(y + h / 2 * k1, rates)
            k3 = _predator_and_prey(y + h / 2 * k2, rates)
            k4 = _predator_and_prey(y + h * k3, rates)
            y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            return y, y

        return lax.scan(step, jnp.asarray(_POPULATIONS), length=200)[1]

    return _fit_rates(solve)


def diffrax_ode() -> Task:
    """The same rates, with diffrax's Tsit5 and adaptive steps."""
    import diffrax

    term = diffrax.ODETerm(lambda t, y, rates: _predator_and_prey(y, rates))

    def solve(rates: Array) -> Array:
        return diffrax.diffeqsolve(
            term,
            diffrax.Tsit5(),
            t0=0,
            t1=10,
            dt0=0.1,
            y0=jnp.asarray(_POPULATIONS),
            args=rates,
            saveat=diffrax.SaveAt(ts=jnp.linspace(0, 10, 20)),
            stepsize_controller=diffrax.PIDController(rtol=1e-4, atol=1e-4),
            throw=False,
        ).ys

    return _fit_rates(solve)


def cluster(atoms: int = 13) -> Task:
    """The Lennard-Jones energy."""
    first, second = np.triu_indices(atoms, 1)

    def energy(x: Array) -> Array:
        places = x.reshape(atoms, 3)
        sixth = jnp.sum((places[first] - places[second]) ** 2, axis=1) ** -3
        return 4 * jnp.sum(sixth**2 - sixth)

    return energy, np.full(3 * atoms, -2.0), np.full(3 * atoms, 2.0)


def likelihood() -> Task:
    """Of 1,000 samples under a mixture of three normal distributions."""
    rng = np.random.default_rng(0)
    samples = jnp.asarray(rng.normal(rng.choice([-2, 0, 3], 1000), 0.7))

    def surprise(x: Array) -> Array:
        weight, mean, scale = x.reshape(3, 1, 3)
        each = jax.scipy.stats.norm.logpdf(samples[:, None], mean, scale)
        return -jnp.mean(jax.nn.logsumexp(each + jax.nn.log_softmax(weight), axis=1))

    return surprise, *np.repeat([[-2, -5, 0.1], [2, 5, 3]], 3, axis=1)


def network() -> Task:
    """The 369 weights of a 4-16-16-1 network, on 256 rows."""
    rows = jnp.asarray(np.random.default_rng(0).normal(size=(256, 4)))
    wanted = jnp.sin(rows[:, 0]) * rows[:, 1] + 0.5 * rows[:, 2]

    def loss(x: Array) -> Array:
        w1, b1, w2, b2, w3, b3 = jnp.split(x, np.cumsum([64, 16, 256, 16, 16]))
        hidden = jnp.tanh(rows @ w1.reshape(4, 16) + b1[None])
        hidden = jnp.tanh(hidden @ w2.reshape(16, 16) + b2[None])
        return jnp.mean((hidden @ w3 + b3 - wanted) ** 2)

    return loss, np.full(369, -1.0), np.full(369, 1.0)


TASKS: dict[str, Callable[[], Task]] = {
    **{f"fit_{points}": functools.partial(peaks, points) for points in (100, 1000, 100_000)},
    "ode": ode,
    "diffrax": diffrax_ode,
    "cluster": cluster,
    "likelihood": likelihood,
    "network": network,
}
