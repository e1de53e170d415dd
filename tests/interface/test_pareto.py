import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder, nothing_compiled
from hypothesis import given
from hypothesis import strategies as draw
from scipy import optimize

import jaxswarm as js

PRESETS = js.algorithms.names(objectives=2)
SQUARE = [(-5, 5)] * 2
SMALL = js.algorithms.smpso(12)
OPTIONS = {"size": 10, "max_evals": 600}


def two_bowls(x):
    """Its front is the segment from (0, 0) to (1, 1)."""
    return (x**2).sum(), ((x - 1) ** 2).sum()


def holed(x, hole):
    values = (x**2).sum(), ((x - 1) ** 2).sum(), x[0] * x[1]
    return values[0], jnp.where(x[0] < hole, jnp.nan, values[1]), values[2]


def check_front(front, function, low=-5, high=5):
    x, fun = (np.asarray(rows)[np.asarray(front.valid)] for rows in (front.x, front.fun))
    assert len(x) and np.isfinite(front.fun).all() and (x >= low).all() and (x <= high).all()
    np.testing.assert_allclose(fun, [function(one) for one in x], rtol=1e-4, atol=1e-5)
    costs = np.where(front.maximized, -fun, fun)
    assert (costs[:, None] <= costs[None]).all(axis=2).sum() == len(x), "each covers only itself"
    assert (np.diff(fun[:, 0]) >= 0).all()
    return x


def trial_of(front, index):
    return jax.tree.map(lambda rows: np.asarray(rows)[index], front)


@pytest.mark.parametrize("name", PRESETS)
def test_contract(name):
    def search(seed=0, max_evals=1200, low=-5.0, hole=-9.0, limit=99.0):
        return jax.device_get(js.pareto(
            holed, [(low, 5), (-5, 5)], getattr(js.algorithms, name)(12), lambda x: x[1] - limit,
            max_evals, seed, trials=2, size=10, args=(hole,),
        ))  # fmt: skip

    @given(
        seed=draw.integers(0, 2**31),
        max_evals=draw.integers(100, 400),
        low=draw.sampled_from([-5.0, 0.5, 5.0]),
        hole=draw.sampled_from([-9.0, 0.7]),
        limit=draw.sampled_from([99.0, 0.2]),
    )
    def invariants_hold(seed, max_evals, low, hole, limit):
        fronts = search(seed, max_evals, low, hole, limit)
        assert fronts.success.all() and (fronts.nfev == max_evals).all()
        for trial in range(2):
            check_front(trial_of(fronts, trial), plain, [max(low, hole), -5], [5, min(limit, 5)])

    def plain(x):
        return *two_bowls(x), x[0] * x[1]

    first = search()
    assert first.valid.all() and first.fun.shape == (2, 10, 3) and (first.x[0] != first.x[1]).any()
    assert first.fun[..., :2].min(axis=1).max() < 2, "it makes progress"
    with nothing_compiled():
        chex.assert_trees_all_equal(first, search())
        invariants_hold()
        nothing, infeasible = search(hole=9.0), search(limit=-6.0)
    assert not nothing.valid.any() and "NaN or infinite" in nothing.message[0]
    assert not (infeasible.valid.any() or infeasible.success.any()) and "No point met" in repr(
        infeasible
    )
    np.testing.assert_allclose(infeasible.violation, 1, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRESETS)
def test_lowers_for_accelerators_without_the_host(name):
    function = jax.jit(lambda: js.pareto(two_bowls, SQUARE, name, trials=2).fun)
    text = jax.export.export(function, platforms=["cuda", "tpu"])().mlir_module()
    assert "stablehlo.while" in text and "callback" not in text


@pytest.mark.slow
def test_each_objective_has_its_own_direction_and_a_compromise_follows_weights():
    def gain_and_cost(x):
        return jnp.array([-two_bowls(x)[0], two_bowls(x)[1]])

    front = js.pareto(gain_and_cost, SQUARE, maximize=[True, False], max_evals=5000)
    x = check_front(front, lambda x: [-two_bowls(x)[0], two_bowls(x)[1]])
    assert len(x) == 100 and np.abs(x[:, 0] - x[:, 1]).max() < 0.2
    np.testing.assert_allclose(x[[0, -1]], [[1, 1], [0, 0]], atol=0.1)
    assert "points: 100 of 100" in repr(front) and "maximised" in repr(front)
    for weights, along in ((None, 0.5), ([4, 1], 1 / 3), ([0, 1], 1)):
        chosen = front.compromise(weights)
        assert chosen.x.mean() == pytest.approx(along, abs=0.05)
        assert (chosen.fun == front.fun[chosen.index]).all()
    with pytest.raises(ValueError, match="2 numbers, none negative"):
        front.compromise([1, -1])


@pytest.mark.slow
def test_under_jit_and_vmap_with_names_and_integers():
    def search(seed, top):
        bounds = {"n": js.Integer(1, 4), "rate": js.Log(0.01, top)}
        front = js.pareto(
            lambda x: (x["n"], x["rate"] / x["n"]), bounds, SMALL, seed=seed, **OPTIONS
        )
        return front, front.compromise()

    fronts, chosen = jax.device_get(jax.jit(jax.vmap(search))(np.arange(2), np.array([1.0, 9])))
    assert (fronts.valid == (np.arange(10) < 4)).all() and (chosen.x["n"] == 2).all()
    np.testing.assert_allclose(fronts.fun[1, :4], [(n, 0.01 / n) for n in (1, 2, 3, 4)], rtol=1e-4)
    np.testing.assert_array_equal(fronts.compromise().index, chosen.index)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.usefixtures("unoptimised")
def test_a_host_function_is_called_once_for_each_evaluation(count):
    def values(x):
        return [1e9 + one for one in (*two_bowls(x), x[0])[:count]]

    function, kept = (
        Recorder(values),
        optimize.LinearConstraint([1, 0], lb=0.25, keep_feasible=True),
    )
    front = js.pareto(
        js.host(function), SQUARE, SMALL, [kept, js.host(lambda x: x[1] - 0.75)], **OPTIONS
    )
    assert len(check_front(front, values, [0.25, -5], [5, 0.75])) == 10
    assert len(function.points) == front.nfev < 600 and np.min(function.points, 0)[0] >= 0.25


@pytest.mark.slow
def test_an_equality():
    level = js.equality(lambda x: x[1] - 0.3, 1e-3)
    front = js.pareto(two_bowls, SQUARE, constraints=level, size=10, max_evals=10_000)
    assert len(check_front(front, two_bowls, [-0.2, 0.2989], [1.2, 0.3011])) == 10


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_search_that_is_cut_short_keeps_its_front():
    def interrupted(x):
        if len(function.points) == 50:
            raise KeyboardInterrupt
        return two_bowls(x)

    function = Recorder(interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        js.pareto(js.host(function), SQUARE, SMALL, **OPTIONS)
    check_front(caught.value.result, two_bowls)
    assert caught.value.result.nfev == 49 and caught.value.result.status == js.Status.STOPPED
    for watch, status in (
        ({"max_time": 0.05}, js.Status.MAX_TIME),
        ({"callback": lambda front: front.valid.all()}, js.Status.STOPPED),
    ):
        front = js.pareto(two_bowls, SQUARE, SMALL, max_evals=10**9, size=10, **watch)
        assert len(check_front(front, two_bowls)) and front.status == status


@pytest.mark.parametrize("name", ["cmopso", "pareto"])
@pytest.mark.slow
def test_ask_and_tell_and_a_checkpoint_give_the_same_front(name, float64, tmp_path):
    algorithm = getattr(js.algorithms, name)(12)
    state = first = js.init(algorithm, SQUARE, max_evals=100, size=10)
    while not state.done:
        points, state = js.ask(algorithm, state)
        state = js.tell(algorithm, state, [two_bowls(x) for x in np.asarray(points)])
        js.save_state(tmp_path / "state.npz", state)
        state = js.load_state(tmp_path / "state.npz", first)
    direct = js.pareto(two_bowls, SQUARE, algorithm, max_evals=100, size=10)
    chex.assert_trees_all_close(state.result, direct, rtol=1e-6)


@pytest.mark.slow
def test_a_batched_function_in_chunks_gives_the_same_front(float64):
    options = {"max_iters": 3, "size": 10}
    many = js.batched(lambda xs: jax.vmap(two_bowls)(xs))
    chex.assert_trees_all_close(
        js.pareto(many, SQUARE, SMALL, chunk_size=5, **options),
        js.pareto(two_bowls, SQUARE, SMALL, **options),
    )


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: js.minimize(two_bowls, SQUARE), r"js\.pareto"),
        (lambda: js.minimize(lambda x: x, SQUARE), r"js\.pareto"),
        (lambda: js.minimize(js.host(two_bowls), SQUARE, "inertia"), r"js\.pareto"),
        (lambda: js.minimize(jnp.sum, SQUARE, "smpso"), r"js\.pareto"),
        (lambda: js.pareto(jnp.sum, SQUARE), r"js\.minimize"),
        (lambda: js.pareto(js.host(np.sum), SQUARE, SMALL, **OPTIONS), r"js\.minimize"),
        (lambda: js.pareto(two_bowls, SQUARE, "inertia"), "there are smpso"),
        (lambda: js.pareto(two_bowls, SQUARE, maximize=[0, 1]), "True, False or one of those"),
        (lambda: js.pareto(two_bowls, SQUARE, maximize=[True] * 3), "returns 2 values, not 3"),
        (lambda: js.pareto(two_bowls, SQUARE, target=0), "target is for one objective"),
        (lambda: js.pareto(two_bowls, SQUARE, sise=3), "Did you mean 'size'"),
        (lambda: js.pareto(lambda x: {"a": x[0]}, SQUARE), "a vector or a tuple"),
        (lambda: js.tell(SMALL, js.init(SMALL, SQUARE), np.ones((12, 3))), "objectives="),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


@pytest.mark.slow
def test_a_front_under_an_equality_reaches_both_ends(unoptimised):
    mu = np.linspace(0.02, 0.15, 10)
    front = js.pareto(
        lambda w: (w**2 @ (2 * mu) ** 2, w @ mu),
        [(0, 1)] * 10,
        constraints=js.equality(lambda w: w.sum() - 1),
        maximize=[False, True],
        trials=3,
    )
    risks, returns = np.asarray(front.fun).T
    np.testing.assert_allclose(returns.max(axis=0), 0.15, rtol=1e-3)
    least, most = 1 / np.sum((2 * mu) ** -2.0), 0.3**2
    np.testing.assert_allclose(risks.min(axis=0), least, atol=0.005 * (most - least))
    np.testing.assert_allclose(front.x.sum(axis=2), 1, atol=2e-6)
