"""What every preset promises. Each compiles once and the data varies; ask/tell has float64."""

import functools

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import BOUNDARIES, PRESET_PARAMS, PRESETS, Recorder, nothing_compiled
from hypothesis import given
from hypothesis import strategies as draw

import jaxswarm as js

TRIALS, PARTICLES = 4, 24  # so many go on the last axis of one kernel, as users' swarms do
BOX = js.Box(np.full(3, -5.0), np.full(3, 5.0))


def objective(x, centre, scale, offset, hole):
    return jnp.where(x[0] < hole, jnp.nan, scale * jnp.sum((x - centre) ** 2) + offset)


def solve(
    algorithm,
    box=BOX,
    centre=(1.0, -2.0, 0.5),
    scale=1.0,
    offset=0.0,
    hole=-np.inf,
    x0=None,
    **options,
):
    args = np.array(centre, float), float(scale), float(offset), float(hole)
    x0 = box.high if x0 is None else x0
    options = {"max_evals": 2000, "trials": TRIALS, "history": 20} | options
    result = js.minimize(objective, box, algorithm, args, x0=x0, **options)
    return jax.device_get(result), args


def check_invariants(result, args, box, max_evals):
    x = np.asarray(result.x, float)
    slack = 1e-7 * np.abs(box.low) * (box.high - box.low < 1e-6)  # no float32 may lie between
    assert (x >= box.low - slack).all() and (x <= box.high + slack).all()
    again = jax.vmap(lambda point: objective(point, *args))(result.x)
    np.testing.assert_allclose(result.fun, again, rtol=1e-4, atol=1e-5 * (1 + abs(args[2])))
    assert (np.diff(result.history.fun) <= 0).all() and (
        result.history.fun[:, -1] == result.fun
    ).all()
    assert (result.nfev <= max_evals).all()
    assert (result.success | (result.status == js.Status.LEFT_BOX)).all()


BOXES = draw.lists(
    draw.tuples(draw.integers(-800, 800), draw.sampled_from([0, 1e-3, 1, 7.3, 1e4])),
    min_size=3,
    max_size=3,
).map(
    lambda sides: js.Box([low / 8 for low, _ in sides], [low / 8 + width for low, width in sides])
)
VARIED = given(
    box=BOXES,
    offset=draw.sampled_from([0, -3, 1e3]),
    max_evals=draw.integers(1, 400),
    seed=draw.integers(0, 2**31),
)


def invariants_hold(algorithm, scale=1):
    @VARIED
    def run(box, offset, max_evals, seed):
        result, args = solve(algorithm, box, offset=offset, max_evals=scale * max_evals, seed=seed)
        check_invariants(result, args, box, scale * max_evals)

    run()


def contract_holds(algorithm, budget=2000):
    result, _ = solve(algorithm, max_evals=budget)
    with nothing_compiled():  # by new values
        check_other_values(functools.partial(solve, algorithm, max_evals=budget), result)
    invariants_hold(algorithm, scale=budget // 400)


# These sort or solve (`default` on a short budget), read other particles' bests in the asynchronous
# order, or look up a best for each coordinate.
NOT_TRANSPOSED = {"cso", "sl_pso", "llso", "principal_axes", "default", "dms_pso", "opposition"}
NOT_TRANSPOSED |= {"spso_2011", "standard_2007", "clpso", "hclpso"}


@pytest.mark.parametrize("name", PRESETS)
def test_contract(name, compiled):
    contract_holds(getattr(js.algorithms, name)(particles=PARTICLES))
    if jax.default_backend() == "cpu":
        assert compiled[0].layout.particles_last == (name not in NOT_TRANSPOSED)


@pytest.mark.slow
@pytest.mark.parametrize("name", [one for one in PRESETS if one not in NOT_TRANSPOSED])
@pytest.mark.usefixtures("unoptimised")
def test_contract_of_a_small_swarm(name, compiled):
    contract_holds(getattr(js.algorithms, name)(particles=12))
    assert not compiled[0].layout.particles_last


@pytest.mark.parametrize(
    ("budget", "regime"),
    [
        pytest.param(5000, None, marks=pytest.mark.slow),
        (10_000, "ample_evaluations"),
        (20_000, "many_evaluations"),
    ],
)
def test_contract_of_default_with_larger_budgets(budget, regime):
    algorithm = js.algorithms.default(PARTICLES)
    assert getattr(algorithm.regime_for(3, budget), "name", None) == regime
    contract_holds(algorithm.sized(3, budget), budget)


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize(
    ("budget", "most_dims"),
    [
        (24_000, 100),
        *(pytest.param(*it, marks=pytest.mark.slow) for it in ((24_000, 0), (10**6, 9))),
    ],
)
def test_contract_of_default_in_many_dimensions(budget, most_dims):
    """Its strategies, on the contract's small problem."""
    algorithm = js.algorithms.default().sized(12, budget)
    first, *others = algorithm.refine
    contract_holds(algorithm.replace(refine=(first.replace(most_dims=most_dims), *others)), 8000)


def check_other_values(solve, result):
    assert result.x.shape == (TRIALS, 3) and result.x.dtype == np.float32
    assert (result.fun < result.history.fun[:, 0]).sum() >= TRIALS - 1, "it makes progress"
    assert len(set(result.history.diversity[:, 0].tolist())) == TRIALS, "trials differ"
    assert (solve()[0].x == result.x).all()
    assert (solve(seed=1)[0].history.diversity[:, 0] != result.history.diversity[:, 0]).all()

    assert (solve(x0=[1.0, -2.0, 0.5])[0].x == np.array([[1.0, -2.0, 0.5]])).all()
    holed, _ = solve(hole=2.0)
    assert np.isfinite(holed.fun).all() and (holed.x[:, 0] >= 2).all()
    flat, _ = solve(scale=0.0)
    assert (flat.fun == 0).all() and not np.isnan(flat.history.diversity).any()
    for options in ({"hole": np.inf}, {"offset": np.inf}):
        failed, _ = solve(**options)
        assert not failed.success.any() and np.isfinite(failed.x).all()
        assert "NaN or infinite" in failed.message[0]


@pytest.mark.slow
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_invariants_over_boundary_rules(boundary, float64):
    invariants_hold(js.algorithms.original(12, boundary=boundary, vmax=None))


@pytest.mark.parametrize("name", PRESET_PARAMS)
@pytest.mark.usefixtures("unoptimised")
def test_calls_are_counted_exactly_and_every_point_is_legal(name):
    function = Recorder(lambda x: float(np.sum(x)))
    bounds = [js.Integer(3, 10), js.Choice([500, 1000, 2000]), (0.1, 0.7), (1, 1)]
    result = js.minimize(
        js.host(function), bounds, getattr(js.algorithms, name)(particles=30), max_evals=100
    )
    points = np.array([*function.points, result.x])
    assert len(function.points) == result.nfev <= 100
    assert set(points[:, 0]) <= set(range(3, 11)) and set(points[:, 1]) == {500, 1000, 2000}
    assert (points[:, 2] >= 0.1).all() and (points[:, 2] <= 0.7).all() and (points[:, 3] == 1).all()
    assert result.fun == pytest.approx(min(function.values))


@pytest.mark.parametrize("name", PRESET_PARAMS)
def test_lowers_for_accelerators_without_the_host(name):
    def run(seed, **options):
        return js.minimize(
            js.problems.get("rastrigin", 5), None, name, seed=seed, trials=2, history=3, **options
        )

    lower = functools.partial(jax.export.export, platforms=["cuda", "tpu"])
    program = lower(jax.jit(lambda seed: run(seed).fun))(np.int32(0)).mlir_module()
    assert "stablehlo.while" in program
    assert not [word for word in HOST_WORDS if word in program]


@pytest.mark.slow
def test_many_dimensions_and_linear_constraints_lower_without_the_host():
    def run(seed, dim):
        rising = js.equality(jnp.diff)
        return js.minimize(jnp.sum, [(0, 1)] * dim, seed=seed, trials=2, constraints=rising).fun

    both = jax.jit(lambda seed: run(seed, 12) + run(seed, 101))
    program = jax.export.export(both, platforms=["cuda", "tpu"])(np.int32(0)).mlir_module()
    assert "stablehlo.while" in program and not [word for word in HOST_WORDS if word in program]


HOST_WORDS = ("callback", "stablehlo.send", "stablehlo.recv", "infeed", "outfeed", "lapack")


def test_a_callback_would_be_noticed():
    program = (
        jax.jit(lambda: js.minimize(js.host(np.sum), [(0, 1)], "inertia").fun).lower().as_text()
    )
    assert any(word in program for word in HOST_WORDS)
