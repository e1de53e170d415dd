"""The official scores of the CEC 2017 and CEC 2022 competitions.

Each takes a table with a row for each trial, and the columns algorithm, problem, dim, trial and
error; the 2022 score also needs nfev. It scores the problems that the table holds, so part of a
suite gives part of the score. The result has a row for each algorithm, the winner first.
"""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.problems.cec.protocols import CEC2017, CEC2022, PROTOCOLS, Protocol
from jaxswarm.study.dataset import CELL, check_finished
from jaxswarm.system.progress import note

READING = "reading_"  # and a number from 1: the columns of the protocol's readings
_WEIGHTS_2017 = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}
_CASE = ["problem", "dim"]
_TRIAL = ["algorithm", *_CASE, "trial"]


def scores(*results: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """Score algorithms by the rules of a CEC competition. A score depends on who takes part.

    In 2017 it is up to 50 points for mean errors and 50 for their ranks. In 2022 it is the number
    of duels won against the other algorithms' trials.

    Args:
        *results: datasets of studies with a `protocol`, and tables from `read_files`.

    Returns:
        A row for each algorithm, the winner first. In 2022, `share` is its part of the most that
        could be won.

    Example:
        >>> import pandas as pd
        >>> trials = pd.DataFrame({"algorithm": ["a", "b"], "error": [2.0, 1.0], "nfev": 200_000})
        >>> trials = trials.assign(problem="cec2022_f1", dim=10, trial=0)
        >>> js.cec.scores(trials).index.tolist()
        ['b', 'a']
    """
    if not results or not all(isinstance(one, xr.Dataset | pd.DataFrame) for one in results):
        raise TypeError("scores takes datasets of studies, and tables from js.cec.read_files.")
    for one in (one.attrs for one in results if "departures" in one.attrs):
        note(f"These scores are of a study that departs from its protocol: {one['departures']}.")
    trials = pd.concat(
        recorded_trials(one) if isinstance(one, xr.Dataset) else one for one in results
    )
    suites = {str(name).partition("_f")[0] for name in trials.get("problem", ())}
    for protocol, score in ((CEC2017, cec2017_scores), (CEC2022, cec2022_scores)):
        if suites == {protocol.name}:
            return score(trials)
    raise ValueError(
        "A score needs a column problem with the names of one competition, such as cec2022_f1."
    )


def protocol_of(data: xr.Dataset) -> Protocol:
    if not isinstance(data, xr.Dataset) or data.attrs.get("protocol") not in PROTOCOLS:
        raise ValueError(
            'This needs the dataset of a study that was run with protocol="cec2017" or "cec2022".'
        )
    return PROTOCOLS[data.attrs["protocol"]]


def recorded_trials(data: xr.Dataset) -> pd.DataFrame:
    """A row for each trial, with what the competition's files hold of it."""
    protocol, tables = protocol_of(data), []
    data = data.expand_dims([name for name in CELL if name not in data.dims]).transpose(*CELL, ...)
    present = data.present.values if "present" in data else np.ones(data.error.shape, bool)
    check_finished(data)
    # The files give the whole budget for a trial that misses the floor, even if it ended early.
    # One that was joined from a table may have reached it at an unknown time.
    missed = data.readings.isel(reading=-1) > protocol.floor
    budget = data.reading_nfev.isel(reading=-1).where(missed)
    used = data.floor_nfev.fillna(budget).transpose(*CELL).values
    functions, dims = (np.atleast_1d(data[name]).tolist() for name in ("function", "dim"))
    for row, column in zip(*np.nonzero(present.any(axis=-1)), strict=True):
        own = row, column, present[row, column]
        case = str(data.algorithm.values[row]), functions[column], dims[column]
        tables.append(trial_table(protocol, *case, data.readings.values[own], used[own]))
    return pd.concat(tables, ignore_index=True)


def trial_table(
    protocol: Protocol, algorithm: str, problem: str, dim: int, errors: np.ndarray, used: Any
) -> pd.DataFrame:
    """`errors` has a row of readings for each trial, and `used` has its evaluations."""
    errors = protocol.recorded(errors)
    labels = {"algorithm": algorithm, "problem": problem, "dim": dim, "trial": range(len(errors))}
    counts = {}
    if protocol.records_nfev:
        counts["nfev"] = used if np.isnan(used).any() else used.astype(np.int64)
    readings = {f"{READING}{place}": column for place, column in enumerate(errors.T, 1)}
    return pd.DataFrame(labels | {"error": errors[:, -1]} | counts | readings)


def cec2017_scores(trials: pd.DataFrame) -> pd.DataFrame:
    """Up to 50 points for the sum of mean errors, and 50 for the sum of their ranks.

    Both sums are weighted by dimension, and each earns 50 times the least sum over its own. Equal
    mean errors share their ranks. The columns are error_sum, rank_sum, error_score, rank_score,
    score and rank.
    """
    trials = _checked(trials, CEC2017, ["error"])
    # Sorted, so that the same errors in another order have exactly the same mean.
    by_case = trials.sort_values("error").groupby([*_CASE, "algorithm"], observed=True)
    means = by_case.error.mean().unstack("algorithm")
    weights = np.array([_WEIGHTS_2017[dim] for dim in means.index.get_level_values("dim")])
    table = pd.DataFrame(
        {
            "error_sum": means.mul(weights, axis=0).sum(),
            "rank_sum": means.rank(axis=1).mul(weights, axis=0).sum(),
        }
    )
    for kind in ("error", "rank"):
        sums = table[f"{kind}_sum"]
        table[f"{kind}_score"] = (50 * sums.min() / sums).where(sums > sums.min(), 50.0)
    return _ranked(table.assign(score=table.error_score + table.rank_score))


def cec2022_scores(trials: pd.DataFrame) -> pd.DataFrame:
    """The duels that an algorithm's trials win against all other algorithms' trials.

    The lower error wins; of two trials that reached the floor, the one with fewer evaluations. A
    draw counts half. The columns are score, share (of the most that could be won) and rank.

    The rules assume equal numbers of trials. Where they differ, each pair's share of wins counts
    as if all algorithms had the fewest, so that more trials earn nothing.
    """
    trials = _checked(trials, CEC2022, ["error", "nfev"])
    solved = trials.error <= CEC2022.floor
    _refuse(trials[solved & trials.nfev.isna()], "reached the floor, but has no nfev")
    trials = trials.assign(nfev=trials.nfev.where(solved, 0))
    scores, most = dict.fromkeys(trials.algorithm, 0.0), 0
    for _, case in trials.groupby(_CASE, observed=True):
        places = case.groupby(["error", "nfev"]).ngroup()  # numbered in sorted order
        entries = {name: places[case.algorithm == name].to_numpy() for name in scores}
        duels = min(map(len, entries.values())) ** 2
        most += duels * (len(scores) - 1)
        for one, other in itertools.permutations(entries, 2):
            points = (1 + np.sign(entries[other][None] - entries[one][:, None])) / 2
            scores[one] += points.sum() * duels / points.size
    table = pd.DataFrame({"score": scores})
    return _ranked(table.assign(share=table.score / most if most else np.nan))


def _checked(trials: pd.DataFrame, protocol: Protocol, measures: list[str]) -> pd.DataFrame:
    """The needed columns, with errors as the competition records them."""
    if missing := [name for name in (*_TRIAL, *measures) if name not in trials.columns]:
        raise ValueError(f"The {protocol.name} score needs the columns {', '.join(missing)}.")
    if trials.empty:
        raise ValueError("There are no trials to score.")
    trials = trials[[*_TRIAL, *measures]].reset_index(drop=True)
    trials = trials.astype(dict.fromkeys(measures, float))
    _refuse(trials[trials[_TRIAL].isna().any(axis=1)], "lacks a label")
    _refuse(trials[trials.duplicated(_TRIAL)], "occurs twice")
    _refuse(trials[trials.error.isna()], "has no error")
    for dim in trials.dim.unique():
        protocol.check_dim(dim)
    algorithms = set(trials.algorithm)
    for (problem, dim), case in trials.groupby(_CASE, observed=True):
        if absent := algorithms - set(case.algorithm):
            raise ValueError(
                f"{min(absent)} has no trial on {problem} in {dim} dimensions. A score compares "
                "all algorithms on the same problems."
            )
    return trials.assign(error=protocol.recorded(trials.error))


def _refuse(faulty: pd.DataFrame, fault: str) -> None:
    for row in faulty.head(1).itertuples():
        raise ValueError(
            f"Trial {row.trial} of {row.algorithm} on {row.problem} (dim {row.dim}) {fault}."
        )


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    # Rounded, so that equal scores tie even when they are sums of different terms.
    table["rank"] = table.score.round(9).rank(ascending=False, method="min").astype(int)
    return table.sort_values("rank", kind="stable").rename_axis("algorithm")
