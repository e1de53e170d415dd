import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import sphere
from PIL import Image

import jaxswarm as js
from jaxswarm.report.ioh import export_ioh
from jaxswarm.report.study_report import write_report

AWKWARD = r"=<b>50% & $x_\1$|</b>"
SPHERE = 53071  # its IOH number, the same in every export


@pytest.fixture(scope="module")
def data():
    algorithms = js.sweep("inertia", w=[0.4, 0.7], c1=[1, 2]) | {AWKWARD: "inertia"}
    problems = [
        js.problems.get("sphere", 2),
        js.problems.get("rastrigin", 2),
        js.problems.get("sphere", 3),
    ]
    return js.Study(algorithms, problems, trials=3, max_evals=2000).run()


@pytest.mark.slow
def test_names_stay_text_everywhere(data, tmp_path):
    write_report(data, tmp_path)
    html = (tmp_path / "report.html").read_text()
    assert "<b>" not in html and "=&lt;b&gt;50% &amp;" in html
    assert html.count("data:image/png") == 5 == html.count("src=")
    tables = tmp_path / "tables"
    with (tables / "ranks.csv").open() as file:
        assert "'" + AWKWARD in [row["algorithm"] for row in csv.DictReader(file)]
    assert (
        r"=\textless{}b\textgreater{}50\% \& \$x\_\textbackslash{}1\$\textbar{}"
        in (tables / "ranks.tex").read_text()
    )
    for name in ("ranks.md", "journal.md"):
        assert r"=\<b\>50% \& \$x\_\\1\$\|" in (tables / name).read_text("utf-8")
    for name in ("journal.csv", "trials.csv", "evaluations.csv"):
        cells = [
            one
            for row in csv.reader((tables / name).read_text("utf-8").splitlines())
            for one in row
        ]
        assert "'" + AWKWARD in cells and not any(one.startswith("=") for one in cells)
    for name in ("convergence", "final_errors", "ecdf", "critical_difference"):
        drawn = ElementTree.parse(tmp_path / "figures" / f"{name}.svg").getroot().itertext()
        assert any(one.startswith(AWKWARD) for one in drawn), name
    assert "w = 0.4, c1 = 2 and c2 = 1.49445." in html  # c2 is not stored, being the default


def test_the_smallest_study_has_a_report(tmp_path):
    nowhere = js.problems.define(lambda x: x[0] * np.nan, [(0, 1)])
    write_report(js.Study(["inertia"], [nowhere], trials=1, max_evals=1).run(), tmp_path)
    assert "NaN or infinite" in (tmp_path / "report.html").read_text()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_iohinspector_reads_the_export(data, tmp_path):
    iohinspector = pytest.importorskip("iohinspector")
    manager = iohinspector.DataManager()
    manager.add_folder(str(export_ioh(data, tmp_path / "ioh")))
    assert len(manager.overview) == data.error.size
    part = manager.select(algorithms=[AWKWARD], function_ids=[SPHERE], dimensions=[3])
    runs = part.load(monotonic=False).group_by("run_id", maintain_order=True).last()
    np.testing.assert_allclose(
        runs["raw_y"], data.error.sel(algorithm=AWKWARD, problem="sphere_3d")
    )
    assert runs["evaluations"].to_list() == [2000] * 3


def test_convergence_and_diversity_show_the_median_and_a_band():
    from matplotlib import pyplot

    result = js.minimize(sphere, [(-5, 5)] * 2, "inertia", trials=5, max_iters=20, history=True)
    for plot, values in (
        (js.plot.convergence, result.history.fun),
        (js.plot.diversity, result.history.diversity),
    ):
        axes = plot(result)
        np.testing.assert_allclose(axes.lines[0].get_ydata(), np.median(values, axis=0))
        assert len(axes.collections) == 1
    pyplot.close("all")
    with pytest.raises(ValueError, match="history=True"):
        js.plot.convergence(result.replace(history=None))


@pytest.mark.slow
def test_an_animation_needs_only_pillow(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = js.minimize(
        sphere, [(-5, 5)] * 2, "inertia", max_iters=5, history=js.Record(positions=True)
    )
    js.plot.animate(result, sphere, [(-5, 5)] * 2, path=tmp_path / "swarm.gif")
    with Image.open(tmp_path / "swarm.gif") as gif:
        first = np.array(gif.convert("RGB"))[60:]  # below the title
        gif.seek(gif.n_frames - 1)
        assert gif.n_frames == 6 and (np.array(gif.convert("RGB"))[60:] != first).any()
