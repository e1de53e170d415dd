"""Against worked examples. The published figures are as SciPy's tests and manual quote them."""

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from scipy import stats

import jaxswarm as js
from jaxswarm.evidence.statistics import _mann_whitney, holm, too_few_trials

# Demsar 2006, "Statistical Comparisons of Classifiers over Multiple Data Sets", Table 6.
DEMSAR = """
.763 .599 .954 .628 .882 .936 .661 .583 .775 1 .940 .619 .972  .957
.768 .591 .971 .661 .888 .931 .668 .583 .838 1 .962 .666 .981  .978
.771 .590 .968 .654 .886 .916 .609 .563 .866 1 .965 .614 .9751 .946
.798 .569 .967 .657 .898 .931 .685 .625 .875 1 .962 .669 .975  .970
"""


def dataset(errors, hits=None):
    errors = np.asarray(errors, float)
    cell = ("algorithm", "problem", "trial")
    hits = np.full(errors.shape, np.nan) if hits is None else np.asarray(hits)
    variables = {
        "error": (cell, errors),
        "nfev": (cell, np.full(errors.shape, 1000)),
        "hit_nfev": ((*cell, "threshold"), hits[..., None]),
    }
    names = {
        "algorithm": list("abcd")[: len(errors)],
        "problem": [f"f{n}" for n in range(errors.shape[1])],
    }
    return xr.Dataset(
        variables, names | {"threshold": [1e-8], "minimum": ("problem", np.zeros(errors.shape[1]))}
    )


def test_friedman_on_demsars_table():
    ranking = js.stats.friedman(dataset(1 - np.array(DEMSAR.split(), float).reshape(4, 14, 1)))
    np.testing.assert_allclose(ranking.ranks, [3.143, 2.000, 2.893, 1.964], atol=5e-4)
    # Demsar prints 9.28; with the correction for ties, R and MATLAB give this.
    assert (ranking.statistic, ranking.p) == pytest.approx((10.2283, 0.01672), abs=1e-4)
    assert ranking.critical_difference == pytest.approx(2.569 * np.sqrt(4 * 5 / (6 * 14)), abs=1e-3)


def test_mann_whitney_on_a_worked_example():
    # The ages at diagnosis in the manual of scipy.stats.mannwhitneyu: U = 17 of 20, p = 0.11.
    p, a12 = _mann_whitney(np.array([20, 11, 17, 12]), np.array([19, 22, 16, 29, 24]))
    assert (p, a12) == pytest.approx((1 / 9, 17 / 20))


def test_holm_by_hand():
    np.testing.assert_allclose(
        holm(np.array([0.01, 0.04, 0.03, 0.005, 0.6])), [0.04, 0.09, 0.09, 0.025, 0.6]
    )


def test_wins_ties_and_the_floor():
    low = np.arange(1.0, 7)
    tests = js.stats.pairwise(
        dataset([[low, low * 1e-20], [low + 10, low * 1e-10], [low + 0.5, low]])
    )
    assert tests.outcome.tolist() == ["win", "tie", "loss", "tie", "win", "win"]
    assert tests.p_holm[0] == pytest.approx(3 * 2 / 924)  # 2 of C(12, 6) orders are as extreme
    assert js.stats.win_tie_loss(tests).values.tolist() == [
        ["a", "b", 1, 1, 0],
        ["a", "c", 1, 1, 0],
        ["b", "c", 1, 0, 1],
    ]


def test_the_summary_by_hand():
    row = js.stats.summary(dataset([[[0, 0, 1, 3]]], [[[100, 300, np.nan, np.nan]]])).iloc[0]
    assert (row["mean"], row.sd, row["median"], row.success_rate, row.ert) == pytest.approx(
        (1, 2**0.5, 0.5, 0.5, 1200)
    )
    assert row.mean_high == pytest.approx(1 + 3.182 * 2**0.5 / 2, abs=1e-3)
    assert row.rate_low == pytest.approx(0.5 - 1.96 / (2 * (4 + 1.96**2) ** 0.5), abs=1e-4)


NAN = np.nan


def rows(**samples):
    return pd.DataFrame(
        [(name, "f", *pair) for name, errors in samples.items() for pair in enumerate(errors)],
        columns=["algorithm", "problem", "trial", "error"],
    )


def test_tiny_errors_keep_their_deviation():
    assert js.stats.summary(rows(a=[1e-200, 3e-200])).sd.item() / 1e-200 == pytest.approx(2**0.5)


def test_a_table_of_unequal_trials_by_hand():
    table = rows(a=[0, 2, 4], b=[3, 5, 6, 7, 9])
    summary = js.stats.summary(table.sample(frac=1, random_state=0)).sort_values("algorithm")
    np.testing.assert_allclose(
        summary[["trials", "mean", "sd", "median", "success_rate", "ert"]],
        [[3, 2, 2, 2, 1 / 3, NAN], [5, 6, 5**0.5, 6, 0, np.inf]],
    )
    test = js.stats.pairwise(table).iloc[0]
    assert (test.p, test.a12) == pytest.approx((2 * 2 / 56, 14 / 15))
    assert js.stats.friedman(table.set_index(["problem", "trial"])).ranks.tolist() == [1, 2]
    assert js.stats.win_tie_loss(table).values.tolist() == [["a", "b", 0, 1, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_padding_changes_nothing(seed):
    random = np.random.default_rng(seed)
    errors = synthetic.random_errors(3, 2, 12)
    errors[random.random(errors.shape) < 0.3] = NAN
    data = synthetic.dataset(errors)
    table = js.stats.per_trial(data)
    groups = table.groupby(["problem", "algorithm"]).error
    expected = groups.agg(["size", "mean", "std", "median"])
    for given in (data, table, data.transpose("trial", ...), data.error.to_dataframe().dropna()):
        np.testing.assert_allclose(
            js.stats.summary(given)[["trials", "mean", "sd", "median"]], expected
        )
        for test in js.stats.pairwise(given, floor=0).itertuples():
            pair = (groups.get_group((test.problem, one)) for one in (test.algorithm, test.rival))
            assert test.p == pytest.approx(stats.mannwhitneyu(*pair).pvalue)
        ranks = expected["median"].unstack().rank(axis=1).mean()
        np.testing.assert_allclose(js.stats.friedman(given, floor=0).ranks, ranks)
    with pytest.raises(ValueError, match="not finished"):
        js.stats.summary(data.drop_vars("present"))
    with pytest.raises(ValueError, match="not finished"):
        js.stats.pairwise(data.assign(present=data["present"] | (data.trial < 6)))


def test_an_algorithm_that_skipped_a_problem():
    data = synthetic.dataset([[[1, 2], [9, 9]], [[3, 4], [NAN, NAN]], [[5, 6], [1, 1]]])
    assert len(js.stats.summary(data)) == 5 and len(js.stats.pairwise(data)) == 4
    with pytest.warns(UserWarning, match="leave out f1"):
        assert js.stats.friedman(data).ranks.tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="every algorithm has a trial"):
        js.stats.friedman(data.isel(problem=[1]))


def test_a_table_pools_no_dimensions_and_floors_no_values():
    table = pd.concat(rows(a=[-5 * dim], b=[-9]).assign(dim=dim) for dim in (2, 3))
    assert js.stats.summary(table).problem.tolist() == ["f_2d", "f_2d", "f_3d", "f_3d"]
    assert js.stats.friedman(table).ranks.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (rows(a=[1]).rename(columns={"error": "err"}), "no column error"),
        (rows(a=[1, NAN]), "Row 1 .*trial 1.*has no error"),
        (rows(a=[1, "1,5"]), "Row 1 .*not a number"),
        (rows(a=[1, 2]).assign(trial=0), "there twice"),
        (rows(a=[1]).assign(algorithm=None), "lacks a name"),
        (rows(), "no trials"),
        (rows(a=[1], b=[1]).assign(violation=[2, NAN]), "b has no violation on f"),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        js.stats.summary(table)


def test_feasibility_comes_first():
    table = rows(a=[7, 8, 9], b=[0, 1, 3], c=[5, 5, 5], d=[0, 0, 0])
    table["violation"] = [0, 0, 0, 0.5, 0, 0, 1, 1, 1, 2, 1, 2]
    np.testing.assert_allclose(
        js.stats.summary(table)[["feasible_rate", "mean", "best", "success_rate"]],
        [[1, 8, 7, 0], [2 / 3, 2, 1, 0], [0, NAN, NAN, 0], [0, NAN, NAN, 0]],
    )
    # a beats only b's infeasible trial. c's three tie with one of d's, whatever their errors.
    np.testing.assert_allclose(js.stats.pairwise(table).a12, [1 / 3, 1, 1, 1, 1, 7.5 / 9])
    assert js.stats.friedman(table).ranks.tolist() == [2, 1, 3, 4]


@pytest.mark.parametrize("algorithms", [2, 3, 6])
def test_too_few_trials_is_said_exactly_when_no_test_can_succeed(algorithms):
    for count in range(1, 8):
        for spread in (0, 1):  # SciPy's approximation for ties would give 3 trials p = 0.047
            errors = 10 * np.arange(algorithms)[:, None, None] + spread * np.arange(count)
            data = synthetic.dataset(errors)
            hopeless = (js.stats.pairwise(data).outcome == "tie").all()
            assert (
                hopeless == bool(too_few_trials(data)) == (count < {2: 4, 3: 5, 6: 6}[algorithms])
            )
