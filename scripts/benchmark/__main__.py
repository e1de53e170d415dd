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
from workloads import PAIRS, REAL, WORKLOADS, Workload

_COLD = """
import sys, time; sys.path.insert(0, {folder!r})
import jax, numpy as np, jaxswarm as js, real
function, low, high = {task}
began = time.perf_counter()
{call}.block_until_ready()
print(time.perf_counter() - began)
"""
_TRIVIAL = "lambda x: (x**2).sum(), np.full(10, -5.0), np.full(10, 5.0)"
_BARE = "jax.jit(jax.vmap(function))(np.tile(high, (50, 1)))"
_SEARCH = "js.minimize(function, js.Box(low, high), {!r}, max_iters=1).fun"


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
    """First calls, each in a new process."""

    def seconds(task: str, call: str) -> float:
        code = _COLD.format(folder=os.path.dirname(__file__), task=task, call=call)
        runs = (subprocess.check_output([sys.executable, "-c", code]) for _ in range(repeats))
        return float(np.median(list(map(float, runs))))

    default = seconds(_TRIVIAL, "js.minimize(function, js.Box(low, high)).fun")
    trivial = seconds(_TRIVIAL, _SEARCH.format("inertia"))
    print(f"A first minimize in 10-D: {default:.1f} s, and {trivial:.1f} s with inertia")
    for name in REAL:
        task = f"real.TASKS[{name!r}]()"
        search, bare = seconds(task, _SEARCH.format("inertia")), seconds(task, _BARE)
        print(
            f"{name}: {search:.1f} s with inertia, {search / (bare + trivial):.1f} times that and "
            f"the bare objective's {bare:.1f} s"
        )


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
