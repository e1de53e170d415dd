"""Summaries and tests of a study's trials, through SciPy.

With constraints they put feasibility first: a feasible trial beats any other, and infeasible ones
are ordered by their violation.
"""

import itertools
import math
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from jaxswarm.evidence import trials
from jaxswarm.evidence.trials import Results
from jaxswarm.evidence.verdict import FLOOR

ALPHA = 0.05
OF_SUCCESS = ("success_rate", "rate_low", "rate_high", "ert")


class Friedman(NamedTuple):
    ranks: pd.Series  # the mean rank of each algorithm; 1 is best
    statistic: float
    p: float
    critical_difference: float  # Nemenyi's


def default_threshold(data: xr.Dataset) -> float:
    """The study's target, or else its least threshold."""
    return float(data.attrs.get("target", data.threshold.min() if "threshold" in data else FLOOR))


def summary(
    data: Results, *, threshold: float | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """Summarise the final errors of each algorithm on each problem.

    Args:
        data: a study's dataset, or a DataFrame with a row for each trial.
        threshold: the error at which a trial succeeds. By default it is the study's target, or else
            its least threshold. Where the minimum is unknown, success needs this or a target.
        confidence: of the intervals.

    Returns:
        A row for each problem and algorithm. It has `mean` with Student's interval, `sd`, `median`,
        `best`, `worst`, `success_rate` with Wilson's interval, and `ert`. That is the expected
        running time: all evaluations spent until the threshold or the end, divided by the
        successes.

        Unequal numbers of trials add the column `trials`. Constraints add `feasible_rate`, and the
        figures from `mean` to `worst` are then over the feasible trials alone.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> js.stats.summary(data)["median"].tolist()
        [3.0, 8.0]
    """
    data = trials.as_finished(data)
    judged = ~np.isnan(data.minimum.values) | (threshold is not None or "target" in data.attrs)
    needed = trials.evaluations_to(
        data, default_threshold(data) if threshold is None else threshold
    )
    spent = np.where(np.isinf(needed), trials.evaluations(data), needed)
    present, feasible, errors = trials.present(data), trials.feasible(data), data.error.values
    labels, problems, rows = data.algorithm.values.tolist(), data.problem.values.tolist(), []
    counts = present.sum(axis=-1)
    for column, row in np.argwhere(counts.T):
        own, count = (row, column, present[row, column]), int(counts[row, column])
        successes = int((~np.isinf(needed[own])).sum())
        rate = stats.binomtest(successes, count).proportion_ci(confidence, "wilson")
        ert = spent[own].sum() / successes if successes else np.inf
        success = (successes / count, rate.low, rate.high, ert) if judged[column] else [np.nan] * 4
        rows.append(
            {"problem": problems[column], "algorithm": labels[row]}
            | ({"trials": count} if np.ptp(counts) else {})
            | ({"feasible_rate": feasible[own].mean()} if "violation" in data else {})
            | _final_errors(errors[row, column, feasible[row, column]], confidence)
            | dict(zip(OF_SUCCESS, success, strict=True))
        )
    return pd.DataFrame(rows)


def pairwise(data: Results, *, alpha: float = ALPHA, floor: float = FLOOR) -> pd.DataFrame:
    """Test each pair of algorithms on each problem.

    The tests are two-sided Mann-Whitney tests, with Holm's correction within each problem.

    Args:
        data: a study's dataset, or a DataFrame with a row for each trial.
        alpha: the level of significance.
        floor: errors below this count as equal.

    Returns:
        A row for each `problem`, `algorithm` and `rival` that have trials there. It has `p`,
        `p_holm`, the `outcome` ("win", "tie" or "loss") and `a12`. That is Vargha and Delaney's
        effect size: the chance that the algorithm ends lower than its rival.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> js.stats.pairwise(data)[["algorithm", "rival", "outcome"]].values.tolist()
        [['pso', 'de', 'win']]
    """
    return pair_tests(trials.as_finished(data), None, alpha, floor)


def pair_tests(
    data: xr.Dataset, against: str | None, alpha: float = ALPHA, floor: float = FLOOR
) -> pd.DataFrame:
    """As `pairwise`; with `against`, only its pairs are tested and corrected for."""
    errors, violations = _floored(data, floor), trials.violations(data)
    present = trials.present(data)
    labels, rows = data.algorithm.values.tolist(), []
    for column, problem in enumerate(data.problem.values.tolist()):
        places = _feasibility_first(violations[:, column], errors[:, column])
        samples = [one[kept] for one, kept in zip(places, present[:, column], strict=True)]
        pairs = _pairs(data, present[:, column].sum(axis=-1), against)
        tests = [_mann_whitney(samples[a], samples[b]) for a, b in pairs]
        corrected = holm(np.array([p for p, _ in tests]))
        for (a, b), (p, a12), p_holm in zip(pairs, tests, corrected, strict=True):
            outcome = "tie" if p_holm > alpha else "win" if a12 > 0.5 else "loss"
            rows.append((problem, labels[a], labels[b], p, p_holm, a12, outcome))
    return pd.DataFrame(
        rows, columns=["problem", "algorithm", "rival", "p", "p_holm", "a12", "outcome"]
    )


def outcomes_against(tests: pd.DataFrame, rival: str) -> dict[tuple[str, str], str]:
    """From the result of `pairwise`, how each (problem, algorithm) fared against one rival."""
    turned = {"win": "loss", "tie": "tie", "loss": "win"}
    outcomes = {}
    for one in tests.itertuples():
        if one.rival == rival:
            outcomes[one.problem, one.algorithm] = one.outcome
        elif one.algorithm == rival:
            outcomes[one.problem, one.rival] = turned[one.outcome]
    return outcomes


def win_tie_loss(tests: Results) -> pd.DataFrame:
    """Count on how many problems each algorithm won, tied and lost against each rival.

    Args:
        tests: the result of `pairwise`, or the trials to give to it.

    Returns:
        A row for each `algorithm` and `rival`, with `win`, `tie` and `loss`.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> js.stats.win_tie_loss(data).values.tolist()
        [['pso', 'de', 1, 0, 0]]
    """
    tests = tests if isinstance(tests, pd.DataFrame) and "outcome" in tests else pairwise(tests)
    outcomes = pd.DataFrame({name: tests.outcome == name for name in ("win", "tie", "loss")})
    return outcomes.groupby([tests.algorithm, tests.rival], sort=False).sum().reset_index()


def friedman(data: Results, *, alpha: float = ALPHA, floor: float = FLOOR) -> Friedman:
    """Rank the algorithms by their median error on each problem, and test the ranks.

    A problem on which some algorithm has no trial is left out, with a warning.

    Args:
        data: a study's dataset, or a DataFrame with a row for each trial.
        alpha: the level of significance.
        floor: errors below this count as equal.

    Returns:
        A named tuple. `ranks` has each algorithm's mean rank, where 1 is best. `statistic` and `p`
        are Friedman's, corrected for ties; they are NaN with fewer than 3 algorithms or 2 problems.
        Ranks that are more than Nemenyi's `critical_difference` apart differ significantly.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> js.stats.friedman(data).ranks.to_dict()
        {'pso': 1.0, 'de': 2.0}
    """
    data = trials.as_finished(data)
    shared = shared_problems(data)
    if not shared.any():
        raise ValueError("Ranks need a problem on which every algorithm has a trial.")
    if not shared.all():
        warnings.warn(
            f"The ranks leave out {', '.join(map(str, data.problem.values[~shared]))}, where some "
            "algorithm has no trial.",
            stacklevel=2,
        )
    ranks = stats.rankdata(_median_places(data.isel(problem=shared), floor), axis=0)
    algorithms, problems = ranks.shape
    statistic = p = difference = np.nan
    if algorithms >= 3 and problems >= 2:
        statistic, p = stats.friedmanchisquare(*ranks) if np.ptp(ranks) else (0.0, 1.0)
    if algorithms >= 2:
        quantile = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf) / np.sqrt(2)
        difference = quantile * np.sqrt(algorithms * (algorithms + 1) / (6 * problems))
    index = pd.Index(data.algorithm.values.tolist(), name="algorithm")
    mean_ranks = pd.Series(ranks.mean(axis=1), index, name="mean_rank")
    return Friedman(mean_ranks, float(statistic), float(p), float(difference))


def shared_problems(data: xr.Dataset) -> np.ndarray:
    """Whether every algorithm has a finished trial on each problem."""
    return np.asarray(trials.finished(data).any(axis=2).all(axis=0))


def shared_ranking(data: xr.Dataset, floor: float = FLOOR) -> Friedman | None:
    """`friedman` for a caller who tells its reader which problems are ranked."""
    shared = shared_problems(data)
    return friedman(data.isel(problem=shared), floor=floor) if shared.any() else None


def too_few_trials(data: xr.Dataset, alpha: float = ALPHA, against: str | None = None) -> list[str]:
    """A sentence if some of `pair_tests` must tie whatever the errors are, or else none."""
    tests = hopeless = most_pairs = 0
    for counts in trials.finished(data).sum(axis=-1).T:
        least = [least_p(counts[a], counts[b]) for a, b in _pairs(data, counts, against)]
        # Holm's steps, if every test came out as clearly as it can.
        passed = (p * (len(least) - step) <= alpha for step, p in enumerate(sorted(least)))
        hopeless += len(least) - len(list(itertools.takewhile(bool, passed)))
        tests, most_pairs = tests + len(least), max(most_pairs, len(least))
    if not hopeless or alpha <= 0:
        return []
    which = "any test" if hopeless == tests else f"{hopeless:,} of the {tests:,} tests"
    return [
        f"There are too few trials for {which} to succeed at the {alpha:g} level, so those ties "
        f"say nothing. It takes at least {trials_needed(most_pairs, alpha)} of each algorithm."
    ]


def floors(data: xr.Dataset, floor: float) -> np.ndarray:
    """For each problem. Where the minimum is unknown the error is a plain value, with no floor."""
    return np.where(np.isnan(data.minimum.values), -np.inf, floor)


def least_p(mine: int, theirs: int) -> float:
    """The p-value when all of so many trials beat all of the rival's: no result gives less."""
    return min(2 / math.comb(int(mine + theirs), int(mine)), 1.0)


def trials_needed(pairs: int, alpha: float = ALPHA) -> int:
    """The fewest trials of each algorithm with which one of so many tests can succeed."""
    return next(
        count
        for count in itertools.count(2)
        if _mann_whitney(np.arange(count), np.arange(count) + count)[0] * pairs <= alpha
    )


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment of p-values."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def _pairs(data: xr.Dataset, counts: np.ndarray, against: str | None) -> list[tuple[int, int]]:
    """The algorithms to test, given how many trials each has on the problem."""
    pairs, labels = (
        itertools.combinations(np.flatnonzero(counts).tolist(), 2),
        data.algorithm.values,
    )
    return [(a, b) for a, b in pairs if against in (None, labels[a], labels[b])]


def _final_errors(errors: np.ndarray, confidence: float) -> dict[str, float]:
    count = len(errors)
    errors = errors if count else np.array([np.nan])
    # Squares of errors such as 1e-200 underflow. A power of two changes no digit.
    scale = 2.0 ** np.clip(np.frexp(np.abs(errors).max())[1], -1000, 1000)
    with np.errstate(invalid="ignore", over="ignore"):
        mean, sd = errors.mean(), (errors / scale).std(ddof=1) * scale if count > 1 else np.nan
        margin = stats.t.ppf((1 + confidence) / 2, count - 1) * sd / np.sqrt(len(errors))
        return {
            "mean": mean,
            "mean_low": mean - margin,
            "mean_high": mean + margin,
            "sd": sd,
            "median": float(np.median(errors)),
            "best": errors.min(),
            "worst": errors.max(),
        }


def _mann_whitney(mine: np.ndarray, theirs: np.ndarray) -> tuple[float, float]:
    if (mine == mine[0]).all() and (theirs == mine[0]).all():
        return 1.0, 0.5
    test = stats.mannwhitneyu(theirs, mine)
    # With ties SciPy approximates, and for a few trials it can go below what is possible.
    p = max(float(test.pvalue), least_p(len(mine), len(theirs)))
    return p, float(test.statistic) / (len(mine) * len(theirs))


def _feasibility_first(violations: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Whole numbers in the order of these trials, from the best; trials that tie share one."""
    keys = np.stack([violations, np.where(violations > 0, 0, np.nan_to_num(errors, posinf=np.inf))])
    places = np.unique(keys.reshape(2, -1), axis=1, return_inverse=True)[1]
    return places.reshape(errors.shape)


def _median_places(data: xr.Dataset, floor: float) -> np.ndarray:
    """The order of the median trials. If one is feasible, the infeasible are its worse half."""
    violations, present = trials.violations(data), trials.present(data)
    errors = np.where(violations > 0, np.inf, _floored(data, floor))
    return _feasibility_first(
        *(np.nanmedian(np.where(present, one, np.nan), axis=-1) for one in (violations, errors))
    )


def _floored(data: xr.Dataset, floor: float) -> np.ndarray:
    return np.maximum(data.error.values, floors(data, floor)[:, None])
