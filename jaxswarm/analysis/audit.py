"""The centre-bias audit, after Kudela 2023."""

import os

import numpy as np
import pandas as pd

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Seed
from jaxswarm.evidence.verdict import FLOOR
from jaxswarm.problems import catalogue
from jaxswarm.problems.transforms import shifted
from jaxswarm.study.grid import labelled_algorithms, labelled_problems
from jaxswarm.study.study import Algorithms, Problems, Study

FUNCTIONS = ("sphere", "schwefel_2_22", "schwefel_1_2", "rastrigin", "ackley", "griewank")
DIM, TRIALS, MAX_EVALS = 10, 20, 10_000
FLAGGED_ABOVE = 10.0


def centre_bias(
    algorithms: Algorithm | Algorithms,
    problems: Problems | None = None,
    *,
    trials: int = TRIALS,
    max_evals: int = MAX_EVALS,
    seed: Seed = 0,
    precision: str = "float64",
    out: str | os.PathLike[str] | None = None,
    progress: bool | str = False,
) -> pd.DataFrame:
    """Test whether algorithms do worse when the optimum is not at the centre of the box.

    Each problem is run as it is, and with its optimum moved by a tenth of the range. The method
    follows Kudela 2023, which we have second-hand, with medians in place of means.

    Args:
        algorithms: one `Algorithm`, or several as a `Study` takes them.
        problems: each needs a known minimum. By default, six classic functions in 10 dimensions.
        trials: for each algorithm and problem.
        max_evals: the budget of each trial.
        seed: an int or a JAX key.
        precision: "float64" or "float32".
        out: a folder in which to store the study.
        progress: show a progress bar, with this label if it is text.

    Returns:
        A row for each algorithm. For each problem it has the ratio of shifted to unshifted median
        error, both floored at 1e-8. `score` is their geometric mean, and `flagged` says whether
        that is above 10.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> audit = js.analysis.centre_bias(["simplified"], [sphere], trials=5, max_evals=2000)
        >>> audit.flagged.tolist()
        [True]
    """
    algorithms = labelled_algorithms(
        {"algorithm": algorithms} if isinstance(algorithms, Algorithm) else algorithms
    )
    plain = labelled_problems(
        [catalogue.get(name, DIM) for name in FUNCTIONS] if problems is None else problems
    )
    for label, problem in plain.items():
        if problem.minimum is None:
            raise ValueError(f"The audit compares errors, so {label} needs a known minimum.")
    both = [*plain.values(), *map(shifted, plain.values())]
    study = Study(algorithms, both, trials, max_evals, seed, curve_points=2, precision=precision)
    # Kudela takes means, but then one trial that sticks to a wall can flag an ordinary swarm.
    errors = np.median(np.maximum(study.run(out, progress=progress).error.values, FLOOR), axis=-1)
    ratios = errors[:, len(plain) :] / errors[:, : len(plain)]
    table = pd.DataFrame(ratios, pd.Index(list(algorithms), name="algorithm"), list(plain))
    table.insert(0, "score", np.exp(np.log(ratios).mean(axis=1)))
    table.insert(1, "flagged", table.score > FLAGGED_ABOVE)
    return table
