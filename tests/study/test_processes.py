"""Real processes: killed, interrupted, and working together on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from helpers import python

import jaxswarm as js

pytestmark = pytest.mark.slow

STUDY = """
trials = 5
max_iters = {}
dims = 3
problems = ["sphere", "rastrigin"]
algorithms = ["inertia"]
"""


def start(folder, out, *options, **variables):
    command = [
        sys.executable,
        "-m",
        "jaxswarm",
        "run",
        "study.toml",
        "--quiet",
        "--out",
        out,
        *options,
    ]
    return subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def finished(process):
    try:
        errors = process.communicate(timeout=300)[1]
    finally:
        process.kill()
    return process.returncode, errors


def test_devices_and_processes_agree(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format(20))
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        cluster = {
            "JAXSWARM_COORDINATOR": f"127.0.0.1:{free.getsockname()[1]}",
            "JAXSWARM_PROCESSES": "2",
        }
    processes = [
        start(tmp_path, "processes", "--distributed", JAXSWARM_PROCESS=str(index), **cluster)
        for index in range(2)
    ]
    for code, errors in [finished(process) for process in processes]:
        assert code == 0, errors
    script = """
import pathlib, jax, jaxswarm as js
from jaxswarm.runner.batch import Batch
from jaxswarm.study import study_file
used, go = set(), Batch.advance
Batch.advance = lambda it, *a, **k: used.update(it.trials.state.key.devices()) or go(it, *a, **k)
study = study_file.read_study(pathlib.Path("study.toml"))
study.run("devices")
print(len(used))
used.clear()
with jax.default_device(jax.devices()[1]):
    study.run()
    used |= js.minimize(jax.numpy.sum, [(0, 1)] * 30, "inertia", max_iters=1, trials=8).x.devices()
js.Study(["inertia"], ["shekel_5"], 2, 99, devices=[1]).run()
print([one.id for one in used])
"""
    assert (
        python("-c", script, cwd=tmp_path, env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}).stdout
        == "2\n[1]\n"
    )
    one = js.Study(
        ["inertia"], [js.problems.get(name, 3) for name in ("sphere", "rastrigin")], 5, max_iters=20
    ).run()
    for other in ("processes", "devices"):
        np.testing.assert_allclose(js.load(tmp_path / other).curve, one.curve, rtol=1e-9)
        np.testing.assert_allclose(js.load(tmp_path / other).x, one.x, rtol=1e-9)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_killed_and_interrupted_study_ends_bit_identical(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format(60_000))
    for how in (signal.SIGKILL, signal.SIGINT):
        began, process = time.time(), start(tmp_path, "out", "--checkpoint-seconds", "0")
        while process.poll() is None and not any(
            path.stat().st_mtime > began for path in tmp_path.glob("out/pieces/*.npz")
        ):
            time.sleep(0.005)
        process.send_signal(how)
        code, errors = finished(process)
        assert code == (-9 if how == signal.SIGKILL else 130), errors
    assert "the same command resumes" in errors and not (tmp_path / "out" / "results.nc").exists()
    study = js.Study(
        ["inertia"],
        [js.problems.get(name, 3) for name in ("sphere", "rastrigin")],
        5,
        max_iters=60_000,
    )
    xr.testing.assert_identical(study.run(tmp_path / "out"), study.run())
