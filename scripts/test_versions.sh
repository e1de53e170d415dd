#!/usr/bin/env bash
# Run the tests from a wheel, with the lowest version of every dependency (so on JAX 0.7.2), on
# JAX 0.10 and on the newest. The newest needs Python 3.12:
#   PYTHON=python3.12 scripts/test_versions.sh [lowest | REQUIREMENT ...]
# PYTEST_ADDOPTS=--slow runs the slow tests instead.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[ $# -gt 0 ] || set -- lowest "jax==0.10.*" jax

lowest_versions() {
    "$scratch/venv/bin/python" - <<'END'
import re, tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
for one in project["dependencies"] + project["optional-dependencies"]["cec"]:
    print("==".join(re.match(r"([\w-]+)>=([\d.]+)", one).groups()))
END
}

for requirement in "$@"; do
    "${PYTHON:-python3}" -m venv --clear "$scratch/venv"
    wanted=(".[test,bbob]" "$requirement")
    if [ "$requirement" = lowest ]; then
        # Today's Flax and bbobax need a newer JAX than that; without them, their tests skip.
        # The lowest Matplotlib works with a newer pyparsing, but gets warnings that fail the tests.
        pins=$(lowest_versions)
        wanted=(. $pins "pyparsing<3.3" pytest pytest-xdist hypothesis filelock nbclient ipykernel)
    fi
    "$scratch/venv/bin/pip" install -q "${wanted[@]}"
    "$scratch/venv/bin/python" -c 'import jax; print("JAX", jax.__version__)'
    "$scratch/venv/bin/pytest" -q -n auto --dist worksteal --optimised
done
