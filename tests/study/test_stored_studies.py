"""Folders that earlier runs wrote. They must open and resume for ever: never write them again."""

import importlib
import json
import pathlib
import shutil

import numpy as np
import pytest
import xarray as xr

import jaxswarm as js
from jaxswarm.study.cautions import cautions

STORED = pathlib.Path(__file__).parents[1] / "stored"


def corners(objective, bounds, constraints):
    for corner in (*bounds.T, 2 * bounds[:, 1]):
        objective(corner)


def edited(w, trials=2):
    algorithms = {"a": js.algorithms.inertia(4, w), "rival": js.external(corners, version=1)}
    return js.Study(algorithms, ["three_bar_truss"], trials, 20, curve_points=3)


def contest(trials=2):
    algorithms = {"a": js.algorithms.inertia(4)}
    return js.Study(algorithms, ["cec2022_f1"], trials, 2000, curve_points=3, protocol="cec2022")


def computed(folder):
    """The labels in the pieces that hold either of the first two trials."""
    pieces = json.loads((folder / "study.json").read_text())["pieces"]
    return [label for one in pieces for label, first, _ in one["spans"] if first < 2]


@pytest.mark.parametrize("name", ["edited", "contest"])
def test_version_2_opens_from_its_pieces_and_from_its_results(name):
    folder = STORED / "v2" / "study" / name
    data = js.load(folder)
    xr.testing.assert_equal(data, js.load(folder / "results.nc"))
    if name == "contest":
        np.testing.assert_allclose(data.readings[..., -1], data.best - 300)
        assert data.reading_nfev[0, 0] == 2 and data.departures.startswith("2 trials")
    else:
        assert data.clipped_nfev[1].values.tolist() == [[1, 1]] and (data.violation == 0).all()
        assert js.load(folder, earlier=True).algorithm.values.tolist() == ["a", "rival", "a@1"]


def test_version_2_knows_each_edition_again(tmp_path):
    folder = shutil.copytree(STORED / "v2" / "study" / "edited", tmp_path / "study")
    every, before = js.load(folder, earlier=True), computed(folder)
    for w, row in ((0.5, 2), (0.7, 0)):
        np.testing.assert_array_equal(edited(w).run(folder).curve[0], every.curve[row])
    assert computed(folder) == before


@pytest.mark.slow
def test_version_2_can_be_extended(tmp_path):
    pytest.importorskip("minionpy")
    folder = shutil.copytree(STORED / "v2" / "study" / "contest", tmp_path / "study")
    old, before = js.load(folder), computed(folder)
    xr.testing.assert_equal(contest(3).run(folder).isel(trial=[0, 1]), old)
    assert computed(folder) == before


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A folder of version 1: a function, a lambda, a host function, a strategy and a schedule."""
    monkeypatch.syspath_prepend(STORED / "v1_own")
    code = importlib.import_module("code_of_version_1")
    return code, shutil.copytree(STORED / "v1_own" / "study", tmp_path / "study")


def test_version_1_knows_the_users_own_code(own):
    code, folder = own
    old, before = js.load(folder), computed(folder)
    xr.testing.assert_equal(code.study(2).run(folder), old)
    assert computed(folder) == before


@pytest.mark.slow
def test_version_1_can_be_edited_changed_back_and_extended(own, monkeypatch):
    code, folder = own
    old = js.load(folder)
    with monkeypatch.context() as patch:
        patch.setitem(code.SETTINGS, "centre", 5.0)
        changed = code.study(2, w=0.3).run(folder)
    kept = {"algorithm": "schedule", "problem": ["lambda", "host"]}
    xr.testing.assert_equal(changed.sel(kept), old.sel(kept))
    assert (changed.best.sel(problem="function") >= 32).all()
    before = computed(folder)
    xr.testing.assert_equal(code.study(3).run(folder).isel(trial=[0, 1]), old)
    assert computed(folder) == before


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_lucky_trials_of_default_are_kept_apart_from_measured_ones(tmp_path):
    folder = shutil.copytree(STORED / "v2" / "study" / "noisy", tmp_path / "study")
    old = js.load(folder)
    algorithms = {"default": js.algorithms.default(), "a": js.algorithms.inertia(4)}
    problem = js.problems.get("noisy_quartic", 2)
    new = js.Study(algorithms, [problem], 2, 400, curve_points=3).run(folder)
    every = js.load(folder, earlier=True)
    np.testing.assert_array_equal(every.best.sel(algorithm=["default@1", "a"]), old.best)
    # The noise is uniform on 0..1.
    assert (old.best < 0.3).all() and (abs(new.best.sel(algorithm="default") - 0.5) < 0.25).all()
    true = [problem(x) for x in new.x.sel(algorithm="default").values[0]]
    np.testing.assert_allclose(new.fresh.sel(algorithm="default")[0], np.add(true, 0.5), atol=0.05)
    assert "luckiest" in " ".join(cautions(new))
