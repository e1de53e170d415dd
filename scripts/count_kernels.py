"""Kernels and bytes in one compiled step of 30 trials x 50 particles x 30 dimensions, in float32.

    python scripts/count_kernels.py [PRESET ...]

The counts are the compiler's own, for JAX's default device. Kernels inside a loop count once.
"""

import re
import sys
from typing import Any

import jax

import jaxswarm as js
from jaxswarm.engine.step import step
from jaxswarm.problems.host import HostCalls
from jaxswarm.problems.objective import evaluator

TRIALS, PARTICLES, DIM = 30, 50, 30
KERNEL = re.compile(r"= (\S+|\(.*?\)) (?:fusion|custom-call|copy|sort|dot)\(")


def count(name: str) -> str:
    algorithm = getattr(js.algorithms, name)(particles=PARTICLES)
    problem = js.problems.get("sphere", DIM)
    search = jax.vmap(lambda seed: js.init(algorithm, problem.bounds, seed, max_iters=1000))(
        jax.numpy.arange(TRIALS)
    )
    objective = evaluator(problem, (), search.space, HostCalls())

    def one(algorithm: js.Algorithm, state: Any) -> Any:
        return step(algorithm, objective, state, state.tally.running)

    batch = jax.jit(jax.vmap(one, (None, 0)), donate_argnums=1)
    compiled = batch.lower(algorithm, search.trial).compile()
    bodies = [
        body for body in compiled.as_text().split("\n\n") if not re.match(r"%(fused|wrapped)", body)
    ]
    shapes = KERNEL.findall("\n".join(bodies))
    large = sum(f"[{TRIALS},{PARTICLES},{DIM}]" in shape for shape in shapes)
    moved = compiled.cost_analysis()["bytes accessed"] / (TRIALS * PARTICLES * DIM)
    return f"| {name} | {len(shapes)} | {large} | {moved:.0f} |"


if __name__ == "__main__":
    print(f"JAX {jax.__version__} on {jax.devices()[0].device_kind}\n")
    print("| preset | kernels | of the swarm's size | bytes per coordinate |\n|---|---|---|---|")
    for preset in sys.argv[1:] or ["inertia", "standard_2007", "default"]:
        print(count(preset))
