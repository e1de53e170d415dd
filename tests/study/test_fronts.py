"""Studies whose problems have several objectives."""

import dataclasses
import pathlib

import jax.numpy as jnp
import moocore
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.engine.slots import Thinning
from jaxswarm.study.store import Folder
from jaxswarm.study.study_file import read_study

SMALL = {"trials": 4, "max_evals": 200, "curve_points": 4, "front_size": 8}
SWARMS = {
    "ours": js.algorithms.smpso(10),
    "slow": js.algorithms.smpso(10, vmax=0.001),
}


def cost_and_gain(x):
    return x[0] + x[1] ** 2, 10 * x[0] ** 0.5


def problems():
    """They share a program. The second maximises, and says nothing of its front."""
    own = js.problems.define(cost_and_gain, [(0, 4), (-1, 1)], maximize=[False, True])
    return [js.problems.zdt(1, 2), own]


def points(rows):
    return rows.values[~np.isnan(rows.values).all(axis=1)]


def each_trial(data, problem):
    own = data.sel(problem=problem)
    return [own.isel(algorithm=a, trial=t) for a, t in np.ndindex(own.error.shape)]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fronts")
    return js.Study(SWARMS, problems(), **SMALL).run(folder), folder


def test_fronts_hold_the_objectives_at_their_points(stored):
    for trial in each_trial(stored[0], "cost_and_gain"):
        x, values = points(trial.front_x), points(trial.front)
        np.testing.assert_allclose(values, np.transpose(cost_and_gain(x.T)), rtol=1e-12)
        assert (np.diff(values, axis=0) > 0).all()  # more gain always costs more
        assert 1 < len(x) <= 8 and trial.nfev == 200


def test_measures_beside_a_true_front(stored):
    true = js.problems.zdt(1).true_front  # its scale is the unit square
    for trial in each_trial(stored[0], "zdt1"):
        volume = moocore.hypervolume(points(trial.front), ref=[1.1, 1.1])
        assert trial.hypervolume.item() == pytest.approx(volume)
        assert trial.error.item() == pytest.approx(0.21 + 2 / 3 - volume, abs=1e-3)
        assert trial.igd_plus.item() == pytest.approx(moocore.igd_plus(points(trial.front), true))
        assert trial.curve[-1] == trial.error <= trial.curve[0]


def test_without_a_true_front_all_trials_together_set_the_scale(stored):
    own = stored[0].sel(problem="cost_and_gain")
    pooled = np.vstack([points(trial.front) for trial in each_trial(stored[0], "cost_and_gain")])
    best = moocore.filter_dominated(pooled, maximise=[False, True])
    assert sorted(best.tolist()) == points(own.best_front).tolist()
    known = js.problems.define(cost_and_gain, [(0, 1)] * 2, maximize=[False, True], true_front=best)
    np.testing.assert_allclose(own.hypervolume, js.stats.hypervolume(own.front, known))
    np.testing.assert_allclose(own.igd_plus, js.stats.igd_plus(own.front, known))
    np.testing.assert_allclose(own.error + own.hypervolume, js.stats.hypervolume(best, known))
    assert own.curve.isnull().all()
    assert (js.stats.hypervolume(own.front, [5, -1]) > 50).all()  # it knows what is maximised


def test_more_hypervolume_and_less_igd_plus_win(stored):
    data = stored[0].sel(problem=["zdt1"])
    assert data.hypervolume[0].min() > data.hypervolume[1].max()
    for measure in ("error", "hypervolume", "igd_plus"):
        ours, slow = js.stats.journal_table(data, measure=measure).problems[0][1]
        assert ours.best and not slow.best and slow.sign == "-"
        assert ours.figure == f"{data[measure][0].mean():.2e}"


def test_a_table_of_trials_with_hypervolumes_is_judged_alike(stored):
    data = stored[0].sel(problem=["zdt1"])
    rows = js.stats.per_trial(data).drop(columns="minimum")
    ours, theirs = (js.stats.journal_table(one, measure="hypervolume") for one in (data, rows))
    assert ours.problems == theirs.problems


def test_the_folder_and_its_file_give_the_same_dataset(stored):
    data, folder = stored
    assert js.load(folder).identical(data) and js.load(folder / "results.nc").identical(data)
    with pytest.raises(ValueError, match="it has several objectives"):
        js.Study(["inertia"], ["sphere"], 4, 200, curve_points=4).run(folder)
    with pytest.raises(ValueError, match="front_size is 8, not 9"):
        js.Study(SWARMS, problems(), **SMALL | {"front_size": 9}).run(folder)


def test_a_stored_folder_still_gives_the_results_that_it_was_written_with():
    folder = pathlib.Path(__file__).parents[1] / "stored" / "v2" / "fronts"
    data = js.load(folder)
    xr.testing.assert_allclose(data, js.load(folder / "results.nc"))
    assert data.error.values.ravel() == pytest.approx([-0.0043218, 0.1738749], abs=1e-7)


def test_a_study_resumes_from_a_checkpoint_to_the_same_bits(stored, tmp_path, monkeypatch):
    write, written = Folder.write_checkpoint, []

    def crash(folder, piece, arrays):
        write(folder, piece, arrays)
        written.append(len(arrays["curve"]))
        if written[-1] > 2:
            raise OSError("full")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(Folder, "write_checkpoint", crash)
        js.Study(SWARMS, problems(), **SMALL).run(tmp_path, checkpoint_seconds=0)
    with pytest.warns(UserWarning, match="have not been computed"):
        assert js.load(tmp_path).hypervolume.isnull().any()
    assert js.Study(SWARMS, problems(), **SMALL).run(tmp_path).identical(stored[0])


def test_pictures_show_the_median_trial(stored):
    data = stored[0]
    panel = js.plot.front(data).axes[0]
    third = np.argsort(data.error.values[0, 0])[2]
    assert panel.get_title() == "ours on zdt1"
    np.testing.assert_array_equal(panel.lines[1].get_xydata(), points(data.front[0, 0, third]))
    assert js.plot.attainment(data).axes[1].get_ylabel() == "fun[1] (max)"


@pytest.mark.parametrize(
    ("algorithms", "problem", "options", "message"),
    [
        (["smpso", "inertia"], "zdt1", {}, "smpso is for several objectives, and inertia for one"),
        (["inertia"], "zdt1", {}, "zdt1 has 2 objectives, and inertia is for one.*smpso"),
        ({"de": js.external(print)}, "zdt1", {}, "de is for one"),
        (["smpso"], "sphere", {}, "sphere has one objective, and smpso is for several"),
        (["smpso"], js.problems.define(js.host(abs), [(0, 1)]), {}, "objectives=2"),
        (["smpso"], "zdt1", {"target": 0.1}, "target is for one objective"),
        (["smpso"], "zdt1", {"thresholds": [0.1]}, "thresholds is for one objective"),
        (["smpso"], "zdt1", {"front_size": 0}, "front_size must be a whole number"),
        (["inertia"], "sphere", {"front_size": 10}, "front_size is for several"),
    ],
)
def test_mixtures_are_refused(algorithms, problem, options, message):
    with pytest.raises(ValueError, match=message):
        js.Study(algorithms, [problem], **options)


def test_study_files_vary_the_objectives_of_dtlz_alone(tmp_path):
    def read(entry):
        (tmp_path / "study.toml").write_text(f'algorithms = ["smpso"]\nproblems = [{entry}]')
        return read_study(tmp_path / "study.toml")._grid.problems

    found = read('{ suite = "dtlz", objectives = [3, 5] }')
    assert len(found) == 14 and (found["dtlz2"].dim, found["dtlz2_m5"].dim) == (12, 14)
    assert read('{ name = "dtlz1", objectives = 4, dim = 9 }')["dtlz1_m4"].dim == 9
    with pytest.raises(ValueError, match="zdt1 cannot have 3"):
        read('{ name = "zdt1", objectives = 3 }')
    with pytest.raises(ValueError, match="cannot be shifted"):
        read('{ name = "zdt1", shift = true }')


@pytest.mark.slow
def test_an_edit_to_one_objective_is_seen_though_their_mean_stays(tmp_path):
    def run(offset):
        function = js.host(lambda x: (x[0] + offset, 1 - x[0] - offset))
        problem = js.problems.define(function, [(0, 1)], name="line", objectives=2)
        return js.Study({"ours": SWARMS["ours"]}, [problem], **SMALL).run(tmp_path)

    assert run(0).front[..., 0].max() <= 1 < run(2).front[..., 0].min()
    both = js.load(tmp_path, earlier=True)
    assert both.problem.values.tolist() == ["line", "line@1"] and both.ideal[0, 0] >= 2


@pytest.mark.slow
def test_a_users_strategy_is_known_by_what_it_does(tmp_path):
    def run(column):
        class Extremes(Thinning):
            def __call__(self, objectives, kept, size):
                order = jnp.argsort(jnp.where(kept, objectives[:, column], jnp.inf))
                return kept & (jnp.argsort(order) < size)

        algorithm = dataclasses.replace(SWARMS["ours"], archive=Extremes())
        return js.Study({"own": algorithm}, [js.problems.zdt(1, 2)], **SMALL).run(tmp_path)

    assert run(0).front[..., 0].mean() < run(1).front[..., 0].mean()


OWN_CODE = """
def three(x):
    return x[0], x[1], (x[0] + x[1]) ** 2
def at_least_two(x):
    return 2 - x[0] - x[1]
def never(x):
    return 1 + x[0]
"""
STUDY_FILE = """
trials = 4
max_evals = 300
front_size = 12
problems = [
  { name = "zdt1", dim = 100 },
  { name = "dtlz2", objectives = 5 },
  { import = "own_fronts:three", dim = 2, bounds = [0, 5], maximize = [false, false, true], integrality = [true, false], constraints = ["own_fronts:at_least_two"] },
  { import = "own_fronts:three", dim = 2, bounds = [0, 5], label = "hopeless", constraints = ["own_fronts:never"] },
]
[algorithms.smpso]
particles = 10
vmax = [0.1, 0.5]
"""  # noqa: E501


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_study_file_gives_a_report(tmp_path):
    (tmp_path / "own_fronts.py").write_text(OWN_CODE)
    (tmp_path / "study.toml").write_text(STUDY_FILE)
    out, runner = tmp_path / "out", CliRunner()
    done = runner.invoke(main, ["run", str(tmp_path / "study.toml"), "--out", str(out)])
    assert done.exit_code == 0, done.output
    data, page = js.load(out), (out / "report.html").read_text("utf-8")
    assert data.objectives.values.tolist() == [2, 5, 3, 3]
    for trial in each_trial(data, "three"):
        x = points(trial.front_x)[:, :2]
        assert (x[:, 0] == x[:, 0].round()).all() and (x.sum(axis=1) >= 2).all()
        np.testing.assert_allclose(points(trial.front)[:, 2], x.sum(axis=1) ** 2)
    hopeless = data.sel(problem="hopeless")
    assert (hopeless.status == js.Status.INFEASIBLE.value).all() and (hopeless.violation >= 1).all()
    assert hopeless.front.isnull().all() and np.isinf(hopeless.error).all()
    for text in ("Hypervolume: mean", "IGD+: mean", "Attainment"):
        assert text in page
    beyond = int((data.hypervolume.sel(problem=["zdt1", "dtlz2_m5", "three"]) == 0).sum())
    assert beyond and f"{beyond} of the trials on zdt1" in page
    assert "No minimum" not in page and "Success" not in page
    for command in (
        ["report", out, "--ioh", tmp_path / "ioh"],
        ["compare", out, out / "tables/journal.csv"],
    ):
        assert "one objective" in runner.invoke(main, list(map(str, command))).output
