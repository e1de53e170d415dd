"""Run jaxswarm, or its tests, in an environment that this script sets up. Needs only Python.

python3 launch.py replicate barrera2016     any command of jaxswarm
python3 launch.py test                      the tests; further arguments go to pytest
python3 launch.py test --slow               the slow ones: notebooks, replications, other processes

The environment is .venv beside this file, or the folder that JAXSWARM_VENV names.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def prepared_python(extras: str) -> Path:
    folder = Path(os.environ.get("JAXSWARM_VENV", ROOT / ".venv")).resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / f"installed{extras}.txt"
    wanted = f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text()}"
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing jaxswarm into {folder} ...", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-e", f"{ROOT}{extras}"], check=True)
        stamp.write_text(wanted)
    return python


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("jaxswarm needs Python 3.11 or newer.")
    testing = arguments[:1] == ["test"]
    try:
        python = prepared_python("[test]" if testing else "")
    except subprocess.CalledProcessError:
        sys.exit("Setting up the environment failed; the cause is above.")
    signal.signal(signal.SIGINT, lambda *_: None)  # the child gets Ctrl-C too, and saves its work
    if testing:
        return subprocess.call(
            [python, "-m", "pytest", "-q", "-n", "auto", "--dist", "worksteal", *arguments[1:]],
            cwd=ROOT,
        )
    return subprocess.call([python, "-m", "jaxswarm", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
