import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import sphere

import jaxswarm as js

pytestmark = pytest.mark.usefixtures("float64")


NAMES = """
original inertia linear_inertia constriction standard_2007 velocity_limit iopso mpso simplified
dspso apso fuzzy_inertia tvac clpso fips spso_2011 cso bare_bones default
qpso dms_pso hclpso opposition sl_pso llso principal_axes
"""


def test_all_names():
    assert sorted(js.algorithms.names()) == sorted(NAMES.split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partciles": 3}, "Did you mean 'particles'"),
        ({"topology": "rign"}, "Did you mean 'ring'"),
        ({"order": "async"}, "Did you mean 'asynchronous'"),
        ({"particles": 0}, "particles must be a whole number"),
        ({"w": float("nan")}, "w must be one finite number"),
        ({"vmax": -1}, "vmax must be at least 0"),
        ({"motion": js.strategies.Ring()}, "motion must be an instance"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        js.algorithms.inertia(**options)


def test_a_slot_is_swapped_with_replace():
    swapped = dataclasses.replace(js.algorithms.inertia(), topology=js.strategies.Ring())
    assert swapped == js.algorithms.inertia(topology="ring")


def test_tvac_crosses_its_learning_factors():
    history = js.minimize(
        sphere, [(0, 1)], "tvac", max_iters=4, history=js.Record(memory=True)
    ).history
    np.testing.assert_allclose(
        np.array(history.memory["coefficients"])[:, [1, 4]], [[0.9, 0.525], [2.5, 1], [0.5, 2]]
    )


@pytest.mark.slow
def test_apso_reaches_its_papers_accuracy():
    errors = js.Study(["apso"], ["sphere", "rastrigin"], trials=5, max_evals=200_000).run().error
    assert (errors.median("trial") < [[1e-100, 1]]).all()


@pytest.mark.slow
def test_clpso_solves_rastrigin():
    result = js.minimize(
        js.problems.get("rastrigin", 30), None, "clpso", max_evals=200_000, trials=7
    )
    assert np.median(result.fun) < 1e-6


@pytest.mark.slow
def test_default_solves_a_rotated_valley_that_inertia_cannot():
    def ellipsoid(x):
        return jnp.sum(10 ** jnp.linspace(0, 6, 10) * (x - 1) ** 2)

    problem = js.problems.rotated(js.problems.define(ellipsoid, [(-5, 5)] * 10, argmin=np.ones(10)))
    default, inertia = (
        np.median(js.minimize(problem, None, name, trials=5).fun) for name in (None, "inertia")
    )
    assert default < 1e-8 and inertia > 1


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
def test_default_does_not_care_about_units(scale):
    sides = np.array([1e-3, 1, 1e3, 1e3])
    result = js.minimize(_in_units, js.Box(0, sides), args=(sides, scale))
    np.testing.assert_allclose(result.x / sides, 0.3, atol=1e-7)


def _in_units(x, sides, scale):
    return scale * jnp.sum(jnp.cumsum(x / sides - 0.3) ** 2)


@pytest.mark.slow
def test_default_needs_linear_memory_in_many_dimensions():
    def temporaries(dim):
        def run(iterations):
            return js.minimize(sphere, js.Box(-1, np.ones(dim)), max_iters=iterations).fun

        program = jax.jit(run).lower(0).compile()
        assert program(5) < program(0)
        return program.memory_analysis().temp_size_in_bytes

    assert temporaries(10_000) < 11 * temporaries(1_000)


@pytest.mark.slow
def test_default_ignores_a_large_fixed_coordinate():
    result = js.minimize(lambda x: _in_units(x[1:], 1, 1), [(2.1e17, 2.1e17)] + [(0, 1)] * 5)
    assert result.fun < 1e-20


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("inertia", {"w": 0.5, "vmax": 0.2, "coefficients": js.strategies.Constriction()}),
        ("iopso", {"mu": 0.3, "vmax": 0.5}),
    ],
)
def test_an_option_that_would_be_lost_is_refused(name, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}= would have no effect"):
        getattr(js.algorithms, name)(**options)


@pytest.mark.parametrize("name", js.algorithms.names())
def test_every_preset_can_go_without_a_limit(name):
    assert getattr(js.algorithms, name)(vmax=None).limit == js.strategies.Unlimited()
