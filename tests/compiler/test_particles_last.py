"""A program gives the same results with the particles last as JAX gives for it as it is."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxswarm as js
from jaxswarm.compiler import particles_last, transposed
from jaxswarm.compiler.jaxprs import equations
from jaxswarm.engine.compat import float64_scope

SIZE, DIM = 21, 12
RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(-2, 2, (SIZE, DIM))
SQUARE, WIDE, TALL = (RANDOM.normal(size=shape) for shape in ((DIM, DIM), (DIM, 23), (SIZE, 3)))
REDUCTIONS = jnp.sum, jnp.prod, jnp.max, jnp.min, jnp.argmax, jnp.argmin


def cube(x):
    return x.reshape(2, 3, 2)


def place(x):
    return jnp.argmax(x[:5])


def keyed(x):
    keys = jax.random.split(jax.random.fold_in(jax.random.key(0), place(x)), 3)
    return jax.vmap(lambda key: jax.random.uniform(key, (2,)))(keys)


def branching(x):
    halved = lax.while_loop(lambda y: jnp.abs(y).max() > 0.3, lambda y: y / 2, x)
    walked = lax.scan(lambda total, one: (total * one + x, total), x, x[:3])
    return halved, walked, lax.cond(x[0] > 0, jnp.sin, jnp.square, x), jax.nn.relu(x)


def looping(xs):
    def turn(carry):
        return carry[0] + 1, lax.switch(carry[0], [jnp.cos, lambda y: y @ SQUARE], carry[1])

    return lax.while_loop(lambda carry: carry[0] < 2, turn, (0, xs))


FOR_EACH = {
    "reductions": lambda x: [f(x[:n]) for f in REDUCTIONS for n in (1, 4, 5, DIM)],
    "of flags": lambda x: [
        f(x[:n] > at) for f, at in ((jnp.all, -1), (jnp.any, 1)) for n in (0, 7)
    ],
    "of cubes": lambda x: [cube(x).sum(axes) for axes in (0, 1, 2, (0, 2), None)],
    "not finite": lambda x: [f(jnp.where(x > 1.8, jnp.nan, x)) for f in REDUCTIONS],
    "along": lambda x: (
        [f(cube(x), 1) for f in (lax.cumsum, lax.cumprod, lax.cummax, lax.cummin, jnp.flip)],
        jnp.split(cube(x), [1], 1),
        jnp.concatenate([cube(x), cube(x)[:, :1] * 2], 1),
    ),
    "shapes": lambda x: (
        jnp.stack(jnp.unstack(cube(x), axis=1), 2),
        cube(x).transpose(2, 0, 1).ravel(),
        jnp.pad(cube(x), ((0, 1), (2, 0), (1, 3))),
        cube(x)[:1, ::2, 1:].squeeze(0),
        jnp.tile(x, (2, 2)),
        x[:, None] - x[None, :3] + lax.broadcasted_iota(x.dtype, (DIM, 3), 1),
    ),
    "indices": lambda x: (
        x[place(x)],
        cube(x)[:, np.array([2, 0])],
        cube(x)[np.array([1, 0, 1]), :, np.array([0, 0, 1])],
        jnp.asarray(WIDE)[place(x), :4],
        jnp.take(x, np.array([3, 99])),
    ),
    "products": lambda x: (
        x @ x,
        SQUARE @ x,
        x @ WIDE,
        x @ WIDE[:, 0],
        x[:7] @ SQUARE[:7],
        TALL @ x[:3],
        x.reshape(3, 4) @ x.reshape(4, 3),
        jnp.einsum("abc,cad->db", cube(x), SQUARE[0].reshape(2, 2, 3)),
        (x * 9).astype(int) @ np.arange(DIM),
    ),
    "bits": lambda x: [lax.bitcast_convert_type(x, one) for one in (jnp.int32, jnp.int64)],
    "keys": keyed,
    "control": branching,
    "alike": lambda x: (1 / (0.0 * x**2), 1 / (-0.0 * x**2), x**2, x**3),
}
FOR_ALL = {
    "swarm": lambda xs: (
        xs - xs.mean(axis=0, keepdims=True),
        xs[jnp.arange(SIZE) * 5 % SIZE],
        xs.T @ xs,
        xs @ xs.T @ xs,
        WIDE.T @ SQUARE @ WIDE @ WIDE.T @ xs.T,
        xs.reshape(DIM, SIZE),
        lax.dynamic_slice(xs, (place(xs[0]), place(xs[1])), (SIZE - 4, 3)),
        lax.dynamic_update_slice(xs, xs[:2, :5] * 2, (place(xs[0]), place(xs[1]))),
        lax.broadcasted_iota(int, xs.shape, 0),
    ),
    "loop": looping,
}
PROGRAMS = {name: jax.vmap(one) for name, one in FOR_EACH.items()} | FOR_ALL


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_results_are_those_of_the_usual_order(float64, name):
    program = jax.make_jaxpr(PROGRAMS[name])(POINTS)
    found = jax.jit(particles_last.as_function(program, SIZE))([POINTS.T])
    usual = jax.tree.leaves(jax.jit(PROGRAMS[name])(POINTS))
    wanted = [one.transpose(particles_last.order_for(SIZE, one.shape)) for one in usual]
    chex.assert_trees_all_equal_shapes_and_dtypes(found, wanted)
    chex.assert_trees_all_close(found, wanted, rtol=1e-11, atol=1e-12)


def test_those_programs_use_every_rule(float64):
    programs = (jax.make_jaxpr(one)(POINTS).jaxpr for one in PROGRAMS.values())
    used = {one.primitive.name for program in programs for one in equations(program)}
    newer = {"stack", "unstack"}  # older versions of JAX lack them
    assert transposed.RULES.keys() - transposed.ELEMENTWISE - newer <= used


def test_no_product_is_left_to_xla(float64):
    program = jax.make_jaxpr(PROGRAMS["products"])(POINTS)
    plain = jax.make_jaxpr(particles_last.as_function(program, None))([POINTS])
    assert "dot_general" not in {one.primitive.name for one in equations(plain.jaxpr)}


def rotated(x):
    z = SQUARE[:4, :4] @ x
    return jnp.sum(z * z - jnp.cos(3 * z))


@pytest.mark.parametrize(
    "algorithm",
    [
        js.algorithms.inertia(SIZE, order="asynchronous", boundary="fly"),
        pytest.param(js.algorithms.default(SIZE), marks=pytest.mark.slow),
        pytest.param(js.algorithms.fips(SIZE, order="synchronous"), marks=pytest.mark.slow),
    ],
    ids=["passes", "default", "fips"],
)
def test_a_trial_takes_the_same_course(monkeypatch, float64, compiled, algorithm):
    def run():
        history = js.Record(3, positions=True)
        return js.minimize(rotated, [(-5, 4)] * 4, algorithm, max_iters=20, history=history)

    found = run()
    monkeypatch.setenv("JAXSWARM_ONE_KERNEL", "0")
    chex.assert_trees_all_close(found, run(), rtol=1e-7, atol=1e-9)
    assert [one.layout.particles_last for one in compiled] == [True, False]


def test_a_64_bit_scope_within_the_objective_keeps_its_digits():
    def function(x):
        with float64_scope():
            wide = 1e9 + x.astype(jnp.float64)
            return (wide.sum() - 6e9).astype(x.dtype)

    result = js.minimize(function, [(1, 2)] * 6, js.algorithms.inertia(SIZE), max_iters=3)
    np.testing.assert_allclose(result.fun, result.x.sum(), rtol=1e-5)
