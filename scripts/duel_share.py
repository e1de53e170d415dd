"""The share of duels that presets win against the entrants of a CEC competition.

    pip install ".[cec]"; python scripts/duel_share.py RIVALS.csv cec2017 30 [NAME ...]

RIVALS.csv has a row for each trial, with the columns algorithm, function, dim and error. Errors
are floored at 1e-8 and rounded to four digits. Each trial meets each trial of each other entrant on
the same function, a tie counts half, and the functions count equally.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import jaxswarm as js
from jaxswarm.problems.cec.protocols import PROTOCOLS

FLOOR = 1e-8


def rounded(errors: Any) -> np.ndarray:
    return np.array([float(f"{max(one, FLOOR):.3e}") for one in errors])


def share(ours: Any, theirs: Any) -> float:
    return float(np.mean(np.sign(rounded(theirs)[None] - rounded(ours)[:, None]) + 1) / 2)


def shares(ours: pd.DataFrame, rivals: pd.DataFrame) -> pd.Series:
    """For each function of ours."""
    return pd.Series(
        {
            number: share(trials.error, rivals.error[rivals.function == number])
            for number, trials in ours.groupby("function")
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("rivals")
    parser.add_argument("suite", choices=sorted(PROTOCOLS))
    parser.add_argument("dim", type=int)
    parser.add_argument("names", nargs="*", default=["default"])
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--max-evals", type=int, help="the competition's, unless given")
    parser.add_argument("--out", help="a folder in which to keep the trials")
    given = parser.parse_args()

    rivals = pd.read_csv(given.rivals).query(f"dim == {given.dim}")
    if rivals.empty:
        parser.error(f"{given.rivals} has no trials in {given.dim} dimensions.")
    numbers = sorted(map(int, rivals.function.unique()))
    problems = [getattr(js.problems, given.suite)(number, given.dim) for number in numbers]
    budget = given.max_evals or PROTOCOLS[given.suite].budget(given.dim)
    algorithms = {name: name for name in given.names}
    study = js.Study(algorithms, problems, given.trials, budget, target=FLOOR, curve_points=2)
    errors = study.run(given.out).error.values

    table = {
        name: shares(own, rivals[rivals.algorithm != name])
        for name, own in rivals.groupby("algorithm")
    }
    for name, own in zip(algorithms, errors, strict=True):
        trials = pd.DataFrame({"function": np.repeat(numbers, given.trials), "error": own.ravel()})
        table[f"* {name}"] = shares(trials, rivals)
    frame = pd.DataFrame(table).T
    frame.insert(0, "all", frame.mean(axis=1))
    print(frame.sort_values("all", ascending=False).round(2).to_string())


if __name__ == "__main__":
    main()
