"""The fronts of our presets beside those of pymoo's NSGA-II, at 25,000 evaluations.

    pip install ".[benchmark]"
    python scripts/front_quality.py [--cache FILE] [--trials 11] [--reference 1.1] [PRESET ...]
    python scripts/front_quality.py --speed [PRESET ...]

The table has median hypervolumes, with each objective scaled from the true front's best value (0)
to its worst (1). A * marks a median below NSGA-II's, and ** one that a rank test also finds lower.
--speed times 30 trials on ZDT1, warm, on every core. Run nothing else meanwhile.
"""

import argparse
import concurrent.futures
import json
import multiprocessing
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

EVALUATIONS, POPULATION, TIMED_TRIALS = 25_000, 100, 30
SUITES = ("zdt", "dtlz", "constrained_fronts")
PYMOO_NAMES = {"two_bar_truss": "truss2d", "welded_beam_deflection": "welded_beam"}


def nsga2(name: str, dim: int, objectives: int, seed: int) -> list[list[float]]:
    """The feasible front of one run, with pymoo's own code for the problem too."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    if name.startswith("dtlz"):
        problem = get_problem(name[:5], n_var=dim, n_obj=objectives)
    else:
        problem = get_problem(PYMOO_NAMES.get(name, name))
    assert problem.n_var == dim
    found = minimize(problem, NSGA2(pop_size=POPULATION), ("n_eval", EVALUATIONS), seed=seed).F
    return [] if found is None else found.tolist()


def nsga2_fronts(problem: Any, trials: int, cache: Path | None) -> np.ndarray:
    """Trials x points x objectives, padded with NaN. Only what the cache lacks is run."""
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    fronts = known.setdefault(problem.name, [])
    if missing := range(len(fronts), trials):
        fronts += [nsga2(problem.name, problem.dim, problem.objectives, seed) for seed in missing]
        if cache:
            unfinished = cache.with_suffix(f".{os.getpid()}")
            unfinished.write_text(json.dumps(known))
            unfinished.replace(cache)
    padded = np.full((trials, POPULATION, problem.objectives), np.nan)
    for rows, front in zip(padded, fronts, strict=False):
        rows[: len(front)] = np.reshape(front, (-1, problem.objectives))
    return padded


def quality(options: argparse.Namespace, presets: list[str]) -> None:
    from scipy.stats import mannwhitneyu

    import jaxswarm as js

    names = [one.name for suite in SUITES for one in js.problems.suite(suite)] + ["dtlz2_m5"]
    margin = options.reference - 1
    print("| Problem | NSGA-II |", *(f"{one} |" for one in presets))
    print("|---|---|" + "---|" * len(presets))
    for problem in map(js.problems.get, options.problems or names):
        rival = nsga2_fronts(problem, options.rival_trials or options.trials, options.cache)
        theirs = js.stats.hypervolume(rival, problem, margin=margin)
        cells = [f"{np.median(theirs):.4f}"]
        for preset in presets:
            front = js.pareto(problem, None, preset, max_evals=EVALUATIONS, trials=options.trials)
            ours = js.stats.hypervolume(front, problem, margin=margin)
            is_lower = np.median(ours) < np.median(theirs)
            is_clear = is_lower and mannwhitneyu(ours, theirs).pvalue < 0.05
            cells.append(f"{np.median(ours):.4f}" + "*" * (int(is_lower) + int(is_clear)))
        print(f"| {problem.name} |", *(f"{cell} |" for cell in cells), flush=True)


def speed(presets: list[str], repeats: int) -> None:
    import jaxswarm as js
    from jaxswarm.system import devices

    problem, cores = js.problems.zdt(1), devices.cores()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(cores, context) as pool:

        def run(name: str, seed: int, trials: int = TIMED_TRIALS) -> Any:
            if name != "NSGA-II":
                front = js.pareto(problem, None, name, (), EVALUATIONS, seed, trials)
                return np.asarray(front.fun)
            seeds = range(seed * trials, (seed + 1) * trials)
            jobs = [pool.submit(nsga2, "zdt1", problem.dim, 2, one) for one in seeds]
            return [job.result() for job in jobs]

        run("NSGA-II", 0, cores)  # starts the processes, as the next lines compile
        for preset in presets:
            run(preset, 0)
        seconds: dict[str, list[float]] = {name: [] for name in ("NSGA-II", *presets)}
        fronts = {}
        for seed in range(1, repeats + 1):
            for name, times in seconds.items():
                began = time.perf_counter()
                fronts[name] = run(name, seed)
                times.append(time.perf_counter() - began)
    print(f"{TIMED_TRIALS} trials on ZDT1, on {cores} cores; the median of {repeats} rounds\n")
    print("| Algorithm | Seconds | Times as fast | Median hypervolume |\n|---|---|---|---|")
    for name, times in seconds.items():
        ratio = np.median(seconds["NSGA-II"]) / np.median(times)
        volume = np.median([js.stats.hypervolume(one, problem) for one in fronts[name]])
        print(f"| {name} | {np.median(times):.2f} | {ratio:.1f} | {volume:.4f} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("presets", nargs="*", help="by default, all for several objectives")
    parser.add_argument("--problems", nargs="+", help="by default, all")
    parser.add_argument("--trials", type=int, default=11)
    parser.add_argument("--rival-trials", type=int, help="NSGA-II's, if not as many")
    parser.add_argument("--reference", type=float, default=1.1, help="in each scaled objective")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps NSGA-II's fronts")
    parser.add_argument("--rival-only", action="store_true", help="run NSGA-II alone")
    parser.add_argument("--float32", action="store_true", help="pymoo has only float64")
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--repeats", type=int, default=3, help="rounds of --speed")
    options = parser.parse_args()

    import jax

    import jaxswarm as js

    jax.config.update("jax_enable_x64", not options.float32)
    presets = [] if options.rival_only else options.presets or js.algorithms.names(objectives=2)
    if options.speed:
        speed(list(presets), options.repeats)
    else:
        quality(options, list(presets))


if __name__ == "__main__":
    main()
