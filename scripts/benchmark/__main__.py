"""Time jaxswarm beside evosax, PySwarms, pygmo and a C loop, taking turns in one run.

    pip install ".[benchmark]"; python scripts/benchmark [--repeats N] [WORKLOAD ... | real | cold]

JAX contenders run on JAX's default device, which is printed. Run nothing else meanwhile.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from importlib.metadata import version

import numpy as np
from contenders import CONTENDERS
from workloads import PAIRS, WORKLOADS, Workload

_COLD = """
import time, jax.numpy, jaxswarm as js
began = time.perf_counter()
js.minimize(lambda x: (x**2).sum(), [(-5, 5)] * 10, {!r}).fun.item()
print(time.perf_counter() - began)
"""


def compare(name: str, entries: dict[str, tuple[str, Workload]], repeats: int) -> dict[str, float]:
    """Each entry is a contender and its workload. Returns their times over the first one's."""
    import jax

    _, work = next(iter(entries.values()))
    if work.precision == "float64" and jax.default_backend() == "tpu":
        print(f"| {name} | a TPU has no float64 |")
        return {}
    jax.config.update("jax_enable_x64", work.precision == "float64")
    made = {label: CONTENDERS[one](own) for label, (one, own) in entries.items()}
    runners = {label: runner for label, runner in made.items() if runner}
    seconds: dict[str, list[float]] = {one: [] for one in runners}
    errors = {}
    for seed in range(repeats + 1):  # the first round compiles, or starts processes
        for one, runner in runners.items():
            began = time.perf_counter()
            errors[one] = runner(seed)
            seconds[one].append(time.perf_counter() - began)
    updates = work.particles * work.dim * work.iterations
    cost = {one: np.median(seconds[one][1:]) / len(errors[one]) / updates for one in runners}
    first = next(iter(cost.values()))
    for one in runners:
        warm = np.median(seconds[one][1:])
        figures = f"{warm:.3f} | {cost[one] * 1e9:.1f} | {cost[one] / first:.2f}"
        figures += f" | {max(seconds[one][0] - warm, 0):.1f}"
        print(f"| {name} | {one} | {figures} | {np.median(errors[one]):.2g} |", flush=True)
    return {one: cost[one] / first for one in runners}


def cold_start(repeats: int) -> None:
    for algorithm in ("default", "inertia"):
        command = [sys.executable, "-c", _COLD.format(algorithm)]
        seconds = [float(subprocess.check_output(command)) for _ in range(repeats)]
        print(f"A first minimize with {algorithm}, in 10-D: {np.median(seconds):.1f} s")


def main() -> None:
    import jax

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    every = [*WORKLOADS, *PAIRS, "cold"]
    parser.add_argument("workloads", nargs="*", default=every, help=", ".join(every))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--against", nargs="*", choices=list(CONTENDERS), default=list(CONTENDERS))
    arguments = parser.parse_args()
    if arguments.workloads == ["real"]:
        arguments.workloads = [name for name, work in WORKLOADS.items() if work.is_real]
    if unknown := set(arguments.workloads) - set(every):
        parser.error(f"no workload is called {', '.join(unknown)}")
    contenders = list(dict.fromkeys(["jaxswarm", *arguments.against]))
    packages = [
        one for one in ("jax", "evosax", "pyswarms", "pygmo") if one in ["jax", *contenders]
    ]
    print(", ".join(f"{one} {version(one)}" for one in packages))
    print(
        f"{jax.devices()[0].device_kind}, {os.cpu_count()} cores, medians of {arguments.repeats}\n"
    )
    print("| workload | contender | s | ns per update | x the first | compile, s | median error |")
    print("|---|---|---|---|---|---|---|")
    real = []
    for name in arguments.workloads:
        if name in WORKLOADS:
            entries = {one: (one, WORKLOADS[name]) for one in contenders}
            multiples = compare(name, entries, arguments.repeats)
            if WORKLOADS[name].is_real and "evosax" in multiples:
                real.append(multiples["evosax"])
        elif name in PAIRS:
            varied, plain = PAIRS[name]
            entries = {"plain": ("jaxswarm", plain), name: ("jaxswarm", varied)}
            compare(name, entries, arguments.repeats)
    if real:
        print(f"\nevosax on real objectives, geometric mean: {statistics.geometric_mean(real):.2f}")
    if "cold" in arguments.workloads:
        cold_start(arguments.repeats)


if __name__ == "__main__":
    main()
