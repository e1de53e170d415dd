"""`default`, untuned, beside evosax's strategies at their best step sizes, on equal evaluations.

python scripts/learning [TASK ...] [--keep rivals.json]

It needs the extra `benchmark`. The rivals take about half an hour of one core.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from rivals import RIVALS, swept
from scipy.stats import mannwhitneyu
from tasks import TASKS, Task

import jaxswarm as js

SEEDS = range(10)


def ours(task: Task, seed: int) -> float:
    cost = js.stochastic(task.cost, shared=True) if task.is_noisy else task.cost
    found = js.minimize(cost, x0=task.start(seed), scale=0.1, max_evals=task.max_evals, seed=seed)
    return float(task.judge(found.x))


def summary(scores: list[float]) -> str:
    return "{:.4g} ({:.3g} to {:.3g})".format(*np.quantile(scores, [0.5, 0, 1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), help=", ".join(TASKS))
    parser.add_argument("--keep", type=Path, help="a file for the rivals' scores, to reuse them")
    given = parser.parse_args()
    known = json.loads(given.keep.read_text()) if given.keep and given.keep.exists() else {}
    for name in given.tasks:
        task, rivals = TASKS[name](), known.setdefault(name, {})
        print(f"{name}: median cost (and range) of {len(SEEDS)} seeds")
        for rival in RIVALS:
            if rival not in rivals:
                sizes, score = swept(rival, task)
                rivals[rival] = {"sizes": sizes, "scores": list(map(score, SEEDS))}
                if given.keep:
                    given.keep.write_text(json.dumps(known))
            sizes = ", ".join(f"{one:.2g}" for one in rivals[rival]["sizes"])
            print(f"  {rival:11} {summary(rivals[rival]['scores'])} with {sizes}", flush=True)
        best = min((one["scores"] for one in rivals.values()), key=np.median)
        scores = [ours(task, seed) for seed in SEEDS]
        chance = mannwhitneyu(scores, best).pvalue
        print(f"  {'default':11} {summary(scores)}; against the best, p = {chance:.3f}", flush=True)


if __name__ == "__main__":
    main()
