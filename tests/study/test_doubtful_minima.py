"""A problem whose minimum is unknown, or wrongly stated."""

import jax.numpy as jnp
import pytest

import jaxswarm as js
from jaxswarm.report.study_report import write_report


def sunk(x):
    return jnp.sum(x**2) - 50


def run(**known):
    problem = js.problems.define(sunk, [(-1, 1)] * 2, **known)
    return js.Study({"a": js.algorithms.inertia(4)}, [problem], 3, 8, curve_points=2).run()


@pytest.mark.slow
def test_without_a_minimum_only_a_stated_value_is_a_success(tmp_path):
    data = run()
    assert js.stats.summary(data)[["success_rate", "ert"]].isna().all(axis=None)
    assert js.stats.summary(data, threshold=1).success_rate.item() == 1
    with pytest.raises(ValueError, match="known minimum"):
        js.plot.ecdf(data)
    write_report(data, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "No minimum is known for sunk" in page and "ECDF" not in page
    js.stats.export(js.stats.friedman(data), tmp_path / "ranks.csv")
    assert (tmp_path / "ranks.csv").read_text() == "algorithm,mean_rank\na,1.0\n"


def test_a_value_below_the_minimum_gets_a_warning():
    with pytest.warns(UserWarning, match="below its stated minimum 0"):
        run(minimum=0)
