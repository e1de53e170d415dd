"""Result files as other entrants write them."""

import numpy as np
import pytest

import jaxswarm as js

ERRORS = np.outer(np.arange(14, 0, -1), [1.5, 2.25, 1e-9])


def write(folder, matrix=ERRORS, name="jSO_3_10.txt", between=" ", point="."):
    lines = (between.join(f"{one:.8e}".replace(".", point) for one in row) for row in matrix)
    (folder / name).write_text("\r\n".join(lines) + "\n\n")


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"between": ","},
        {"between": ", "},
        {"between": "\t", "point": ","},
        {"between": ";", "point": ","},
        {"matrix": ERRORS.T},
        {"name": "jSO_F3_D10.TXT"},
        {"name": "jSO_3_10.dat"},
        {"name": "jSO_3_10.csv", "between": ","},
        {"name": "jSO_10_3.txt"},
        {"name": "jSO_10D_F3.txt"},
    ],
)
def test_layouts(tmp_path, form):
    write(tmp_path, **form)
    table = js.cec.read_files(tmp_path)
    assert table.iloc[0, :4].tolist() == ["jSO", "cec2017_f3", 10, 0] and "nfev" not in table
    assert table.error.tolist() == [1.5, 2.25, 0] and table.reading_1[1] == 31.5


@pytest.mark.parametrize(("last", "said"), [(29, "count from 1 to 29"), (30, "withdrew")])
def test_both_numberings_of_2017(tmp_path, capsys, last, said):
    for number in range(1, last + 1):
        write(tmp_path, ERRORS * number, f"L_SHADE_{number}_30.txt")
    errors = js.cec.read_files(tmp_path).groupby("problem").error.first() / 1.5
    assert len(errors) == 29 and said in capsys.readouterr().err
    assert errors[["cec2017_f1", "cec2017_f30"]].tolist() == [1, last]


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"matrix": ERRORS[:12]}, "12 rows of 3"),
        ({"matrix": ERRORS[::-1]}, "rises in column 1"),
        ({"matrix": ERRORS * np.nan}, "negative or NaN"),
        ({"matrix": [*ERRORS[:13], [1, 1]]}, "row 14 has 2 numbers"),
        ({"matrix": np.full((17, 2), 0.5)}, "last row must hold the evaluations"),
        ({"between": " x "}, "row 1: .*'x'"),
        ({"name": "a_2_10.txt"}, "may be the withdrawn one"),
        ({"name": "a_31_10.txt"}, "no function 31"),
        ({"name": "a_3_20.txt"}, "not 20"),
        ({"name": "a.txt"}, "Name_F_D.txt"),
    ],
)
def test_faults_are_named(tmp_path, form, message):
    write(tmp_path, **form)
    with pytest.raises(ValueError, match=message):
        js.cec.read_files(tmp_path)


def test_an_entrants_files_together_show_which_number_is_the_dimension(tmp_path, capsys):
    for name in ("a_10_30.txt", "a_10_4.txt", "b_10_30.txt", "c_D10_30.txt", "notes.txt"):
        write(tmp_path, name=name)
    cases = js.cec.read_files(tmp_path).groupby("algorithm")[["problem", "dim"]].last()
    assert cases.values.tolist() == [["cec2017_f30", 10], ["cec2017_f10", 30], ["cec2017_f30", 10]]
    said = capsys.readouterr().err
    assert "files of a are read as Name_D_F" in said and "repeat one: notes.txt" in said


def test_two_competitions_or_one_case_twice_are_refused(tmp_path):
    write(tmp_path)
    write(tmp_path, np.ones((17, 2)), "b_3_10.txt")
    with pytest.raises(ValueError, match="different competitions"):
        js.cec.read_files(tmp_path)
    (tmp_path / "b_3_10.txt").unlink()
    write(tmp_path, name="jSO_F3_10.txt")
    with pytest.raises(ValueError, match="the same case"):
        js.cec.read_files(tmp_path)
