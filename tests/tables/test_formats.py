import datetime
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from jaxswarm.tables.account import Account
from jaxswarm.tables.formats import read_grids

RIGHT = {
    "ring sphere mean": 1.5e-3,
    "ring sphere sd": 0.7,
    "clpso sphere mean": 240.0,
    "clpso sphere sd": 31.5,
}
LATEX = r"""
In 30 dimensions, R\&D says otherwise.
\begin{table*}[t] \centering
\resizebox{\textwidth}{!}{%
\begin{tabular}{@{}l|*{4}{c}@{}}
\toprule
\multirow{2}{*}{Function} & \multicolumn{2}{c|}{\textsc{ring}} &
  \multicolumn{2}{c}{CLPSO~\cite{liang}} \\ \cmidrule(lr){2-3}
 & Mean & \begin{tabular}[c]{@{}c@{}}Std.\\ Dev.\end{tabular} & Mean & Std \\[2pt] \midrule
% Sphere & 9 & 9 & 9 & 9 \\
\rowcolor{gray!10} $f_{1}$ (Sphere) & $\mathbf{1.5\times10^{-3}}^{\dagger}$ & {\bf 0.7} &
  \cellcolor[gray]{.9}\best{2.4E+02} & \num{31.5} \\
\bottomrule
\end{tabular}}
\caption{Errors for $D=10$.}\label{tab:one}
\end{table*}
"""


@pytest.mark.parametrize(
    "text",
    [
        LATEX,
        r"Function & ring & clpso \\ Sphere & $0.0015_{\pm 0.7}$ & \makecell{240\\(31.5)} \\",
        r"\begin{tabular}{l*{2}{r@{$\pm$}l}} & \multicolumn{2}{c}{ring} & \multicolumn{2}{c}{clpso}"
        r"\\ Sphere & 1.5e$-$3 & 0.7 & 240 & 31.5 \end{tabular}",
        r"\begin{tabular}{llcc} & & ring & clpso \\ & Mean & 1.5E--03 & 240\textsuperscript{2} \\"
        r"\multirow{-2}{*}{Sphere} & Std & 0.7 & 31.5 \end{tabular}",
        "# Results\n\n| Function | `ring` | *clpso* |\n|:--|--:|:-:|\n"
        "| Sphere | **1.5\u00d710<sup>-3</sup>** &plusmn; 0.7 | __240__<br>(31.5)\\* |\n",
        "Function | ring | clpso\nSphere | $1.5 \\cdot 10^{-3} \\pm 0.7$ | <b>240</b> ± 31.5\n",
        "Function    ring               clpso\n------------------\n"
        "Sphere      1.5E \u2212 03 (0.7)    2.4E + 02 (31.5)\n",
    ],
)
def test_every_format_reads_the_same(read, text):
    assert read(text)[0] == RIGHT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LATEX.replace("D=10", "D=50"), "in 50 dimensions"),
        (LATEX.replace(r"\num{31.5}", r"3.15\e{1}"), "line 11, column 'CLPSO Std'.*not a number"),
        (LATEX.replace(r"\num{31.5}", r"\sci{3}{100}"), "line 11.*not a number"),
        (LATEX.replace(r"{\bf 0.7}", r"{\bf 0.7"), "line 11.*braces"),
        ("%PDF-1.7\n", "is a PDF"),
        ("<table><tr><td>1</td></tr></table>", "is HTML"),
        ("PK\x03\x04 and no more", "damaged"),
        ("", "no header"),
        ("x" * 5_000_001, "limit is 5,000,000 bytes"),
        ("1,2\n" * 100_001, "limit is 100,000 cells"),
        ("Function" + ",ring" * 1000 + "\nSphere,1", "limit is 1,000 columns"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_guessed_code_page_is_named(read, tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes("Function,ring\nSphere,1.5 ± 0.7\n".encode("gbk"))
    with pytest.raises(ValueError, match=r"see --encoding\), line 2"):
        read(path)
    assert read(path, encoding="gbk")[0]["ring sphere sd"] == 0.7


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in (
        ["Results"],
        ["Function", "ring", None, "clpso"],
        [None, "Mean", "Std", "Mean", "Std"],
        ["Sphere", 1.5e-3, "0,7", 240, 31.5],
    ):
        book.active.append(row)
    for area in ("A1:E1", "A2:A3", "B2:C2", "D2:E2"):
        book.active.merge_cells(area)
    return book


def saved(book, tmp_path):
    book.save(tmp_path / "table.xlsx")
    return tmp_path / "table.xlsx"


def test_a_workbook_has_merged_cells_sheets_and_raised_text(read, book, tmp_path):
    other = book.copy_worksheet(book.active)
    other.title, other["B4"] = "30D", 9
    book.active["D4"] = CellRichText("240", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    figures, notes = read(saved(book, tmp_path))
    assert figures == RIGHT and "no Sphere in 30 dimensions" in notes


def test_a_workbooks_number_keeps_its_printed_digits(read, book, tmp_path):
    book.active["B4"], book.active["E4"] = 1.234, 31.567
    book.active["D4"].number_format = book.active["E4"].number_format = "0.0E+00"
    path = saved(book, tmp_path)
    assert read_grids(path, Account())[0].rows[-1].cells == [
        "Sphere",
        "1.234",
        "0,7",
        "2.4e+02",
        "31.567",
    ]
    assert read(path, decimal="comma")[0]["ring sphere mean"] == 1.234


@pytest.mark.parametrize("value", [datetime.date(2020, 5, 1), "=1+1", "#DIV/0!", True])
def test_a_workbooks_date_or_formula_is_no_number(read, book, tmp_path, value):
    book.active["B4"] = value
    with pytest.raises(ValueError, match=r"sheet 'Sheet', row 4, column 'ring Mean'.*not a number"):
        read(saved(book, tmp_path))


def test_a_vast_merged_area_is_refused_before_it_is_built(read, book, tmp_path):
    with (
        zipfile.ZipFile(saved(book, tmp_path)) as old,
        zipfile.ZipFile(tmp_path / "vast.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"A1:E1", b"A9:XFD1048576"))
    with pytest.raises(ValueError, match="limit is 100,000 cells"):
        read(tmp_path / "vast.xlsx")
