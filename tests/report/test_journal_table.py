import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from synthetic import dataset, random_errors

import jaxswarm as js

LOW = np.arange(1.0, 8)  # mean 4, deviation 2.16
NAMES = ["default", "linear_inertia", "CLPSO", "[a]--b", "inertia(w=0.4, c1=1.5)", r"(μ,λ) & 5% \x"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def written(table, path):
    js.stats.export(table, path)
    return path.read_text("utf-8-sig")


def test_the_table_by_hand(tmp_path):
    data = dataset([[LOW, LOW * 1e-12], [LOW + 10, LOW * 1e-20], [LOW + 20, LOW]])
    table = js.stats.journal_table(data, against="b")
    assert written(table, tmp_path / "t.md").splitlines()[4:8] == [
        "| f0 | **4.00e+00 ± 2.16e+00 (+)** | 1.40e+01 ± 2.16e+00 | 2.40e+01 ± 2.16e+00 (-) |",
        "| f1 | **4.00e-12 ± 2.16e-12 (=)** | **4.00e-20 ± 2.16e-20** | 4.00e+00 ± 2.16e+00 (-) |",
        "| tally +/=/- | 1/1/0 | reference | 0/0/2 |",
        "| mean rank | **1.25** | 1.75 | 3.00 |",
    ]
    js.stats.export(table, tmp_path / "t.csv")
    sheet = pd.read_csv(tmp_path / "t.csv", index_col="problem")
    assert sheet.best.f1 == "a; b" and sheet.a["tally +/=/-"] == "1+/1=/0-"
    assert r"f0 & \textbf{4.00e+00}\,$\pm$\textbf{2.16e+00}\,$+$" in written(
        table, tmp_path / "t.tex"
    )
    assert "worse than b" in str(table) and "<strong>1.25</strong>" in table._repr_html_()
    assert "4.0e+00 ± 2.2e+00" in str(js.stats.journal_table(data, digits=2))
    with pytest.raises(ValueError, match="Unknown algorithm 'z'"):
        js.stats.journal_table(data, "z")


def test_a_chosen_reference_is_corrected_for_its_own_tests_alone():
    # Five trials that all win give p = 1/126: enough for 4 tests, and not for 10.
    data = dataset([[LOW[:5] + 10 * place] for place in range(5)])
    signs = [
        "".join(one.sign for one in js.stats.journal_table(data, against).problems[0][1])
        for against in (None, "a")
    ]
    assert signs == ["====", "----"]
    note = js.stats.journal_table(data, "a").note
    assert "over the tests against a" in note and "too few" not in note


@pytest.mark.parametrize(
    ("problems", "dims", "names", "setting"),
    [
        ("cec2022_f1 cec2022_f12", [10, 10], "F1, F12", "on CEC 2022 in 10 dimensions"),
        ("bbob_f1_2d bbob_f1_5d", [2, 5], "F1 (2-D), F1 (5-D)", "on BBOB in 2 and 5 dimensions"),
        ("cec2017_f1 cec2022_f1", [10, 10], "cec2017_f1, cec2022_f1", "in 10 dimensions"),
        ("sphere camel", [30, 2], "sphere (30-D), camel (2-D)", "in 30 and 2 dimensions"),
    ],
)
def test_the_table_states_its_setting(problems, dims, names, setting):
    data = dataset([[LOW, LOW]], problems=problems.split()).assign_coords(dim=("problem", dims))
    table = js.stats.journal_table(data)
    assert ", ".join(name for name, _ in table.problems) == names
    assert table.caption.endswith(f"7 trials {setting}. The budget is 1,000 evaluations.")


def test_the_table_claims_no_budget_that_it_does_not_know():
    data = dataset([[LOW]])
    rows = js.stats.per_trial(data)
    assert js.stats.journal_table(rows).caption.endswith("used up to 1,000 evaluations.")
    assert js.stats.journal_table(rows.drop(columns=["nfev", "dim"])).caption.endswith("7 trials.")
    assert "may differ for the joined" in js.stats.journal_table(js.join(data, rows)).caption


def test_an_infeasible_mean_is_never_the_best(tmp_path):
    errors = [[[5, 7], [1, 1]], [[1, 0], [np.nan] * 2], [[0, 0], [2, 2]]]
    data = dataset(errors, violation=[[[0, 0]] * 2, [[0, 1]] * 2, [[1, 1], [0, 0]]])
    text = written(js.stats.journal_table(data), tmp_path / "t.md")
    assert "over the feasible ones of 2 trials" in text and "| no trials |" in text
    assert (
        "| **6.00e+00 ± 1.41e+00**, 100% feasible | 1.00e+00 (=), 50% feasible "
        "| none (=), 0% feasible |" in text
    )


def test_six_algorithms_on_29_problems_are_one_float(tmp_path):
    """With the longest caption that CEC 2017 gives."""
    data = dataset(random_errors(6, 29, 10), NAMES, [f"cec2017_f{n}" for n in range(29)])
    data = data.assign_coords(dim=data.dim * 10).assign_attrs(max_evals=1_000_000)
    assert (
        written(js.stats.journal_table(data, "default"), tmp_path / "t.tex").count(r"\caption") == 1
    )


def compiled(table, folder, options=""):
    js.stats.export(table, folder / "table.tex")
    source = (
        rf"\documentclass[{options}]{{article}}\begin{{document}}\input{{table}}\end{{document}}"
    )
    (folder / "paper.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout
    return (folder / "table.tex").read_text("utf-8")


@needs_latex
@pytest.mark.parametrize("options", ["", "twocolumn", pytest.param("12pt", marks=pytest.mark.slow)])
def test_six_algorithms_on_29_problems_fit_one_page(tmp_path, options):
    data = dataset(random_errors(6, 29, 9), NAMES, [f"cec2017_f{n}" for n in range(29)])
    assert compiled(js.stats.journal_table(data), tmp_path, options).count(r"\caption") == 1


@needs_latex
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_tables_of_any_size_fit_their_pages(tmp_path, seed):
    random = np.random.default_rng(seed)
    letters = list('abcdefghimwMWQ019_ -,()=+&%$#{}~^<>|\\"`*[]éαΩ')

    def names(count):
        return [f"{n}" + "".join(random.choice(letters, random.integers(40))) for n in range(count)]

    shape = random.integers(1, 10), random.integers(1, 50), 3
    errors = random_errors(*shape) * random.choice([1, 1e-200, -1], (1, shape[1], 1))
    extra = {"violation": random.random(shape) < 0.2} if seed % 2 else {}
    data = dataset(errors, names(shape[0]), names(shape[1]), **extra)
    source = compiled(js.stats.journal_table(data, digits=3 + seed % 4), tmp_path)
    assert source.count("reference") == (shape[0] > 1)
    compiled(js.stats.summary(data), tmp_path)
