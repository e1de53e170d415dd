"""Kill a study with SIGKILL at 20 random moments, resume it each time, and compare the results.

The exit status is 0 if they are bit-identical to those of a run that went straight through.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jaxswarm as js

KILLS = 20
STUDY = """
trials = 60
max_iters = 6000
dims = 30
problems = ["sphere", "rastrigin"]
[algorithms.inertia]
w = [0.6, 0.7, 0.75, 0.8]
"""


def start(folder: Path, out: str) -> subprocess.Popen[bytes]:
    command = f"-m jaxswarm run study.toml --quiet --checkpoint-seconds 0.1 --out {out}".split()
    variables = os.environ | {"JAXSWARM_CACHE": str(folder / "cache")}
    return subprocess.Popen(
        [sys.executable, *command], cwd=folder, env=variables, stdout=subprocess.DEVNULL
    )


def main(folder: Path) -> None:
    (folder / "study.toml").write_text(STUDY)
    assert start(folder, "straight").wait() == 0
    for kill in range(1, KILLS + 1):
        began, process = time.time(), start(folder, "killed")
        manifest = folder / "killed" / "study.json"
        while process.poll() is None and not (
            manifest.exists() and manifest.stat().st_mtime > began
        ):
            time.sleep(0.01)
        time.sleep(random.uniform(0, 1.6))
        process.kill()
        if process.wait() != -9:
            sys.exit("The study ended before it was killed. On this machine, raise max_iters.")
        stored = [path.name for path in folder.glob("killed/pieces/*.npz")]
        checkpoints = sum("checkpoint" in name for name in stored)
        print(
            f"kill {kill}: {len(stored) - checkpoints} pieces, {checkpoints} checkpoints",
            flush=True,
        )
    assert start(folder, "killed").wait() == 0
    identical = js.load(folder / "killed" / "results.nc").identical(js.load(folder / "straight"))
    print("bit-identical" if identical else "DIFFERENT")
    sys.exit(not identical)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
