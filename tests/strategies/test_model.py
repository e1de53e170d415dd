"""The quadratic model, and the motion that it guides."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder, context_of, swarm_of

import jaxswarm as js
from jaxswarm.compiler.options import calls_lapack, can_share_cores
from jaxswarm.engine.score import Score
from jaxswarm.strategies import ModelGuided
from jaxswarm.strategies.motion.quadratic import fit

DIM, ROWS = 3, 24
BOX = [(-5.0, 5.0)] * DIM
LEAST = np.array([1.0, -2.0, 0.5])
SKEW = np.array([[1.0, 0.9, 0.0], [0.0, 3.0, -2.0], [0.5, 0.0, 10.0]])
POINTS = np.random.default_rng(0).uniform(-3, 3, (ROWS, DIM))


def valley(x):
    return (((x - LEAST.reshape((1,) * (x.ndim - 1) + (DIM,))) @ SKEW) ** 2).sum(axis=-1)


def guided(algorithm, **options):
    return algorithm.replace(motion=ModelGuided(algorithm.motion, **options))


@jax.jit
def _fitted(points, values, radius):
    model, exists = fit(points, values, crossed=True)
    return model, exists, model.least_within(radius)


def fitted(values, points=POINTS, count=ROWS, radius=1e3):
    values = np.where(np.arange(ROWS) < count, values, np.inf)
    order = np.argsort(values)
    return jax.device_get(_fitted(points[order], values[order], radius))


def test_it_finds_the_least_point_of_a_quadratic(precision):
    _, exists, least = fitted(valley(POINTS) - 7)
    assert exists
    np.testing.assert_allclose(least, LEAST, atol=2e-2 if precision == "float32" else 1e-6)


@pytest.mark.usefixtures("float64")
class TestFit:
    def test_it_is_linear_then_diagonal_then_full(self):
        assert not fitted(valley(POINTS), count=4)[1]
        entries = [
            np.count_nonzero(fitted(valley(POINTS), count=n)[0].curvature) for n in (5, 8, 12)
        ]
        assert entries == [0, 3, 9]
        separable = ((POINTS - LEAST) ** 2) @ [1, 10, 100]
        np.testing.assert_allclose(fitted(separable, count=9)[2], LEAST, atol=1e-4)

    @pytest.mark.parametrize(("unit", "height"), [(1e-170, 1e-300), (1e170, 1e304)])
    def test_units_do_not_matter(self, unit, height):
        least = fitted(height * valley(POINTS), unit * POINTS)[2]
        np.testing.assert_allclose(least / unit, LEAST, atol=1e-6)

    def test_a_cone_is_fitted_as_its_square(self):
        points = np.vstack([LEAST + 1e-4, POINTS[1:]])
        np.testing.assert_allclose(fitted(np.sqrt(valley(points)), points)[2], LEAST, atol=1e-2)

    @pytest.mark.parametrize("sign", [1, -1])
    def test_no_point_of_the_trust_region_is_much_better(self, sign):
        model, _, least = fitted(sign * valley(POINTS), radius=0.2)
        directions = np.random.default_rng(1).normal(size=(2000, DIM))
        sphere = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        reach = np.linalg.norm((least - model.centre) @ model.whitening)
        rivals = model.centre + reach * sphere @ model.colouring
        assert 0.1 < reach <= 0.2
        assert sign * valley(least) <= (sign * valley(rivals)).min() + 1e-6

    def test_values_that_are_not_finite_are_ignored(self):
        values = np.r_[np.nan, np.inf, -np.inf, valley(POINTS[3:])]
        np.testing.assert_allclose(fitted(values)[2], LEAST, atol=1e-6)

    def test_a_fixed_coordinate_stays(self):
        points = np.c_[POINTS[:, :2], np.full(ROWS, 0.5)]
        least = fitted(valley(points), points)[2]
        np.testing.assert_allclose(least, LEAST, atol=1e-6)
        assert least[2] == 0.5

    @pytest.mark.parametrize("value", [3.0, np.inf])
    def test_a_plateau_gives_no_model(self, value):
        _, exists, least = fitted(np.full(ROWS, value))
        assert not exists and np.isfinite(least).all()


@jax.jit
def _updated(memory, positions, values, violations):
    swarm = swarm_of(positions, values)
    particles = swarm.particles.replace(score=Score(values, violations))
    context, motion = (
        context_of(swarm.replace(particles=particles)),
        guided(js.algorithms.inertia()).motion,
    )
    return motion.update(context._replace(memory=memory or motion.init(context)))


def knowledge_after(*batches):
    memory = None
    for positions, values, *violations in batches:
        violations = violations[0] if violations else np.zeros(len(values))
        memory = _updated(memory, positions, values, violations)
    return jax.device_get(memory.knowledge)


@pytest.mark.usefixtures("float64")
class TestTrust:
    first = POINTS[:12], valley(POINTS[:12])
    later = POINTS[12:]

    def test_it_follows_the_ranking_of_new_points(self):
        assert knowledge_after(self.first).trust == 0.5
        right = knowledge_after(self.first, (self.later, valley(self.later)))
        assert right.trust == 0.625 and right.proposer >= 0
        assert knowledge_after(self.first, (self.later, 1e6 - valley(self.later))).trust == 0.125

    def test_a_model_that_constraints_contradict_proposes_nothing(self):
        def batch(points):
            return points, valley(points), 1 / valley(points)

        known = knowledge_after(self.first, batch(self.later), batch(0.9 * self.later))
        assert known.exists and known.trust < 0 and known.proposer == -1

    def test_a_particle_that_was_not_evaluated_teaches_nothing(self):
        moved_unscored = self.later, self.first[1]
        outside = self.later + 20, valley(self.later)
        known = knowledge_after(self.first, moved_unscored, outside)
        assert known.trust == 0.5 and np.isfinite(known.points.score.value).sum() == 12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["standard_2007", "apso", "cso"])
def test_it_helps_any_preset(name, float64):
    """Their particles fly out of the box, move one at a time, and rest."""
    alone = getattr(js.algorithms, name)(particles=10)
    plain, helped = (
        np.median(js.minimize(valley, BOX, one, max_evals=300, trials=5).fun)
        for one in (alone, guided(alone))
    )
    assert helped < 1e-8 < 1e-4 < plain


@pytest.mark.slow
def test_in_many_dimensions_and_for_fronts_it_is_the_motion_alone():
    alone = js.algorithms.inertia(10)
    found = [
        js.minimize(valley, BOX, one, max_evals=200).x
        for one in (alone, guided(alone, most_dims=2))
    ]
    np.testing.assert_array_equal(*found)
    state = jax.eval_shape(lambda: js.init(guided(js.algorithms.smpso()), BOX))
    assert state.trial.memory["motion"].knowledge is None


def test_memory_is_linear_in_many_dimensions():
    algorithm = guided(js.algorithms.principal_axes(10))
    state = jax.eval_shape(lambda: js.init(algorithm, js.Box(np.zeros(10_000), np.ones(10_000))))
    assert max(leaf.size for leaf in jax.tree.leaves(state)) == 10 * 10_000


def test_batches_can_run_side_by_side():
    batch = np.stack([POINTS] * 2), np.stack([valley(POINTS)] * 2), np.ones(2)
    jaxpr = jax.make_jaxpr(jax.vmap(_fitted))(*batch).jaxpr
    assert calls_lapack(jaxpr) and can_share_cores(jaxpr)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"motion": js.algorithms.inertia()}, "takes the motion that it guides"),
        ({"candidates": 0}, "candidates must be a whole number"),
        ({"radius": -1}, "radius must be at least 0"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ModelGuided(**{"motion": js.strategies.Canonical()} | options)


@pytest.mark.slow
def test_a_broken_motion_is_noticed_inside_it():
    class Broken(js.strategies.Motion):
        def __call__(self, particle, guide, weights, context):
            return jnp.where(context.iteration > 3, jnp.nan, guide - particle.position)

    result = js.minimize(valley, BOX, guided(js.algorithms.inertia(10, motion=Broken())))
    assert result.status == js.Status.INVALID_ALGORITHM


def test_default_has_a_model_only_for_a_short_budget_in_few_dimensions():
    def has_model(dim, budget):
        return isinstance(js.algorithms.default().sized(dim, budget).motion, ModelGuided)

    assert all(has_model(*one) for one in ((1, 50), (2, 2000), (10, 10_000), (50, 10_000)))
    assert not any(has_model(*one) for one in ((2, 2001), (5, 10_000), (20, 10_001), (51, 100)))


@pytest.mark.usefixtures("float64")
class TestDefault:
    solve = staticmethod(functools.partial(js.minimize, bounds=BOX, max_evals=150))

    def test_with_a_host_function_that_has_holes(self):
        function = Recorder(lambda x: np.nan if x[0] > 3 else np.inf if x[1] > 3 else valley(x))
        result = self.solve(js.host(function))
        assert result.fun < 1e-10 and len(function.points) == result.nfev == 150

    @pytest.mark.slow
    def test_under_jit_and_vmap(self):
        found = jax.jit(jax.vmap(lambda seed: self.solve(valley, seed=seed).fun))(np.arange(4))
        assert (found < 1e-10).all()

    @pytest.mark.slow
    def test_through_ask_and_tell(self):
        state = js.init("default", BOX, max_evals=150)
        while not state.done:
            points, state = js.ask("default", state)
            state = js.tell("default", state, valley(np.asarray(points)))
        assert state.result.fun < 1e-10

    @pytest.mark.slow
    def test_at_a_binding_constraint(self):
        """The point of x + y + z <= 0 that is nearest to (1, 1, 1) is the origin."""
        limit = {"type": "ineq", "fun": lambda x: -x.sum()}
        result = self.solve(lambda x: jnp.sum((x - 1) ** 2), constraints=limit, max_evals=1500)
        assert result.success and result.fun == pytest.approx(3, abs=1e-4)
