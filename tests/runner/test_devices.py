"""Several CPU devices and several processes. JAX fixes their number at its start, so each check
runs in a process of its own."""

import os
import pathlib
import socket
import subprocess
import sys

import pytest
from helpers import python

pytestmark = pytest.mark.slow
CHECKS = pathlib.Path(__file__).with_name("on_two_devices.py")
QUICKLY = {"XLA_FLAGS": "--xla_backend_optimization_level=0"}


@pytest.mark.parametrize("check", ["trials", "particles", "own_mesh", "ask_and_tell"])
def test_on_two_devices(check):
    python(
        "-W",
        "error::UserWarning",
        CHECKS,
        check,
        env=os.environ | QUICKLY | {"JAX_NUM_CPU_DEVICES": "2"},
    )


def test_in_two_processes():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    processes = [
        subprocess.Popen(
            [sys.executable, CHECKS, "processes", address, str(index)],
            env=os.environ | QUICKLY,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for index in range(2)
    ]
    try:
        outputs = [one.communicate(timeout=300) for one in processes]
    finally:
        for one in processes:
            one.kill()
    assert [one.returncode for one in processes] == [0, 0], outputs
    first, second = (out.splitlines()[-1] for out, _ in outputs)
    assert first == second and first.startswith("found")
