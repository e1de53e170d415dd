"""Files that each version of each format wrote. They must open for ever: never write them again."""

import functools
import json
import pathlib
import shutil

import jax
import numpy as np
import pytest
import xarray as xr

import jaxswarm as js
from jaxswarm.interface.checkpoint import named_leaves
from jaxswarm.study.fingerprint import fingerprint

STORED = pathlib.Path(__file__).parent / "stored" / "v1"


def test_a_study_opens_from_its_pieces_and_from_its_results():
    data = js.load(STORED / "study")
    xr.testing.assert_equal(data, js.load(STORED / "study" / "results.nc"))
    assert data.error.shape == (1, 1, 2) and (data.nfev == 20).all()
    np.testing.assert_allclose(data.best, (data.x**2).sum("coordinate"))


def test_a_checkpoint_opens_and_goes_on():
    algorithm = js.algorithms.default(4)
    state = js.load_state(
        STORED / "checkpoint.npz", js.init(algorithm, [(-1, 1)] * 2, max_evals=40)
    )
    assert (state.result.nfev, state.result.fun) == (8, 0.5)
    x, state = js.ask(algorithm, state)
    assert js.tell(algorithm, state, np.zeros(len(x))).result.nfev == 12


@pytest.mark.slow
def test_a_checkpoint_with_integers_and_x0_opens_and_goes_on():
    space = [js.Integer(0, 9), js.Choice([4, 1, 2]), (-1, 1)]
    like = js.init("default", space, max_evals=200, x0=[3, 2, 0.5])
    state = js.load_state(STORED.with_name("v1_occasions") / "checkpoint.npz", like)
    assert state.result.nfev == 20
    while not state.done:
        x, state = js.ask("default", state)
        state = js.tell("default", state, np.square(x).sum(axis=1))
    assert state.result.nfev == 200 and state.result.fun < 1.01


def test_a_checkpoint_of_version_2_keeps_its_float64_values():
    algorithm = js.algorithms.inertia(4)
    like = js.init(algorithm, [(-1, 1)] * 2, max_evals=40)
    state = js.load_state(STORED.with_name("v2") / "checkpoint.npz", like)
    assert (state.result.nfev, state.result.fun) == (4, 1e9 + 0.25)
    _, state = js.ask(algorithm, state)
    assert js.tell(algorithm, state, np.full(4, 1e9 + 0.125)).result.fun == 1e9 + 0.125


def stored_names():
    """What decides whether a stored study resumes, and whether a checkpoint opens."""
    algorithms = {name: getattr(js.algorithms, name)() for name in js.algorithms.names()}
    problems = {name: js.problems.get(name) for name in js.problems.names()}
    problems["shifted"] = js.problems.shifted(js.problems.get("sphere", 2))
    drivable = [name for name in algorithms if name not in ("apso", "opposition")]
    states = {
        name: jax.eval_shape(functools.partial(js.init, name, [(-1, 1)] * 2)) for name in drivable
    }
    return {
        "fingerprints": {name: fingerprint(one) for name, one in (algorithms | problems).items()},
        "leaves": {
            name: " ".join(named_leaves(jax.tree.map(lambda _: 0, one)))
            for name, one in states.items()
        },
    }


def test_presets_and_problems_keep_their_stored_names():
    stored, now = json.loads((STORED / "names.json").read_text()), stored_names()
    for kind, names in stored.items():
        names["principal_axes"] = names.pop("default")  # its name since `default` moved on
        assert names == {name: now[kind][name] for name in names}


def test_a_stored_study_can_be_extended(tmp_path):
    shutil.copytree(STORED / "study", tmp_path / "study")
    algorithms, problems = {"a": js.algorithms.inertia(4)}, [js.problems.get("sphere", 2)]
    data = js.Study(algorithms, problems, 3, 20, curve_points=3).run(tmp_path / "study")
    xr.testing.assert_equal(data.isel(trial=slice(2)), js.load(STORED / "study"))
    assert (data.nfev == 20).all()
