import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm import analysis


def test_eigenvalues_and_regions_against_the_system_matrix():
    for w, c in np.random.default_rng(0).uniform([-1.5, -1], [1.5, 5], (300, 2)):
        roots = np.linalg.eigvals([[1 - c, w], [-c, w]])
        np.testing.assert_allclose(
            np.poly(analysis.eigenvalues(w, c - 1, c + 1)), np.poly(roots), atol=1e-12
        )
        assert analysis.regions(w, c, c) == (
            (abs(roots) < 1).all(),
            (roots.imag != 0).all(),
            (roots.real < 0).any(),
        )


def test_a_trajectory_by_hand():
    np.testing.assert_allclose(
        analysis.trajectory(0.5, 1, 2, x0=2, v0=1, p=1, steps=2), [2, 1, 0.5]
    )


def test_polis_bound_against_the_second_moments():
    for w, c in np.random.default_rng(1).uniform([-1.2, 0.01], [1.2, 3], (300, 2)):
        # x' = k x - w x_before, with k = 1 + w - c (r1 + r2).
        # The moments are xx, x x_before, x_before^2.
        k, k2 = 1 + w - c, (1 + w - c) ** 2 + c * c / 6
        moments = [[k2, -2 * w * k, w * w], [k, -w, 0], [1, 0, 0]]
        assert analysis.poli_stable(w, c) == (abs(np.linalg.eigvals(moments)).max() < 1)


@pytest.mark.slow
def test_swarms_contract_inside_the_bound_and_explode_outside_the_triangle():
    measured = analysis.convergence_map([0.5, 1.1], [1.5, 3.8])
    assert measured.sel(w=0.5, c=1.5) < -3 and (measured.values.ravel()[1:] > 3).all()
    assert len(js.plot.stability(measured).axes) == 3


class TowardOrigin(js.strategies.Motion):
    def __call__(self, particle, guide, weights, context):
        return -0.3 * particle.position + jnp.zeros_like(guide)


@pytest.mark.slow
def test_the_audit_tells_biased_from_unbiased():
    names = ["dspso", "simplified", "inertia", "apso", "default"]
    table = analysis.centre_bias(
        {name: name for name in names} | {"own": js.algorithms.inertia(motion=TowardOrigin())},
        trials=9,
    )
    assert table.flagged.tolist() == [True, True, False, False, False, True]
    assert table.score["inertia"] == pytest.approx(1, abs=0.9)
