"""The parts of the swarms for several objectives, against plain loops and steps worked by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Scripted, context_of, swarm_of
from hypothesis import given
from hypothesis import strategies as draw

from jaxswarm.engine.archive import admit
from jaxswarm.engine.pytree import take
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Archive, Point
from jaxswarm.strategies.archive import Crowding, LeastLoss, Spacing
from jaxswarm.strategies.boundary.mutation import MutationByThirds, PolynomialMutation
from jaxswarm.strategies.fronts import (
    AngleContest,
    FrontTournament,
    RandomWeights,
    Survival,
    front_ranks,
)

pytestmark = pytest.mark.usefixtures("float64")


def crowding(points):
    total = np.zeros(len(points))
    for column in points.T:
        order = np.argsort(column)
        total[order] += [np.inf, *(column[order[2:]] - column[order[:-2]]), np.inf]
    return [(one,) for one in total]


def spacing(points):
    return [tuple(np.sort(np.linalg.norm(points - one, axis=1))[1:3]) for one in points]


def least_loss(points):
    """The hypervolume that is lost without each point."""
    if points.shape[1] > 2:
        return near_dominance(points)

    def volume(rows):
        x, y = rows[np.argsort(rows[:, 0])].T
        return np.sum(np.diff([*x, 1e3]) * (1e3 - y))

    return [(volume(points) - volume(np.delete(points, i, 0)),) for i in range(len(points))]


def near_dominance(points):
    return [(np.sort(np.linalg.norm(np.maximum(points - one, 0), axis=1))[1],) for one in points]


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    ("rule", "merit"),
    [(Crowding(), crowding), (Spacing(), spacing), (LeastLoss(), least_loss)],
)
def test_thinning_against_a_loop(rule, merit, count):
    thin = jax.jit(rule.__call__)
    for seed in range(10):
        random = np.random.default_rng(seed)
        values = random.dirichlet(np.ones(count), 30) ** 2 * 10.0 ** np.arange(count)
        kept = random.random(30) < 0.8
        scaled = (values - values[kept].min(0)) / np.ptp(values[kept], axis=0)
        left = np.flatnonzero(kept).tolist()
        waiting = []
        if type(rule) is Crowding or (
            merit is least_loss and count == 2
        ):  # as jMetal does: one comes in, and one leaves
            left, waiting = left[:10], left[10:]
        while waiting or len(left) > 10:
            left, waiting = left + waiting[:1], waiting[1:]
            merits = merit(scaled[left])
            left.pop(merits.index(min(merits)))
        assert np.flatnonzero(thin(values, kept, 10)).tolist() == left


@jax.jit
def admitted(values, violations):
    seen = Point(values, Score.of_several(values, violations))
    return admit(Archive(Point(values, seen.score.worst())), seen, Crowding()), front_ranks(
        seen.score, 12
    )


VALUE = draw.sampled_from([0.0, 1.0, 2.0, 3.0, -1e308, 1e308, np.nan, np.inf, -np.inf])


@given(
    draw.lists(
        draw.tuples(VALUE, VALUE, draw.sampled_from([0.0, 0.0, 1.0, 2.0])), min_size=12, max_size=12
    )
)
def test_the_archive_holds_each_undominated_point_once(rows):
    finite = [row for row in rows if np.isfinite(row).all()]
    least = min((row[2] for row in finite), default=0)
    usable = {row[:2] for row in finite if row[2] == least}
    expected = {a for a in usable if not any(b != a and np.less_equal(b, a).all() for b in usable)}
    archive, ranks = jax.device_get(admitted(np.array(rows)[:, :2], np.array(rows)[:, 2]))
    assert sorted(map(tuple, archive.points.position[archive.valid])) == sorted(expected)
    first = {row[:2] for row, rank in zip(rows, ranks, strict=True) if rank == 0}
    assert first == expected or not finite


def with_objectives(values):
    swarm = swarm_of(np.arange(len(values))[:, None])
    score = Score.of_several(jnp.array(values, float))
    points = Point(swarm.particles.position, score)
    return swarm.replace(
        particles=swarm.particles.replace(score=score, best=points), front=Archive(points)
    )


def test_the_less_crowded_of_two_leads():
    swarm, topology = with_objectives([[0, 10], [1, 9], [2, 8], [10, 0]]), FrontTournament()
    memory = topology.update(context_of(swarm))
    np.testing.assert_allclose(memory, [np.inf, 0.4, 1.8, np.inf])
    for pair, winner in (([1, 2], 2), ([2, 1], 2), ([2, 3], 3)):
        assert (
            topology(take(swarm.particles, 0), context_of(swarm, memory, Scripted(pair))) == winner
        )


def test_smpsos_constriction_is_negative_above_four():
    weights, swarm = RandomWeights((0.1, 0.1), (1.5, 2.5), constricted=True), swarm_of([[0.0]])
    for u, expected in ((0.25, [0.1, 1.75, 1.75]), (0.75, [-0.05, -1.125, -1.125])):
        np.testing.assert_allclose(weights(None, context_of(swarm, random=Scripted(u))), expected)


def test_the_elite_at_the_smaller_angle_leads():
    swarm, topology = with_objectives([[9, 2], [1, 5], [5, 1], [2, 9]]), AngleContest()
    elite = topology.update(context_of(swarm, jnp.zeros(2, int)))
    assert sorted(elite.tolist()) == [1, 2]
    for index, winner in ((0, 2), (3, 1)):
        context = context_of(swarm, elite, Scripted(0, 0))
        assert topology(take(swarm.particles, index), context) == winner


def test_whole_fronts_survive_and_the_last_is_thinned():
    parents = with_objectives([[0, 0], [1, 9], [5, 5], [9, 9]]).particles
    children = with_objectives([[1.5, 8.5], [9, 1], [np.nan, 0], [6, 6]])
    survivors = Survival().update(context_of(children, parents))
    assert survivors.score.objectives.tolist() == [[0, 0], [1, 9], [5, 5], [9, 1]]


def mutated(rule, index, *draws, progress=0.0):
    swarm = swarm_of([[5.0, 5.0]])
    context = context_of(swarm, None, Scripted([0.4, 0.6], *draws), progress, index=index)
    return rule(take(swarm.particles, 0), context).position


def test_mutations_by_hand():
    down = 5 + 20 * ((0.2 + 0.8 * 0.25**21) ** (1 / 21) - 1)
    up = 5 + 20 * (1 - (0.2 + 0.8 * 0.75**21) ** (1 / 21))
    np.testing.assert_allclose(mutated(PolynomialMutation(every=6), 6, 0.1), [down, 5])
    np.testing.assert_allclose(mutated(PolynomialMutation(every=6), 0, 0.9), [up, 5])
    np.testing.assert_allclose(mutated(PolynomialMutation(every=6), 5, 0.9), [5, 5])
    for index, expected in enumerate([5 + 5 * (1 - 0.25**0.5), 5 - 0.3 * 10, 5]):
        position = mutated(MutationByThirds(), index, 0.2, 0.25, progress=0.75)
        np.testing.assert_allclose(position, [expected, 5])
