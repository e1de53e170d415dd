"""The best value against simulated wall time, beside other libraries, when calls vary in length.

    pip install ".[benchmark]"
    python scripts/busy_workers.py [--plot FILE] [--keep FILE] [NAME ...]
    python scripts/busy_workers.py --threads

A call lasts exp(N(0, 1)) units, and choosing a point is free. Each run has the time in which its
workers, if never idle, would make 50 calls for each dimension. `--threads` instead times
`js.minimize` on real threads that sleep.

Nevergrad 1.0.12 fails on NumPy 2.4. Run it where NumPy is older, with the same `--keep`.
"""

import argparse
import contextlib
import heapq
import itertools
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

MEAN_DURATION = np.exp(0.5)
CALLS_PER_DIM = 50
MOMENTS = np.linspace(0.05, 1, 20)  # shares of the time, at which the best value is read
FLOOR = 1e-8
# Each is smooth, and has the minimum 0 at z = 0, where z is x shifted and rotated.
PROBLEMS: dict[str, Callable[[np.ndarray], float]] = {
    "ellipsoid": lambda z: np.logspace(0, 4, len(z)) @ z**2,
    "rosenbrock": lambda z: np.sum(100 * (z[1:] - z[:-1] * (z[:-1] + 2)) ** 2 + z[:-1] ** 2),
    "log-cosh": lambda z: np.linspace(1, 10, len(z)) @ (np.logaddexp(z, -z) - np.log(2)),
}


class TimeIsUp(Exception):
    pass


class Simulation:
    """Workers, a clock, and one problem."""

    def __init__(self, problem: str, dim: int, workers: int, seed: int) -> None:
        self.dim, self.workers, self.seed = dim, workers, seed
        self.budget, self.random = CALLS_PER_DIM * dim, np.random.default_rng([seed, dim])
        self.limit, self.now, self.busy = self.budget * MEAN_DURATION / workers, 0.0, 0.0
        self.shift = self.random.uniform(-3, 3, dim)
        self.rotation = np.linalg.qr(self.random.normal(size=(dim, dim)))[0]
        self.problem, self.bounds = PROBLEMS[problem], [(-5.0, 5.0)] * dim
        self.calls: list[tuple[float, float]] = []  # when each ended, and its value

    def call(self, x: Any, start: float) -> tuple[float, float]:
        end = start + self.random.lognormal()
        self.busy += max(min(end, self.limit) - start, 0)
        self.calls.append((end, float(self.problem(self.rotation @ (x - self.shift)))))
        return self.calls[-1]

    def without_waiting(self, ask: Callable[[], Any], tell: Callable[[Any, float], Any]) -> None:
        """`ask` gives a point, and what `tell` needs to know it."""
        under_way: list[Any] = []
        while self.now < self.limit:
            while len(under_way) < self.workers:
                x, ticket = ask()
                heapq.heappush(under_way, (*self.call(np.array(x), self.now), ticket))
            self.now, value, ticket = heapq.heappop(under_way)
            tell(ticket, value)

    def values_of(self, points: Any) -> list[float]:
        """As a pool's `map` gives them: each point goes to the first worker that is free."""
        if self.now >= self.limit:
            raise TimeIsUp
        free, values = [self.now] * self.workers, []
        for x in points:
            end, value = self.call(x, heapq.heappop(free))
            heapq.heappush(free, end)
            values.append(value)
        self.now = max(free)
        return values

    def summary(self) -> dict[str, Any]:
        ends, values = np.array(self.calls).T
        best = [values[ends <= share * self.limit].min(initial=np.inf) for share in MOMENTS]
        return {"best": best, "busy": self.busy / (self.limit * self.workers)}


def no_wait(run: Simulation) -> None:
    """`js.Optimizer` is what `wait=False` runs."""
    import jaxswarm as js

    optimizer = js.Optimizer(run.bounds, max_evals=2 * run.budget, seed=run.seed)
    run.without_waiting(lambda: (optimizer.ask(),) * 2, optimizer.tell)


def wait(run: Simulation) -> None:
    import jaxswarm as js

    size = js.algorithms.default().sized(run.dim, run.budget).particles
    algorithm = js.algorithms.default(-(-size // run.workers) * run.workers)
    swarm = js.host(js.batched(lambda xs: np.array(run.values_of(xs))))
    js.minimize(swarm, run.bounds, algorithm, max_evals=2 * run.budget, seed=run.seed)


def ngopt(run: Simulation) -> None:
    import nevergrad

    space = nevergrad.p.Array(shape=(run.dim,), lower=-5, upper=5)
    space.random_state = np.random.RandomState(run.seed)
    optimizer = nevergrad.optimizers.NGOpt(space, run.budget, run.workers)
    run.without_waiting(lambda: ((one := optimizer.ask()).value, one), optimizer.tell)


def with_optuna(run: Simulation, sampler: str, **options: Any) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=run.seed, **options))

    def ask() -> Any:
        trial = study.ask()
        return [trial.suggest_float(f"x{at}", -5, 5) for at in range(run.dim)], trial

    run.without_waiting(ask, study.tell)


def scipy_de(run: Simulation) -> None:
    from scipy.optimize import differential_evolution

    options = {"updating": "deferred", "polish": False, "tol": 0, "seed": run.seed}
    differential_evolution(sum, run.bounds, workers=lambda _, xs: run.values_of(xs), **options)


METHODS: dict[str, Callable[[Simulation], None]] = {
    "wait=False": no_wait,
    "wait=True": wait,
    "NGOpt": ngopt,
    "TPE": lambda run: with_optuna(run, "TPESampler", constant_liar=True),
    "CMA-ES": lambda run: with_optuna(run, "CmaEsSampler"),
    "SciPy DE": scipy_de,
}


def on_threads() -> None:
    import jaxswarm as js

    print("| Workers | Calls | Busy until the last call starts | Until it ends | At best |")
    for workers, calls in ((8, 600), (32, 600), (32, 2400)):
        lengths, spans = np.random.default_rng(0).lognormal(size=calls) * 0.005 * workers, []
        left = iter(lengths.tolist())

        def sleep(x: np.ndarray, left: Any = left, spans: Any = spans) -> float:
            start = time.perf_counter()
            time.sleep(next(left))
            spans.append((start, time.perf_counter()))
            return x @ x

        js.minimize(js.host(sleep, workers, wait=False), [(-5, 4)] * 4, max_evals=calls)
        starts, ends = (np.array(spans) - np.min(spans)).T
        busy = [(np.minimum(ends, t) - starts).sum() / t for t in (starts.max(), ends.max())]
        free = [0.0] * workers  # with no delay at all between two calls
        for length in lengths:
            heapq.heapreplace(free, free[0] + length)
        shares = np.array([*busy, lengths.sum() / max(free)]) / workers
        print(f"| {workers} | {calls} |", *(f"{share:.0%} |" for share in shares))
    for dim in (5, 10, 20):
        optimizer, seconds = js.Optimizer([(-5, 5)] * dim, max_evals=600), []
        for _ in range(600):
            start = time.perf_counter()
            optimizer.tell(x := optimizer.ask(), PROBLEMS["rosenbrock"](x))
            seconds.append(time.perf_counter() - start)
        print(f"Ask and tell in {dim}-D: {1e3 * np.mean(seconds[100:]):.1f} ms")


def draw(found: dict[Any, list[Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    problems, dims, workers, names = (list(dict.fromkeys(one)) for one in zip(*found, strict=True))
    figure = Figure((3.2 * len(dims), 2.3 * len(problems) + 0.5), layout="constrained")
    grid = figure.subplots(len(problems), len(dims), squeeze=False)
    for axes, (problem, dim) in zip(grid.flat, itertools.product(problems, dims), strict=True):
        for name in names:
            best = np.median([one["best"] for one in found[problem, dim, workers[0], name]], axis=0)
            limit = CALLS_PER_DIM * dim * MEAN_DURATION / workers[0]
            axes.semilogy(MOMENTS * limit, np.maximum(best, FLOOR), label=name)
        axes.set_title(f"{problem}, {dim}-D", fontsize=10)
    figure.supxlabel(f"time on {workers[0]} workers, in median calls", fontsize=10)
    figure.supylabel("best value", fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(METHODS))
    parser.add_argument("--dims", nargs="+", type=int, default=[5, 10, 20])
    parser.add_argument("--workers", nargs="+", type=int, default=[8, 32])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a file of finished runs, to go on from")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--threads", action="store_true")
    given = parser.parse_args()
    if given.threads:
        return on_threads()
    warnings.simplefilter("ignore")
    kept = json.loads(given.keep.read_text()) if given.keep and given.keep.exists() else {}
    found: dict[Any, list[Any]] = {}
    print("| Problem | Dimensions | Workers |", *(f"{name} |" for name in given.names))
    for case in itertools.product(PROBLEMS, given.dims, given.workers):
        for name, seed in itertools.product(given.names, range(given.seeds)):
            if (key := f"{name} {case} {seed}") not in kept:
                with contextlib.suppress(TimeIsUp):
                    METHODS[name](run := Simulation(*case, seed))
                kept[key] = run.summary()
                if given.keep:
                    given.keep.write_text(json.dumps(kept))
            found.setdefault((*case, name), []).append(kept[key])
        ends = [np.median([one["best"][-1] for one in found[*case, name]]) for name in given.names]
        print("|", *(f"{one} |" for one in case), *(f"{max(end, FLOOR):.2g} |" for end in ends))
    for workers in given.workers:
        busy = [
            np.mean(
                [one["busy"] for key in found if key[2:] == (workers, name) for one in found[key]]
            )
            for name in given.names
        ]
        print(f"| busy | | {workers} |", *(f"{share:.0%} |" for share in busy))
    if given.plot:
        draw(found, given.plot)


if __name__ == "__main__":
    main()
