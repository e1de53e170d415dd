"""Check that this checkout gives the numbers of an earlier commit, bit for bit.

    python scripts/same_numbers.py COMMIT [WORD ...]

Every preset runs in each layout, in a study, and through ask and tell. With words, only the cases
whose names hold one of them run. Bits depend on the machine, so both sides run here.
"""

import functools
import hashlib
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxswarm as js

ROOT = Path(__file__).resolve().parents[1]
BOX = [(-5, 4)] * 6
MIXED = [js.Integer(0, 9), js.Choice([4, 1, 2]), js.Binary(), (-1, 1), js.Log(0.1, 10)]


def ripples(x: Any) -> Any:
    return jnp.sum((x - 1) ** 2 - jnp.cos(3 * x))


def sorting(x: Any) -> Any:
    """A sort keeps the loop from being one kernel."""
    return ripples(jnp.sort(x))


def two(x: Any) -> Any:
    return ripples(x), ripples(x + 1)


def study(algorithms: Any, problems: Any, **options: Any) -> list[np.ndarray]:
    data = js.Study(algorithms, problems, **{"trials": 4, "max_evals": 3000} | options).run()
    return [data[name].values for name in sorted(data.data_vars)]


def ask_and_tell(name: str, bounds: Any = BOX, **options: Any) -> Any:
    state = js.init(name, bounds, **{"max_evals": 1500} | options)
    for _ in range(25):
        points, state = js.ask(name, state)
        state = js.tell(name, state, np.square(points).sum(axis=1))
    return state


def cases() -> Iterator[tuple[str, Callable[[], Any]]]:
    run, get = functools.partial(functools.partial, js.minimize), js.problems.get
    pair = [get("rastrigin", 12), js.problems.define(sorting, [(-5, 4)] * 12)]
    for name in js.algorithms.names():
        yield f"{name} alone", run(ripples, BOX, name, max_evals=3000, history=7)
        yield f"{name} split", run(sorting, BOX * 3, name, max_evals=3000, trials=40)
        yield f"{name} jit", jax.jit(run(ripples, BOX, name, max_iters=21, trials=2, history=7))
        yield f"{name} study", functools.partial(study, [name], pair[:1])
        if name not in ("apso", "opposition"):
            yield f"{name} ask", functools.partial(ask_and_tell, name)
    for name in js.algorithms.names(2):
        yield f"{name} front", functools.partial(js.pareto, two, BOX, name, max_evals=5000)
        yield f"{name} fronts", functools.partial(study, [name], ["zdt1"], max_iters=25)
    for dim, budget in ((2, 10_000), (10, 20_000), (3, 30_000), (30, 30_000), (40, 20_000)):
        yield f"default {dim} {budget}", run(ripples, BOX[:1] * dim, max_evals=budget, trials=2)
    yield "default 120", run(ripples, BOX * 20, max_evals=5000)
    yield "default studies", functools.partial(study, ["default"], pair, max_evals=30_000)
    sweep = js.sweep("inertia", w=[0.5, 0.7], order=["synchronous", "asynchronous"])
    yield "sweep", functools.partial(study, sweep, pair, target=20.0)
    yield "designs", functools.partial(study, ["default", "fips"], ["pressure_vessel"])
    yield "mixed", run(ripples, MIXED, trials=3, history=js.Record(3, memory=True))
    yield "mixed ask", functools.partial(ask_and_tell, "default", MIXED, x0=[3, 2, 0, 0.5, 1])
    yield "exhausted", run(ripples, [js.Binary()] * 7, xtol=1e-9)
    yield "x0", run(ripples, BOX, x0=np.full(6, 0.3), xtol=1e-4)
    yield "spread", run(ripples, BOX, x0=np.full(6, 0.3), spread=0.1, stall_iters=9)
    yield "equality", run(ripples, BOX, constraints=js.equality(lambda x: x.sum() - 1))
    yield "polish", run(ripples, BOX, "inertia", max_evals=900, polish=optax.lbfgs(), history=3)
    yield "host", run(js.host(lambda x: x @ x), BOX, max_evals=600, trials=2)
    yield "own slot", run(ripples, BOX, js.algorithms.default(topology="ring"), max_evals=2000)
    for function in (ripples, sorting):
        passes = js.algorithms.inertia(order="asynchronous", boundary="fly")
        yield f"passes {function.__name__}", run(function, BOX, passes, trials=3)
        yield f"large {function.__name__}", run(function, BOX * 30, "inertia", max_iters=30)


def print_digests(words: list[str]) -> None:
    warnings.simplefilter("ignore")
    for name, case in cases():
        if not words or any(word in name for word in words):
            numbers = b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(case()))
            print(f"{name}: {hashlib.sha256(numbers).hexdigest()[:12]}", flush=True)


def main(commit: str, *words: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "jaxswarm"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        command = [sys.executable, __file__, "--digests", *words]
        sides = [
            subprocess.Popen(
                command, env=os.environ | {"PYTHONPATH": str(path)}, stdout=subprocess.PIPE
            )
            for path in (folder, ROOT)
        ]
        before, now = (one.communicate()[0].decode().splitlines() for one in sides)
    if any(one.returncode for one in sides) or not now:
        sys.exit("The cases did not run.")
    differing = [line.partition(":")[0] for line in now if line not in before]
    print(f"{len(now) - len(differing)} of {len(now)} cases give the numbers of {commit}.")
    sys.exit("These differ: " + ", ".join(differing) if differing else 0)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print_digests(sys.argv[2:]) if sys.argv[1] == "--digests" else main(*sys.argv[1:])
