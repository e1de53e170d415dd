#!/usr/bin/env bash
# Run the tests on the oldest JAX that we support, on 0.10 and on the newest, each from a wheel.
# The newest needs Python 3.12:  PYTHON=python3.12 scripts/test_versions.sh [REQUIREMENT ...]
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[ $# -gt 0 ] || set -- "jax==0.7.2" "jax==0.10.*" "jax"

for requirement in "$@"; do
    "${PYTHON:-python3}" -m venv --clear "$scratch/venv"
    extras=(".[test,bbob]")
    # Today's Flax and bbobax need a newer JAX than the oldest; without them, their tests skip.
    [ "$requirement" != "jax==0.7.2" ] || extras=(. pytest pytest-xdist hypothesis nbclient ipykernel)
    "$scratch/venv/bin/pip" install -q "${extras[@]}" "$requirement"
    "$scratch/venv/bin/python" -c 'import jax; print("JAX", jax.__version__)'
    "$scratch/venv/bin/pytest" -q -n auto
done
