import pandas as pd
import pytest
from click.testing import CliRunner

import jaxswarm as js
from jaxswarm.cli.main import main


def jaxswarm(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_list():
    output = jaxswarm("list").output
    assert all(
        name in output for name in (*js.algorithms.names(), *js.problems.names(), "zhu2009", "ring")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replicate", "barrera"], "Did you mean 'barrera2016'"),
        (["replicate", "barrera2016", "--table", "9"], "Its tables are 1, 2"),
        (["replicate", "all", "--reading", "budget-only"], "budget-only is for barrera2016"),
        (["replicate", "all", "--table", "1"], "needs one paper"),
        (["run", "absent.toml"], "does not exist"),
        (["report", "."], "no study"),
    ],
)
def test_mistakes_write_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = jaxswarm(*arguments)
    assert done.exit_code != 0 and message in done.output and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_run_report_and_compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine_for_cli.py").write_text("def cone(x):\n    return abs(x).sum()\n")
    (tmp_path / "s.toml").write_text(
        'trials = 5\nmax_evals = 500\nprecision = "float32"\nalgorithms = ["inertia"]\n'
        '[[problems]]\nimport = "mine_for_cli:cone"\nbounds = [-1, 1]\ndims = [2, 3]\nminimum = 0\n'
    )
    done = jaxswarm("run", "s.toml")
    assert done.exit_code == 0 and "left" in done.stderr and "cone_3d" in done.stdout
    report = tmp_path / "results" / "s" / "report.html"
    first = report.read_text()
    report.unlink()
    assert jaxswarm("report", "results/s").exit_code == 0 and report.read_text() == first

    mean = float(js.load("results/s").error.sel(problem="cone_2d").mean())
    (tmp_path / "paper.csv").write_text(f"function,dim,inertia\ncone,2,{mean:.3e}\ncone,3,1e-20\n")
    assert jaxswarm("compare", "results/s", "paper.csv").exit_code == 0
    assert pd.read_csv("results/s/comparison.csv").verdict.tolist() == [
        "consistent",
        "not comparable",
    ]

    (tmp_path / "paper.md").write_text(f"In 2 dimensions\n\nF | PSO [3]\n--|--\nF1 | {mean:.3e}\n")
    done = jaxswarm("compare", "results/s", "paper.md")
    assert done.exit_code == 1 and "--map" in done.output
    options = "--map", "F1=cone", "--map", "PSO=inertia", "--statistic", "best"
    assert "as Markdown" in jaxswarm("compare", "results/s", "paper.md", *options).output
    cells = pd.read_csv("results/s/comparison.csv")
    assert cells[["function", "dim", "statistic"]].values.tolist() == [["cone", 2, "min_error"]]
