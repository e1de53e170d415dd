"""The examples in the README and docs/ run, and so do the notebooks."""

import os
import pathlib
import re
import shutil

import pytest

from jaxswarm.study.study_file import read_study

ROOT = pathlib.Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=() if page.parent == ROOT else pytest.mark.slow)
        for page in PAGES
        if blocks(page, "(?:python|toml)")
    ],
)
def test_examples(page, tmp_path, monkeypatch, unoptimised):
    """A page's blocks are one script. A block that begins with `# name.py` is that module."""
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    script = []
    for block in blocks(page, "python"):
        if module := re.match(r"# (\w+\.py)\n", block):
            (tmp_path / module[1]).write_text(block, "utf-8")
            monkeypatch.syspath_prepend(tmp_path)
        else:
            script.append(block)
    exec(compile("\n".join(script), page.name, "exec"), {"__name__": "__main__"})
    pyplot.close("all")
    for block in blocks(page, "toml"):
        (tmp_path / "study.toml").write_text(block)
        read_study(tmp_path / "study.toml")
    for picture in tmp_path.glob("*.png") if os.environ.get("REDRAW") else ():
        shutil.copy(picture, ROOT / "docs" / "img")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("JAXSWARM_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
