"""Optimisers in plain Python as rows of a study."""

import contextlib
import copy
import functools
import pathlib
import pickle
import runpy
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from helpers import Recorder, compilations
from scipy import optimize

import jaxswarm as js
from jaxswarm.study.external.counter import EvaluationCounter
from jaxswarm.study.external.landscape import Landscape
from jaxswarm.study.study_file import read_study

EXAMPLES = pathlib.Path(__file__).parents[2] / "examples"
BOWL = js.problems.define(
    js.host(lambda x: x @ x), [(-1, 2)] * 2, name="bowl", minimum=0, version=1
)


def random_search(objective, bounds, max_evals, seed):
    random = np.random.default_rng(seed)
    for _ in range(2 * max_evals):
        objective(random.uniform(*bounds.T))


def run(function, problem=BOWL, out=None, trials=2, max_evals=50, **options):
    row = function if hasattr(function, "takes") else js.external(function)
    return js.Study({"rival": row}, [problem], trials, max_evals, **options).run(out)


def test_the_record_is_that_of_a_loop_over_the_points():
    function = Recorder(lambda x: x @ x)
    problem = BOWL.replace(function=js.host(function))
    data = run(random_search, problem, curve_points=8, thresholds=[0.2, 1e-9]).isel(
        algorithm=0, problem=0
    )
    so_far = np.minimum.accumulate(np.reshape(function.values, (2, 50)), axis=1)
    np.testing.assert_array_equal(data.curve, so_far[:, ::7])
    np.testing.assert_array_equal(data.curve_nfev, [range(1, 51, 7)] * 2)
    np.testing.assert_array_equal(data.hit_nfev.T, [1 + (so_far > 0.2).sum(axis=1), [np.nan] * 2])
    np.testing.assert_allclose((data.x**2).sum("coordinate"), data.best)
    assert (data.first_error == so_far[:, 0]).all() and data.best[0] != data.best[1]
    assert (data.status == js.Status.MAX_EVALS).all() and data.hit_nit.isnull().all()
    ended = run(random_search, target=0.2).isel(algorithm=0, problem=0)
    assert (ended.nfev == data.hit_nfev[:, 0]).all() and (ended.status == js.Status.TARGET).all()


class Searcher:
    def __call__(self, f, box, n, s, /, unused=1):
        random_search(f, box, n, s)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b, c, d: random_search(a, b, c, d),
        lambda seed, budget, bounds, fun: random_search(fun, bounds, budget, seed),
        lambda f, *, lb, ub, maxfev, random_state=None: random_search(
            f, np.c_[lb, ub], maxfev, random_state
        ),
        lambda cost, edges, rng: random_search(cost, edges, 99, rng),
        lambda *given: random_search(*given),
        lambda f, *given: random_search(f, *given),
        lambda f, **named: random_search(f, **named),
        functools.partial(random_search, max_evals=99),
        Searcher(),
        lambda f, bounds, rng: f(rng.uniform(bounds[:, 0], bounds[:, 1], (99, len(bounds)))),
        lambda f, bounds, seed: f(np.random.default_rng(seed).uniform(*bounds.T, (99, 2))),
        lambda f, *given: random_search(copy.deepcopy(f), *given),
    ],
)
def test_ways_to_declare_it(function):
    xr.testing.assert_equal(run(function), run(random_search))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: None, "needs a function"),
        (lambda f, bounds, max_evals, seed, popsize: None, "nothing to pass for 'popsize'"),
        (lambda f, bounds, popsize, seed, budget: None, "nothing to pass for 'popsize'"),
        (lambda f, bounds, seed, popsize: None, "nothing to pass for 'popsize'"),
        (lambda f: None, "without calling the objective"),
        (lambda f: f(np.zeros(3)), r"shape \(3,\)"),
        (lambda f: pickle.dumps(f), "another process"),
    ],
)
def test_mistakes(function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(function)


def test_what_it_cannot_run_is_refused_at_once():
    with pytest.raises(ValueError, match="needs max_evals"):
        run(random_search, max_evals=None, max_iters=5)
    with pytest.raises(ValueError, match="spring has constraints, which rival would not know"):
        run(random_search, "spring")
    with pytest.raises(TypeError, match=r"js\.external\(function\)"):
        js.Study({"a": random_search}, [BOWL])


@pytest.mark.parametrize("caught", [Exception, BaseException])
def test_one_that_catches_exceptions_is_stopped_and_hides_no_fault(caught, capsys):
    def stubborn(objective, rng):
        while True:
            with contextlib.suppress(caught):
                objective(rng.uniform(-1, 2, 2))

    xr.testing.assert_equal(run(stubborn), run(random_search))
    assert ("left asleep" in capsys.readouterr().err) == (caught is BaseException)
    with pytest.raises(ZeroDivisionError):
        run(stubborn, BOWL.replace(function=js.host(lambda x: 1 / 0)))


def test_leaving_the_box_and_returning_early_are_stated(capsys):
    answers = []
    data = run(lambda f: answers.extend(map(f, ([1, 1], [-5, 0], [np.nan, 9]))), trials=1).squeeze()
    assert answers == [2, 1, 5] and data.x.values.tolist() == [-1, 0]
    assert (data.nfev, data.clipped_nfev, data.status) == (3, 2, js.Status.STOPPED)
    said = capsys.readouterr().err
    assert "2 points outside the box, of 3" in said and "before its budget was spent in 1" in said


def test_a_fault_loses_no_finished_trial(tmp_path):
    seeds, broken = [], True

    def fragile(objective, bounds, max_evals, seed):
        seeds.append(seed)
        if broken and len(seeds) == 3:
            raise RuntimeError("singular matrix")
        random_search(objective, bounds, max_evals, seed)

    with pytest.raises(RuntimeError, match=r"(?s)singular.*trial 2 of .* rival on bowl"):
        run(js.external(fragile, version=1), out=tmp_path, trials=4)
    broken = False
    data = run(js.external(fragile, version=1), out=tmp_path, trials=4)
    xr.testing.assert_equal(data, run(random_search, trials=4))
    assert len(seeds) == 5 and seeds[2] == seeds[3]


SOURCE = """
def own(objective, bounds, max_evals, seed):
    {remark}
    log.append(seed)
    random = np.random.default_rng(seed + int(path.read_text()))
    for count in range(max_evals):
        factor = 1 if count < 350 else {late} * scale[0] * settings.gain
        objective(random.uniform(*bounds.T) * factor)
"""


@pytest.mark.slow
def test_an_edit_is_seen_even_if_it_acts_late_or_lies_elsewhere(tmp_path, capsys):
    def is_computed(remark="", late=0.5, scale=1, gain=1, offset=0, version=None):
        (tmp_path / "offset").write_text(str(offset))
        names = {"np": np, "scale": [scale], "log": [], "path": tmp_path / "offset"}
        names |= {"settings": types.ModuleType("settings"), "__name__": "a_notebook"}
        names["settings"].gain = gain
        exec(SOURCE.format(remark=remark, late=late), names)
        run(
            js.external(names["own"], version=version),
            out=tmp_path / "out",
            trials=1,
            max_evals=400,
        )
        probes = 2 * ("Running rival on a test function for 600" in capsys.readouterr().err)
        assert probes == 2 * (version is None)
        return len(names["log"]) > probes

    assert is_computed() and not is_computed("# a comment")
    for edit in (
        {"late": 0.1},
        {"scale": 2},
        {"gain": 3},
        {"offset": 1},
        {"version": 1},
        {"version": 2},
    ):
        assert is_computed(**edit), edit
    assert not is_computed(late=0.1) and not is_computed(late=9, version=1)


class Tuned:
    def __init__(self, late):
        self.settings, self.calls = {"late": late}, 0

    def search(self, objective, rng):
        self.calls += 1
        for count in range(400):
            objective(rng.uniform(-1, 1, 2) * (1 if count < 350 else self.settings["late"]))


def test_an_objects_settings_count_and_its_counters_do_not(tmp_path):
    same, other = Tuned(1), Tuned(0)
    for one in (same, same, other):
        data = run(one.search, out=tmp_path, trials=1, max_evals=400)
    assert (same.calls, other.calls, data.best) == (2 + 1 + 2, 2 + 1, 0)


def test_an_unseeded_one_resumes_with_a_note(tmp_path, capsys):
    def unseeded(objective, bounds):
        random_search(objective, bounds, 99, None)

    xr.testing.assert_equal(run(unseeded, out=tmp_path), run(unseeded, out=tmp_path))
    assert "does not repeat itself" in capsys.readouterr().err


def test_a_point_is_one_evaluation_whatever_is_asked_about_it():
    problem = js.problems.define(
        js.host(lambda x: x.sum()),
        [js.Integer(1, 4), js.Choice([0.1, 0.7, 3.3])],
        constraints=js.host(lambda x: [4 - x.sum(), -1]),
    )

    def asking(objective, bounds, constraints, integrality):
        assert bounds.tolist() == [[1, 4], [0, 2]] and integrality.all()
        assert constraints[0].fun([1, 0]).tolist() == [2.9, -1] and constraints[0].ub == 0
        constraints[0].fun([2, 2])
        assert [objective(x) for x in ([1, 0], [2, 2], [2, 2], [3.8, 0.9])] == [1.1, 5.3, 5.3, 4.7]

    data = run(asking, problem, trials=1, max_evals=5, curve_points=5).squeeze()
    assert (data.nfev, data.violation, data.x.values.tolist()) == (4, 0, [4, 0.7])
    assert data.curve.values.tolist() == [np.inf, 5.3, 5.3, 4.7, 4.7]
    lost = run(lambda f, constraints: f([1, 0]), problem, trials=1).squeeze()
    assert (lost.violation, lost.error, lost.status) == (2.9, np.inf, js.Status.INFEASIBLE)


def test_a_traced_problem_is_compiled_once_in_the_studys_precision():
    with compilations() as names:
        data = run(random_search, js.problems.get("sphere", 2), trials=3)
    np.testing.assert_allclose(data.best, (data.x**2).sum("coordinate"), rtol=1e-14)
    assert names.count("jit(at_one_point)") == 1 and not jax.config.jax_enable_x64
    noise = js.problems.define(js.stochastic(lambda x, key: jax.random.uniform(key)), [(0, 1)])
    noisy = run(lambda f: [f(0.5) for _ in range(50)], noise, precision="float32")
    assert (noisy.best < noisy.first_error).all() and len(np.unique(noisy.best)) == 2


def rough(x, key):
    """Exact in any order of operations, and NaN along one wall."""
    value = jnp.abs(x).sum() + jax.random.randint(key, (), 0, 8) / 64
    return jnp.where(x[0] < -1.8, jnp.nan, value)


LIMITS = [
    optimize.NonlinearConstraint(lambda x: x[:2] - x[2], -np.inf, 2),
    optimize.NonlinearConstraint(lambda x: x[1], -1.5, np.inf, keep_feasible=True),
]


@pytest.mark.parametrize("limits", [[], LIMITS], ids=["free", "constrained"])
def test_rows_count_as_a_loop_over_them_does(limits):
    bounds = [(-2, 2), (-2, 2), js.Integer(-2, 2)]
    problem = js.problems.define(js.stochastic(rough), bounds, constraints=limits)
    points = np.random.default_rng(0).integers(-36, 36, (400, 3)) / 16
    points[4], points[6, 1], points[350] = points[3], np.nan, 0

    def trial(ask, budget, target):
        counter, answers = EvaluationCounter(landscape, budget, target, 7), []

        def asking(objective, constraints):
            for rows in np.split(points, [1, 3, 3, 20, 320]):
                for one in constraints:
                    answers.append(ask(one.fun, rows[::2]))
                answers.append(ask(objective, rows))

        counter.run(js.external(asking), budget)
        counts = counter.evaluations, counter.clipped, counter.at_target
        return counts, counter.records, counter.x, counter.value, counter.violation, answers

    with compilations() as names:
        landscape = Landscape(problem, "float64")
        for budget, target in (999, None), (20, None), (301, None), (999, 0.12):
            together = trial(lambda f, rows: f(rows), budget, target)
            alone = trial(lambda f, rows: np.array([f(x) for x in rows]), budget, target)
            np.testing.assert_equal(together, alone)
            assert together[0][2] == (target is not None)
    assert names.count("jit(at_rows)") == names.count("jit(at_one_point)") == 1 + len(limits)


@pytest.mark.parametrize("kind", ["host", "callback"])
def test_python_is_called_for_no_row_beyond_the_end(kind):
    function = Recorder(lambda x: np.asarray(x[0]))

    def calling_back(x):
        return jax.pure_callback(function, x[0], x, vmap_method="sequential")

    problem = js.problems.define(
        js.host(function) if kind == "host" else calling_back, [(0, 9)], minimum=0, version=1
    )
    rows = np.arange(9.0, 0, -1)[:, None]
    data = run(lambda f: f(rows), problem, trials=1, target=7, precision="float32")
    assert data.nfev == 3 and function.values == [9, 8, 7]


def test_scipys_optimisers_need_no_wrapper():
    assert (run(optimize.direct).nfev == 50).all()  # it takes its bounds only as a list
    data = run(js.external(optimize.differential_evolution, popsize=5), max_evals=2000, target=1e-8)
    assert (data.status == js.Status.TARGET).all()


@pytest.mark.parametrize("name", ["differential_evolution", "cma_es"])
@pytest.mark.filterwarnings("ignore:::cma")
def test_the_examples_solve_a_bowl_and_repeat(name):
    pytest.importorskip("cma" if name == "cma_es" else "scipy")
    function = runpy.run_path(str(EXAMPLES / "rivals.py"))[name]
    data = run(function, max_evals=3000, target=1e-6, trials=1)
    assert (data.status == js.Status.TARGET).all() and not data.clipped_nfev.any()
    xr.testing.assert_equal(data, run(function, max_evals=3000, target=1e-6, trials=1))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rivals", "engineering"])
@pytest.mark.filterwarnings("ignore:::cma")
def test_the_example_studies_run(tmp_path, monkeypatch, name):
    pytest.importorskip("cma")
    monkeypatch.syspath_prepend(EXAMPLES)
    text = (EXAMPLES / f"{name}.toml").read_text().replace("trials = 10", "trials = 1")
    text = text.replace('suites = "engineering"', 'problems = "pressure_vessel"')
    (tmp_path / "s.toml").write_text(text.replace("5_000", "1500").replace("default = {}", ""))
    data = read_study(tmp_path / "s.toml").run(tmp_path / "out")
    assert (data.nfev == 1500).all() and (data.error < data.first_error).all()
