"""The fast path is bounded, says what it did, and gives way to the plain one."""

import contextlib
import functools
import logging

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import compilations, sphere
from jax import lax
from jax.experimental import checkify
from jax.extend.core import Primitive

import jaxswarm as js
from jaxswarm.compiler import fast_path, form, one_kernel, private, rewrites, scalars
from jaxswarm.compiler.jaxprs import equations
from jaxswarm.compiler.traced import checked_trace, trace
from jaxswarm.interface import launch
from jaxswarm.runner.compiling import Compiler

SQUARE, SWARM = [(-2, 2)] * 2, js.algorithms.inertia(20)
TIMES = np.linspace(0, 5, 5000)


@pytest.fixture
def afresh(monkeypatch):
    """What a test breaks must not stay in the caches."""
    monkeypatch.setattr(launch, "_COMPILER", Compiler(most=4))
    monkeypatch.setattr(launch, "_FAULTS", {})


def search(function, bounds=SQUARE, **options):
    return js.minimize(function, bounds, SWARM, **{"max_iters": 120} | options)


def near(value, share):
    return pytest.approx(float(value), share)


def residuals(x):
    return x[1] * jnp.log(TIMES + x[0]) - np.log(TIMES + 1)


LOSSES = {
    "max": lambda x: jnp.max(jnp.abs(residuals(x))),
    "hinge": lambda x: jnp.sum(jnp.maximum(residuals(x), 0) - jnp.minimum(residuals(x), 0)),
    "relu": lambda x: jnp.sum(jax.nn.relu(residuals(x)) + jax.nn.relu(-residuals(x))),
    "checkpoint": jax.checkpoint(lambda x: jnp.max(residuals(x) ** 2)),
}


@pytest.mark.parametrize(
    ("name", "wrap"),
    [
        ("max", None),
        ("relu", jax.jit),
        *(pytest.param(one, jax.jit, marks=pytest.mark.slow) for one in ("hinge", "checkpoint")),
    ],
)
def test_nan_in_a_large_array_is_not_dropped(name, wrap):
    def fit():
        return search(LOSSES[name], [(-6, 3)] * 2, max_iters=200).x

    np.testing.assert_allclose((wrap(fit) if wrap else fit)(), 1, atol=0.02)


def test_nor_is_it_in_a_constraint_of_ask_and_tell():
    limit = [lambda x: jnp.max(-jnp.sqrt(TIMES + x[0]))]  # met wherever it has a value
    state = js.init(SWARM, SQUARE, constraints=limit)
    x, state = js.ask(SWARM, state)
    assert js.tell(SWARM, state, x[:, 0]).result.x[0] == x[x[:, 0] >= 0, 0].min()


def spring(steps, pull):
    def miss(x):
        x, a, b = jnp.sort(x), 1.0, 0.0
        for _ in range(steps):
            a, b = a + 0.01 * b, b - 0.01 * (x[0] * pull(a) + x[1] * b)
        return (a - 0.3) ** 2 + b**2

    return miss


@pytest.mark.slow
def test_a_long_python_loop_ends(paths_taken):
    function = spring(300, lambda a: a)
    result = search(function, [(0, 3)] * 2)
    assert result.fun == pytest.approx(float(function(result.x)), abs=1e-4)
    assert "too many constants" in paths_taken()


def test_literals_and_sines_are_bounded():
    def run(steps):
        traced = trace(lambda _, x: spring(steps, jnp.sin)(x), [], np.zeros(2))
        traced = traced.replace(rewrites=rewrites.for_objective(traced.form, True, False))
        names = [one.primitive.name for one in equations(jax.make_jaxpr(traced)(np.zeros(2)))]
        return sum(map(len, traced.constants.numbers.values())), names.count("jaxswarm_sine")

    assert run(10)[0] > 19 and run(10)[1] == 10
    assert run(100) == (0, 0)


def test_a_long_program_sees_a_new_constant():
    def traced(last):
        return trace(lambda _, x: sum(x * k for k in range(form.MOST_NUMBERS)) + last, [], 1.0)

    assert traced(1.5).form != traced(2.5).form and traced(2.5)(0.0) == 2.5


def test_a_product_in_a_scan_is_not_left_to_xla(compiled):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(24, 24)))[0]

    def function(x):
        last = lax.scan(lambda y, _: (turn @ y * x[0] + x[1], None), jnp.ones(24), length=9)[0]
        return sphere(last)

    result = search(function, [(0.5, 1)] * 2)
    assert result.fun == near(function(result.x), 1e-4)
    assert one_kernel.is_in(compiled[0].programs.advance)
    assert " dot(" not in compiled[0].programs.advance.as_text()


def test_an_ode_is_one_kernel_of_scalars_however_long_its_solution(compiled, paths_taken):
    def solution(x):
        return lax.scan(lambda y, _: (y + x * jnp.array([y[1], -y[0]]) / 2999, y), x, length=5000)[
            1
        ]

    wanted = solution(jnp.array([1.0, 0.5]))
    result = search(lambda x: jnp.mean((solution(x) - wanted) ** 2))
    np.testing.assert_allclose(result.x, [1, 0.5], atol=1e-3)
    assert one_kernel.is_in(compiled[0].programs.advance) and "scalars" in paths_taken()


def test_a_large_or_unknown_loop_is_not_split():
    def suits(function, size):
        return scalars.suits(jax.make_jaxpr(function)(np.ones(size)))

    assert suits(jnp.exp, 9) and not suits(jnp.exp, 999) and not suits(jnp.sort, 9)
    assert not suits(lambda x: (x > 0) @ (x < 1), 3) and not suits(lambda x: x.astype("float16"), 3)


def test_a_small_network_has_its_rows_last(compiled, paths_taken):
    rows = np.random.default_rng(0).normal(size=(64, 2))

    def loss(x):
        return jnp.mean((jnp.tanh(rows @ x[:22].reshape(2, 11)) @ x[22:, None] - rows[:, :1]) ** 2)

    result = search(loss, [(-1, 1)] * 33, polish=optax.sgd(0.01))
    assert result.fun == near(loss(result.x), 1e-3) and result.fun < 0.05
    assert "64 rows last" in paths_taken() and compiled[0].layout.kind == "kernel"


def test_functions_that_newer_jax_writes_otherwise_stay_in_the_kernel(compiled):
    def function(x):
        u, special = jnp.abs(x) + 0.1, jax.scipy.special
        parts = jnp.polyval(x, TIMES[:2]), jnp.sinc(x), jnp.log2(u), special.betaln(u, u)
        parts += jnp.interp(x, TIMES[::500], TIMES[:10]), special.digamma(u), jnp.frexp(u)[0]
        return sphere(sum(parts) + special.i0e(x) + jax.checkpoint(jnp.exp)(x))

    result = search(function, max_iters=0)
    assert result.fun == near(function(result.x), 1e-4)
    assert one_kernel.is_in(compiled[0].programs.advance)


def test_a_large_constant_in_a_jitted_function_does_not_abort_xla(compiled):
    function = jax.jit(lambda x: jnp.sum(jnp.sin(TIMES * x[0] + x[1]) ** 2))
    result = js.minimize(function, SQUARE, js.algorithms.inertia(5), max_iters=1)
    assert result.fun == near(function(result.x), 1e-3)
    assert compiled[0].layout.kind == "kernel"


def test_a_complex_constant_gives_no_warning(paths_taken):
    size = np.array([3 + 4j, 1j])
    np.testing.assert_allclose(search(lambda x: sphere(x - jnp.abs(size) / 5)).x, [1, 0.2], 1e-2)
    assert "not one kernel: the type complex64" in paths_taken()


def test_a_loop_with_an_unknown_parameter_is_left_whole():
    def is_opened(**more):
        jaxpr = jax.make_jaxpr(lambda x: lax.fori_loop(0, 3, lambda _, y: y * 2, x))(1.0)
        jaxpr.eqns[-1].params.update(more)
        return bool(form.take_apart(jaxpr)[0].block.operations[-1].bodies)

    assert is_opened() and not is_opened(novelty=1)


def test_the_switch_leaves_the_function_as_it_is(monkeypatch, compiled, paths_taken):
    monkeypatch.setenv("JAXSWARM_FAST_PATH", "0")
    monkeypatch.setattr(rewrites, "_run", None)
    swarm = js.algorithms.inertia(20, order="asynchronous", w=lambda progress: 0.7)
    assert js.minimize(lambda x: jnp.cos(x + 2).sum(), SQUARE, swarm).fun == pytest.approx(-2)
    assert (compiled[0].layout.kind, compiled[0].layout.passes) == ("together", None)
    assert "plain path" in paths_taken() and "the fast path is off" in paths_taken()


@pytest.mark.falls_back
@pytest.mark.parametrize(
    "wrap", [lambda call: call(), lambda call: jax.jit(call)()], ids=["", "jit"]
)
def test_a_rewrite_that_fails_is_tried_once(monkeypatch, afresh, paths_taken, wrap):
    tries = []
    monkeypatch.setitem(rewrites._SINES, "cos", lambda x: tries.append(x) or 1 / 0)
    counts = []
    for centre in (2.0, 2.5):
        result = wrap(lambda centre=centre: search(lambda x: jnp.cos(x + centre).prod() + x[0]))
        assert result.fun == near(np.cos(result.x + centre).prod() + result.x[0], 1e-4)
        counts.append(len(tries))
    assert counts[0] == counts[1] > 0 and "ZeroDivisionError" in paths_taken()


@pytest.mark.falls_back
def test_a_trace_that_cannot_be_read_is_run_as_it_is(monkeypatch):
    monkeypatch.setattr(form._Reader, "block", None)
    first, second = (trace(lambda _, x, c=c: x + c, [], 1.0) for c in (1.0, 2.0))
    assert (first(1.0), second(1.0)) == (2, 3) and first.form != second.form


def looped(x):
    return lax.fori_loop(0, 2, lambda _, total: total + jnp.cos(x + 2).sum(), 0.0)


@pytest.mark.falls_back
@pytest.mark.parametrize(
    ("function", "least"),
    [(lambda x: jnp.cos(x + 2).sum(), -2), (looped, -4)],
    ids=["short", "loop"],
)
def test_a_wrong_answer_is_caught_and_searched_again(monkeypatch, afresh, function, least):
    monkeypatch.setitem(rewrites._SINES, "cos", lambda x: jnp.cos(x) - 0.1 * x)
    with pytest.warns(UserWarning, match="function itself gives .* Searching again"):
        assert search(function).fun == pytest.approx(least)
    assert search(function).fun == pytest.approx(least)  # at once, and without a word


@pytest.mark.falls_back
def test_so_is_an_answer_for_the_previous_objective(monkeypatch, afresh):
    monkeypatch.setattr(form, "content_digest", lambda array: "")
    for centre, warns in ((0.5, contextlib.nullcontext()), (-1.0, pytest.warns(match="again"))):
        with warns:
            result = js.maximize(jax.jit(lambda x, c=centre: -sphere(x - c)), SQUARE, SWARM)
        np.testing.assert_allclose(result.x, centre, atol=1e-3)


@pytest.mark.falls_back
def test_a_function_that_is_wrong_under_vmap_is_not_trusted(afresh):
    twisted = Primitive("twisted")
    twisted.def_abstract_eval(lambda x: x)
    jax.interpreters.mlir.register_lowering(twisted, lambda _, x: [x])
    jax.interpreters.batching.primitive_batchers[twisted] = lambda x, axes: (x[0] + 1, axes[0])
    with pytest.warns(UserWarning) as said:
        js.pareto(lambda x: (x[0], sphere(twisted.bind(x))), SQUARE, "smpso", max_iters=1, size=4)
    assert "do not trust" in str(said[-1].message)


ROUNDS_BADLY = {
    "cancellation": lambda x: 1e3 + jnp.sum(x * x - 500 * jnp.cos(x)),
    "jump": lambda x: jnp.where(jnp.sum(x * x) > 0.3, 1e6, x[0]),
    "edge": lambda x: jnp.sqrt(0.3 - jnp.sum(x * x)),
    "chaos": lambda x: lax.fori_loop(0, 99, lambda _, y: 3.9 * y * (1 - y), jnp.sin(x[0]) ** 2),
}


@pytest.mark.parametrize("name", ROUNDS_BADLY)
def test_rounding_is_no_alarm(name):
    assert search(ROUNDS_BADLY[name], max_iters=500).success


@pytest.mark.parametrize(("seed", "cliff"), [(0, False), (6, True)])
def test_nor_is_an_optimum_where_many_edges_meet(seed, cliff):
    edges = np.random.default_rng(seed).uniform(0.4, 0.9, 6).astype("f")

    def function(x):
        room = edges - x * x - 0.3 * x
        return 100.0 * jnp.any(room < 0) - x.sum() if cliff else jnp.sqrt(room).sum()

    assert js.minimize(function, [(0, 1)] * 6, SWARM, max_evals=30_000, seed=seed).fun < 1


def test_ctrl_c_during_the_check_keeps_the_result():
    def function(x):
        if not isinstance(x, jax.core.Tracer):
            raise KeyboardInterrupt
        return sphere(x)

    with pytest.raises(KeyboardInterrupt) as stop:
        search(function)
    assert stop.value.result.fun < 1e-6


def test_an_error_in_python_under_vmap_is_not_searched_past():
    calls = []

    def limit(x):
        calls.append(x)
        return 1 / (len(calls) - 15)

    with pytest.raises(Exception, match="division by zero"):
        jax.vmap(lambda seed: search(sphere, constraints=js.host(limit), seed=seed))(np.arange(2))
    assert len(calls) == 15


def test_what_differs_only_in_the_first_trace_or_in_a_counter_is_not_random():
    data = functools.cache(lambda: loads.append(1) or np.zeros(2))
    loads = []
    checked = checkify.checkify(lambda x: sphere(jnp.log(x + 3)), checkify.float_checks)
    for function in (lambda _, x: x + len(loads) * 1.0 + data(), lambda _, x: checked(x)[1]):
        assert not checked_trace("", function, [], np.zeros(2)).form.varies


def test_the_check_compiles_nothing_again_and_repeats_no_effect():
    search(lambda x: sphere(x - 0.25) + looped(x))
    with compilations() as names:
        search(lambda x: sphere(x - 0.75) + looped(x))
    calls = []
    result = search(lambda x: jax.debug.callback(calls.append, x) or sphere(x), max_iters=1)
    jax.effects_barrier()
    assert not names and len(calls) == result.nfev


class Shaken(js.strategies.Motion):
    def __call__(self, particle, guide, weights, context):
        return np.random.rand(2) * (guide - particle.position)


def test_numpy_random_in_an_objective_is_named_unless_it_repeats():
    def drawing(seed):
        return lambda x: sphere(x - np.random.default_rng(seed).normal(size=2))

    def scaled(scale):
        return lambda x: sphere(x) + scale * np.random.randn()

    for quiet, function in ((drawing(0), drawing(None)), (scaled(0.0), scaled(0.1))):
        search(quiet, max_iters=1)
        with pytest.warns(match="js.stochastic"):
            search(function, max_iters=1)


def test_numpy_random_in_a_strategy_is_named():
    with pytest.warns(match="context.random"):
        js.minimize(sphere, SQUARE, js.algorithms.inertia(motion=Shaken()), max_iters=1)


def test_a_newer_jax_gets_the_kernel_only_after_a_self_check(monkeypatch):
    monkeypatch.setattr(fast_path, "NEWEST_TESTED", (0, 0))
    monkeypatch.setattr(fast_path, "_one_kernel_works", fast_path._one_kernel_works.__wrapped__)
    assert fast_path.why_no_kernel() is None
    monkeypatch.setattr(one_kernel, "set_xla_metadata", lambda value, **_: value)
    assert "self-check" in fast_path.why_no_kernel()


def test_a_patch_that_no_longer_works_is_not_silent(monkeypatch):
    assert not private.may_be_stale()
    if not private._is_stale(contextlib.nullcontext):
        pytest.skip("this JAX needs no patch")
    monkeypatch.setattr(private, "_patched", lambda: contextlib.nullcontext())
    with pytest.warns(match="old copy"):
        trace(lambda _, x: x + TIMES, [], 1.0)


def test_the_log_is_silent_unless_asked_for(caplog):
    caplog.set_level(logging.WARNING, "jaxswarm")
    search(sphere)
    assert not caplog.text
