"""Each function against a loop in plain Python, and against published values."""

import math
from math import cos, exp, floor, pi, sin, sqrt

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, signal

import jaxswarm as js
from jaxswarm.problems.trigonometry import sin_pi, sin_pi_squared

pytestmark = pytest.mark.usefixtures("float64")


def wall(x, a):
    return sum(100 * (v - a) ** 4 if v > a else 100 * (-v - a) ** 4 if v < -a else 0 for v in x)


def penalized_1(x):
    y = [1 + (v + 1) / 4 for v in x]
    middle = sum((y[i] - 1) ** 2 * (1 + 10 * sin(pi * y[i + 1]) ** 2) for i in range(len(x) - 1))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2) + wall(x, 10)


def penalized_2(x):
    middle = sum((x[i] - 1) ** 2 * (1 + sin(3 * pi * x[i + 1]) ** 2) for i in range(len(x) - 1))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + last) + wall(x, 5)


def rastrigin(x):
    return 10 * len(x) + sum(v * v - 10 * cos(2 * pi * v) for v in x)


def ackley(x):
    n = len(x)
    return (
        20
        + math.e
        - 20 * exp(-0.2 * sqrt(sum(v * v for v in x) / n))
        - exp(sum(cos(2 * pi * v) for v in x) / n)
    )


LOOPS = {
    "sphere": lambda x: sum(v * v for v in x),
    "schwefel_1_2": lambda x: sum(sum(x[: i + 1]) ** 2 for i in range(len(x))),
    "schwefel_2_22": lambda x: sum(map(abs, x)) + math.prod(map(abs, x)),
    "schwefel_2_26": lambda x: -sum(v * sin(sqrt(abs(v))) for v in x),
    "rosenbrock": optimize.rosen,
    "step": lambda x: sum(floor(v + 0.5) ** 2 for v in x),
    "noisy_quartic": lambda x: sum(i * v**4 for i, v in enumerate(x, 1)),
    "rastrigin": rastrigin,
    "noncontinuous_rastrigin": lambda x: rastrigin(
        [v if abs(v) < 0.5 else round(2 * v) / 2 for v in x]
    ),
    "ackley": ackley,
    "griewank": lambda x: (
        1 + sum(v * v for v in x) / 4000 - math.prod(cos(v / sqrt(i)) for i, v in enumerate(x, 1))
    ),
    "penalized_1": penalized_1,
    "penalized_2": penalized_2,
    "six_hump_camel": lambda x: (
        (4 - 2.1 * x[0] ** 2 + x[0] ** 4 / 3) * x[0] ** 2
        + x[0] * x[1]
        + (4 * x[1] ** 2 - 4) * x[1] ** 2
    ),
    "schaffer_f6": lambda x: (
        0.5 + (sin(math.hypot(*x)) ** 2 - 0.5) / (1 + math.hypot(*x) ** 2 / 1000) ** 2
    ),
}


@pytest.mark.parametrize("name", LOOPS)
def test_against_a_loop(name):
    problem = js.problems.get(name)
    points = (
        np.random.default_rng(0).uniform(problem.low, problem.high, (6, problem.dim))
        * np.logspace(0, -2, 6)[:, None]
    )
    np.testing.assert_allclose(
        jax.jit(jax.vmap(problem))(points), [LOOPS[name](x.tolist()) for x in points], rtol=1e-11
    )


def test_goldstein_price_at_its_published_local_minima():
    problem = js.problems.get("goldstein_price")
    for x, value in (((-0.6, -0.4), 30), ((1.8, 0.2), 84), ((1.2, 0.8), 840), ((0, 0), 600)):
        assert problem(x) == pytest.approx(value)


@pytest.mark.parametrize(
    ("wells", "best", "at_eight"),
    [(5, -10.1532, 5.0524), (7, -10.4029, 5.2741), (10, -10.5364, 5.3608)],
)
def test_shekel_against_published_depths(wells, best, at_eight):
    """Barrera et al.'s swarms end in the well at (8, 8, 8, 8), with these errors."""
    problem = js.problems.get(f"shekel_{wells}")
    assert problem.minimum == pytest.approx(best, abs=5e-5)
    found = optimize.minimize(jax.jit(jax.value_and_grad(problem)), [8.0] * 4, jac=True)
    assert found.fun - best == pytest.approx(at_eight, abs=1e-4)


@pytest.mark.parametrize("name", js.problems.names())
def test_the_optimum_is_where_it_is_said_to_be_in_every_form(name):
    plain = js.problems.get(name)
    for problem in (
        plain,
        js.problems.shifted(plain),
        js.problems.shifted(js.problems.rotated(plain)),
    ):
        points = np.random.default_rng(0).uniform(problem.low, problem.high, (300, problem.dim))
        at_optimum, *others = jax.jit(jax.vmap(problem))(
            np.vstack([problem.argmin, points])
        ).tolist()
        assert (
            at_optimum == pytest.approx(problem.minimum, abs=1e-9)
            and np.nanmin(others) > at_optimum
        )
        assert (problem.low <= problem.argmin).all() and (problem.argmin <= problem.high).all()


def test_shift_and_rotation():
    plain, x = js.problems.get("rastrigin", 3), np.array([0.3, -1.2, 2.0])
    assert js.problems.shifted(plain)(x + 1.024) == pytest.approx(plain(x))
    assert js.problems.rotated(plain)(x) != pytest.approx(plain(x))
    assert js.problems.rotated(js.problems.get("sphere", 3))(x) == pytest.approx(x @ x)
    with pytest.raises(ValueError, match="out of the box in coordinate 1"):
        js.problems.shifted(plain, [0, 6, 0])


def test_the_polynomial_sine_is_accurate_near_its_zeros():
    x = np.concatenate([np.linspace(-0.5, 0.5, 2001), np.logspace(-140, -1, 200)])
    np.testing.assert_allclose(sin_pi_squared(jnp.asarray(x)), np.sin(pi * x) ** 2, rtol=2e-15)


def test_the_polynomial_sine_has_the_right_sign():
    x = np.linspace(-7, 7, 1001)
    np.testing.assert_allclose(sin_pi(jnp.asarray(x)), np.sin(pi * x), atol=1e-14)


def test_noise_comes_only_with_a_key():
    problem = js.problems.get("noisy_quartic", 2)
    assert problem([0, 0]) == 0 < problem([0, 0], jax.random.key(0)) < 1


@pytest.mark.slow
def test_the_iir_filter_matches_scipy_and_is_identified():
    problem, noise = js.problems.iir_filter(), np.random.default_rng(0).standard_normal(200)
    plant = signal.lfilter([0.05, -0.4], [1, -1.1314, 0.25], noise)
    model = signal.lfilter([0.2, 0.1], [1, -0.5, 0.1], noise)
    assert problem([0.2, 0.1, -0.5, 0.1]) == pytest.approx(np.mean((plant - model) ** 2))
    np.testing.assert_allclose(js.minimize(problem).x, [0.05, -0.4, -1.1314, 0.25], atol=1e-6)


def test_bbob():
    pytest.importorskip("bbobax", reason="the extra bbob needs JAX 0.8")
    problem = js.problems.bbob(1, 3, instance=2)
    assert problem(problem.argmin + np.array([1, 2, 2])) == pytest.approx(problem.minimum + 9)
    assert (problem.argmin != js.problems.bbob(1, 3).argmin).all()
