"""The CEC problems against minionpy, which wraps the organisers' C code."""

import pickle
import sys

import jax
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.problems.cec.protocols import PROTOCOLS
from jaxswarm.study.study_file import read_study

pytestmark = pytest.mark.usefixtures("float64")

NUMBERS = {"cec2017": [1, *range(3, 31)], "cec2022": range(1, 13)}
EVERY = [(suite, number) for suite, numbers in NUMBERS.items() for number in numbers]


@pytest.fixture
def minionpy():
    return pytest.importorskip("minionpy")


def points_for(problem):
    """Random, ever nearer the optimum, at and near each part's shift, and outside the box."""
    random, dim = np.random.default_rng(0), problem.dim
    shifts = problem.args[0].reshape(-1, dim)
    near = [problem.argmin + step * random.normal(size=(10, dim)) for step in (1, 1e-3, 1e-6, 1e-9)]
    inside = [random.uniform(-100, 100, (50, dim)), np.full((1, dim), 100), np.zeros((1, dim))]
    outside = random.uniform(-5000, 5000, (2, dim))
    return np.vstack([problem.argmin, *near, shifts, shifts + 0.1, *inside, outside])


def check_against(minionpy, suite, number, dim):
    problem = getattr(js.problems, suite)(number, dim)
    oracle = getattr(minionpy, f"{suite.upper()}Functions")(number, dim)
    points = points_for(problem)
    values = np.asarray(jax.jit(jax.vmap(problem))(points))
    np.testing.assert_allclose(values, oracle(points.tolist()), rtol=1e-9)
    assert problem.minimum == problem.bias == oracle.get_f_opt()
    assert values[0] == pytest.approx(problem.minimum, abs=1e-10)
    assert np.abs(problem.argmin).max() < 100


@pytest.mark.parametrize(
    "case",
    [("cec2017", 7, 30), ("cec2017", 9, 10), ("cec2017", 13, 50), ("cec2022", 7, 20)],
    ids=str,
)
def test_a_few_agree_with_the_organisers_code(minionpy, case):
    check_against(minionpy, *case)


@pytest.mark.slow
@pytest.mark.parametrize("suite, number", EVERY)
def test_all_agree_with_the_organisers_code(minionpy, suite, number):
    for dim in PROTOCOLS[suite].dims:
        check_against(minionpy, suite, number, dim)


@pytest.mark.slow
@pytest.mark.parametrize("suite, number", [("cec2017", 28), ("cec2017", 30), ("cec2022", 7)])
def test_gradients_are_finite_and_right(minionpy, suite, number):
    problem = getattr(js.problems, suite)(number, 10)
    both = jax.jit(jax.value_and_grad(problem))
    assert all(np.isfinite(both(point)[1]).all() for point in points_for(problem))
    if number == 28:  # the others have ripples finer than any difference
        x, step = problem.argmin + 3, 1e-5
        slopes = [(both(x + one)[0] - both(x - one)[0]) / (2 * step) for one in step * np.eye(10)]
        np.testing.assert_allclose(both(x)[1], slopes, rtol=1e-5)


def test_a_composition_in_single_precision(minionpy):
    problem = js.problems.cec2022(10)
    points = points_for(problem)[:-2]
    values = jax.jit(jax.vmap(problem))(points.astype(np.float32))
    assert values.dtype == np.float32
    np.testing.assert_allclose(values, minionpy.CEC2022Functions(10, 10)(points.tolist()), 1e-4)


def test_errors_far_below_the_rounding_of_the_bias_survive(minionpy):
    problem = js.problems.cec2017(1)
    shift, matrix = problem.args
    x = shift + 1e-11
    z = matrix @ (x - shift)
    assert problem(x) == 100
    error = z[0] ** 2 + 1e6 * z[1:] @ z[1:]
    assert problem.replace(bias=None)(x) == pytest.approx(error, rel=1e-9, abs=0)


def test_suites_and_names(minionpy):
    for suite, numbers in NUMBERS.items():
        problems = js.problems.suite(suite)
        assert [(one.name, one.dim) for one in problems] == [(f"{suite}_f{n}", 10) for n in numbers]
    problem = js.problems.get("cec2017_f5", 30)
    assert (problem.minimum, problem.bounds) == (500, [(-100, 100)] * 30)
    assert pickle.loads(pickle.dumps(problem)).function == problem.function


def test_a_study_file_names_them(minionpy, tmp_path):
    (tmp_path / "study.toml").write_text(
        'algorithms = ["inertia"]\ndims = [20]\nproblems = ["cec2022_f5"]\n'
        "trials = 1\nmax_evals = 100\n"
    )
    data = read_study(tmp_path / "study.toml").run(progress=False)
    assert (data.problem.item(), data.dim.item(), data.minimum.item()) == ("cec2022_f5", 20, 900)


@pytest.mark.parametrize(
    "name, dim, message",
    [
        ("cec2017_f2", 10, "withdrew function 2"),
        ("cec2017_f31", 10, "last function of cec2017 is 30"),
        ("cec2022_f0", 10, "number of a cec2022 function"),
        ("cec2022_f1", 30, "dimensions 10 and 20, not 30"),
        ("cec2017_f1", 20, "dimensions 10, 30, 50 and 100, not 20"),
        ("cec2022", 10, "names such as"),
    ],
)
def test_what_does_not_exist_is_named(name, dim, message):
    with pytest.raises(ValueError, match=message):
        js.problems.get(name, dim)


def test_without_the_data(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(ImportError, match='extra "cec"'):
        js.problems.cec2022(1, 10)
