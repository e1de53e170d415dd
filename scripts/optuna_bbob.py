"""`SwarmSampler` beside Optuna's TPE on the 24 BBOB functions: the median error after a study.

    pip install ".[bbob,optuna]"
    python scripts/optuna_bbob.py [--dim 6] [--trials 300] [--keep FILE]

Run n has the seed n, and bbobax's instance n.
"""

import argparse
import json
from pathlib import Path

import jax
import numpy as np
import optuna

import jaxswarm as js
from jaxswarm.optuna import SwarmSampler

SAMPLERS = {"SwarmSampler": SwarmSampler, "TPE": optuna.samplers.TPESampler}
FLOOR = 1e-8
value_at = jax.jit(lambda problem, x: problem(x))


def error(name: str, number: int, run: int, dim: int, trials: int) -> float:
    problem = js.problems.bbob(number, dim, run)

    def objective(trial: optuna.Trial) -> float:
        x = [trial.suggest_float(f"x{at}", -5, 5) for at in range(dim)]
        return float(value_at(problem, np.array(x)))

    study = optuna.create_study(sampler=SAMPLERS[name](seed=run))
    study.optimize(objective, trials)
    return max(study.best_value - float(problem.minimum), FLOOR)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dim", type=int, default=6)
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a file of finished runs, to go on from")
    given = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    kept = json.loads(given.keep.read_text()) if given.keep and given.keep.exists() else {}

    def kept_error(*case: object) -> float:
        if str(case) not in kept:
            kept[str(case)] = error(*case)
            if given.keep:
                given.keep.write_text(json.dumps(kept))
        return kept[str(case)]

    print("| Function |", *(f"{name} |" for name in SAMPLERS))
    wins, runs = 0, range(1, given.runs + 1)
    for number in range(1, 25):
        ours, theirs = (
            np.median([kept_error(name, number, run, given.dim, given.trials) for run in runs])
            for name in SAMPLERS
        )
        wins += ours < theirs
        print(f"| {number} | {ours:.2g} | {theirs:.2g} |")
    print(f"SwarmSampler has the smaller error on {wins} of 24.")


if __name__ == "__main__":
    main()
