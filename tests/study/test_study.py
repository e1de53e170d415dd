import errno
import json
import math
import shutil

import filelock
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import xarray as xr
from click.testing import CliRunner
from helpers import Recorder, compilations

import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.runner.batch import Batch, Pacer
from jaxswarm.study import store

SPHERE, RASTRIGIN = js.problems.get("sphere", 3), js.problems.get("rastrigin", 3)
ADVANCE = Batch.advance


def small(w=0.7):
    return js.algorithms.inertia(10, w)


def study(**changes):
    options = {
        "algorithms": {"a": small(), "b": small(0.5)},
        "problems": [SPHERE, RASTRIGIN],
        "trials": 4,
        "max_evals": 205,
    }
    return js.Study(**options | changes)


def snapshot(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture
def computed(monkeypatch):
    """The (problem, algorithm, trial) of everything that gets computed."""
    cells, write = [], store.Folder.write

    def spy(self, piece, arrays):
        write(self, piece, arrays)
        cells.extend((key, *run) for key in piece.problems for run in piece.runs)

    monkeypatch.setattr(store.Folder, "write", spy)
    return cells


def test_the_dataset():
    data = study().run()
    assert (
        data.error.dims == data.nfev.dims == ("algorithm", "problem", "trial")
        and not jax.config.jax_enable_x64
    )
    assert (data.nfev == 205).all() and (data.status == js.Status.MAX_EVALS).all()
    np.testing.assert_allclose(
        data.best.sel(problem="sphere"),
        (data.x.sel(problem="sphere") ** 2).sum("coordinate"),
        rtol=1e-13,
    )
    x = data.x.sel(problem="rastrigin")
    np.testing.assert_allclose(
        data.best.sel(problem="rastrigin"),
        (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum("coordinate"),
    )
    assert (data.curve.diff("progress") <= 0).all() and (
        data.curve.isel(progress=-1) == data.error
    ).all()
    first = data.curve_nfev.where(data.curve <= data.threshold).min("progress")
    xr.testing.assert_equal(first.transpose(*data.hit_nfev.dims), data.hit_nfev)
    xr.testing.assert_identical(data, study().run())


def test_a_trial_does_not_depend_on_the_rest_of_the_study():
    whole = study().run().best.sel(algorithm="b", problem="rastrigin", trial=[0, 1])
    alone = study(algorithms={"c": small(0.5)}, problems=[RASTRIGIN], trials=2).run()
    cramped = study(memory="120kB", curve_points=2).run()
    np.testing.assert_allclose(alone.best[0, 0], whole, rtol=1e-9)
    np.testing.assert_allclose(cramped.best[1, 1, :2], whole, rtol=1e-9)


def test_a_sweep_shares_one_program_and_evaluates_only_its_own_function():
    shapes = []

    def probe(x):
        jax.debug.callback(lambda x: shapes.append(x.shape), x)
        return jnp.sum(x)

    algorithms = js.sweep(
        "velocity_limit", particles=5, schedule=["linear", "g2", "h3", "l", "m"], c1=[1, 1.5]
    )
    problems = [js.problems.define(probe, [(0, 1)] * 3), SPHERE]
    with compilations() as names:
        data = js.Study(algorithms, problems, trials=2, max_iters=1).run()
    jax.effects_barrier()
    assert names.count("jit(advance)") == 1 and len(shapes) == 10 * 2 * 5 * 2
    assert data.algorithm[3] == "velocity_limit(schedule=g2, c1=1.5)"


@pytest.mark.slow
def test_targets_float32_and_labels():
    problems = [
        js.problems.get("goldstein_price"),
        js.problems.get("sphere", 2),
        js.problems.get("sphere", 1),
    ]
    data = study(problems=problems, target=1e-3, max_evals=9000, precision="float32").run()
    assert data.problem.values.tolist() == ["goldstein_price", "sphere_2d", "sphere_1d"]
    assert (data.best == data.best.astype(np.float32)).all()
    reached = data.status == js.Status.TARGET
    assert (
        reached.mean() > 0.8 and ((data.nfev == data.hit_nfev.sel(threshold=1e-3)) == reached).all()
    )


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_host_problems_and_refinements_in_a_stack():
    function = Recorder(lambda x: float(x @ x))
    own = js.problems.define(js.host(function), [(-1, 1)] * 3, minimum=0, argmin=[0, 0, 0])
    data = study(problems=[js.problems.shifted(own), js.problems.get("noisy_quartic", 3)]).run()
    assert len(function.points) == data.nfev[:, 0].sum() and abs(data.x[:, 0] - 0.2).max() < 0.1
    refine = (
        js.strategies.Descent(optax.sgd(0.5), steps=2, every=1),
        js.strategies.Reevaluate(every=2),
    )
    assert (study(algorithms={"a": small().replace(refine=refine)}).run().best[0, 0] == 0).all()


def test_stored_results_open_with_and_without_jaxswarm(tmp_path):
    data = study().run(tmp_path)
    xr.testing.assert_identical(js.load(tmp_path), data)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "results.nc"), data)
    assert (data.attrs["jax"], data.attrs["device"], data.attrs["precision"]) == (
        jax.__version__,
        "cpu",
        "float64",
    )
    shutil.rmtree(tmp_path / "pieces")
    xr.testing.assert_equal(js.load(tmp_path), data)


def test_only_what_is_new_is_computed(tmp_path, computed):
    first = study().run(tmp_path)
    computed.clear()
    xr.testing.assert_equal(study().run(tmp_path), first)
    xr.testing.assert_equal(
        study(algorithms={"b": small(0.5)}, trials=2).run(tmp_path),
        first.isel(algorithm=[1], trial=[0, 1]),
    )
    assert not computed
    more = study(algorithms={"a": small(), "c": small(0.3), "b": small(0.5)}, trials=5).run(
        tmp_path
    )
    runs = [("a", 4), ("b", 4), *(("c", trial) for trial in range(5))]
    assert sorted(computed) == [(key, *run) for key in ("rastrigin:3", "sphere:3") for run in runs]
    xr.testing.assert_equal(more.sel(algorithm=["a", "b"], trial=range(4)), first)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "its seed is 0, not 1"),
        ({"max_evals": 99}, "its max_evals is 205"),
        ({"problems": ["cec2022_f1"], "protocol": "cec2022"}, "its protocol is None"),
    ],
)
def test_a_different_study_is_refused_and_untouched(tmp_path, changes, message):
    study().run(tmp_path)
    before = snapshot(tmp_path)
    with pytest.raises(ValueError, match=message):
        study(**changes).run(tmp_path)
    assert snapshot(tmp_path) == before


def test_busy_foreign_and_newer_folders_are_refused(tmp_path):
    study().run(tmp_path / "busy")
    with (
        filelock.FileLock(tmp_path / "busy" / ".lock"),
        pytest.raises(OSError, match="Another process"),
    ):
        study().run(tmp_path / "busy")
    with pytest.raises(ValueError, match="holds files, and no study"):
        study().run(tmp_path)
    manifest = tmp_path / "busy" / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 99}))
    with pytest.raises(ValueError, match="Upgrade"):
        js.load(tmp_path / "busy")


def test_an_impossible_size_is_refused_at_once(tmp_path):
    with pytest.raises(MemoryError, match=r"One trial .* needs about [\d.,]+ GB"):
        study(
            algorithms={"a": js.algorithms.inertia(10**6)},
            problems=[js.problems.get("sphere", 1000)],
        ).run(tmp_path / "out")
    with pytest.raises(MemoryError, match="to hold its results"):
        study(trials=10**9).run(tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, computed):
    savez, written = np.savez, []

    def filling(file, **arrays):
        if written:
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(savez(file, **arrays))

    monkeypatch.setattr("jaxswarm.study.study.worker_devices", lambda grid: jax.devices())
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(np, "savez", filling)
        study(problems=[SPHERE, js.problems.get("sphere", 2)]).run(tmp_path)
    with pytest.warns(UserWarning, match="8 of the 16 trials"):
        assert js.load(tmp_path).best.count() == 8
    assert (
        study(problems=[SPHERE, js.problems.get("sphere", 2)]).run(tmp_path).best.count()
        == len(computed)
        == 16
    )


@pytest.mark.parametrize("foreign", [False, True])
def test_a_piece_goes_on_from_its_checkpoint(tmp_path, monkeypatch, foreign):
    segments = []

    def interrupted(batch, goal):
        segments.append(goal)
        if len(segments) == 4:
            raise KeyboardInterrupt
        return ADVANCE(batch, goal=goal)

    monkeypatch.setattr("jaxswarm.study.study.worker_devices", lambda grid: jax.devices())
    straight = study().run()
    monkeypatch.setattr(Pacer, "begin", lambda self, seconds: np.int32(3))
    monkeypatch.setattr(Batch, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        study().run(tmp_path, checkpoint_seconds=0)
    if foreign:  # as if from a version with another state: the piece starts over
        (path,) = tmp_path.rglob("*checkpoint*")
        arrays = dict(np.load(path))
        np.savez(path, unknown=1, **arrays)
    xr.testing.assert_identical(study().run(tmp_path), straight)
    whole = 1 + math.ceil(int(straight.nit.max()) / 3)
    assert len(segments) == whole + (4 if foreign else 1) and not list(
        tmp_path.rglob("*checkpoint*")
    )


class Model:
    def __init__(self, offset):
        self.offset, self.calls = offset, 0

    def loss(self, x):
        self.calls += 1
        return x.sum() + self.offset


@pytest.mark.slow
def test_a_changed_attribute_is_another_problem_and_a_counter_is_not(tmp_path, computed):
    def run(model):
        return study(problems=[js.problems.define(model.loss, [(0, 1)])]).run(tmp_path)

    model = Model(0)
    xr.testing.assert_equal(run(model), run(model))
    assert len(computed) == 8 and (run(Model(100)).best >= 100).all()


def test_results_that_have_lost_their_pieces_are_not_overwritten(tmp_path):
    whole = study().run(tmp_path)
    shutil.rmtree(tmp_path / "pieces")
    study(algorithms={"a": small()}).run(tmp_path)
    xr.testing.assert_equal(js.load(tmp_path / "results-earlier-1.nc"), whole)


@pytest.mark.slow
def test_editing_one_of_five_computes_one(tmp_path, computed, capsys):
    def run(**edits):
        computed.clear()
        weights = {"a": 0.3, "b": 0.4, "c": 0.5, "d": 0.6, "e": 0.7} | edits
        data = study(algorithms={label: small(w) for label, w in weights.items() if w}).run(
            tmp_path
        )
        xr.testing.assert_equal(js.load(tmp_path / "results.nc"), data)
        xr.testing.assert_identical(js.load(tmp_path), data)
        return data, {label for _, label, _ in computed}

    first, _ = run()
    edited, labels = run(c=0.7)
    assert labels == {"c"} and "c has changed" in capsys.readouterr().err
    np.testing.assert_allclose(edited.best[2], first.best[4], rtol=1e-9)
    xr.testing.assert_equal(edited.drop_sel(algorithm="c"), first.drop_sel(algorithm="c"))
    swapped, labels = run(c=0.7, a=None, f=0.1)
    assert labels == {"f"} and swapped.algorithm.values.tolist() == list("bcdef")
    every = js.load(tmp_path, earlier=True)
    assert every.algorithm.values.tolist() == [*"bcdef", "a", "c@1"] and every.present.all()
    np.testing.assert_array_equal(every.curve[-2:], first.curve.sel(algorithm=["a", "c"]))
    back, labels = run()
    assert not labels and back.identical(first) and "c is as it was" in capsys.readouterr().err


@pytest.mark.slow
def test_an_edited_problem_is_the_only_one_computed(tmp_path, computed):
    first = study().run(tmp_path)
    computed.clear()
    narrow = study(problems=[js.problems.get("sphere", 3, (1, 2)), RASTRIGIN]).run(tmp_path)
    assert {key for key, _, _ in computed} == {"sphere:3"} and (narrow.best[:, 0] >= 3).all()
    study(algorithms={"a": small(0.2)}, problems=[RASTRIGIN], trials=2).run(tmp_path)
    every = js.load(tmp_path, earlier=True)
    assert every.problem.values.tolist() == ["rastrigin", "sphere@1", "sphere@2"]
    assert every.present.sum("trial").values.tolist() == [[2, 0, 0], [4, 4, 4], [4, 4, 4]]
    np.testing.assert_array_equal(every.best[1:, 1], first.best[:, 0])


def test_an_edit_of_an_unfinished_study_takes_up_no_old_checkpoint(tmp_path, monkeypatch):
    def interrupted(batch, goal):
        if goal > 0.5:
            raise KeyboardInterrupt
        return ADVANCE(batch, goal=goal)

    monkeypatch.setattr("jaxswarm.study.study.worker_devices", lambda grid: jax.devices())
    study(algorithms={"a": small(0.1), "b": small(0.2)}).run(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Batch, "advance", interrupted)
        study().run(tmp_path, checkpoint_seconds=0)
    assert not (tmp_path / "results.nc").exists()
    shown = CliRunner().invoke(main, ["status", str(tmp_path)]).output
    assert "is unfinished" in shown and "1 of them from a checkpoint" in shown and "a@1" in shown
    edited = study(algorithms={"a": small(), "b": small(0.3)})
    np.testing.assert_allclose(edited.run(tmp_path).curve, edited.run().curve, rtol=1e-9)
    assert not list(tmp_path.rglob("*checkpoint*"))


def test_a_dry_run_says_what_a_run_then_does_and_writes_nothing(tmp_path, monkeypatch):
    def command(*arguments, w=0.7):
        (tmp_path / "s.toml").write_text(
            'trials = 4\nmax_evals = 205\ndims = 3\nproblems = ["sphere", "rastrigin"]\n'
            f'algorithms.a = {{preset = "inertia", particles = 10, w = {w}}}\n'
            'algorithms.b = {preset = "inertia", particles = 10, w = 0.5}'
        )
        return " ".join(CliRunner().invoke(main, arguments, catch_exceptions=False).output.split())

    monkeypatch.chdir(tmp_path)
    shown = command("run", "s.toml", "--dry-run")
    assert "a 0 8 b 0 8" in shown and "Memory: about 600." in shown and "Time: about" in shown
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]
    study().run("results/s")
    before = snapshot(tmp_path / "results")
    shown = command("run", "s.toml", "--dry-run", w=0.6)
    assert "a 0 8 b 8 0" in shown and "a has changed" in shown
    assert "is finished" in (shown := command("status", "results")) and "a 8 0 b 8 0" in shown
    assert snapshot(tmp_path / "results") == before


def test_a_stochastic_problem_gets_keys():
    noise = js.stochastic(lambda x, key: jax.random.uniform(key))
    data = study(algorithms={"a": small()}, problems=[js.problems.define(noise, [(0, 1)])]).run()
    assert len(np.unique(data.best)) == 4 and data.best.max() < 0.05
    with pytest.raises(TypeError, match="takes one point"):
        js.problems.define(js.batched(jnp.sum), [(0, 1)])


def test_two_sweeps_of_one_preset_can_be_told_apart():
    both = js.sweep("inertia", w=[0.4]) | js.sweep(
        "inertia", label="ring", w=[0.4], topology="ring"
    )
    assert list(both) == ["inertia(w=0.4)", "ring(w=0.4)"]


def test_an_unfinished_study_has_no_summary():
    data = study().run()
    data["error"][0, 0, 0] = np.nan
    with pytest.raises(ValueError, match="not finished"):
        js.stats.summary(data)
