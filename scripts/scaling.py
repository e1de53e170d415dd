"""How time and memory grow with trials, particles and dimensions. Run nothing else meanwhile.

    python scripts/scaling.py sizes      one to ten times each size; draws docs/img/scaling.png
    python scripts/scaling.py trials     stored studies of 10,000 and 100,000 trials, in 2 GB

Each measurement has a process of its own, so that its peak memory is its own.
"""

import concurrent.futures
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

BASE = {"trials": 30, "particles": 50, "dim": 30}
FACTORS = (1, 3, 10)


def apart(measure: Callable[..., Any], **options: int) -> Any:
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, **options).result()


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def one_size(trials: int, particles: int, dim: int) -> tuple[float, float, float]:
    import jax

    import jaxswarm as js

    jax.config.update("jax_enable_x64", True)
    problem, algorithm = js.problems.get("sphere", dim), js.algorithms.inertia(particles)

    def run(seed: int) -> jax.Array:
        return js.minimize(problem, None, algorithm, max_iters=1000, trials=trials, seed=seed).fun

    seconds = []
    for seed in range(4):
        began = time.perf_counter()
        run(seed).block_until_ready()
        seconds.append(time.perf_counter() - began)
    peak = peak_megabytes()
    arrays = jax.jit(run).lower(0).compile().memory_analysis().temp_size_in_bytes
    return float(np.median(seconds[1:])), arrays / 1e6, peak


def one_study(trials: int) -> tuple[float, float]:
    import jaxswarm as js

    study = js.Study(["inertia"], [js.problems.get("rastrigin", 10)], trials, 5000, memory="2GB")
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        assert study.run(folder).best.count() == trials
    return time.perf_counter() - began, peak_megabytes()


def sizes() -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 3), layout="constrained")
    panels = figure.subplots(1, 2)
    base = apart(one_size, **BASE)
    print("base: {:.3f} s, {:.1f} MB of arrays, peak {:.0f} MB".format(*base))
    for name, size in BASE.items():
        rows = np.array([base, *(apart(one_size, **BASE | {name: size * n}) for n in FACTORS[1:])])
        growth = rows / base
        print(
            f"10 x {name}: time x {growth[-1, 0]:.1f}, arrays x {growth[-1, 1]:.1f}, peak "
            f"{rows[-1, 2]:.0f} MB"
        )
        for axes, column in zip(panels, growth.T, strict=False):
            axes.plot(FACTORS, column, "o-", label=name)
    for axes, title in zip(panels, ("time", "memory of the arrays"), strict=True):
        axes.plot(FACTORS, FACTORS, ":", color="0.4", label="linear")
        axes.set(xlabel="size, relative", ylabel=f"{title}, relative")
    panels[0].legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "img" / "scaling.png", dpi=90)


def trials() -> None:
    for count in (10_000, 100_000):
        print(
            "{:,} trials: {:.1f} s, peak {:.0f} MB".format(count, *apart(one_study, trials=count))
        )


if __name__ == "__main__":
    {"sizes": sizes, "trials": trials}.get(sys.argv[-1], lambda: sys.exit(__doc__))()
