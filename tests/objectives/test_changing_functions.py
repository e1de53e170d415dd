"""A user's code is read anew at each call: a change is always seen, and compiles nothing."""

import functools
import gc
import types
import weakref

import chex
import jax
import jax.extend.core
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import compilations, nothing_compiled
from jax import lax
from jax.interpreters import batching, mlir

import jaxswarm as js
from jaxswarm.compiler.programs import Programs, own_jit
from jaxswarm.compiler.traced import trace
from jaxswarm.engine.compat import float64_scope

SMALL = js.algorithms.inertia(5)
BOX = [(0, 0)]
number, row, log, table = 1.0, [1.0], [], np.ones(200_000)
config, module = types.SimpleNamespace(c=1), types.ModuleType("settings")


def set_to(value):
    global number
    number = row[0] = table[7] = module.c = value
    config.c, module.array = int(value), np.array([value])


def value_of(function, algorithm=SMALL, **options):
    return np.asarray(js.minimize(function, BOX, algorithm, max_iters=0, **options).fun)


def plain(x):
    return x[0] + number


def deep(x, depth=6):
    return deep(x, depth - 1) if depth else plain(x)


def logging(x):
    log.append(None)
    return x[0] + row[0]


class Model:
    def helper(self):
        return number

    def loss(self, x):
        return x[0] + self.helper()


READERS = {
    "namespace": lambda x: x[0] + config.c,
    "module": lambda x: x[0] + module.c,
    "method": Model().loss,
    "helpers": deep,
    "list beside a log": logging,
    "partial": functools.partial(deep, depth=1),
    "generator": lambda x: sum(one + number for one in x),
    "list": lambda x: x[0] + jnp.array(row).sum(),
    "module's array": lambda x: (x + module.array)[0],
    "large array in place": lambda x: (x + table)[7],
    "problem": js.problems.define(plain, BOX),
    "rotated": js.problems.rotated(js.problems.define(plain, BOX)),
    "batched": js.batched(lambda xs: xs[:, 0] + number),
    "loops": lambda x: lax.fori_loop(
        0, 1, lambda _, y: lax.cond(y >= 0, lambda: y + number, lambda: y), x[0]
    ),
}


@pytest.mark.parametrize("function", READERS.values(), ids=READERS)
def test_minimize_sees_the_new_value(function):
    set_to(1.0)
    assert value_of(function) == 1
    set_to(2.0)
    with nothing_compiled():
        assert value_of(function) == 2


def test_a_study_sees_the_new_value():
    study = js.Study({"small": SMALL}, [js.problems.define(plain, BOX)], 1, 5, curve_points=2)
    set_to(1.0)
    assert study.run().best.item() == 1
    set_to(2.0)
    with nothing_compiled():
        assert study.run().best.item() == 2


def test_a_constraint_sees_the_new_value():
    def violation(value):
        result = js.minimize(jnp.sum, BOX, SMALL, constraints=lambda x: x[0] + value, max_iters=0)
        return float(result.violation)

    assert violation(1) == 1
    with nothing_compiled():
        assert violation(2) == 2


def limits_used(algorithm):
    """In `minimize`, and the farthest that a particle moves by ask and tell."""
    history = js.Record(memory=True)
    result = js.minimize(jnp.sum, [(0, 1)], algorithm, max_iters=1, history=history)
    first, state = js.ask(algorithm, js.init(algorithm, [(0, 1)]))
    second, _ = js.ask(algorithm, js.tell(algorithm, state, np.asarray(first)[:, 0]))
    return np.asarray(result.history.memory["limit"])[-1], np.abs(np.subtract(second, first)).max()


def with_schedule():
    return js.algorithms.inertia(5, vmax=lambda progress: number)


def with_strategy():
    class Own(js.strategies.Limit):
        def init(self, context):
            return jnp.asarray(number)

        def __call__(self, particle, context):
            return jnp.clip(particle.velocity, -number, number)

    return js.algorithms.inertia(5, limit=Own())


@pytest.mark.parametrize("make", [with_schedule, with_strategy])
def test_an_algorithm_sees_the_new_value(make):
    set_to(0.0)
    algorithm = make()
    assert limits_used(algorithm) == (0, 0)
    set_to(1 / 64)
    with nothing_compiled():
        for one in (algorithm, make()):
            assert limits_used(one) == pytest.approx((1 / 64, 1 / 64), rel=1e-4)


def test_an_optimiser_and_a_custom_derivative_are_read_anew():
    def polished(rate, slope):
        line = jax.custom_jvp(lambda x: x[0])
        line.defjvp(lambda x, change: (x[0][0], slope * change[0][0]))
        descent = js.strategies.Descent(optax.sgd(rate), steps=2)
        options = {"x0": [[9.0]] * 5, "max_iters": 0, "polish": descent}
        return float(js.minimize(line, [(0, 9)], SMALL, **options).fun)

    assert polished(1.0, 1.0) == 8
    with nothing_compiled():
        assert (polished(2.0, 1.0), polished(2.0, 3.0)) == (7, 3)


def test_fresh_lambdas_compile_nothing_and_are_not_kept():
    def solve(value):
        data = np.full(3, value, np.float32)
        function = lambda x: x[0] + jnp.asarray(data).sum() + value  # noqa: E731
        assert value_of(function) == 4 * value
        return weakref.ref(function), weakref.ref(data)

    held = [*solve(1.0)]
    with nothing_compiled():
        held += [one for value in range(2, 12) for one in solve(float(value))]
    gc.collect()
    assert not [one for one in held if one() is not None]


@pytest.mark.slow
def test_the_program_used_longest_ago_is_freed():
    programs, double = Programs(most=2), jax.tree_util.Partial(lambda x: 2 * x)
    client = jax.devices()[0].client

    def run(length):
        x = np.ones(length, np.float32)
        return programs.get(x, lambda: own_jit("doubling"))(double, x).sum

    with compilations() as names:
        for length in (1, 2, 1, 3, 1, 2, 4, 5):
            run(length)
    assert names.count("jit(doubling)") == 6
    gc.collect()
    modules = [one.hlo_modules()[0].name for one in client.live_executables()]
    assert modules.count("jit_doubling") == 2


def test_the_function_is_traced_once_for_each_call_with_known_constants():
    traces = []

    def function(x):
        traces.append(isinstance(x, jax.core.Tracer))
        return x[0] + 0.0

    assert value_of(function) == 0
    traces.clear()
    assert value_of(function) == 0 and traces == [True, False]  # and its answer is checked


def scanned(x):
    def tick(carry, item):
        return carry * 0.5 + item * x[1], carry

    last, rows = lax.scan(tick, x[0], np.arange(3.0), reverse=True)
    return last + rows @ np.array([1.0, 2, 3])


FORMS = [
    scanned,
    lambda x: lax.while_loop(lambda y: y < x[1] + 7.5, lambda y: y + x[0] + 2, x[0]),
    lambda x: lax.switch(2, [jnp.sin, jnp.cos, lambda y: y * 3.5], x[0]),
    lambda x: jax.nn.relu(x - 1).sum() + jax.checkpoint(jnp.tanh)(x[0]),
    lambda x: jnp.linalg.solve(jnp.diag(x) + 1, x)[0] + jnp.sort(x)[0] + x.at[0].set(4).sum(),
    lambda x: x[0] ** 2.0 + x[1] ** 2.5 + jax.random.normal(jax.random.key(3)),
    lambda x: jax.jit(lambda y: y @ np.array([2.0, 5]))(x) + jnp.abs(x[0] * 1j + 2),
    lambda x: jax.vmap(lambda y: lax.while_loop(lambda z: z < 9, lambda z: z * 2.5, y))(x).sum(),
    lambda x: 3,
]


@pytest.mark.parametrize("function", FORMS)
def test_a_trace_computes_what_the_function_does(function):
    points = np.array([[0.5, 2], [3, 1]], np.float32)
    traced = trace(lambda _, x: function(x), [], points[0])
    both = jax.jit(lambda traced: (jax.vmap(traced)(points), jax.vmap(function)(points)))(traced)
    chex.assert_trees_all_close(*both, rtol=1e-6)
    assert traced.digest() == trace(lambda _, x: function(x), [], points[0]).digest()


def test_different_arithmetic_has_different_forms():
    variants = [
        lambda x: x[0] - x[1],
        lambda x: x[1] - x[0],
        lambda x: x[0] + x[1],
        lambda x: x[0] ** 2,
        lambda x: x[0] ** 3,
        lambda x: x[0] ** 2.0,
        lambda x: x[0] ** 0.5,
        *(jax.jit(lambda x, c=c: x[0] + c) for c in (1.0, 2.0)),
        *(jax.jit(lambda x, c=c: x @ np.full(2, c)) for c in (1.0, 2.0)),
        *(lambda x, c=c: jax.pure_callback(c, x, x) for c in (np.sin, np.cos)),
        *FORMS,
    ]
    forms = {trace(lambda _, x, f=f: f(x), [], np.ones(2, np.float32)).form for f in variants}
    assert len(forms) == len(variants)


@pytest.mark.slow
def test_a_tracer_may_be_closed_over_while_leaks_are_checked():
    def best(centre):
        return js.minimize(lambda x: x[0] + centre, BOX, SMALL, max_iters=0).fun

    with jax.checking_leaks():
        assert jax.jit(best)(2.0) == 2
        assert jax.vmap(best)(np.array([1.0, 3])).tolist() == [1, 3]


def test_a_variable_may_be_assigned_after_the_function():
    def function(x):
        return x[0] if len(x) == 1 else later

    assert value_of(function) == 0
    later = 1.0


@pytest.mark.parametrize(
    ("args", "function"),
    [
        (np.array([1.0, 2.0]), lambda x, a: a.sum()),
        (3.0, lambda x, a: a),
        (("abc",), lambda x, a: len(a)),
    ],
)
def test_a_problem_takes_args_as_minimize_does(args, function):
    problem = js.problems.define(function, BOX, args=args)
    assert problem([0.0]) == js.minimize(problem, None, SMALL, max_iters=0).fun == 3


@pytest.mark.parametrize(("trials", "as_args"), [(None, False), (None, True), (2000, False)])
def test_an_array_that_changes_in_place_is_read_again(trials, as_args):
    data = np.array([1.5, 2.0])

    def function(x, given=data):
        return jnp.sum(x + given)

    users_own = jax.jit(function)
    users_own(np.zeros(1))  # JAX now holds a copy of the array
    for expected in (3.5, 5.5):
        assert (value_of(function, args=(data,) * as_args, trials=trials) == expected).all()
        data += 1


def test_a_study_reads_an_array_in_its_own_precision_and_clears_no_cache():
    data, x = np.array([0.1]), np.zeros(1, np.float32)

    def function(x):
        return jnp.sum(x + data)

    users_own = jax.jit(function)
    study = js.Study({"small": SMALL}, [js.problems.define(function, BOX)], 1, 5, curve_points=2)
    assert float(users_own(x)) == value_of(function) == np.float32(0.1)
    assert study.run().best.item() == 0.1
    with nothing_compiled():
        users_own(x)
    assert function(jnp.zeros(1)) == np.float32(0.1)


def test_a_wrapper_of_a_built_in_function_is_the_users_code():
    sphere = js.problems.get("sphere", 1)
    problem = sphere.replace(function=functools.wraps(sphere.function)(lambda x: x[0] + number))
    for value in (1.0, 2.0):
        set_to(value)
        assert value_of(problem) == value


def test_a_custom_batching_rule_is_read_anew():
    for value in (3.0, 1.0):
        function = jax.custom_batching.custom_vmap(lambda x: x[0])
        function.def_vmap(lambda size, batched, xs, value=value: (xs[:, 0] + value, True))
        unchecked = js.timed(lambda x, iteration, function=function: function(x))
        assert value_of(unchecked) == value


def test_a_custom_derivative_may_close_over_args():
    def function(x, slope):
        line = jax.custom_jvp(lambda x: x[0])
        line.defjvp(lambda x, change: (x[0][0], slope * change[0][0]))
        return line(x)

    options = {
        "x0": [[9.0]] * 5,
        "max_iters": 0,
        "polish": js.strategies.Descent(optax.sgd(1.0), 2),
    }
    assert js.minimize(function, [(0, 9)], SMALL, (3.0,), **options).fun == 6


def test_an_array_of_any_class_is_read_as_it_is_when_the_call_begins(tmp_path):
    data = np.memmap(tmp_path / "data", float, "w+", shape=1)
    users_own = jax.jit(lambda x: x + data)
    users_own(np.zeros(1))
    data[:] = 3
    options = {"max_iters": 2, "callback": lambda _: data.fill(-1)}
    assert js.minimize(lambda x: (x + data)[0], BOX, SMALL, **options).fun == 3


def test_a_64_bit_scope_within_the_function():
    def function(x):
        with float64_scope():
            return ((x.astype(float) + np.array([1e9 + 2]))[0] - 1e9).astype(np.float32)

    assert value_of(function) == 2


@pytest.mark.skipif(not hasattr(jax, "new_ref"), reason="this JAX has no references")
def test_a_mutable_reference():
    cell = jax.new_ref(jnp.ones(1))
    for value in (1, 2):
        assert value_of(lambda x: (x + cell[...])[0]) == value
        cell[...] += 1


def test_our_wrapper_does_not_hide_a_change_in_a_problem():
    centre = [1.0]
    function = js.native_math(lambda x: jnp.sum((x - centre[0]) ** 2))
    problem = js.problems.define(function, [(-5, 5)] * 2)
    for centre[0] in (1.0, 2.0):
        np.testing.assert_allclose(js.minimize(problem, None, "inertia").x, centre[0], atol=1e-3)


LABELLED = jax.extend.core.Primitive("labelled")
LABELLED.def_abstract_eval(lambda x, **_: x)
batching.defvectorized(LABELLED)
mlir.register_lowering(
    LABELLED, mlir.lower_fun(lambda x, **named: x + int(*named.values()), multiple_results=False)
)


def with_its_own_generator(c):
    def function(x):
        with jax.threefry_partitionable(c == 1):
            return x[0] + jax.random.uniform(jax.random.key(0), (3,))[1]

    return function


def one_by_one(c):
    row = jnp.full(2, c * 1.0)
    return jax.custom_batching.sequential_vmap(lambda x: x[0] + row.sum())


@pytest.mark.parametrize(
    "make",
    [
        one_by_one,
        with_its_own_generator,
        lambda c: lambda x: LABELLED.bind(x, name=str(c))[0],
        lambda c: lambda x: LABELLED.bind(x, rule=c)[0],
    ],
    ids=["sequential_vmap", "threefry_partitionable", "name", "rule"],
)
def test_what_a_form_does_not_understand_is_not_shared(make):
    expected = [jax.jit(make(c))(jnp.zeros(1)) for c in (1, 2)]
    assert expected[0] != expected[1]
    np.testing.assert_allclose([value_of(make(c)) for c in (1, 2)], expected, rtol=1e-6)
