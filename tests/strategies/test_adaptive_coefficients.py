import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Scripted, context_of, swarm_of
from scipy.spatial.distance import cdist

from jaxswarm import strategies
from jaxswarm.engine.pytree import take
from jaxswarm.strategies.coefficients.evolutionary import (
    Adaptation,
    evolutionary_factor,
    next_state,
)
from jaxswarm.strategies.coefficients.fuzzy import change_of_inertia

pytestmark = pytest.mark.usefixtures("float64")


def weights_of(coefficients, swarm, index, draws=(0.5, 0.5), **options):
    random = Scripted(*draws)
    memory = coefficients.update(
        context_of(swarm, coefficients.init(context_of(swarm)), random, **options)
    )
    return coefficients(
        take(swarm.particles, index), context_of(swarm, memory, random, index=index, **options)
    )


@pytest.mark.parametrize(("denominator", "w"), [("best", 4.0), ("own", 0.8), ("mean", 1.6)])
def test_zhus_inertia(denominator, w):
    swarm, rule = (
        swarm_of(np.zeros((3, 1)), [2, 3, 10]),
        strategies.FitnessInertia(0.5, 0.4, denominator=denominator),
    )
    assert weights_of(rule, swarm, 2) == pytest.approx((w, 1, 1))
    assert weights_of(rule, swarm, 0).w == 0.4


def test_caos_factors():
    rule, swarm = strategies.StateFactor(), swarm_of(np.zeros((3, 1)), [1, 2, 9])
    # F = 9 / 4. The first sigma^2 is the largest so far, so S = 1 and the operator is at its least.
    assert weights_of(rule, swarm, 2, progress=0.2) == pytest.approx((0.5 * 0.8, 3.125, 0.375))
    start = rule.init(context_of(swarm))
    for widest, operator in ((4.5, 0.5 + 0.5 / (1 + np.exp(-2))), (100.0, 1.0)):  # sigma^2 = 2.25
        memory = rule.update(context_of(swarm, start._replace(widest=widest), progress=0.2))
        assert memory.aggregation == pytest.approx(2.25 / widest)
        assert memory.w == pytest.approx(0.8 * operator)


@pytest.mark.parametrize(
    ("value", "w", "change"),
    [  # one rule fires fully, so the change is the centroid of a triangle
        (0.0, 0.2, 0.0),
        (0.0, 1.1, -0.12 + 0.1 / 3),
        (1.0, 0.2, 0.05 * 2 / 3),
        (0.225, 1.1, -0.12 + 0.1 / 3),
    ],
)
def test_fuzzy_rules(value, w, change):
    assert change_of_inertia(jnp.array(value), jnp.array(w)) == pytest.approx(change, abs=5e-4)


def test_fuzzy_inertia_normalises_by_the_first_best():
    rule, swarm = strategies.FuzzyInertia(w=0.2), swarm_of([[0]], [50])
    assert weights_of(rule, swarm, 0).w == pytest.approx(0.2 + 0.05 * 2 / 3, abs=5e-4)


@pytest.mark.parametrize(("centre", "size"), [(0, 1), (1000, 1e-9), (0, 1e-200)])
def test_evolutionary_factor_stays_accurate_in_a_collapsed_swarm(centre, size):
    positions = centre + size * np.random.default_rng(0).normal(size=(7, 5))
    exact = (positions - centre) / size
    distance = cdist(exact, exact).sum(axis=1) / 6
    expected = (distance[3] - distance.min()) / np.ptp(distance)
    assert 0 < expected < 1
    assert evolutionary_factor(swarm_of(positions, np.arange(7) != 3)) == pytest.approx(
        expected, rel=1e-12
    )


def test_states_follow_the_memberships_and_the_rule_base():
    corners = ([0.4, 0.6, 0.7, 0.8], [0.2, 0.3, 0.4, 0.6], [-1, 0, 0.1, 0.3], [0.7, 0.9, 1, 2])
    rules = {(1, 2): (1, 1, 2, 2), (0, 1): (0, 1, 1, 0), (0, 3): (0, 0, 3, 3)}
    for f in np.arange(21) / 20:
        members = tuple(
            state for state in range(4) if np.interp(f, corners[state], [0, 1, 1, 0]) > 0
        )
        for previous in range(4):
            expected = members[0] if len(members) == 1 else rules[members][previous]
            assert next_state(jnp.array(f), jnp.int32(previous)) == expected


@pytest.mark.parametrize(
    ("values", "before", "after"),
    [  # d = 0.075; on the line 0, 1, 3 the mean distances are 2, 1.5 and 2.5
        ([1, 0, 1], (2, 2), (0.0, 2, 0.4, 2, 2)),  # both rise, and are scaled back to a sum of 4
        ([0, 1, 1], (2, 2), (0.5, 0, 1 / (1 + 1.5 * np.exp(-1.3)), 2.075, 1.925)),
        ([1, 1, 0], (1.52, 2), (1.0, 3, 1 / (1 + 1.5 * np.exp(-2.6)), 1.5, 2.075)),
    ],
)
def test_apsos_coefficients(values, before, after):
    memory = Adaptation(0.0, jnp.int32(0), 0.9, *jnp.array(before, float))
    context = context_of(swarm_of([[0], [1], [3]], values), memory, Scripted(0.5))
    assert np.array(strategies.EvolutionaryState().update(context)) == pytest.approx(after)


@pytest.mark.parametrize(
    "rule",
    [
        *(strategies.FitnessInertia(denominator=name) for name in ("best", "own", "mean")),
        strategies.StateFactor(),
        strategies.FuzzyInertia(),
        strategies.EvolutionaryState(),
    ],
)
@pytest.mark.parametrize(
    "values",
    [[0, 0, 0], [0, 1, 2], [-1, 0, 1], [-3, -2, -1], [1, np.inf, 2], [np.inf] * 3, [-np.inf, 0, 1]],
)
def test_no_nan_for_awkward_values_or_coincident_particles(rule, values):
    for index in range(3):
        assert np.isfinite(weights_of(rule, swarm_of(np.ones((3, 2)), values), index)).all()
