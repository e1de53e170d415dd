"""Starts, schedules, limits, boundaries and neighbourhoods, against values worked by hand."""

import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import Scripted, context_of, sphere, swarm_of

import jaxswarm as js
from jaxswarm import strategies
from jaxswarm.engine.pytree import take
from jaxswarm.strategies.schedules import SCHEDULES

pytestmark = pytest.mark.usefixtures("float64")

PAPER_SCHEDULES = {  # eqs. 9 and 13 to 22 of Barrera et al.
    "constant": lambda t: 1,
    "linear": lambda t: -t + 1,
    "g1": lambda t: -(t**2) + 1,
    "g2": lambda t: -(t**3) + 1,
    "g3": lambda t: -(t**5) + 1,
    "g4": lambda t: -(t**7) + 1,
    "h1": lambda t: (t - 1) ** 2,
    "h2": lambda t: -((t - 1) ** 3),
    "h3": lambda t: -((t - 1) ** 5),
    "h4": lambda t: -((t - 1) ** 7),
    "l": lambda t: -4 * (t - 0.5) ** 2 + 1,
    "m": lambda t: 4 * t**2 if t < 0.5 else 4 * (t - 1) ** 2,
    "geometric": lambda t: 0.99**7,
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_schedules(name):
    for t in (0.0, 0.2, 0.5, 0.9, 1.0):
        assert SCHEDULES[name](jnp.array(t), jnp.int32(7)) == pytest.approx(
            PAPER_SCHEDULES[name](t)
        )


def test_functions_take_progress_and_optax_schedules_take_iterations():
    algorithm = js.algorithms.inertia(
        5,
        w=lambda t: 1 - t,
        c1=optax.linear_schedule(2, 0, 2),
        vmax=optax.exponential_decay(0.4, 1, 0.5),
    )
    memory = js.minimize(
        sphere, [(0, 1)], algorithm, max_iters=4, history=js.Record(memory=True)
    ).history.memory
    np.testing.assert_allclose(memory["coefficients"].w[1:], [1, 0.75, 0.5, 0.25])
    np.testing.assert_allclose(memory["coefficients"].c1[1:], [2, 1, 0, 0])
    np.testing.assert_allclose(memory["limit"][1:], [0.4, 0.2, 0.1, 0.05], rtol=1e-6)


def test_constriction_gives_the_published_factor():
    assert strategies.Constriction()(None, None) == pytest.approx(
        (0.72984, 1.49618, 1.49618), abs=1e-5
    )
    with pytest.raises(ValueError, match=r"c1 \+ c2 >= 4"):
        js.algorithms.constriction(c1=1.5)


@pytest.mark.parametrize(
    ("boundary", "positions", "velocities"),
    [
        (strategies.Fly(), [13, -12, 4, 35], [5, -3, 1, 30]),
        (strategies.Clip(), [10, -10, 4, 10], [5, -3, 1, 30]),
        (strategies.Absorb(), [10, -10, 4, 10], [0, 0, 1, 0]),
        (strategies.Absorb(0.5), [10, -10, 4, 10], [-2.5, 1.5, 1, -15]),
        (strategies.Reflect(), [7, -8, 4, -5], [-5, 3, 1, 30]),
        (strategies.Periodic(), [-7, 8, 4, -5], [5, -3, 1, 30]),
        (strategies.Resample(), [5, 5, 4, 5], [5, -3, 1, 30]),
    ],
)
def test_boundaries(boundary, positions, velocities):
    swarm = swarm_of([[13, -12, 4, 35]], velocities=[[5, -3, 1, 30]])
    landed = boundary(take(swarm.particles, 0), context_of(swarm, random=Scripted(0.75)))
    np.testing.assert_allclose(landed.position, positions)
    np.testing.assert_allclose(landed.velocity, velocities)


def test_iopso_limits_velocity_and_position_by_the_swarms_extent():
    swarm = swarm_of([[1, 7.5, 0], [-8, 0, 0]], velocities=[[-5, 1.9, 0.3], [0, 0, 0]])
    limit = strategies.Extent(0.25)
    context = context_of(swarm, limit.update(context_of(swarm)))
    np.testing.assert_allclose(limit(take(swarm.particles, 0), context), [-2, 0.5, 0.3])


@pytest.mark.parametrize(
    ("name", "start", "region"),
    [
        ("sphere", "symmetric", (-100, 100)),
        ("sphere", "asymmetric", (50, 100)),
        ("schwefel_2_26", "asymmetric", (-500, -250)),
    ],
)
def test_starts_fill_their_region(name, start, region):
    problem, algorithm = js.problems.get(name, 4), js.algorithms.inertia(500, start=start)
    positions = js.minimize(
        problem, problem.bounds, algorithm, max_iters=0, history=js.Record(positions=True)
    ).history.positions
    assert (
        region[0] <= positions.min() < region[0] + 1
        and region[1] - 1 < positions.max() <= region[1]
    )


@pytest.mark.parametrize(
    ("topology", "guides"),
    [
        (strategies.Global(), [0] * 9),
        (strategies.Ring(), [0, 0, 1, 2, 3, 4, 5, 6, 0]),
        (strategies.VonNeumann(), [0, 0, 1, 0, 1, 2, 0, 1, 0]),
    ],
)
def test_neighbourhoods(topology, guides):
    swarm = swarm_of(np.arange(9)[:, None])
    assert [topology(None, context_of(swarm, index=i)).item() for i in range(9)] == guides


def test_random_informants_are_redrawn_only_without_a_gain():
    topology, swarm = strategies.RandomInformants(), swarm_of(np.arange(9)[:, None])
    memory = topology.init(context_of(swarm))
    better = swarm_of(np.arange(9)[:, None], np.arange(9) - 1)
    assert (topology.update(context_of(better, memory, iteration=1))[0] == memory[0]).all()
    assert (topology.update(context_of(swarm, memory, iteration=1))[0] != memory[0]).any()
    assert topology(None, context_of(swarm, memory, index=8)) == min(8, *memory[0][8])
