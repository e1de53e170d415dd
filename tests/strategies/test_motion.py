"""One step of each rule of motion, and of each way to choose a guide, worked by hand."""

import numpy as np
import pytest
from helpers import Scripted, context_of, swarm_of

from jaxswarm import strategies
from jaxswarm.engine.pytree import take
from jaxswarm.strategies import Weights

pytestmark = pytest.mark.usefixtures("float64")


def pair():
    """Particle 0 has x = (1, 2), v = (1, -1) and p = (3, 2). The leader is (1, 6)."""
    return swarm_of([[1, 2], [5, 0]], [9, 9], [[3, 2], [1, 6]], [2, 1], [[1, -1], [0, 0]])


@pytest.mark.parametrize(
    ("motion", "draws", "velocity"),
    [  # with w = 0.5, c1 = 2, c2 = 3
        (strategies.Canonical(), (0.25, 0.5), [1.5, 5.5]),
        (strategies.Direct(), (), [0.5, 11.5]),
        (strategies.Simplified(), (0.25, 0.5), [0.5, 5]),  # to (1.5, 7)
        (strategies.Blended(), (0.25, 0.5), [0, -6]),  # toward (2, 4) and (1, -2)
        (strategies.Competitive(), (0.25, 0.5, 0.75), [3.125, 4.375]),  # the mean is (3, 1)
        (strategies.Gaussian(), ([0.5, -1],), [2, -2]),
        # G - x = (4, 12) / 3, of length sqrt(160) / 3; half of it along (0.6, 0.8)
        (
            strategies.Hypersphere(),
            ([3, 4], 0.5),
            [0.5 + 4 / 3 + 0.1 * 160**0.5, 3.5 + 0.4 * 160**0.5 / 3],
        ),
    ],
)
def test_motions(motion, draws, velocity):
    swarm = pair()
    context = context_of(swarm, motion.init(context_of(swarm)), Scripted(*draws), index=0)
    found = motion(take(swarm.particles, 0), swarm.leader.position, Weights(0.5, 2, 3), context)
    np.testing.assert_allclose(found, velocity)


def test_spso_2011_leaves_out_a_guide_that_is_the_particles_own():
    particle = take(pair().particles, 0)
    context = context_of(pair(), random=Scripted([0, 1], 0.5))
    found = strategies.Hypersphere()(particle, particle.best.position, Weights(0.5, 2, 3), context)
    np.testing.assert_allclose(found, [0.5 + 2, -0.5 + 1])


def test_one_factor_for_each_particle_keeps_the_pull_on_its_line():
    swarm = swarm_of([[0, 0, 0]])
    found = strategies.Canonical(per_coordinate=False)(
        take(swarm.particles, 0), np.array([1.0, 2, 4]), Weights(0, 1, 1), context_of(swarm)
    )
    np.testing.assert_allclose(found, found[0] * np.array([1, 2, 4]))
    assert found[0] > 0


def test_fully_informed_pulls_toward_both_neighbours_and_not_itself():
    swarm = swarm_of([[1], [0], [0], [0]], bests=[[100], [5], [100], [-1]])
    context = context_of(swarm, random=Scripted([[0.5], [0.25]]), index=0)
    guide = strategies.FullyInformed()(take(swarm.particles, 0), context)
    assert guide == pytest.approx(1 + (0.5 * -2 + 0.25 * 4) / 2)


def test_a_contest_pairs_everyone_and_rests_the_winners():
    contest, swarm = strategies.Contest(), swarm_of(np.arange(7)[:, None])
    winners = np.array(contest.update(context_of(swarm)))
    losers = np.flatnonzero(winners != np.arange(7))
    assert len(losers) == len(set(winners[losers]) - set(losers)) == 3
    assert (winners[losers] < losers).all()
    for index in range(7):
        context = context_of(swarm, contest.update(context_of(swarm)), index=index)
        assert contest.resting(context) == (index not in losers)
        assert contest(None, context) == winners[index]


@pytest.mark.slow
def test_comprehensive_learning_follows_the_papers_probabilities():
    topology, swarm = strategies.Comprehensive(), swarm_of(np.arange(5)[:, None] * np.ones(4000))
    memory = topology.update(context_of(swarm, topology.init(context_of(swarm))))
    teachers = np.array(memory.teachers)
    expected = 0.05 + 0.45 * np.expm1(10 * np.linspace(0, 1, 5)) / np.expm1(10)
    np.testing.assert_allclose(
        (teachers != np.arange(5)[:, None]).mean(axis=1), expected, atol=0.02
    )
    # The better of two draws from four others is the k-th best with chance (7, 5, 3, 1) / 16.
    np.testing.assert_allclose(
        np.bincount(teachers[4])[:4] / (teachers[4] < 4).sum(),
        np.array([7, 5, 3, 1]) / 16,
        atol=0.03,
    )
    np.testing.assert_array_equal(topology(None, context_of(swarm, memory, index=4)), teachers[4])
    for iteration in range(1, 8):
        memory = topology.update(context_of(swarm, memory, iteration=iteration))
        assert (memory.teachers != teachers).any() == (iteration == 7)


def test_comprehensive_learning_always_has_one_other_teacher():
    topology, swarm = strategies.Comprehensive(least=0.0, most=0.0), swarm_of(np.ones((6, 5)))
    teachers = topology.update(context_of(swarm, topology.init(context_of(swarm)))).teachers
    assert ((teachers != np.arange(6)[:, None]).sum(axis=1) == 1).all()


def test_elite_draws_among_the_best():
    topology, swarm = strategies.Elite(0.5), swarm_of(np.arange(4)[:, None], [3, 1, 4, 2])
    memory = topology.update(context_of(swarm))
    assert [topology(None, context_of(swarm, memory, Scripted(u))) for u in (0.1, 0.9)] == [1, 3]


@pytest.mark.parametrize("most_dims", [100, 2])
@pytest.mark.parametrize("home", [False, True])
def test_principal_axes_against_numpy(most_dims, home):
    x, p, v = np.random.default_rng(0).normal(size=(3, 8, 3))
    swarm, motion = (
        swarm_of(x, bests=p, velocities=v),
        strategies.PrincipalAxes(0.5, 0.0375, 0.3, 0.6, 0.5, most_dims),
    )
    shape = motion.update(context_of(swarm, motion.init(context_of(swarm))))
    r1, r2, u = np.random.default_rng(1).random((3, 3))
    context = context_of(swarm, shape, Scripted(0.1 if home else 0.9, r1, r2, u))
    found = motion(take(swarm.particles, 6), p[0], Weights(0.5, 2, 3), context)

    sample = np.cov(p[:4].T, bias=True)
    covariance = 0.9 * np.eye(3) / 3 + 0.1 * sample / np.trace(sample)
    variances, axes = np.diag(covariance), np.eye(3)
    if most_dims > 3:
        variances, axes = np.linalg.eigh(covariance)
        axes *= np.sign(np.diag(axes.T @ shape.axes))
    leading = np.log(5 / np.arange(1, 5))
    drift = leading @ p[:4] / leading.sum() - x.mean(axis=0)
    start = p[6] if home else x[6]
    along = 2 * r1 * (axes.T @ (p[6] - start)) + 3 * r2 * (axes.T @ (p[0] - start))
    along += 0.3 * np.sqrt(variances * np.trace(sample)) * (u - 0.5) * 12**0.5
    expected = start + 0.5 * v[6] + axes @ along + 0.6 * drift
    np.testing.assert_allclose(x[6] + found, expected)
