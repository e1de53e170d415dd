"""Time jaxswarm beside evosax, PySwarms, pygmo and a C loop, taking turns in one run.

    pip install ".[benchmark]"; python scripts/benchmark [--repeats N] [WORKLOAD ... | cold]

JAX contenders run on JAX's default device, which is printed. Run nothing else meanwhile.
"""

import argparse
import os
import subprocess
import sys
import time
from importlib.metadata import version

import numpy as np
from contenders import CONTENDERS
from workloads import WORKLOADS, Workload

_COLD = "import jaxswarm as js; js.minimize(lambda x: (x**2).sum(), [(-5, 5)] * 2, {}).fun.item()"


def compare(name: str, work: Workload, contenders: list[str], repeats: int) -> None:
    import jax

    if work.precision == "float64" and jax.default_backend() == "tpu":
        print(f"| {name} | a TPU has no float64 |")
        return
    jax.config.update("jax_enable_x64", work.precision == "float64")
    runners = {one: runner for one in contenders if (runner := CONTENDERS[one](work))}
    seconds: dict[str, list[float]] = {one: [] for one in runners}
    errors = {}
    for seed in range(repeats + 1):  # the first round compiles, or starts processes
        for one, runner in runners.items():
            began = time.perf_counter()
            errors[one] = runner(seed)
            seconds[one].append(time.perf_counter() - began)
    updates = work.particles * work.dim * work.iterations
    cost = {one: np.median(seconds[one][1:]) / len(errors[one]) / updates for one in runners}
    for one in runners:
        warm_up = max(seconds[one][0] - np.median(seconds[one][1:]), 0)
        figures = f"{cost[one] * 1e9:.1f} | {cost[one] / cost['jaxswarm']:.2f} | {warm_up:.1f}"
        print(f"| {name} | {one} | {figures} | {np.median(errors[one]):.2g} |", flush=True)


def cold_start(repeats: int) -> None:
    for algorithm in ("default", "inertia"):
        seconds = []
        for _ in range(repeats):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", _COLD.format(repr(algorithm))], check=True)
            seconds.append(time.perf_counter() - began)
        print(f"Import and a first minimize with {algorithm}: {np.median(seconds):.1f} s")


def main() -> None:
    import jax

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "workloads", nargs="*", default=[*WORKLOADS, "cold"], help=", ".join(WORKLOADS)
    )
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--against", nargs="*", choices=list(CONTENDERS), default=list(CONTENDERS))
    arguments = parser.parse_args()
    if unknown := set(arguments.workloads) - {*WORKLOADS, "cold"}:
        parser.error(f"no workload is called {', '.join(unknown)}")
    contenders = list(dict.fromkeys(["jaxswarm", *arguments.against]))
    packages = [
        one for one in ("jax", "evosax", "pyswarms", "pygmo") if one in ["jax", *contenders]
    ]
    print(", ".join(f"{one} {version(one)}" for one in packages))
    print(
        f"{jax.devices()[0].device_kind}, {os.cpu_count()} cores, medians of {arguments.repeats}\n"
    )
    print("| workload | contender | ns per update | x jaxswarm | compile, s | median error |")
    print("|---|---|---|---|---|---|")
    for name in arguments.workloads:
        if name != "cold":
            compare(name, WORKLOADS[name], contenders, arguments.repeats)
    if "cold" in arguments.workloads:
        cold_start(arguments.repeats)


if __name__ == "__main__":
    main()
