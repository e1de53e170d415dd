"""The engine's promises hold whatever a user's intervention does."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import Recorder, context_of, sphere, swarm_of

import jaxswarm as js
from jaxswarm.engine.editor import intervene
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Tools
from jaxswarm.engine.state import Point, State
from jaxswarm.strategies import Intervention, Linear, Refine, read_schedule

BOUNDS = [(-1, 1)] * 2


def doing(call, base=Intervention, **members):
    return type("Mine", (base,), {"__call__": lambda self, *given: call(*given)} | members)()


class Reckless(Intervention):
    """Asks for illegal points, throws the best away, and makes up a score."""

    def __call__(self, editor, context):
        wild = (0.8 * context.random.normal((7, 2))).at[0].set(jnp.array([jnp.nan, jnp.inf]))
        found = editor.evaluate(wild, where=jnp.arange(7) != 3)
        editor.evaluate(editor.swarm.record.position * 0.9 + 0.03)
        editor.replace_particles(wild[:4] * 100, velocity=jnp.full((4, 2), jnp.nan).at[0].set(0))
        editor.replace_bests(found.take(found.score.argworst()))
        forged = found.replace(score=found.score.replace(value=jnp.full(7, -1e9)))
        editor.replace_bests(forged.take(jnp.arange(4)), where=jnp.arange(4) == 1)

    def resting(self, context):
        return context.random.uniform() < 0.5


def distance(x):
    return float(np.sum((x - 0.3) ** 2))


def reckless(function, trials=None, slots=(), **options):
    algorithm = js.algorithms.inertia(4, **{"refine": Reckless()} | dict(slots))
    return js.minimize(js.host(function), BOUNDS, algorithm, trials=trials, **options)


def test_the_box_the_budget_and_the_best_are_kept():
    for max_evals in (1, 4, 5, 10, 11, 12, 97):
        function = Recorder(distance)
        result = reckless(function, max_evals=max_evals)
        assert len(function.points) == result.nfev == max_evals
        assert np.abs(function.points).max() <= 1
        np.testing.assert_array_equal(result.x, function.points[np.argmin(function.values)])
        assert result.fun == pytest.approx(min(function.values))


@pytest.mark.slow
def test_an_ended_trial_is_left_alone():
    function = Recorder(distance)
    slots = {"order": "asynchronous", "boundary": "fly"}
    result = reckless(function, 4, slots, max_iters=60, target=1e-3, history=True)
    assert len(set(result.nit.tolist())) > 1 and result.success.all()
    assert len(function.points) == result.nfev.sum() and np.abs(function.points).max() <= 1
    for trial, last in enumerate(result.nit):
        assert (result.history.fun[trial, last:] == result.fun[trial]).all()
        assert (result.history.nfev[trial, last:] == result.nfev[trial]).all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ineq", "eq"])
def test_the_result_is_the_best_by_the_order_of_constraints(kind):
    function = Recorder(distance)
    constraint = {"type": kind, "fun": lambda x: jnp.minimum(-x[0] - 0.5, 0)}
    slots = {"refine": (js.strategies.Restart(patience=2), Reckless())}
    result = reckless(function, None, slots, max_evals=300, constraints=constraint)
    feasible = [v for x, v in zip(function.points, function.values, strict=True) if x[0] <= -0.5]
    assert min(function.values) < result.fun == pytest.approx(min(feasible))
    assert result.violation == 0 and result.nfev == len(function.points) == 300


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_in_a_study():
    problems = [js.problems.get(name, 2) for name in ("sphere", "rastrigin")]
    algorithms = {"mine": js.algorithms.inertia(4, refine=Reckless())}
    data = js.Study(algorithms, problems, trials=3, max_evals=101).run()
    assert (data.nfev == 101).all()
    for problem, x, best in zip(problems, data.x[0].values, data.best[0].values, strict=True):
        np.testing.assert_allclose(jax.vmap(problem)(x), best, rtol=1e-4, atol=1e-4)


def edited(call, active=True):
    """Three particles with the values 1, 2 and 3, after an intervention."""
    swarm = swarm_of([[1, 1], [2, 2], [3, 3]], [1, 2, 3], velocities=np.ones((3, 2)))
    context = context_of(swarm, memory=jnp.zeros(()))
    state = State(swarm, {"slot": context.memory}, None, context.bounds, None, None, None)
    tools = Tools(jnp.array(active), None, None, None)
    return intervene(doing(call), "slot", state, tools, context)


def points(values):
    return Point(jnp.array([[4.0, 4], [5, 5], [6, 6]]), Score(jnp.array(values)))


def test_a_replaced_particle_keeps_the_better_personal_best():
    where = [True, False, True]
    swarm = edited(lambda e, c: e.replace_particles(points([7, 1.5, 1.5]), where, [0, 9])).swarm
    assert swarm.particles.position[:, 0].tolist() == [4, 2, 6]
    assert swarm.particles.score.value.tolist() == [7, 2, 1.5]
    assert swarm.particles.best.position[:, 0].tolist() == [1, 2, 6]
    assert swarm.particles.velocity.tolist() == [[0, 9], [1, 1], [0, 9]]


def test_a_bare_position_is_confined_and_changes_no_score():
    particles = edited(lambda e, c: e.replace_particles([99, 0])).swarm.particles
    assert particles.position.tolist() == [[10, 0]] * 3 and (particles.velocity == 1).all()
    assert particles.score.value.tolist() == particles.best.score.value.tolist() == [1, 2, 3]


def test_worse_bests_change_the_leader_and_not_the_record():
    swarm = edited(lambda e, c: e.replace_bests(points([7.0, 0.5, 4]))).swarm
    assert swarm.particles.best.score.value.tolist() == [7, np.inf, 4]  # nothing gave 0.5
    assert swarm.leader.position.tolist() == [6, 6] and swarm.record.position.tolist() == [1, 1]


@pytest.mark.parametrize("active", [True, False])
def test_remember(active):
    assert edited(lambda e, c: e.remember(5), active).memory["slot"] == 5 * active


class Shrink(Intervention):
    needs_objective = False

    def resting(self, context):
        return context.index >= 4 - context.iteration


def test_resting_particles_stay_and_cost_nothing_in_ask_and_tell():
    algorithm = js.algorithms.inertia(4, refine=Shrink(), start=js.strategies.Symmetric(0.1))
    state, last = js.init(algorithm, BOUNDS, max_evals=100), np.inf
    for moving in (4, 4, 3, 2, 1, 0):
        x, state = js.ask(algorithm, state)
        assert state.wanted.tolist() == [index < moving for index in range(4)]
        assert (x != last).any(axis=1).tolist() == state.wanted.tolist()
        state, last = js.tell(algorithm, state, np.sum(np.array(x) ** 2, axis=1)), x
    assert state.result.nfev == 14


def test_a_swarm_that_rests_for_ever_ends():
    result = js.minimize(sphere, BOUNDS, js.algorithms.inertia(4, refine=Shrink()), max_evals=100)
    assert result.status == js.Status.STALLED and result.nfev == 14


@pytest.mark.slow
def test_a_boundary_rule_cannot_let_the_objective_see_outside():
    function, leaky = Recorder(np.sum), doing(lambda p, c: p, js.strategies.Boundary)
    js.minimize(js.host(function), BOUNDS, js.algorithms.inertia(4, boundary=leaky), max_iters=20)
    assert np.min(function.points) == -1


@pytest.mark.slow
def test_a_refinement_with_the_private_signature_still_works():
    def call(state, tools, context):
        state, score, _ = tools.evaluate(state, jnp.zeros((1, 2)), tools.active)
        leader = state.swarm.leader.or_better(Point(jnp.zeros((1, 2)), score).best())
        return state.replace(swarm=state.swarm.replace(leader=leader))

    algorithm = js.algorithms.inertia(4, refine=doing(call, Refine))
    result = js.minimize(sphere, BOUNDS, algorithm, max_iters=2)
    assert (result.fun, result.nfev) == (0, 14)


def positions(editor):
    return editor.swarm.particles.position


MISTAKES = [
    (doing(lambda e, c: e.swarm), r"Mine.__call__ returned a Swarm; it must return nothing"),
    (
        doing(None, Refine, __call__=lambda s, e, c: None),
        r"Mine.__call__ does not take.*subclass Intervention",
    ),
    (type("Mine", (Intervention,), {})(), r"Mine must define __call__\(self, editor, context\)"),
    (doing(lambda e, c: e.evaluate(positions(e).T)), r"evaluate with float32\[2, 4\].*\[n, 2\]"),
    (doing(lambda e, c: e.evaluate(e.swarm.leader)), r"Mine called editor.evaluate with a Point"),
    (doing(lambda e, c: e.evaluate([0, 0]), needs_objective=False), r"Mine.*needs_objective"),
    (doing(lambda e, c: e.evaluate(positions(e), [True] * 3)), r"where=list.*bool\[4\]"),
    (doing(lambda e, c: e.replace_particles(0.0, where=2)), r"where=2.*jnp.arange\(4\) == i"),
    (doing(lambda e, c: e.replace_particles(positions(e)[:3])), r"float32\[3, 2\].*\[4, 2\]"),
    (doing(lambda e, c: e.replace_particles(0, velocity=np.ones(4))), r"velocity float64\[4\]"),
    (doing(lambda e, c: e.replace_bests(positions(e))), r"replace_bests .*scored points"),
    (doing(lambda e, c: e.replace_bests(e.swarm.leader.replace(score=0))), r"Mine.*a score that"),
    (doing(lambda e, c: e.remember(1)), r"Mine.*remember.*Mine has no init"),
    (doing(lambda e, c: e.remember(positions(e)), init=lambda s, c: 0.0), r"Mine.*shape of memory"),
    (doing(lambda e, c: jax.vmap(e.evaluate)(positions(e))), r"Mine called .* inside vmap"),
    (
        doing(
            lambda e, c: jax.lax.cond(c.progress > 0, lambda: e.replace_particles(0), lambda: None)
        ),
        r"Mine called editor.replace_particles inside .*where=",
    ),
    (doing(lambda e, c: None, resting=lambda s, c: np.ones(4, bool)), r"Mine.resting returned"),
]


@pytest.mark.parametrize(("refine", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_named(refine, message):
    algorithm = js.algorithms.inertia(4, refine=refine)
    with pytest.raises((TypeError, ValueError, NotImplementedError), match=message):
        jax.eval_shape(lambda: js.minimize(sphere, BOUNDS, algorithm).x)


@pytest.mark.parametrize(
    ("given", "value"),
    [
        (2, 2),
        (Linear(1, 5), 2),
        ("h1", 0.5625),
        (lambda progress: 8 * progress, 2),
        (optax.linear_schedule(0, 10, 10), 3),
    ],
)
def test_every_form_of_schedule_is_read(given, value):
    context = context_of(swarm_of([[0.0]]), progress=0.25, iteration=3)
    assert read_schedule(given, context) == pytest.approx(value)
