"""What a report says of itself, and that its pictures agree with its tables."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from synthetic import dataset, random_errors, without_counts

import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.report import page
from jaxswarm.report.agreement_plot import agreement
from jaxswarm.report.budgets import unequal_budgets
from jaxswarm.report.comparison import write_comparison_page
from jaxswarm.report.drawing import panels
from jaxswarm.report.rank_diagram import cliques, critical_difference
from jaxswarm.report.settings import settings
from jaxswarm.report.study_report import write_report

NAN, INF = np.nan, np.inf


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering is most of a report's cost."""
    monkeypatch.setattr(page, "fix_layout", lambda figure: None)
    monkeypatch.setattr(page, "as_png", lambda figure: b"")
    monkeypatch.setattr(page, "save_for_print", lambda figure, path: path.touch())


def read(path):
    return re.sub(r"(?s)<style>.*</style>", "", path.read_text("utf-8"))


@pytest.mark.slow
def test_a_joined_study_explains_itself(tmp_path):
    errors = np.arange(1.0, 9) + np.array([[10, 10], [0, 0], [20, NAN]])[..., None]
    errors[1, :, 6:] = NAN
    data = without_counts(dataset(errors, ["ours", "de", "cma"]), "cma")
    data["nfev"] = data.nfev * [[[1]], [[3]], [[1]]]
    printed = page.as_text(write_report(data, tmp_path, ["<i>Joined</i> from a file."], "de"))
    html = read(tmp_path / "report.html")
    for text in (" ".join(printed.split()), html[: html.index("Contents")]):
        assert "de is better than ours on 2 problems, worse on 0" in text and "0.05" in text
        assert "a mean of 3,000 for de and 1,000 for ours" in text and "not known for cma" in text
        assert "from a file." in text and "unfinished" not in text and "too few" not in text
    assert "<i>" not in html and "worse than de" in html and "ranks leave out f1" in html
    assert re.findall(r'href="#(.*?)"', html) == re.findall(r'<h2 id="(.*?)"', html) != []
    files = {one.relative_to(tmp_path).as_posix() for one in tmp_path.glob("*/*")}
    assert set(re.findall(r'href="([^#].*?)"', html)) == files
    assert html.count("<img") == len(list(tmp_path.glob("figures/*.pdf"))) == 4
    assert b"/Type3" not in (tmp_path / "figures" / "ecdf.pdf").read_bytes()
    assert "cma (no curve)" in (tmp_path / "figures" / "convergence.svg").read_text("utf-8")
    again = js.stats.pairwise(pd.read_csv(tmp_path / "tables" / "trials.csv"))
    pd.testing.assert_frame_equal(again, js.stats.pairwise(data))


@pytest.mark.usefixtures("undrawn")
def test_a_report_of_final_errors_alone_with_constraints(tmp_path):
    violation = [[[0, 0, 0]], [[0, 0, 2]], [[1, 1, 1]]]
    table = js.stats.per_trial(dataset(random_errors(3, 1, 3), violation=violation))
    write_report(table[["algorithm", "problem", "error", "violation"]], tmp_path)
    html = read(tmp_path / "report.html")
    assert "5 of the 9 trials end feasible" in html and "67% feasible" in html
    assert "too few trials for any test" in html and "at least 5 of each" in html
    assert html.count("<img") == 2 and "not recorded" in html


@pytest.mark.usefixtures("undrawn")
def test_an_unfinished_study_is_reported_as_such(tmp_path):
    folder = tmp_path / "study"
    shutil.copytree(Path(__file__).parents[1] / "stored" / "v1" / "study", folder)
    (folder / "results.nc").unlink()
    (folder / "pieces" / "000001.npz").unlink()
    done = CliRunner().invoke(main, ["--traceback", "report", str(folder)], catch_exceptions=False)
    opening = "This study is unfinished. The report covers the 1 of its 2 trials"
    assert done.output.strip().startswith(opening)
    assert f'</h1>\n<p class="caution">{opening}' in read(folder / "report.html")
    refused = CliRunner().invoke(main, ["report", str(folder), "--ioh", str(tmp_path / "ioh")])
    assert "not finished" in refused.output and not (tmp_path / "ioh").exists()
    (folder / "pieces" / "000000.npz").unlink()
    assert "No trial of this study" in CliRunner().invoke(main, ["report", str(folder)]).output


@pytest.mark.usefixtures("undrawn")
def test_the_chosen_algorithm_stays_among_many(tmp_path):
    errors = np.arange(1.0, 15)[:, None, None] * np.ones((1, 2, 2))
    errors[0] = errors[:, 1] = NAN
    write_report(dataset(errors).drop_vars("present"), tmp_path, against="n")
    html = read(tmp_path / "report.html")
    assert "Nothing is finished for a and f1" in html and "compare 12 of the 13" in html
    assert list(pd.read_csv(tmp_path / "tables" / "journal.csv"))[1:-1] == list("bcdefghijkln")


@pytest.mark.usefixtures("undrawn")
def test_only_an_earlier_pages_own_files_are_removed(tmp_path):
    for name in ("old", "new"):
        page.write_html(tmp_path / "report.html", "", [page.Picture("", panels([""])[0], name)])
        (tmp_path / "figures" / "mine.pdf").touch()
    assert {one.name for one in tmp_path.glob("figures/*")} == {"mine.pdf", "new.pdf", "new.svg"}


@pytest.mark.parametrize(
    "errors", [[1, 11.06, 40.02, 90], [1, 11.06, NAN, 40.02], [1, 3, 5, INF], [0, 0, 8, 9], [2, 3]]
)
def test_curves_boxes_and_tables_have_one_median(errors):
    data = dataset([[errors]])
    median = js.stats.summary(data)["median"].item()
    assert median == np.nanmedian(errors)
    assert js.plot.curves(data).axes[0].lines[0].get_ydata()[-1] == median
    lines = js.plot.boxes(data).axes[0].lines
    assert [list(one.get_ydata()) for one in lines if one.get_linewidth() == 1.5][:1] == [
        [median] * 2
    ]


def test_plots_leave_out_infeasible_trials():
    data = dataset([[[0.5, 2, 4]]], violation=[[[1, 0, 0]]])
    assert js.plot.curves(data).axes[0].lines[0].get_ydata()[-1] == 3
    assert js.plot.ecdf(data).axes[0].lines[0].get_ydata()[-1] == 0


def test_an_ecdf_weighs_problems_alike_and_draws_no_untimed_algorithm():
    data = without_counts(dataset([[[0, NAN, NAN], [5, 5, 5]], [[0, 0, 0]] * 2]), "b")
    figure = js.plot.ecdf(data)
    assert [line.get_ydata()[-1] for line in figure.axes[0].lines] == [0.5]
    assert [text.get_text() for text in figure.legends[0].texts] == ["a", "b (not timed)"]


def test_series_differ_without_colour_and_boxes_are_named():
    data = dataset(random_errors(12, 1, 3))
    for plot in (js.plot.curves, js.plot.ecdf):
        assert len({line.get_marker() for line in plot(data).axes[0].lines}) == 12
    names = [one.get_text() for one in js.plot.boxes(data).axes[0].get_xticklabels()]
    assert names == data.algorithm.values.tolist()


def test_the_diagram_joins_ranks_within_the_critical_difference():
    assert cliques(np.array([1, 1.5, 2.2, 2.4, 4]), 1.0) == [(0, 1), (1, 3)]
    ranking = js.stats.friedman(dataset(np.arange(1.0, 4)[:, None, None] * np.ones((1, 6, 1))))
    axes = critical_difference(ranking).axes[0]
    bars = [line.get_xdata() for line in axes.lines if line.get_linewidth() > 3]
    np.testing.assert_allclose(bars, [[1, 2], [2, 3]], atol=0.05)
    assert "CD = 1.35" in [one.get_text() for one in axes.texts]  # 2.343 sqrt(3 x 4 / 36)


def test_stopping_at_the_target_is_no_smaller_budget():
    data = dataset(np.ones((2, 1, 2)), nfev=[[[1000, 200]], [[1000, 1000]]])
    assert "1,000 for b and 600 for a" in unequal_budgets(data)[0]
    data.status[0, 0, 1] = js.Status.TARGET.value
    assert not unequal_budgets(data)


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("Algorithm(limit=Clamp(), particles=4)", "particles: 4; limit: Clamp(vmax=0.5, sch"),
        ("Algorithm(limit=Clamp#1f(name='a, b)'))", "limit: Clamp(name='a, b)'); order"),
        ("Algorithm(particles=swarm_size)", "particles: by the rule swarm_size"),
        ("Algorithm(limit=Clamp(", "Algorithm(limit=Clamp("),
        ("SciPy's DE (best1bin)", "SciPy's DE (best1bin)"),
        ({"kind": "external"}, "external"),
        (None, "not recorded"),
    ],
)
def test_settings_are_read_where_they_can_be(stored, shown):
    data = dataset([[[1]]]).assign_attrs(specification=json.dumps({"algorithms": {"a": stored}}))
    assert shown in settings(data)["a"]
    assert settings(data.assign_attrs(specification="{"))["a"] == "not recorded"


CELLS = pd.DataFrame(
    [
        ("f0", 5.0531, 5.05325, "close", 5.0532, 5.0533),
        ("f1", 0, 1e-30, "consistent", 0, 1e-20),
        ("f2", -100, INF, "differs", NAN, INF),
    ],
    columns=["function", "published", "measured", "verdict", "plausible_low", "plausible_high"],
).assign(table="", variant="<a>", dim=2, statistic="mean_error")


@pytest.mark.usefixtures("undrawn")
def test_a_comparison_opens_with_its_notes_and_shows_each_range(tmp_path):
    printed = page.as_text(write_comparison_page(CELLS, ["Read as means."], tmp_path))
    html = read(tmp_path / "comparison.html")
    assert printed.startswith("- Read as means.") and "<a>" not in html
    assert html.index("Read as means.") < html.index("2 of 3 cells") < html.index("<table>")
    assert all("(5.0531)" in text and "5.0532 to 5.0533" in text for text in (printed, html))


def test_every_cell_is_in_the_plot_of_measured_against_published():
    axes = agreement(CELLS).axes[0]
    points = np.concatenate([line.get_xydata() for line in axes.lines[1:]])
    decades = 8 + np.log10(5.053)
    np.testing.assert_allclose(
        points, [[0, 0], [decades] * 2, [-10, axes.get_ylim()[1]]], atol=1e-3
    )
    values = CELLS[:1].assign(statistic="mean_best", published=-99, measured=0, minimum=-100)
    np.testing.assert_allclose(agreement(values).axes[0].lines[1].get_xydata(), [[8, 10]])
