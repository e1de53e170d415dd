"""The fast path gives random objectives the values that plain JAX gives them, point by point.

RANDOM_OBJECTIVES=500 tries that many.
"""

import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxswarm as js
from jaxswarm.runner.batch import Batch

COUNT = int(os.environ.get("RANDOM_OBJECTIVES", 6))
UNARY = jnp.sin, jnp.cos, jnp.tanh, jnp.abs, jax.nn.relu, jax.nn.softplus, jnp.flip, jnp.cumsum
BINARY = jnp.add, jnp.subtract, jnp.multiply, jnp.maximum, jnp.minimum, jnp.hypot
REDUCTIONS = jnp.sum, jnp.mean, jnp.max, jnp.min, jax.nn.logsumexp, jnp.argmax


class Writer:
    """Each step takes a vector to another of its length. `sizes` are those of what lies between."""

    def __init__(self, seed, sizes):
        self.rng, self.sizes = np.random.default_rng(seed), sizes

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chain(self, v, depth):
        steps = [self.unary, self.binary, self.rearranged, self.product, self.outer, self.looked_up]
        if depth:
            steps += [self.scan, self.scan, self.small_scan, self.cond, self.loop, self.jitted]
            steps += [self.network]
        for _ in range(self.rng.integers(2, 4)):
            v = self.pick(steps)(v, depth - 1)
        return v

    def inner(self, depth):
        """A function that is the same however often JAX traces it."""
        seed = self.rng.integers(2**31)
        return lambda v: Writer(seed, self.sizes).chain(v, depth)

    def unary(self, v, _):
        return self.pick(UNARY)(self.rng.normal() * v)

    def binary(self, v, _):
        return self.pick(BINARY)(v, self.pick((v[::-1], v[0], self.rng.normal(size=len(v)))))

    def rearranged(self, v, _):
        first, rest = jnp.split(v, [self.rng.integers(len(v))])
        both = jnp.stack([jnp.concatenate([rest, first]), v], self.rng.integers(2))
        return both.T.reshape(-1, 2)[:, 1] + both.ravel()[::2]

    def product(self, v, _):
        there, back = self.rng.normal(size=(2, self.pick(self.sizes), len(v))) / 3
        return jnp.tanh(there @ v) @ back

    def outer(self, v, _):
        table = v[:, None] * self.rng.normal(size=(1, self.pick(self.sizes)))
        reduce = self.pick(REDUCTIONS)
        return v + (reduce(table, axis=1) if self.rng.integers(2) else reduce(table.T, axis=0))

    def looked_up(self, v, _):
        return v[self.rng.permutation(len(v))] + v[jnp.argmax(v)]

    def network(self, v, _):
        rows = self.rng.normal(size=(self.pick((32, 40)), len(v))) / 3
        hidden = jnp.tanh(rows @ (v[:, None] * self.rng.normal(size=(1, 3))))
        return v + jnp.mean(hidden @ v[:2].repeat(3).reshape(3, 2))

    def scan(self, v, depth):
        inner, reverse = self.inner(depth), bool(self.rng.integers(2))
        pushes = self.rng.normal(size=(self.pick(self.sizes), len(v)))

        def tick(carry, push):
            after = 0.5 * carry[0] + 0.1 * jnp.tanh(inner(carry[0] + push)) + 0.1 * v
            return (after, carry[1] + 1), (after * carry[1], push[0])

        (last, _), (path, first) = lax.scan(tick, (v, 0), pushes, reverse=reverse)
        return last + first @ path / len(path) ** 2

    def small_scan(self, v, depth):
        return jnp.concatenate([self.scan(v[:2], depth), v[2:]])

    def cond(self, v, depth):
        return lax.cond(v[0] > 0.123, self.inner(depth), self.inner(depth), v)

    def loop(self, v, _):
        return lax.while_loop(lambda v: jnp.abs(v).max() > 0.321, lambda v: v / 2, jnp.tanh(v))

    def jitted(self, v, depth):
        return jax.jit(self.inner(depth))(v)


@pytest.mark.parametrize("seed", range(COUNT))
def test_each_particle_gets_its_plain_value(monkeypatch, float64, seed):
    rng = np.random.default_rng(seed)
    size, dim = [(20, 3), (20, 20), (32, 2), (4, 4)][seed % 4]

    def function(x):
        writer = Writer(seed, (size, dim, 1, 2))
        gap = jnp.log(x[-1] + 0.8)  # NaN for a tenth of the points
        return writer.pick(REDUCTIONS[:5])(writer.chain(x * gap, depth=1 + (seed % 3 == 2)))

    found, finish = [], Batch._finish
    monkeypatch.setattr(Batch, "_finish", lambda it: (found.append(it.first_scores), finish(it)))
    points = rng.uniform(-1, 1, (size, dim))
    js.minimize(function, [(-1, 1)] * dim, js.algorithms.inertia(size), x0=points, max_iters=0)
    wanted = np.asarray(lax.map(function, points))
    assert np.isfinite(wanted).any()
    np.testing.assert_allclose(found[0].value[0], np.nan_to_num(wanted, nan=np.inf), 1e-9, 1e-11)
