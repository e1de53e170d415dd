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
from jaxswarm.evidence.verdict import VERDICTS
from jaxswarm.report import page
from jaxswarm.report.agreement_plot import agreement
from jaxswarm.report.budgets import unequal_budgets
from jaxswarm.report.comparison import finding, write_comparison_page
from jaxswarm.report.drawing import panels
from jaxswarm.report.rank_diagram import cliques, critical_difference
from jaxswarm.report.settings import readable, settings, settings_section
from jaxswarm.report.study_report import write_report
from jaxswarm.strategies.schedules import SCHEDULES
from jaxswarm.study.fingerprint import fingerprint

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
    data.attrs |= {"join_notes": "Read as CSV.", "join_cautions": "<i>Joined</i> from a file."}
    printed = page.as_text(write_report(data, tmp_path, "de"))
    html = read(tmp_path / "report.html")
    for text in (" ".join(printed.split()), html[: html.index("Contents")]):
        assert "de is better than ours on 2 problems, worse on 0" in text and "0.05" in text
        assert "a mean of 3,000 for de and 1,000 for ours" in text and "not known for cma" in text
        assert "from a file." in text and "unfinished" not in text and "too few" not in text
    assert "Read as CSV." in printed and "Read as CSV." in html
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
    assert html.count("<img") == 2 and "not recorded" in html and ">Plots<" not in html


@pytest.mark.usefixtures("undrawn")
def test_an_unfinished_study_is_reported_as_such(tmp_path):
    folder = tmp_path / "study"
    shutil.copytree(Path(__file__).parents[1] / "stored" / "v1" / "study", folder)
    (folder / "results.nc").unlink()
    (folder / "pieces" / "000001.npz").unlink()
    done = CliRunner().invoke(main, ["--traceback", "report", str(folder)], catch_exceptions=False)
    opening = "This study is unfinished. The report covers the 1 of its 2 trials"
    assert done.output.strip().startswith(opening)
    assert f'"beside"><div>\n<p class="caution">{opening}' in read(folder / "report.html")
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
    assert "They leave out m," in html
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
        (
            "Algorithm(limit=Clamp(), particles=4)",
            "It has 4 particles. The velocity limit, in widths of the box, is 0.5.",
        ),
        ("Algorithm(limit=Clamp#1f(name='a, b)'))", "limited by Clamp (name = 'a, b)'). Updates"),
        ("Algorithm(topology=Ring(reach=2))", "g is chosen by Ring (reach = 2)."),
        ("Algorithm(particles=<lambda>)", "set by an unnamed function."),
        ("external(solve, tol=None, f=<lambda>)", "solve (tol = none, f = an unnamed function)."),
        ("Algorithm(limit=Clamp(", "Algorithm(limit=Clamp("),
        ("SciPy's DE (best1bin)", "SciPy's DE (best1bin)"),
        ({"kind": "external"}, "external"),
        (None, "not recorded"),
    ],
)
def test_settings_are_read_where_they_can_be(stored, shown):
    data = dataset([[[1]]]).assign_attrs(specification=json.dumps({"algorithms": {"a": stored}}))
    assert shown in " ".join(settings(data)["a"].values())
    assert settings(data.assign_attrs(specification="{"))["a"] == {"": "not recorded"}


def in_words(algorithm):
    return " ".join(readable(fingerprint(algorithm)).values())


def test_no_presets_settings_read_as_code():
    for name in js.algorithms.names():
        assert not re.search(
            r"None|True|False|[{}\[\]<]\w|\w=", in_words(getattr(js.algorithms, name)())
        )
    assert "w = an unnamed function of t," in in_words(js.algorithms.inertia(w=lambda t: 1 - t))


@pytest.mark.parametrize("schedule", [*SCHEDULES.values(), js.strategies.Linear(0.9, 0.4)])
def test_a_schedules_formula_gives_its_values(schedule):
    formula = re.search("w = (.*?), c1", in_words(js.algorithms.inertia(w=schedule)))[1]
    python = re.sub(r"\|(.*)\|", r"abs(\1)", re.sub(r"(\d) ?t", r"\1*t", formula))
    value = float(schedule(np.float32(0.2), np.array(3)))
    assert eval(python.replace("^", "**"), {"t": 0.2, "k": 3}) == pytest.approx(value, rel=1e-5)


def test_what_all_swarms_share_is_said_once():
    swarms = {"a": js.algorithms.inertia(), "b": js.algorithms.inertia(topology="ring")}
    stored = {"algorithms": {name: fingerprint(one) for name, one in swarms.items()}}
    data = dataset(np.ones((3, 1, 1))).assign_attrs(specification=json.dumps(stored))
    said = settings_section([data])[2].meanings
    assert "w = 0.729" in said["Each swarm, unless stated"] and said["c"] == "not recorded"
    assert said["a"] == "g is the best point of the whole swarm."


def test_convergence_axes_fit_the_part_where_algorithms_differ():
    def limits(*curves):
        data = dataset([[[one[-1]]] for one in curves])
        data.curve.values[:, 0, 0] = curves
        axes = js.plot.curves(data).axes[0]
        return axes.get_xlim()[1], *axes.get_ylim()

    right, bottom, top = limits([1e10, 50, *[20] * 9], [1e10, 90, 60, *[40] * 8])
    assert 300 <= right < 500 and 10 < bottom < 20 and 90 < top < 200
    right, bottom, top = limits(np.geomspace(1, 1e-200, 11), np.geomspace(1, 1e-3, 11))
    assert right >= 1000 and 1e-11 < bottom < 1e-8
    assert limits(np.geomspace(1, 1e-200, 11), np.geomspace(1, 1e-90, 11))[1] < 1e-200


def test_a_narrow_convergence_axis_keeps_its_ticks():
    data = dataset([[[229]], [[260]]])
    data.curve.values[:, 0, 0] = [[1e10, *[229] * 10], [1e10, *[260] * 10]]
    axes = js.plot.curves(data).axes[0]
    assert ((axes.get_yticks() > 229) & (axes.get_yticks() < 260)).any()


def test_an_ecdfs_axes_fit_its_data():
    axes = js.plot.ecdf(dataset([[[0.1, 5, 5, 5]]])).axes[0]
    assert 0.125 < axes.get_ylim()[1] < 0.14 and axes.get_xlim()[0] > 400


@pytest.mark.usefixtures("undrawn")
def test_a_study_under_a_protocol_leads_with_its_score_and_ranks(tmp_path):
    errors = np.arange(1.0, 9).reshape(2, 2, 2)
    data = dataset(errors, problems=["cec2022_f1", "cec2022_f2"]).drop_vars(["curve", "hit_nfev"])
    data = data.assign(readings=data.error.expand_dims("reading", -1), floor_nfev=data.error * NAN)
    data = data.assign_coords(reading_nfev=(("problem", "reading"), [[200_000]] * 2))
    data.attrs |= {"protocol": "cec2022", "specification": "{}"}
    assert "cec2022 score among" in page.as_text(write_report(data, tmp_path))
    lead = read(tmp_path / "report.html").partition("</header>")[0]
    assert "a has the best CEC 2022 score of 2 algorithms, 8." in lead and 'alt="Mean ranks' in lead
    write_report(data.assign_attrs(join_notes="Read."), tmp_path)
    assert {one.stem for one in tmp_path.glob("tables/*scores.csv")} == {"scores", "joined_scores"}


CELLS = pd.DataFrame(
    [
        ("f0", 5.0531, 5.05325, "close", 5.0532, 5.0533),
        ("f1", 0, 1e-30, "consistent", 0, 1e-20),
        ("f2", -100, INF, "differs", NAN, INF),
    ],
    columns=["function", "published", "measured", "verdict", "plausible_low", "plausible_high"],
).assign(table="", variant="<a>", dim=2, statistic="mean_error")


@pytest.mark.usefixtures("undrawn")
def test_a_comparison_has_its_notes_before_its_tables_and_shows_each_range(tmp_path):
    printed = page.as_text(write_comparison_page(CELLS, ["Read as means."], tmp_path))
    html = read(tmp_path / "comparison.html")
    assert printed.startswith("- Read as means.") and "<a>" not in html
    assert html.index("2 of 3 cells") < html.index("Read as means.") < html.index("<table>")
    assert all("(5.0531)" in text and "5.0532 to 5.0533" in text for text in (printed, html))


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ((2, 0, 0, 1), "^The published results reproduce. 2 of 3 .* 1 cannot be compared"),
        ((7, 2, 3, 0), "^Most .* 9 of 12 .* 7 of those .* 3 differ by more, 3 of them on f.$"),
        ((1, 1, 2, 0), "only in part"),
        ((0, 0, 1, 0), "^None .* 0 of 1 .* figure. 1 differs by more.$"),
        ((0, 0, 0, 2), "^0 of 2"),
    ],
)
def test_the_finding_counts_each_verdict_apart(counts, words):
    cells = pd.DataFrame({"verdict": np.repeat(VERDICTS, counts), "function": "f"})
    assert re.search(words, finding(cells))


def test_every_cell_is_in_the_plot_of_measured_against_published():
    axes = agreement(CELLS).axes[0]
    points = np.concatenate([line.get_xydata() for line in axes.lines[1:]])
    decades = 8 + np.log10(5.053)
    np.testing.assert_allclose(
        points, [[0, 0], [decades] * 2, [-10, axes.get_ylim()[1]]], atol=1e-3
    )
    values = CELLS[:1].assign(statistic="mean_best", published=-99, measured=0, minimum=-100)
    np.testing.assert_allclose(agreement(values).axes[0].lines[1].get_xydata(), [[8, 10]])
