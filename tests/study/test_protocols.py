"""A competition's rules, readings, files and scores."""

import jax
import numpy as np
import optax
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from helpers import Recorder, python

import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.engine.readings import ReadingRules, Readings
from jaxswarm.engine.score import Score
from jaxswarm.study.plan import Resources, plan
from jaxswarm.study.study_file import read_study

pytest.importorskip("minionpy")


def stand_in(function):
    """A quick function under an official name."""
    return js.problems.cec2022(1).replace(function=js.host(function), args=())


def check_readings(algorithm, budget=3000):
    # Most evaluations beat all before them, so a reading that is off by one shows.
    function = Recorder(
        lambda x: 0.97 ** len(function.values) * (1 + (len(function.values) % 5 == 4))
    )
    data = js.Study({"a": algorithm}, [stand_in(function)], 1, budget, protocol="cec2022").run()
    trial, so_far = data.squeeze(), np.minimum.accumulate(function.values)
    counts = [int(10 ** (k / 5 - 3) * budget + 1e-9) for k in range(16)]
    assert trial.reading_nfev.values.tolist() == counts and trial.status == js.Status.TARGET
    np.testing.assert_array_equal(trial.readings, so_far[np.minimum(counts, len(so_far)) - 1])
    assert trial.floor_nfev == 1 + np.argmax(so_far < 1e-8) and trial.best == 300 + so_far[-1]
    return trial


def test_readings_fall_in_the_middle_of_an_iteration():
    trial = check_readings(js.algorithms.inertia(13))
    assert trial.floor_nfev < trial.nfev < trial.floor_nfev + 13


@pytest.mark.slow
@pytest.mark.parametrize(
    "algorithm",
    [
        js.algorithms.inertia(13, order="asynchronous"),
        js.algorithms.inertia(13, boundary="fly"),
        js.algorithms.apso(7),
        js.algorithms.cso(14),
    ],
    ids=["asynchronous", "skipping", "extra points", "resting"],
)
@pytest.mark.usefixtures("unoptimised")
def test_readings_are_exact_for_other_ways_to_evaluate(algorithm):
    check_readings(algorithm)


@pytest.mark.slow
def test_a_descent_counts_by_the_end_of_its_iteration():
    refine = js.strategies.Descent(optax.sgd(0.5), steps=2, every=1)
    problem = js.problems.cec2022(1).replace(function=lambda x: ((x - 1) ** 2).sum(), args=())
    algorithms = {"a": js.algorithms.inertia(5, refine=refine)}
    trial = js.Study(algorithms, [problem], 1, 3000, protocol="cec2022").run().squeeze()
    assert trial.floor_nfev == trial.nfev < 20 and trial.readings[-1] == trial.error < 1e-8


def test_an_outside_optimiser_has_the_same_readings():
    trial = check_readings(js.external(lambda f, dim: f(np.zeros((3000, dim)))))
    assert trial.floor_nfev == trial.nfev


def test_readings_of_random_blocks_match_a_loop():
    random, rules = (
        np.random.default_rng(0),
        ReadingRules(np.array([1, 4, 5, 17, 99]), np.float32(0.1)),
    )
    take = jax.jit(Readings.after_block)
    for _ in range(20):
        readings, seen = Readings.blank(rules), []
        for _ in range(6):
            values, masks = random.random(7, np.float32), random.random((2, 7)) < 0.7
            score = Score(values, np.float32(~masks[1]))
            readings = take(readings, rules, np.int32(len(seen)), score, masks[0])
            seen += np.where(masks[1], values, np.inf)[masks[0]].tolist()
        assert readings.values.tolist() == [min(seen[:count]) for count in rules.counts]
        at_floor = [number for number, value in enumerate(seen, 1) if value <= 0.1]
        assert readings.floor_evaluations == [*at_floor, -1][0]


def test_one_line_gives_the_rules(tmp_path):
    grid = js.Study(["inertia"], protocol="cec2022")._grid
    budgets = {one.dim: grid.stopping_for(one).max_evals for one in grid.problems.values()}
    assert (len(grid.problems), grid.trials, budgets) == (24, 30, {10: 200_000, 20: 1_000_000})
    assert grid.stopping_for(grid.problems["cec2022_f9_20d"]).target == 1e-8
    (tmp_path / "s.toml").write_text('protocol = "CEC2022"\nalgorithms = "inertia"')
    assert read_study(tmp_path / "s.toml")._grid.specification() == grid.specification()
    older = js.Study(["inertia"], [js.problems.cec2017(3, 30)], 51, 3e5, protocol="cec2017")._grid
    assert not older.departures and not grid.departures


@pytest.mark.parametrize(
    ("given", "phrase"),
    [
        ({"trials": 51}, "51 trials, not 30"),
        ({"max_evals": 1000}, "1,000 evaluations in 10 dimensions, not 200,000"),
        ({"max_iters": 5}, "a limit of 5 iterations"),
        ({"target": 0}, "an error of 0, not 1e-08"),
        ({"precision": "float32"}, "float32"),
        ({"problems": [js.problems.get("cec2022_f1", 10, (-99, 99))]}, "not the official problem"),
    ],
)
def test_each_departure_is_named(given, phrase):
    study = js.Study(["inertia"], **{"problems": ["cec2022_f1"]} | given, protocol="cec2022")
    (found,) = study._grid.departures
    assert phrase in found


def test_other_problems_and_names_are_refused():
    for problem in ("sphere", "cec2017_f1"):
        with pytest.raises(ValueError, match=f"{problem} is not one"):
            js.Study(["inertia"], [problem], protocol="cec2022")
    with pytest.raises(ValueError, match="Did you mean 'cec2022'"):
        js.Study(["inertia"], protocol="cec22")
    with pytest.raises(ValueError, match="protocol="):
        js.cec.scores(xr.Dataset())


@pytest.mark.slow
def test_the_full_protocol_is_one_program_shared_evenly(float64):
    grid = js.Study(["inertia"], js.problems.suite("cec2022", 10), protocol="cec2022")._grid
    pieces = plan(grid, [], Resources(3e9, 2, 1, True), 0)
    assert len({one.program for one in pieces}) == 1 and len(pieces) % 2 == 0
    assert sum(one.width for one in pieces) == 30


def visitor(optimum, first_miss):
    """Misses so many times by as much as its seed says, and then lands on the optimum."""

    def visit(objective, dim, seed):
        for miss in range(first_miss):
            objective(optimum[dim] + (1 + seed % 7) / (1 + miss))
        objective(optimum[dim])

    return js.external(visit, version=1)


@pytest.mark.parametrize(
    ("name", "dims", "rows"), [("cec2022", (10, 20), 17), ("cec2017", (10, 30), 14)]
)
def test_files_read_back_to_the_same_table_and_score(tmp_path, capsys, name, dims, rows):
    problems = [js.problems.get(f"{name}_f1", dim) for dim in dims]
    optimum = {one.dim: one.argmin for one in problems}
    labels = "a/b_1 (w=0.5%)", "slow", "never"
    algorithms = dict(zip(labels, (visitor(optimum, n) for n in (6, 40, 500)), strict=True))
    data = js.Study(algorithms, problems, 3, 100, protocol=name).run(tmp_path / "study")
    assert "3 trials, not" in data.departures and data.departures in capsys.readouterr().err
    xr.testing.assert_identical(
        js.load(tmp_path / "study" / "results.nc"),
        data.assign_attrs(js.load(tmp_path / "study" / "results.nc").attrs),
    )
    assert len(js.cec.write_files(data, tmp_path / "files")) == 6
    slow = np.loadtxt(tmp_path / "files" / "slow_1_10.txt")
    assert slow.shape == (rows, 3) and slow[-1].tolist() == [41 if rows == 17 else 0] * 3
    assert slow[0].tolist() == data.readings.sel(algorithm="slow")[0, :, 0].values.tolist()
    table = js.cec.read_files(tmp_path / "files")
    assert "3 trials, not" in capsys.readouterr().err
    never = table[(table.algorithm == "never") & (table.dim == 10)]
    np.testing.assert_array_equal(never.filter(like="reading_"), data.readings[2, 0])
    scores = js.cec.scores(data)
    pd.testing.assert_frame_equal(js.cec.scores(table), scores)
    # 2022: in each dimension 9 duels against each rival. 2017: ranks 1.5, 1.5 and 3.
    by_hand = [36, 18, 0] if rows == 17 else [100, 100, 25]
    assert scores.score[list(labels)].tolist() == pytest.approx(by_hand)
    joined = js.cec.scores(data.sel(algorithm="slow"), table[table.algorithm != "slow"])
    assert joined.score[list(labels)].tolist() == pytest.approx(by_hand)
    with pytest.raises(ValueError, match="has other results"):
        js.cec.write_files(data.isel(algorithm=[0]), tmp_path / "files")


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_the_command_writes_files_and_scores_that_follow_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'protocol = "cec2022"\nproblems = "cec2022_f2"\ndims = 10\ntrials = 2\nmax_evals = 200\n'
    rival = tmp_path / "results/s/cec2022/rival_2_10.txt"
    for w in (0.4, 0.5):
        (tmp_path / "s.toml").write_text(f"{text}algorithms.inertia.w = [{w}, 0.7]")
        done = CliRunner().invoke(main, ["run", "s.toml"], catch_exceptions=False)
        if w == 0.4:
            rival.touch()
    rival.unlink()  # it is still there
    assert "cec2022 score" in done.stdout and "2 trials, not 30" in done.stdout
    assert "2 trials, not 30" in (tmp_path / "results/s/report.html").read_text("utf-8")
    read = js.cec.scores(js.cec.read_files("results/s/cec2022"))
    assert set(read.index) == {"inertia(w=0.5)", "inertia(w=0.7)"}
    assert pd.read_csv("results/s/tables/scores.csv").score.tolist() == read.score.tolist()


@pytest.mark.slow
def test_the_speed_script_runs(request):
    script = request.config.rootpath / "scripts" / "cec_speed.py"
    assert python(script, "--trials", 2, "--max-evals", 200).stdout.count("4,800 evaluations") == 2
