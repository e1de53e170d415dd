"""Inputs that have broken other libraries, and use inside JAX's transformations."""

import concurrent.futures
import math

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import BOUNDARIES, Recorder, bowl, nothing_compiled, python, sphere
from scipy import optimize

import jaxswarm as js
from jaxswarm.system.devices import cores

SQUARE = [(-5, 5)] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": lambda x: x, "algorithm": js.algorithms.inertia(2)}, r"shape \(2,\)"),
        ({"fun": js.host(lambda x: x)}, r"shape \(2,\)"),
        ({"fun": lambda x: None}, "one real number"),
        ({"fun": js.batched(sphere), "algorithm": "inertia"}, r"shape \(50,\) for 50 points"),
        ({"fun": lambda x: math.sin(x[0])}, r"js\.host"),
        ({"fun": lambda x: np.sin(x).sum()}, r"js\.host"),
        ({"fun": lambda x: 1.0 if x[0] > 0 else 0.0}, r"js\.host"),
        ({"algorithm": "intertia"}, "Did you mean 'inertia'"),
        ({"algorithm": js.algorithms.inertia}, r"Call it: inertia\(\)"),
        ({"maxevals": 5}, "Did you mean 'max_evals'"),
        ({"max_evals": 0}, "max_evals must be a whole number"),
        ({"trials": 2.5}, "trials must be a whole number"),
        ({"bounds": [(0, 1), (2, 1)]}, "coordinate 1.*low is above high"),
        ({"bounds": [(0, 1), (0, np.nan)]}, "coordinate 1.*finite"),
        ({"bounds": [(-np.inf, 1)]}, "coordinate 0.*finite"),
        ({"bounds": [(0, 1), (0, None)]}, "coordinate 1.*finite"),
        ({"bounds": [(0, 1), (0, 1), (0, 1, 2)]}, "coordinate 2"),
        ({"bounds": js.Box({"a": [0, 3]}, 2)}, r"coordinate 1 of x\['a'\]"),
        ({"bounds": (np.zeros(2), np.ones(2))}, r"js\.Box"),
        ({"bounds": ([0, 0], [1, 1])}, r"js\.Box"),
        ({"bounds": (np.zeros(3), np.ones(3))}, r"js\.Box"),
        ({"bounds": np.array([[0, 0, 0], [1, 1, 1]])}, r"js\.Box"),
        ({"bounds": [[-5, -5], [5, 5]]}, r"js\.Box"),
        ({"bounds": np.array([[-5, -5], [5, 5]])}, r"js\.Box"),
        ({"bounds": [js.Choice([1, 20_000_001])]}, "cannot hold 20000001"),
        ({"constraints": [lambda x: x[0] >= 2]}, "at most 0 where it holds"),
        ({"fun": js.problems.get("sphere", 2), "args": (1,)}, "its own args"),
        ({"bounds": (0, 1)}, "not a pair"),
        ({"bounds": [(0.2, 0.8)], "integrality": [True]}, "hold no integer"),
        ({"integrality": [True] * 3}, "one True or False for each"),
        ({"x0": [0, 9]}, "x0 is 9 in coordinate 1"),
        ({"x0": [0, 0, 0]}, r"x0 has shape \(3,\)"),
        ({"x0": np.zeros((3, 2)), "algorithm": js.algorithms.inertia(2)}, "3 points"),
        ({"constraints": [3]}, "A constraint is a function"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        js.minimize(**{"fun": sphere, "bounds": SQUARE, "algorithm": "inertia"} | options)


def test_bounds_whose_lengths_differ():
    with pytest.raises(ValueError, match="coordinate 2 has one bound only"):
        js.Box([0, 0, 0], [1, 1])


def test_forms_of_bounds_agree():
    forms = (tuple(SQUARE), np.array(SQUARE), optimize.Bounds([-5, -5], [5, 5]), js.Box(-5, [5, 5]))
    for bounds in forms:
        assert (js.minimize(sphere, bounds).x == js.minimize(sphere, SQUARE).x).all()


def test_one_dimension_integer_bounds_args_and_a_value_of_shape_one(precision):
    result = js.minimize(lambda x, a: (x - a / 2) ** 2, [(0, 4)], args=(3,))
    assert result.x.dtype == precision and result.x[0] == pytest.approx(1.5)


def test_nan_never_wins():
    result = js.minimize(lambda x: jnp.sqrt(x[0]), [(-1, 1)])
    assert result.success and 0 <= result.fun < 1e-3


def test_maximize_speaks_in_the_callers_sign():
    result = js.maximize(lambda x: 5 - (x[0] - 1) ** 2, [(-90, 90)], target=4.9999, history=True)
    assert 4.9999 <= result.fun <= 5 and result.status == js.Status.TARGET
    assert (np.diff(result.history.fun) >= 0).all() and result.history.fun[-1] == result.fun


def test_a_missed_target_is_no_success():
    result = js.minimize(sphere, SQUARE, "inertia", target=-1.0)
    assert not result.success and "target was not reached" in result.message


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_function_never_sees_a_point_outside(boundary):
    for bounds in ([(1, 5)] * 3, [(1, 1), (0, 2), (0, 2)]):
        function = Recorder(np.sum)
        result = js.minimize(
            js.host(function), bounds, js.algorithms.inertia(10, boundary=boundary), max_evals=500
        )
        low, high = np.transpose(bounds)
        assert (function.points >= low).all() and (function.points <= high).all()
    assert result.x[0] == 1 and np.isfinite(result.fun)


def test_several_starting_points():
    result = js.minimize(sphere, SQUARE, "inertia", x0=[[1, 1], [0, 0], [2, 2]], max_iters=3)
    assert result.fun == 0


def test_a_rings_curve_ends_at_the_least_value_evaluated(float64):
    function = Recorder(lambda x: np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10))
    result = js.minimize(
        js.host(function),
        SQUARE,
        js.algorithms.inertia(10, topology="ring"),
        max_evals=405,
        history=True,
    )
    least = np.minimum.accumulate(function.values)
    np.testing.assert_array_equal(result.history.nfev, [*range(10, 401, 10), 405])
    np.testing.assert_array_equal(result.history.fun, least[result.history.nfev - 1])


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_constant_objective_gives_thirty_different_trials():
    first, second = (js.minimize(jnp.size, SQUARE, trials=30, max_evals=300) for _ in range(2))
    assert len(np.unique(first.x, axis=0)) == 30 and (first.x == second.x).all()


@pytest.mark.slow
def test_a_stall_is_not_the_first_flat_step():
    result = js.minimize(sphere, SQUARE, "inertia", ftol=1e-9, trials=100, max_iters=1000)
    assert (result.status == js.Status.STALLED).all() and result.fun.max() < 1e-8
    assert (
        result.nit.min() > 50 and len(set(result.nit.tolist())) > 10 and len(result.message) == 100
    )


def test_stopping_on_the_size_of_the_swarm():
    result = js.minimize(
        sphere, SQUARE, "inertia", xtol=1e-3, max_iters=999, history=js.Record(positions=True)
    )
    spans = np.ptp(result.history.positions, axis=1).max(axis=1) / 10
    assert result.status == js.Status.COLLAPSED and result.nit == np.argmax(spans <= 1e-3)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_steps():
    def temporaries(steps):
        def run():
            return js.minimize(
                sphere, js.Box(-1, np.ones(5000)), js.algorithms.inertia(2000), max_iters=steps
            ).fun

        return jax.jit(run).lower().compile().memory_analysis().temp_size_in_bytes

    assert temporaries(1_000_000) <= 1.01 * temporaries(10) < 10 * 2000 * 5000 * 4


@pytest.mark.slow
def test_importing_and_running_leave_no_trace(tmp_path):
    script = """
import logging, sys, jax
before = dict(jax.config.values), logging.root.level, list(logging.root.handlers)
import jaxswarm as js
js.minimize(lambda x: x[0] ** 2, [(-1, 1)], "inertia").fun.block_until_ready()
assert (logging.root.level, logging.root.handlers) == before[1:]
assert all(jax.config.values[name] == value for name, value in before[0].items())
assert not {"xarray", "matplotlib", "pandas", "optax", "tqdm", "scipy.stats"} & set(sys.modules)
"""
    done = python("-c", script, cwd=tmp_path)
    assert done.stdout == done.stderr == "" and not list(tmp_path.iterdir())


@pytest.mark.slow  # unoptimised code rounds the two programs differently
def test_progress_and_history_change_nothing(capsys):
    plain = js.minimize(sphere, SQUARE, max_evals=900)
    for options in ({"progress": True}, {"history": 7}):
        assert (js.minimize(sphere, SQUARE, max_evals=900, **options).x == plain.x).all()
    assert "100%" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_an_outlier_does_not_stay_best():
    noise = np.random.default_rng(0)

    def best(refine):
        function = Recorder(
            lambda x: -100 if len(function.values) == 25 else x @ x + noise.normal(0, 0.01)
        )
        algorithm = js.algorithms.default(10, refine=refine, regimes=None)
        return js.minimize(js.host(function), SQUARE, algorithm, max_evals=2000)

    result = best(js.strategies.Reevaluate())
    assert best(()).fun == -100 and abs(result.fun) < 0.1 and sphere(result.x) < 0.1


def test_new_values_do_not_recompile(precision):
    def check(seed, w, edge, centre, budget):
        algorithm, args = js.algorithms.inertia(w=w), (centre, 1.0, 0.0)
        result = js.minimize(bowl, [(-edge, edge)], algorithm, args, seed=seed, max_evals=budget)
        assert result.x.item() == pytest.approx(centre, abs=1e-3) and int(result.nfev) == budget

    key = jax.random.key(9)
    check(0, 0.7, 5, 1.0, 3000)
    jax.random.key_data(key)
    with nothing_compiled():
        check(key, 0.5, 7.5, 2.0, 4e3)


def test_under_vmap_over_seeds_args_bounds_and_coefficients(precision):
    def run(seed, centre, edge, w):
        return js.minimize(
            bowl, [(-edge, edge)] * 2, js.algorithms.inertia(w=w), (centre, 1.0, 0.0), seed=seed
        )

    result = jax.jit(jax.vmap(run))(
        jnp.arange(3), jnp.array([1.0, 4, 0]), jnp.array([5.0, 2, -1]), jnp.array([0.5, 0.6, 0.7])
    )
    np.testing.assert_allclose(result.x[:2], [[1, 1], [2, 2]], atol=1e-3)
    assert (
        result.success.tolist() == [True, True, False]
        and result.status[2] == js.Status.INVALID_INPUT
    )


@pytest.mark.slow
def test_inside_a_scan_with_a_closure():
    def stage(x, key):
        result = js.maximize(lambda y: -sphere(y - x - 1), SQUARE, x0=x, seed=key, max_evals=2000)
        return result.x, result.fun

    last, _ = jax.lax.scan(stage, jnp.zeros(2), jax.random.split(jax.random.key(0), 3))
    np.testing.assert_allclose(last, 3, atol=1e-2)


def test_batched_and_chunked_objectives_give_the_same_run():
    sizes = []

    def many(xs):
        sizes.append(len(xs))
        return jnp.sum(xs**2, axis=1)

    plain = js.minimize(sphere, SQUARE, "inertia", max_iters=5)
    for function in (sphere, js.batched(many)):
        np.testing.assert_allclose(
            js.minimize(function, SQUARE, "inertia", max_iters=5, chunk_size=16).x,
            plain.x,
            rtol=1e-4,
        )
    assert set(sizes) == {2, 16}


def test_a_stochastic_objective_gets_fresh_keys():
    result = js.minimize(
        js.stochastic(lambda x, key: jax.random.uniform(key)),
        SQUARE,
        "inertia",
        trials=50,
        max_evals=1000,
    )
    assert result.fun.mean() == pytest.approx(1 / 1001, rel=0.4)  # the least of 1,000 uniforms


def test_a_host_functions_exception_arrives_whole():
    def broken(x):
        raise KeyError("no such valve")

    with pytest.raises(KeyError, match="no such valve") as caught:
        js.minimize(js.host(broken), SQUARE, "inertia", max_iters=10**9)
    assert "at x =" in caught.value.__notes__[0]


def test_host_functions_with_workers_args_and_vmap():
    def function(x, centre, label):
        assert label == "plain" and x.dtype == np.float64
        return math.hypot(*(x - centre))

    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        runs = [
            js.minimize(
                js.host(function, workers), SQUARE, "inertia", (1.0, "plain"), max_evals=500
            ).x
            for workers in (None, 3, pool)
        ]
    assert (runs[0] == runs[1]).all() and (runs[0] == runs[2]).all()
    centres = jnp.array([1.0, -2.0])
    found = jax.vmap(
        lambda centre: (
            js.minimize(js.host(function), SQUARE, "inertia", (centre, "plain"), max_evals=3000).x
        )
    )(centres)
    np.testing.assert_allclose(found, [[1, 1], [-2, -2]], atol=0.01)


@pytest.mark.slow
def test_scipy_accepts_the_method():
    limit = optimize.NonlinearConstraint(lambda x: [math.fsum(x), x[0]], -np.inf, [9, 0.5])
    result = optimize.minimize(
        optimize.rosen,
        [0, 0],
        method=js.scipy_method,
        bounds=SQUARE,
        constraints=limit,
        options={"maxfev": 5000},
    )
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.nfev == 5000
    np.testing.assert_allclose(result.x, [0.5, 0.25], atol=1e-4)


def test_results_print_readably():
    assert "success: True" in repr(js.minimize(sphere, SQUARE))
    assert "success: 30 of 30" in repr(js.minimize(jnp.size, SQUARE, trials=30, max_evals=300))


def test_a_result_prints_a_pytree_by_name_and_the_point_of_the_median_trial():
    layer = {"bias": np.array([[1.0, 2], [3, 4]]), "gain": np.array(0.5)}
    one = js.Result({"layer": layer}, *map(np.array, (1.0, 9, 2, True, js.Status.MAX_EVALS, 0.0)))
    assert repr(one).splitlines()[3:6] == [
        "        x: layer.bias = [[1. 2.]",
        "                         [3. 4.]]",
        "           layer.gain = 0.5",
    ]
    three = jax.tree.map(lambda leaf: np.stack([leaf] * 3), one)
    three = three.replace(fun=np.array([5.0, 1, 3]), x=np.array([[50], [10], [30]]))
    assert "median 3," in repr(three) and "[30]" in repr(three)


def test_trials_split_over_cores_are_the_trials_of_one_batch(float64, capsys):
    def run(seed, **options):
        return js.minimize(
            sphere,
            SQUARE * 15,
            "inertia",
            max_iters=9,
            trials=13,
            history=4,
            seed=seed,
            **options,
        )

    split = run(0)
    with nothing_compiled():
        run(1)
    assert (run(0, progress=True).x == split.x).all() and "100%" in capsys.readouterr().err
    chex.assert_trees_all_close(split, jax.jit(run)(0), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.skipif(jax.default_backend() != "cpu" or cores() < 2, reason="it splits over cores")
def test_batched_lapack_keeps_the_cores_to_itself(compiled):
    options = {"bounds": SQUARE * 3, "max_iters": 1, "trials": 90}
    js.minimize(sphere, algorithm="principal_axes", **options)  # one matrix at a time
    js.minimize(lambda x: jnp.linalg.eigvalsh(jnp.diag(x))[0], algorithm="inertia", **options)
    assert [one.calls_lapack for one in compiled] == [True, True]
    assert [one.can_share_cores for one in compiled] == [True, False]


def test_a_changed_variable_or_attribute_is_seen():
    class Model:
        def loss(self, x):
            return jnp.sum((x - self.centre - shift) ** 2)

    model = Model()
    for model.centre, shift in ((1.0, 0), (2.0, 0), (2.0, 1)):
        found = js.minimize(model.loss, SQUARE, "inertia").x
        np.testing.assert_allclose(found, model.centre + shift, atol=1e-3)


def test_a_large_int_in_args_does_not_overflow():
    assert (
        js.minimize(lambda x, n: x[0] + 1e-9 * (n * n), [(0, 1)], "inertia", (50_000,)).fun == 2.5
    )


def test_a_host_function_gets_a_choice_as_it_was_written():
    losses = {0.1: 3, 0.01: 1, 0.001: 2}
    assert (
        js.minimize(
            js.host(lambda x: losses[x[0]]), [js.Choice(losses)], "inertia", max_evals=50
        ).fun
        == 1
    )
