import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.papers import PAPERS
from jaxswarm.papers.barrera2016 import experiment as barrera
from jaxswarm.papers.cao2019 import setting as cao
from jaxswarm.papers.protocol import published_rows
from jaxswarm.papers.zhan2009.memberships import membership_plot
from jaxswarm.papers.zhu2009 import setting as zhu
from jaxswarm.papers.zhu2009.experiment import iterations_needed
from jaxswarm.strategies.coefficients.evolutionary import next_state
from jaxswarm.strategies.schedules import SCHEDULES


def replicate(folder, *arguments):
    done = CliRunner().invoke(
        main,
        ["--traceback", "replicate", *arguments, "--quiet", "--out", str(folder)],
        catch_exceptions=False,
    )
    assert done.exit_code == 0, done.output
    cells, html = (
        pd.read_csv(folder / "comparison.csv"),
        (folder / "report.html").read_text("utf-8"),
    )
    for variant in cells.variant.unique():
        assert html.index(f"<dt>{variant}</dt>") < html.index(f"<th>{variant}</th>")
    for variant in pd.read_csv(folder / "tables" / "trials.csv").algorithm.unique():
        assert html.index(f"<dt>{variant}</dt>") < html.index('<h2 id="settings')
    assert html.count("<small>") == len(cells) and f"for all {len(cells)} cells" in html
    assert all((folder / link).is_file() for link in re.findall(r'href="([^#].*?)"', html))
    return cells, html


def test_the_published_numbers_ship():
    assert [len(published_rows(name)) for name in PAPERS] == [210, 195, 84, 7, 6]


@pytest.mark.slow
def test_barreras_budget_only_counts_evaluations_and_not_turns(tmp_path):
    options = "--reading", "budget-only", "--table", "1", "--trials", "2"
    cells, html = replicate(tmp_path, "barrera2016", *options)
    data = js.load(next((tmp_path / "studies").glob("*tables")))
    assert (data.nfev == 50_000).all()
    # These two swarms stay outside for longer than the usual patience of 10,000 iterations.
    assert (data.nit.sel(algorithm="linear", problem="ackley") > 10_000).all()
    assert (cells.verdict != "differs").sum() >= 20 and "known to miss" not in html


@pytest.mark.slow
def test_barreras_table_1_reproduces(tmp_path):
    cells, html = replicate(tmp_path, "barrera2016", "--table", "1", "--trials", "10")
    assert len(cells) == 28 and (cells.verdict != "differs").sum() >= 23
    schwefel = cells[cells.function == "schwefel_2_26"].iloc[0]
    assert (schwefel.printed, schwefel.published) == (16349, pytest.approx(3779.5134))
    np.testing.assert_allclose(
        cells[cells.function == "six_hump_camel"].measured.iloc[0], 4.651e-8, rtol=1e-4
    )
    lead = html.partition("</header>")[0]
    for part in ("Coello Coello", "Most of the published", "a sixth of the paper", "all 28 cells"):
        assert part in lead
    assert (
        "Fig. 6" in html
        and "--reading budget-only" in html
        and "audit flags none" in html
        and "median over trials, not the mean" in html
    )
    trials = pd.read_csv(tmp_path / "tables" / "trials.csv").groupby(["algorithm", "problem"])
    means = trials.error.mean()[list(zip(cells.variant, cells.function, strict=True))]
    np.testing.assert_allclose(means, cells.measured)


@pytest.mark.slow
def test_zhus_mean_iterations_reproduce(tmp_path):
    cells, _ = replicate(tmp_path, "zhu2009", "--table", "3", "--trials", "100")
    means = cells[cells.statistic == "mean_iteration"]
    assert (
        len(means) == 39
        and (abs(np.log(means.measured / means.published)) <= np.log(1.5)).sum() >= 32
    )


@pytest.mark.slow
def test_caos_report_is_plain_about_failure(tmp_path):
    cells, html = replicate(tmp_path, "cao2019", "--table", "3", "--trials", "3")
    assert (
        len(cells) == 12
        and "Cells that do not reproduce" in html
        and "flags simplified, dspso" in html
    )


def test_a_failed_trial_counts_a_fifth_more():
    np.testing.assert_array_equal(iterations_needed([7, np.nan], 100), [7, 120])


def test_functions_as_printed(float64):
    assert zhu.problem("schaffer_f6", 2, False)([1.569231, 0]) == pytest.approx(0.002456, abs=1e-6)
    assert zhu.problem("schaffer_f6", 2, True)([1.566109, 0]) == pytest.approx(-0.9926, abs=1e-4)
    values = [
        cao.problem(name, 1, True)([x])
        for name, x in zip(cao.FUNCTIONS, (-2, 1, 20, 5), strict=True)
    ]
    np.testing.assert_allclose(  # Schwefel 2.22 keeps the bars that our copy has lost
        values, [4, 20 - 20 * np.exp(-20), 2 - np.cos(20), np.pi * (10 + 1.5**2)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["zhan2009", "bratton2007"])
@pytest.mark.usefixtures("unoptimised")
def test_the_second_hand_papers_say_so(tmp_path, monkeypatch, paper):
    monkeypatch.setattr(f"jaxswarm.papers.{paper}.experiment.MAX_EVALS", 200)
    cells, html = replicate(tmp_path, paper, "--trials", "2")
    assert len(cells) == len(published_rows(paper)) and "second-hand" in html
    assert (cells.published >= 0).all()  # errors, also where the paper prints values
    assert cells.verdict[cells.function == "rosenbrock"].item() == "differs"


def test_the_memberships_are_the_published_lines_and_agree_with_apso():
    lines = membership_plot().axes[0].lines
    f = np.arange(0.025, 1, 0.05)
    degrees = np.array([np.interp(f, *line.get_data()) for line in lines])
    slopes = [(5 * f - 2, 8 - 10 * f), (10 * f - 2, 3 - 5 * f), (1.5 - 5 * f,), (5 * f - 3.5,)]
    np.testing.assert_allclose(degrees, [np.clip(np.min(one, 0), 0, 1) for one in slopes])
    for factor, column in zip(f, degrees.T, strict=True):
        states = {int(next_state(factor, previous)) for previous in range(4)}
        assert states == set(np.flatnonzero(column))


def test_barreras_variants_are_what_their_definitions_say():
    for name in {row["variant"] for row in published_rows("barrera2016")}:
        said, schedule = barrera.meaning(name), name.partition("_")[0]
        assert ("clipped" in said) == name.endswith("clamped")
        if schedule != "standard":
            formula = re.search(r"limit is (.*?)\.", said)[1]
            python = (
                re.sub(r"\|(.*)\|", r"abs(\1)", formula).replace("^", "**").replace("2t", "2*t")
            )
            assert eval(python, {"t": 0.2}) == pytest.approx(
                float(SCHEDULES[schedule](0.2, 0)), rel=1e-5
            )
