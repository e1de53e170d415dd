"""Tables amid headings, prose and figures, and what is said of the parts that are left out."""

import openpyxl
import pytest

HEAD = "| Algorithm | Mean |\n|--|--|"
WIDE = "| Function | ring | clpso |\n|--|--|--|"
SPHERE, ACKLEY = {"ring sphere mean": 1.5}, {"ring ackley mean": 3.1}
README = f"""# Swarms

A study of ring and CLPSO | with notes. Plots have a log10 axis.

- Function values, Mean and Best are logged
- ring, clpso
- Algorithm | Function | Mean time

1. Install it
2. Run it 30 times

```sh
# in 30 dimensions
python run.py --dim 30 | tee log.txt \\
  | grep sphere | head -3
```

| Option | Meaning |
|--|--|
| `--runs` | how many, such as 25 |

| Algorithm | Source |
|--|--|
| ring | Kennedy |

{"Much more prose, with commas, and 3 numbers; 1, 2.  " * 500}

## Run time in seconds

{WIDE}
| Sphere | 9 | 9 |

## Results for D = 10

The code also runs with 30 or 50 dimensions.

Lower is better.

{WIDE}
| Sphere | 1.5 | n/a |

## Plans

- Try D = 100
"""


def section(title, row):
    return f"{title}\n\n{HEAD}\n| {row} |\n\n"


def test_a_readme_gives_its_table_and_names_the_rest(read):
    figures, notes = read(README)
    assert figures == SPHERE
    assert (
        "Code, passed over: lines 12 to 16" in notes and "lines 18 to 20, lines 22 to 24" in notes
    )
    assert "speaks of no errors (--statistic overrules it): lines 30 to 32" in notes
    assert "Install it" not in notes and "Lower is better" not in notes


def test_prose_on_times_holds_until_the_next_heading(read):
    text = f"# Speed\n\nIn seconds.\n\nOn a laptop.\n\n{WIDE}\n| Ackley | 9 | 9 |\n\n## More\n\n"
    figures, notes = read(f"{text}{WIDE}\n| Sphere | 1.5 | n/a |")
    assert figures == SPHERE and "line 3 'In seconds.'" in notes


def test_prose_still_gives_the_dimension_and_the_statistic(read):
    table = f"\n\nSee below.\n\n{WIDE}\n| Sphere | 1.5 | n/a |\n"
    figures, notes = read("All figures are medians." + table)
    assert figures == {"ring sphere median": 1.5} and "line 1 'All figures are medians.'" in notes
    for text in ("We use D = 30." + table, table + "\n## Setting\n\nWe use D = 30."):
        with pytest.raises(ValueError, match="no Sphere in 30 dimensions"):
            read(text)


@pytest.mark.parametrize(
    ("known", "unknown"),
    [
        ("### Sphere", "### Weierstrass"),
        ("### Sphere", "### Weierstrass (D = 10)"),
        ("### Sphere", "#### Weierstrass"),
        ("### Sphere", "### Ackley\n\nNot run.\n\n### Weierstrass"),
        ("**Sphere**", "**Weierstrass**"),
        ("Results on Sphere", "Results on Weierstrass"),
    ],
)
def test_a_name_ends_with_its_section(read, known, unknown):
    text = section(known, "ring | 1.5") + section(unknown, "clpso | 3540")
    figures, notes = read(text + section("### Ackley", "ring | 3.1"))
    assert figures == SPHERE | ACKLEY
    assert "no function of the study is named, under" in notes and "Weierstrass" in notes


def test_a_name_holds_within_its_section(read):
    table = "\n\n| Mean | Std |\n|--|--|\n| {} | n/a |\n\nA remark.\n\n".format
    text = f"# ring\n## Sphere\n### D = 30{table(9)}### D = 10{table(1.5)}## Levy{table(9)}"
    text += f"## Ackley\n\nWords.\n\nMore words.{table(3.1)}# GWO\n## Sphere{table(9)}"
    assert read(text)[0] == SPHERE | ACKLEY


def test_a_table_with_its_own_rule_never_continues_the_last(read):
    text = f"{WIDE}\n| Sphere | 1.5 | n/a |\n\n| Time | GA | DE |\n|--|--|--|\n| Ackley | 9 | 9 |"
    figures, notes = read(text)
    assert figures == SPHERE and "Columns not used: GA, DE" in notes


def test_a_figure_printed_twice_keeps_its_finer_digits(read):
    twice = section("# Sphere", "ring | 1.5") + section("# Sphere", "ring | {}")
    assert read(twice.format(1.532))[0] == {"ring sphere mean": 1.532}
    with pytest.raises(ValueError, match="contradicts"):
        read(twice.format(1.56))


TABULAR = r"\begin{tabular}{ll} Function & ring \\ Sphere & 1.5 \end{tabular}"
TABLE = rf"\begin{{table}}\caption{{Errors}}{TABULAR}\end{{table}}"


@pytest.mark.parametrize("kind", ["figure", "figure*", "algorithm", "table"])
def test_the_caption_of_another_float_is_not_the_tables(read, kind):
    other = rf"\begin{{{kind}}}\caption{{Curves for $D=30$}}\end{{{kind}}}"
    for text in (TABLE + other, other + TABLE, other + TABULAR, TABULAR + other * 2):
        assert read(text)[0] == SPHERE


@pytest.mark.parametrize(
    "text",
    [
        "Function ring\nF1 Mean 1.5E+00\nF1 Std 7.0E-01",
        "Function ring\nF1 Bowl Mean 1.5\nStd 0.7",
        "Function,ring\nF1 Mean,1.5\nF1 Std,0.7",
        "Function,ring\nF1 (30D),9\nF1 (10D),1.5 (0.7)",
        "Function ring\nF1 Sphere 1.5 (0.7)",
    ],
)
def test_a_mapped_number_takes_no_word_after_it(read, text):
    assert read(text, names=["F1=sphere"])[0] == SPHERE | {"ring sphere sd": 0.7}


def test_a_files_name_stands_in_for_the_one_name_that_it_lacks(read, tmp_path):
    def named(name, text="Func,Mean\nSphere,1.5", **options):
        (tmp_path / name).write_text(text)
        return read(tmp_path / name, **options)

    figures, notes = named("ring.csv")
    assert figures == SPHERE and "those of ring, after the file's name" in notes
    assert named("Sphere.csv", "Algorithm,Mean\nring,1.5")[0] == SPHERE
    assert named("clpso.csv", "Function,ring\nSphere,1.5")[0] == SPHERE
    assert named("my runs.csv", names=["my runs=ring"])[0] == SPHERE
    with pytest.raises(ValueError, match="--map 'my runs=ring'"):
        named("my runs.csv")
    with pytest.raises(ValueError, match="no Sphere in 30 dimensions"):
        named("ring_30D.csv")


def test_a_hidden_sheet_is_named(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Function", "ring"])
    book.active.append(["Sphere", 1.5])
    book.create_sheet("Old runs").sheet_state = "hidden"
    book.save(tmp_path / "table.xlsx")
    assert "Hidden sheets, passed over: Old runs" in read(tmp_path / "table.xlsx")[1]
