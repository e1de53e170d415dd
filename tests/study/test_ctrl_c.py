"""Ctrl-C while a study compiles."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import jaxswarm as js
from jaxswarm.study import worker

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

NEVER_COMPILES = """
import signal, sys, threading
import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.runner.compiling import Compiler

def compile(*_, **__):
    print("compiling", flush=True)
    print("not flushed")
    threading.Event().wait()

Compiler.compile = compile
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
"""
CALLS = {
    "script": "js.Study(['inertia'], ['shekel_5'], 1, 99).run('out')",
    "command": "main(['run', 'study.toml', '--out', 'out', '--quiet'])",
}


@pytest.mark.parametrize("way", ["script", pytest.param("command", marks=pytest.mark.slow)])
def test_the_first_is_acknowledged_and_the_second_ends_the_process(way, tmp_path):
    study = 'algorithms = ["inertia"]\nproblems = ["shekel_5"]\ntrials = 1\nmax_evals = 99'
    (tmp_path / "study.toml").write_text(study)
    command = [sys.executable, "-c", NEVER_COMPILES + CALLS[way]]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        (watchdog := threading.Timer(120, process.kill)).start()
        try:
            assert process.stdout.readline() == "compiling\n"
            process.send_signal(signal.SIGINT)
            assert any("Ctrl-C again" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130 and process.stdout.read() == "not flushed\n"
        finally:
            watchdog.cancel()
            process.kill()
    assert (tmp_path / "out" / "study.json").exists()


def test_a_notebook_gets_control_back_and_nothing_is_written_later(tmp_path, monkeypatch, capsys):
    compiled, threads = threading.Event(), []

    class SlowToCompile:
        """It would be stored as soon as it is compiled."""

        is_done, results = True, dict

        def __init__(self, *_):
            self.batch = self
            threads.append(threading.current_thread())
            os.kill(os.getpid(), signal.SIGINT)
            compiled.wait(60)

    monkeypatch.setattr(worker, "PieceRun", SlowToCompile)
    monkeypatch.setattr("jaxswarm.runner.threads._GRACE_SECONDS", 0)
    monkeypatch.setattr(sys, "ps1", "In : ", raising=False)  # as IPython does
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            js.Study(["inertia"], ["shekel_5"], 1, 99).run(tmp_path)
        assert threads[0].is_alive() and "Stopping" in capsys.readouterr().err
    finally:
        left = signal.signal(signal.SIGINT, before)
        compiled.set()
    threads[0].join()
    assert left is signal.default_int_handler and not list(tmp_path.glob("pieces/*"))
