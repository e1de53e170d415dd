"""How `default` chooses from the budget, and what it promises to files of its earlier self."""

import dataclasses
import importlib
import pathlib
import shutil
import warnings

import jax
import numpy as np
import pytest
import xarray as xr

import jaxswarm as js
from jaxswarm.algorithms.recommended import REGIMES
from jaxswarm.interface.checkpoint import named_leaves

STORED = pathlib.Path(__file__).parents[1] / "stored"
LONG = 100_000
default = js.algorithms.default


def has_pool(algorithm, dim=10, budget=LONG):
    return any(
        isinstance(one, js.strategies.PoolRounds) for one in algorithm.sized(dim, budget).refine
    )


def test_only_a_long_budget_in_moderate_dimensions_gets_a_pool():
    assert has_pool(default(), 10, 50_000) and has_pool(default(), 100, 500_000)
    for dim, budget in ((10, 49_999), (2, 10_000), (101, 10**9), (10, None)):
        assert not has_pool(default(), dim, budget)
    assert not has_pool(js.algorithms.principal_axes())
    assert default().sized(10, 50_000) == default().sized(10, 10**9), "so it compiles once"


def test_checkpoints_can_name_every_regime():
    budgets = np.geomspace(1, 10**7, 60).astype(int)
    chosen = {default().regime_for(dim, one) for dim in (1, 3, 10, 30, 99, 999) for one in budgets}
    assert chosen - {None} <= set(REGIMES)


BUDGETS = {100: "few", 15_000: None, 20_000: "ample", LONG: "many"}


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize(
    ("slot", "own"),
    [
        ("topology", js.strategies.Ring()),
        ("coefficients", js.strategies.Inertia(0.5, 1.6, 1.1)),
        ("motion", js.strategies.Canonical()),
        ("refine", (js.strategies.ProbingRestart(patience=9),)),
        ("boundary", js.strategies.Reflect()),
        ("limit", js.strategies.Clamp(0.1)),
        ("start", js.strategies.Asymmetric()),
        ("particles", 17),
    ],
)
def test_a_changed_slot_stays_the_users_and_a_lost_regime_is_announced(slot, own, budget):
    ways = default(**{slot: own}), default().replace(**{slot: own})
    for algorithm in (*ways, dataclasses.replace(default(), **{slot: own})):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            chosen = algorithm.sized(10, budget)
        assert getattr(chosen, slot) == own
        keeps = slot in ("start", "particles") or (slot in ("boundary", "limit") and budget < LONG)
        assert has_pool(chosen) == (budget == LONG and keeps)
        texts = [str(one.message) for one in caught]
        assert len(texts) == (0 if keeps or not BUDGETS[budget] else 1)
        assert all(
            f"{BUDGETS[budget]} evaluations, because you changed its {slot}" in one for one in texts
        )


@pytest.mark.parametrize("budget", BUDGETS)
def test_restating_a_value_changes_nothing(budget):
    for field in dataclasses.fields(default()):
        same = {field.name: getattr(default(), field.name)}
        for algorithm in (default(**same), default().replace(**same)):
            assert algorithm.sized(10, budget) == default().sized(10, budget)
    rounded = jax.tree.map(np.float32, default())
    assert rounded.regime_for(10, budget) is default().regime_for(10, budget)


def test_the_two_ways_that_the_warning_names_are_quiet():
    ring = js.strategies.Ring()
    assert has_pool(default().sized(10, LONG).replace(topology=ring))
    assert not has_pool(default(topology=ring, regimes=None))


def test_swept_numbers_are_not_overridden():
    with pytest.warns(UserWarning, match="changed its topology, coefficients, motion"):
        assert not has_pool(jax.tree.map(lambda leaf: 0.9 * leaf, default()))
    assert has_pool(jax.tree.map(lambda leaf: leaf, default()))
    seen = []
    with pytest.warns(UserWarning, match="traced its topology"):
        jax.eval_shape(lambda algorithm: seen.append(has_pool(algorithm)), default())
    jax.eval_shape(lambda budget: seen.append(has_pool(default(), 10, budget)), LONG)
    assert seen == [False, False]


def test_a_study_describes_a_changed_default_as_the_release_did():
    study = js.Study({"a": default(topology="ring"), "b": default()}, ["shekel_5"], max_iters=1)
    entries = study._grid.specification()["algorithms"]
    assert "regimes" not in entries["a"] and "regimes=by_budget" in entries["b"]


@pytest.fixture
def old(monkeypatch):
    monkeypatch.syspath_prepend(STORED / "v1_default")
    return importlib.import_module("written_by_version_1")


def go_on(state, values, iterations, algorithm="default"):
    for _ in range(iterations):
        points, state = js.ask(algorithm, state)
        state = js.tell(algorithm, state, values(points))
    return state


@pytest.mark.parametrize(
    "name", ["long", *(pytest.param(one, marks=pytest.mark.slow) for one in ("short", "usual"))]
)
def test_a_checkpoint_of_the_released_default_goes_on(old, name):
    path = STORED / "v1_default" / f"{name}.npz"
    state = js.load_state(path, js.init("default", old.BOX, max_evals=old.BUDGETS[name]))
    with np.load(path) as stored:
        for leaf, array in named_leaves(state).items():
            np.testing.assert_array_equal(array, stored[leaf])
    before, after = state.result, go_on(state, old.values, 20).result
    assert after.nfev == 6 * before.nfev and after.fun < before.fun / 100


def test_a_checkpoint_keeps_its_regime_whatever_the_budget_of_like(old):
    """It was saved in the loyal round of 20,000 evaluations."""
    path = STORED / "v3" / "checkpoint.npz"
    state = js.load_state(path, js.init("default", old.BOX))
    same = js.load_state(path, js.init("default", old.BOX, max_evals=LONG))
    jax.tree.map(np.testing.assert_array_equal, state, same)
    assert state.trial.memory["refine0"].pool.is_full
    with pytest.raises(ValueError, match="another algorithm"):
        js.load_state(path, js.init("inertia", old.BOX))
    with pytest.raises(ValueError, match="another algorithm"):
        js.load_state(STORED / "v1_default" / "long.npz", js.init(default(5), old.BOX, 0, LONG))


def test_a_swarm_from_before_the_distribution_goes_on_with_its_x0(tmp_path):
    def begun(algorithm):
        return js.init(algorithm, [(-5, 5)] * 12, x0=np.ones(12))

    js.save_state(tmp_path / "state.npz", swarm := begun(default(regimes=None)))
    loaded = js.load_state(tmp_path / "state.npz", begun("default"))
    np.testing.assert_equal(named_leaves(loaded), named_leaves(swarm))
    assert jax.eval_shape(lambda: js.ask("default", loaded)[0]).shape == (31, 12)


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize(("dim", "budget"), [(12, 60_000), (101, 20_000)])
def test_a_checkpoint_of_the_distribution_opens_and_goes_on(dim, budget):
    """Each was saved after 20 steps of this same search."""
    like = js.init("default", [(-5, 5)] * dim, max_evals=budget, constraints=lambda x: 1 - x.sum())
    state = js.load_state(STORED / "v3_drawn" / f"{dim}.npz", like)
    after = go_on(state, lambda x: np.sum(x**2, axis=1), 30).result
    assert (state.result.nfev, after.nfev) == (480, 1200) and after.fun < state.result.fun / 2


@pytest.mark.slow
def test_a_batch_of_widened_or_constrained_searches_is_migrated(old, tmp_path):
    def begun(name, budget, seed):
        return js.init(name, old.BOX, seed, budget, constraints="measured")

    batch = jax.vmap(lambda seed: begun("principal_axes", 300, seed))(np.arange(2))
    wide = js.init("principal_axes", old.BOX, 0, LONG)
    wide = go_on(wide, lambda x: 1e9 + old.values(x).astype(float), 1, "principal_axes")
    assert wide.is_widened
    like_batch = jax.vmap(lambda seed: begun("default", LONG, seed))(np.arange(2))
    for state, like in ((batch, like_batch), (wide, js.init("default", old.BOX, 0, LONG))):
        js.save_state(tmp_path / "state.npz", state)
        loaded = js.load_state(tmp_path / "state.npz", like)
        np.testing.assert_equal(named_leaves(loaded), named_leaves(state))


@pytest.mark.slow
def test_a_search_that_is_saved_in_a_round_goes_on_bit_for_bit(old, tmp_path):
    like = js.init("default", old.BOX)
    state = go_on(js.load_state(STORED / "v3" / "checkpoint.npz", like), old.values, 3)
    js.save_state(tmp_path / "state.npz", state)
    again = js.load_state(tmp_path / "state.npz", like)
    ends = [named_leaves(go_on(one, old.values, 5)) for one in (state, again)]
    np.testing.assert_equal(*ends)
    points, _ = jax.jit(js.ask)(default(), state)  # traced numbers do not change its regime
    np.testing.assert_allclose(points, js.ask("default", state)[0], atol=1e-5)


@pytest.mark.slow
def test_a_study_of_the_released_default_never_mixes_trials(old, tmp_path):
    folder = shutil.copytree(STORED / "v1_default" / "study", tmp_path / "study")
    before, after = js.load(folder), old.study().run(folder)
    xr.testing.assert_equal(after, old.study().run())
    kept = js.load(folder, earlier=True).sel(algorithm="default@1")
    np.testing.assert_array_equal(kept.x, before.x.sel(algorithm="default"))
    assert (after.x != before.x).sel(algorithm="default").any()


def test_principal_axes_takes_over_the_trials_of_the_released_default(old, tmp_path):
    folder = shutil.copytree(STORED / "v1_default" / "study", tmp_path / "study")
    before, pieces = js.load(folder), sorted((folder / "pieces").iterdir())
    xr.testing.assert_equal(old.study("principal_axes").run(folder), before)
    assert sorted((folder / "pieces").iterdir()) == pieces
