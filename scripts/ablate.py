"""What each part of `default` is worth, on BBOB, CEC 2017 and the tuning half of `applied`.

    pip install ".[bbob]"; python scripts/ablate.py [SEARCH ...] [--trials 8]

It prints the share of duels that the whole search wins against itself without one part, with a
standard error from resampled trials. 0.5 says that the part does nothing.
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from duel_share import FLOOR, rounded

import jaxswarm as js
from jaxswarm.strategies.projection import Projection

Change = Callable[[js.Algorithm], js.Algorithm]


def in_motion(**settings: float) -> Change:
    return lambda whole: whole.replace(motion=whole.motion.replace(**settings))


def in_refine(**settings: float) -> Change:
    return lambda whole: whole.replace(
        refine=(whole.refine[0].replace(**settings), *whole.refine[1:])
    )


class Search(NamedTuple):
    dim: int
    max_evals: int
    without: dict[str, Change]


SEARCHES = {
    "swarm": Search(
        10,
        20_000,
        {
            "turbulence": in_motion(turbulence=0.0),
            "drift": in_motion(drift=0.0),
            "steps from the personal best": in_motion(homing=0.0),
            "learning the axes": in_motion(learning=0.0),
            "probes": in_refine(probes=0.0),
            "giving up a poor restart": in_refine(hopeless=0.0),
        },
    ),
    "model": Search(10, 2000, {"the model": lambda it: it.replace(motion=it.motion.motion)}),
    "distribution": Search(
        30,
        50_000,
        {
            "the matrix": in_refine(matrix=0.0),
            "the diagonal": in_refine(diagonal=0.0),
            "the stiff direction": in_refine(direction=0.0),
            "probes": in_refine(probes=0.0),
            "slower restarts": in_refine(slower=1.0),
        },
    ),
    "rounds": Search(
        10,
        100_000,
        {
            "the rounds": in_refine(opening=1e9),
            "a pull that grows with success": in_refine(pull=0.5, boost=0.0),
            "leaving coordinates unmoved": in_refine(dense=1.0),
        },
    ),
    "loyal": Search(
        10, 200_000, {"the loyal round": in_refine(loyal=0.0), "leaps": in_refine(leaps=0.0)}
    ),
}


def duels_won(ours: np.ndarray, theirs: np.ndarray) -> str:
    """From errors with a row for each problem and a column for each trial."""
    ours, theirs = (np.array(list(map(rounded, one))) for one in (ours, theirs))
    random = np.random.default_rng(0)

    def share(ours: np.ndarray, theirs: np.ndarray) -> float:
        return float(
            np.mean(
                (theirs[:, None] > ours[:, :, None]) + 0.5 * (theirs[:, None] == ours[:, :, None])
            )
        )

    def resampled(errors: np.ndarray) -> np.ndarray:
        return np.take_along_axis(errors, random.integers(errors.shape[1], size=errors.shape), 1)

    error = np.std([share(resampled(ours), resampled(theirs)) for _ in range(200)])
    return f"{share(ours, theirs):.2f} ± {error:.2f}"


def table(search: Search, trials: int) -> pd.DataFrame:
    whole = js.algorithms.default().sized(search.dim, search.max_evals)
    whole = whole.replace(refine=(*whole.refine, Projection()))  # as under linear constraints
    algorithms = {"whole": whole} | {name: one(whole) for name, one in search.without.items()}
    suites = {name: js.problems.suite(name, search.dim) for name in ("bbob", "cec2017")}
    if search.dim > 10:  # as all of the tuning half has
        suites["applied"] = js.problems.suite("applied")[:6]
    columns = {}
    for name, problems in suites.items():
        study = js.Study(algorithms, problems, trials, search.max_evals, target=FLOOR)
        first, *others = study.run().error.values
        columns[name] = [duels_won(first, one) for one in others]
    return pd.DataFrame(columns, list(search.without))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("searches", nargs="*", default=list(SEARCHES), help=", ".join(SEARCHES))
    parser.add_argument("--trials", type=int, default=8)
    given = parser.parse_args()
    for name in given.searches:
        print(name, table(SEARCHES[name], given.trials).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
