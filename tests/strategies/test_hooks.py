"""A user's strategy has the powers of `DiscreteMoves` and `WarmStart`, and reads others' memory."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder, sphere

import jaxswarm as js
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.strategies import Hooks, Intervention, Motion, Restart
from jaxswarm.study.jobs import JobMaker

BOX = [(-5, 4)] * 3
inertia = js.algorithms.inertia


class Tally(Hooks):
    """Sorts each point, skips the odd particles, and adds up what was evaluated."""

    most: float = np.inf

    def begin(self, context, setup):
        return {"count": 0, "sum": 0.0, "given": 0 if setup.x0 is None else len(setup.x0)}

    def after_move(self, particles, wanted, context):
        beyond = 3 * particles.position.sort(axis=1)  # the step brings it back into the box
        return particles.replace(position=beyond), context.index % 2 == 0

    def after_evaluation(self, particles, score, evaluated, context):
        old = context.memory
        total = old["sum"] + jnp.where(evaluated, score.value, 0).sum()
        return old | {"count": old["count"] + evaluated.sum(), "sum": total}

    def stops(self, context):
        return context.memory["count"] >= self.most


@pytest.mark.parametrize(
    ("slot", "order"), [("refine", "synchronous"), ("discrete", "asynchronous")]
)
def test_hooks_see_and_steer_every_evaluation(slot, order):
    function, record = Recorder(lambda x: x @ x), js.Record(2, memory=True)
    algorithm = inertia(6, order=order, **{slot: Tally(30.0)})
    result = js.minimize(js.host(function), BOX, algorithm, x0=np.zeros((2, 3)), history=record)
    points, memory = (
        np.array(function.points),
        result.history.memory[slot + "0" * (slot == "refine")],
    )
    assert (np.diff(points) >= 0).all() and points.min() == -5 and points.max() == 4
    assert len(points) == result.nfev == memory["count"][-1] == 30 and result.nit == 9
    assert memory["sum"][-1] == pytest.approx(sum(function.values)) and memory["given"][-1] == 2
    assert result.status == js.Status.STOPPED


def test_their_memory_survives_restarts_and_checkpoints(tmp_path):
    algorithm = inertia(6, refine=Restart(patience=1), warm_start=Tally())
    state = like = js.init(algorithm, BOX, max_evals=24)
    for _ in range(10):  # two more than the budget allows
        points, state = js.ask(algorithm, state)
        js.save_state(tmp_path / "state.npz", js.tell(algorithm, state, np.ones(len(points))))
        state = js.load_state(tmp_path / "state.npz", like)
    assert state.done and state.trial.memory["warm_start"]["sum"] == 24


class Idle(Hooks):
    def after_move(self, particles, wanted, context):
        return particles, context.iteration < 1

    def pauses(self, context):
        return context.iteration >= 3

    def init(self, context):
        return 0

    def update(self, context):
        return context.memory + 1


def test_a_pause_stops_updates_and_a_swarm_that_is_never_evaluated_ends():
    record = js.Record(2, memory=True)
    result = js.minimize(sphere, BOX, inertia(4, refine=Idle()), max_evals=99, history=record)
    assert (result.status, result.nfev) == (js.Status.STALLED, 8)
    assert result.history.memory["refine0"][-1] == 3


def test_span_decides_xtol_unless_the_hooks_do_not_apply():
    class Collapsed(Hooks):
        on: bool = js.strategies.static()

        def applies(self, memory):
            return self.on

        def span(self, usual, context):
            return 0.0

    def run(*refine):
        return js.minimize(sphere, BOX, inertia(4, refine=refine), max_iters=9, xtol=1e-9)

    assert run(Collapsed(True)).nit == 1
    chex.assert_trees_all_equal(run(Collapsed(False)), run())


def traced(algorithm):
    return jax.eval_shape(lambda: js.minimize(sphere, BOX, algorithm, xtol=0.1))


@pytest.mark.parametrize(
    ("method", "returns", "message"),
    [
        ("after_move", lambda particles, *_: particles, r"\(particles, wanted\)"),
        ("after_move", lambda particles, *_: (particles.position, True), "the particle"),
        ("after_move", lambda particles, *_: (particles, jnp.ones(3, bool)), r"bool\[4\]"),
        ("after_evaluation", lambda *_: 1.0, "has no init"),
        ("stops", lambda context: None, "one bool"),
        ("pauses", lambda context: jnp.ones(2, bool), "one bool"),
        ("span", lambda *_: jnp.ones(2), "one number"),
    ],
)
def test_a_mistake_is_named(method, returns, message):
    mine = type("Mine", (Hooks,), {method: lambda self, *given: returns(*given)})
    with pytest.raises((TypeError, ValueError), match=f"Mine.{method}.*{message}"):
        traced(inertia(4, refine=mine()))


class Breeding(Intervention):
    """Each exemplar is halfway from a personal best to the leader, if that beats the last one."""

    def init(self, context):
        return context.swarm.particles.best

    def __call__(self, editor, context):
        swarm, old = editor.swarm, context.memory
        new = editor.evaluate((swarm.particles.best.position + swarm.leader.position[None]) / 2)
        wins = new.score.beats(old.score)
        keep = lambda a, b: jnp.where(wins.reshape(-1, *[1] * (a.ndim - 1)), a, b)  # noqa: E731
        editor.remember(jax.tree.map(keep, new, old))


class ToExemplar(Motion):
    source: object = js.strategies.static(default=Breeding)

    def __call__(self, particle, guide, weights, context):
        return context.memory_of(self.source).position[context.index] - particle.position


@pytest.mark.parametrize("order", ["synchronous", "asynchronous"])
def test_a_motion_reads_what_an_intervention_bred_in_the_same_iteration(order):
    algorithm = inertia(4, motion=ToExemplar(), refine=Breeding(), vmax=None, order=order)
    record = js.Record(positions=True, memory=True)
    history = js.minimize(sphere, BOX, algorithm, max_iters=3, history=record).history
    exemplars = history.memory["refine0"].position
    np.testing.assert_allclose(history.positions, exemplars, atol=1e-6)
    assert (exemplars[1] != exemplars[0]).any()


def test_memory_of_says_what_it_cannot_find():
    class Early(Motion):
        def init(self, context):
            return context.memory_of("topology")

    for source, refine, count in (
        (Breeding, (), 0),
        ("refnie", (), 0),
        (Breeding, [Breeding()] * 2, 2),
    ):
        with pytest.raises(ValueError, match=f"fits {count} of .* motion=ToExemplar"):
            traced(inertia(4, motion=ToExemplar(source), refine=refine))
    with pytest.raises(ValueError, match="cannot be used in init"):
        traced(inertia(4, motion=Early()))


def test_a_stored_study_sees_an_edit_of_hooks_for_discrete_variables(tmp_path):
    def best(value):
        class Fixed(Hooks):
            span: float = 1.0  # a field, and no hook

            def begin(self, context, setup):
                return setup.variables.whole

            def after_move(self, particles, wanted, context):
                position = jnp.where(context.memory[None], value, particles.position)
                return particles.replace(position=position), wanted

        problem = js.problems.define(sphere, [js.Integer(0, 9)])
        return (
            js.Study({"a": inertia(2, refine=Fixed())}, [problem], 1, 4).run(tmp_path).best.item()
        )

    assert [best(2.0), best(3.0)] == [4, 9]


def test_a_warm_start_does_not_part_discrete_problems_from_the_others():
    """Stored pieces may hold both kinds."""
    problems = [
        js.problems.define(sphere, [one], name=str(one)) for one in (js.Integer(0, 9), (0, 1))
    ]
    study = js.Study({"a": inertia(2, warm_start=js.strategies.WarmStart())}, problems)
    assert len(JobMaker(study._grid, HostCalls()).job(problems, [("a", 0)]).objectives) == 2
