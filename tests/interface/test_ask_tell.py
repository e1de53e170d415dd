import pathlib

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import PRESET_PARAMS, python, sphere

import jaxswarm as js
from jaxswarm.system import files

BOUNDS = [(-5, 5)] * 3
TESTS = pathlib.Path(__file__).parents[1]


def scheduled():
    return js.algorithms.linear_inertia(10, topology="random")


def drive(algorithm, state, steps):
    for _ in range(steps):
        x, state = js.ask(algorithm, state)
        state = js.tell(algorithm, state, jax.vmap(sphere)(x))
    return state


def begun():
    return js.init(scheduled(), BOUNDS, seed=3, max_evals=1000)


@pytest.mark.parametrize(
    "name", [one for one in PRESET_PARAMS if one.values[0] not in ("apso", "opposition")]
)
def test_ask_and_tell_is_minimize(name, float64):
    state = drive(name, js.init(name, BOUNDS, seed=1, max_iters=12), 15)
    direct = js.minimize(sphere, BOUNDS, name, seed=1, max_iters=12)
    assert state.done and state.result.nfev == direct.nfev
    np.testing.assert_allclose(state.result.x, direct.x, rtol=1e-6, atol=1e-12)


def test_a_hundred_single_steps_are_a_scan_of_a_hundred(float64):
    scanned, _ = jax.lax.scan(
        lambda state, _: (drive(scheduled(), state, 1), None), begun(), length=100
    )
    stepped = drive(scheduled(), begun(), 100)
    chex.assert_trees_all_close(scanned, stepped, rtol=1e-6)
    direct = js.minimize(sphere, BOUNDS, scheduled(), seed=3, max_evals=1000)
    np.testing.assert_allclose(stepped.result.x, direct.x, rtol=1e-6)


def test_apso_says_why_it_cannot_be_driven():
    with pytest.raises(ValueError, match=r"ElitistLearning evaluates.*each particle waits"):
        js.init("apso", BOUNDS)


def test_misuse():
    x, asked = js.ask(scheduled(), begun())
    chex.assert_trees_all_equal((x, asked), js.ask(scheduled(), asked))
    with pytest.raises(ValueError, match="the last ask"):
        js.tell(scheduled(), begun(), jnp.zeros(10))
    with pytest.raises(ValueError, match="needs 10 values"):
        js.tell(scheduled(), asked, jnp.zeros(9))


@pytest.mark.slow
def test_a_new_process_goes_on_from_a_checkpoint(tmp_path):
    js.save_state(tmp_path / "40.npz", drive(scheduled(), begun(), 40))
    script = f"""
import sys; sys.path[:0] = {[str(TESTS), str(TESTS / "interface")]}
from test_ask_tell import *
js.save_state("100.npz", drive(scheduled(), js.load_state("40.npz", begun()), 60))
"""
    python("-c", script, cwd=tmp_path)
    chex.assert_trees_all_equal(
        js.load_state(tmp_path / "100.npz", begun()), drive(scheduled(), begun(), 100)
    )


def test_bad_checkpoints_get_clear_errors(tmp_path):
    path = tmp_path / "state.npz"
    js.save_state(path, begun())
    whole = path.read_bytes()
    with pytest.raises(ValueError, match=r"another algorithm.*position is float32\[10, 3\] there"):
        js.load_state(path, js.init("inertia", BOUNDS))
    for content in (
        b"",
        whole[:100],
        whole[:-1],
        b"plain text",
        whole[:900] + b"\xff" * 99 + whole[999:],
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or damaged"):
            js.load_state(path, begun())
    np.savez(path, weights=np.ones(3))
    with pytest.raises(ValueError, match="is not a jaxswarm checkpoint"):
        js.load_state(path, begun())
    files.write_arrays(path, "checkpoint", 99, {})
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        js.load_state(path, begun())


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "state.npz"
    js.save_state(path, begun())

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        js.save_state(path, drive(scheduled(), begun(), 1))
    chex.assert_trees_all_equal(js.load_state(path, begun()), begun())
    assert list(tmp_path.iterdir()) == [path]
