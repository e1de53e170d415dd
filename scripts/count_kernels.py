"""The cost of one iteration, as an accelerator's compiler sees it. No device is needed.

    pip install "jax[tpu]";    python scripts/count_kernels.py tpu [JOB ...]
    pip install "jax[cuda12]"; python scripts/count_kernels.py cuda [JOB ...]

A job is a preset or evosax (its PSO), on 30 trials x 50 particles x 30 dimensions of the sphere, in
float32. Or it is barrera2016, the largest batch of that replication: the 30-D functions, under the
variants that may leave the box.

Bytes are the sizes of each kernel's operands and results. Cycles are XLA's own estimates, which
leave out library calls and the launch of a kernel. A wait is a question to the host: whether a loop
of unknown length goes on. An inner loop counts as often as it runs, and a branch as if its dearest
side always ran.
"""

import functools
import itertools
import math
import os
import re
import sys
from typing import Any, NamedTuple

# Compile only: look for no device, and ask no cloud service about one.
os.environ.update(JAX_PLATFORMS="cpu", TPU_SKIP_MDS_QUERY="1")
os.environ["XLA_FLAGS"] = "--xla_gpu_collect_cost_model_stats=true"

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import topologies

import jaxswarm as js
from jaxswarm.engine.passes import Passes, next_pass
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.papers.barrera2016 import experiment as barrera
from jaxswarm.papers.protocol import RECONSTRUCTED, published_rows
from jaxswarm.runner.advance import advance
from jaxswarm.runner.job import Job
from jaxswarm.runner.layout import Machine
from jaxswarm.runner.loops import BURST, one_of
from jaxswarm.study.jobs import JobMaker, stream_of

TRIALS, PARTICLES, DIM, ITERATIONS = 30, 50, 30, 1000
# NVIDIA's H100, as XLA describes a device. Its cost model does not know older ones.
H100 = """
gpu_device_info {
  cuda_compute_capability { major: 9 minor: 0 }
  core_count: 132  fpus_per_core: 128  clock_rate_ghz: 1.98
  memory_bandwidth: 3350000000000  device_memory_size: 80000000000  l2_cache_size: 52428800
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 232448
  shared_memory_per_core: 233472
  registers_per_core_limit: 65536  registers_per_block_limit: 65536
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
}
platform_name: "CUDA"
"""
INSTRUCTION = re.compile(r"^ +(?:ROOT )?(%\S+) = (.*?) ([a-z-]+)\((.*?)\)(,.*|$)", re.MULTILINE)
LOOP_PARTS = "condition", "body"
KERNELS = {"fusion", "custom-call", "copy", "sort", "dot"}
CYCLES = re.compile(r'"(?:end_to_end|estimated)_cycles":"?([\d.e+]+)')  # of a GPU, and of a TPU


class Cost(NamedTuple):
    kernels: float = 0
    moved: float = 0
    cycles: float = 0
    waits: float = 0
    branches: float = 0


def compiled_text(function: Any, arguments: Any, platform: str) -> str:
    if platform == "tpu":
        topology = topologies.get_topology_desc("v5e:2x2", "tpu")
    else:
        device = {"target_config": H100, "topology": "1x1x1"}
        topology = topologies.get_topology_desc("h100", "cuda", **device)
    mesh = jax.sharding.Mesh(np.array(topology.devices[:1]), ("device",))
    there = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec())
    shapes = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(np.shape(leaf), jnp.result_type(leaf), sharding=there),
        arguments,
    )
    return jax.jit(function).lower(*shapes).compile().as_text()


def preset_cost(preset: str, platform: str) -> tuple[Cost, int]:
    """Of an iteration, and the number of coordinates that it updates."""

    def search(algorithm: js.Algorithm, problem: Any, seed: Any, iterations: Any) -> Any:
        return js.minimize(
            problem, algorithm=algorithm, seed=seed, max_iters=iterations, trials=TRIALS
        )

    algorithm = getattr(js.algorithms, preset)(particles=PARTICLES)
    if algorithm.order != "synchronous":
        sys.exit(f"{preset} is asynchronous, so its cost depends on the run. See barrera2016.")
    arguments = algorithm, js.problems.get("sphere", DIM), 0, ITERATIONS
    burst = loop_cost(compiled_text(search, arguments, platform))
    bursts = math.ceil((ITERATIONS + 1) / BURST)
    return Cost(*(np.array(burst) * bursts / ITERATIONS)), TRIALS * PARTICLES * DIM


def evosax_cost(platform: str) -> tuple[Cost, int]:
    from evosax.algorithms import PSO

    swarm, values = PSO(PARTICLES, jnp.zeros(DIM)), jax.vmap(lambda x: jnp.sum(x**2))
    options = swarm.default_params

    def step(state: Any, key: jax.Array) -> tuple[Any, None]:
        x, state = swarm.ask(key, state, options)
        x = jnp.clip(x, -100, 100)
        return swarm.tell(key, x, values(x), state, options)[0], None

    def trial(seed: jax.Array) -> jax.Array:
        first, rest = jax.random.split(jax.random.key(seed))
        x = jax.random.uniform(first, (PARTICLES, DIM), minval=-100, maxval=100)
        state = swarm.init(first, x, values(x), options)
        return jax.lax.scan(step, state, jax.random.split(rest, ITERATIONS))[0].best_fitness

    whole = loop_cost(compiled_text(jax.vmap(trial), (np.arange(TRIALS),), platform))
    return Cost(*(np.array(whole) / ITERATIONS)), TRIALS * PARTICLES * DIM


def replication_cost(platform: str) -> tuple[Cost, int]:
    """The batch is also run here, to see how many passes its slowest trial needs."""
    names = dict.fromkeys(row["variant"] for row in published_rows("barrera2016"))
    variants = {
        name: barrera.variant(name, RECONSTRUCTED) for name in names if "clamped" not in name
    }
    problems = [one for one in barrera.problems() if one.dim == DIM]
    study = js.Study(variants, problems, barrera.TRIALS, max_iters=ITERATIONS, precision="float32")
    runs = list(itertools.product(variants, range(barrera.TRIALS)))
    job = JobMaker(study._grid, HostCalls()).job(problems, runs)
    numbers = np.tile(np.arange(barrera.TRIALS, dtype=np.int32), len(variants) * len(problems))
    trials = jax.jit(Job.start)(
        job, numbers, np.repeat(list(map(stream_of, problems)), len(runs)).astype(np.uint32)
    )
    arguments = (job, Machine(platform, bursts=True)), trials, np.float32(1), 0, ITERATIONS + 1
    burst = loop_cost(compiled_text(advance, arguments, platform))
    passes = int(jax.jit(most_passes)(job, trials.state))
    print(f"barrera2016: its slowest trial takes {passes / ITERATIONS:.2f} passes an iteration.")
    cost = Cost(*(np.array(burst) * math.ceil(passes / BURST) / ITERATIONS))
    return cost, len(numbers) * PARTICLES * DIM


def most_passes(job: Job, states: Any) -> Any:
    each = len(states.key) // len(job.objectives)

    def passes_of(pair: Any) -> Any:
        index, state = pair
        given = job.algorithm_of(index), one_of(job.objectives, index // each)

        def turn(carry: Any) -> Any:
            state, place, count = carry
            return *next_pass(*given, state, place, jnp.array(True), Passes(PARTICLES)), count + 1

        first = state, jnp.uint32(0), 0
        return jax.lax.while_loop(lambda carry: carry[0].tally.running, turn, first)[2]

    return jax.lax.map(passes_of, (jnp.arange(len(states.key)), states)).max()


def size_of(shapes: str) -> int:
    """Without arrays of s8, which are scratch space for library calls."""
    arrays = re.findall(r"\b(?!s8)(?:pred|[a-z]+(\d+))\[([\d,]*)\]", shapes)
    return sum(
        int(bits or 8) // 8 * math.prod(int(side) for side in sides.split(",") if side)
        for bits, sides in arrays
    )


def loop_cost(text: str) -> Cost:
    """Of one round of the loop that repeats the bursts or, without one, of the whole program."""
    bodies = {body.removeprefix("ENTRY").split()[0]: body for body in text.split("\n\n") if body}
    rounds = []

    @functools.cache
    def cost_of(name: str) -> np.ndarray:
        instructions, total = INSTRUCTION.findall(bodies[name]), np.zeros(len(Cost._fields))
        sizes = {result: size_of(shapes) for result, shapes, *_ in instructions}
        for result, _, kind, operands, rest in instructions:
            called = [one for one in re.findall(r"%[\w.-]+", rest) if one in bodies]
            if kind in KERNELS:
                moved = sum(sizes[one] for one in [result, *re.findall(r"%[\w.-]+", operands)])
                # A Triton kernel has a second estimate, from the model that is made for it.
                cycles = [0, *filter(None, map(float, CYCLES.findall(rest)))][-1]
                total += Cost(kernels=1, moved=moved, cycles=cycles)
            elif kind == "conditional":
                total += np.max(list(map(cost_of, called)), axis=0) + Cost(branches=1)
            elif kind == "call":
                total += cost_of(called[0])
            elif kind == "while":
                condition, body = (re.search(f"{one}=([^ ,]+)", rest)[1] for one in LOOP_PARTS)
                if (length := known_length(rest, bodies[condition])) is not None:
                    total += length * cost_of(body)
                else:
                    rounds.append(cost_of(condition) + cost_of(body) + Cost(waits=1))
                    total += rounds[-1]
        return total

    whole = cost_of(re.search(r"^ENTRY (\S+)", text, re.MULTILINE)[1])
    return Cost(*next((one for one in rounds if Cost(*one).kernels > BURST), whole))


def known_length(attributes: str, condition: str) -> int | None:
    """A GPU's compiler notes it. A TPU's does not, so there it is read from the loop's test."""
    if found := re.search(r'"known_trip_count":{"n":"(\d+)"', attributes):
        return int(found[1])
    constants = re.findall(r"s32\[\]\S* constant\((\d+)\)", condition)
    is_counted = len(constants) == 1 and re.search(r"ROOT .* compare\(.*direction=LT", condition)
    return int(constants[0]) if is_counted else None


def main(platform: str, jobs: list[str]) -> None:
    lines, others = [], {"evosax": evosax_cost, "barrera2016": replication_cost}
    for job in jobs:
        cost, coordinates = others[job](platform) if job in others else preset_cost(job, platform)
        waits = f"{1 / cost.waits:.0f}" if cost.waits else "none"
        figures = f"{cost.kernels:.1f} | {cost.moved / coordinates:.0f} | {cost.cycles:,.0f}"
        lines.append(f"| {job} | {figures} | {waits} | {cost.branches:.1f} |")
    print(f"JAX {jax.__version__}\n")
    names = "kernels | bytes for each coordinate | estimated cycles | iterations for each wait"
    print(f"| job | {names} | branches |", "|---" * 6 + "|", *lines, sep="\n")


if __name__ == "__main__":
    if sys.argv[1:2] not in (["tpu"], ["cuda"]):
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:] or ["evosax", "inertia", "spso_2011", "default", "barrera2016"])
