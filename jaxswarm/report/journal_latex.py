"""Fitting the journal table to a page."""

from jaxswarm.report import latex
from jaxswarm.report.journal import Cell, JournalTable, Row
from jaxswarm.report.latex import LINE, PAGE_HEIGHT, PAGE_WIDTH, escaped, stacked, width, wrapped

_GAP = 3.0  # the least between columns, in points
_SIGN = 8.0
_BOLD = 1.14  # its width over that of upright type
_NAME = 45.0, 100.0  # the least and most room for a problem's name
_CAPTION_LINE, _SPACES = 14.5, 28.0  # in a 12-point document; around the caption and the rules
_ROW_GAP = 0.9


def journal_latex(table: JournalTable) -> str:
    """Floats that span the page, in one column or two.

    Where a row is too wide, each deviation goes under its mean. What still does not fit one page
    is continued in further floats.
    """
    longest = min(max(width(name) for name, _ in table.problems + table.totals), _NAME[1])
    two_lines = longest + sum(_column_widths(table, False)) > PAGE_WIDTH
    widths = _column_widths(table, two_lines)
    floats: list[str] = []
    for across in latex.split_to_fit(widths, PAGE_WIDTH - min(longest, _NAME[0])):
        room = min(PAGE_WIDTH - sum(widths[one] for one in across), _NAME[1])
        names = [wrapped(table.algorithms[one], widths[one] - _GAP) for one in across]
        header = " & ".join(["problem", *(stacked(list(map(escaped, one)), "b") for one in names)])
        body, totals = (
            [
                _lines((name, [cells[one] for one in across]), room, two_lines)
                for name, cells in rows
            ]
            for rows in (table.problems, table.totals)
        )
        fixed = max(map(len, names)) + sum(map(len, totals)) + len(wrapped(table.note, PAGE_WIDTH))
        caption = _SPACES + _CAPTION_LINE * len(wrapped(table.caption, 0.7 * PAGE_WIDTH))
        heights = [LINE * len(lines) + _ROW_GAP for lines in body]
        for down in latex.split_to_fit(heights, PAGE_HEIGHT - caption - LINE * fixed):
            sections = [[[header]], body[down.start : down.stop], totals * (down.stop == len(body))]
            floats.append(_float(table, sections, len(across), continued=bool(floats)))
    return "\n".join(floats)


def _column_widths(table: JournalTable, two_lines: bool) -> list[float]:
    def needed(cell: Cell) -> float:
        mean = width(cell.figure) * (_BOLD if cell.best else 1) + _SIGN * bool(cell.sign)
        deviation = width(f"±{cell.deviation}") * bool(cell.deviation)
        return max(mean, deviation) if two_lines else mean + deviation * _BOLD + 4

    columns = zip(*(cells for _, cells in table.problems + table.totals), strict=True)
    return [max(*map(needed, column), 36) + _GAP for column in columns]


def _lines(row: Row, room: float, two_lines: bool) -> list[str]:
    """The lines of one row, each with a cell for every column."""
    name, cells = row
    columns = [list(map(escaped, wrapped(name, room))), *(_cell(one, two_lines) for one in cells)]
    return [
        " & ".join(column[line] if line < len(column) else "" for column in columns)
        for line in range(max(map(len, columns)))
    ]


def _cell(cell: Cell, two_lines: bool) -> list[str]:
    def figure(text: str, bold: bool) -> str:
        text = text.replace("-", "--")  # a dash as wide as a digit, in any font
        return rf"\textbf{{{text}}}" if bold else text

    mean, sign = figure(cell.figure, cell.best), cell.sign and rf"\,${cell.sign}$"
    deviation = cell.deviation and r"$\pm$" + figure(cell.deviation, cell.best and not two_lines)
    lines = (
        [mean + sign, deviation] if two_lines else [mean + (deviation and rf"\,{deviation}") + sign]
    )
    return [line for line in (*lines, escaped(cell.feasible)) if line]


def _float(
    table: JournalTable, sections: list[list[list[str]]], columns: int, continued: bool
) -> str:
    rule = r"\noalign{\vskip 1pt}\hline\noalign{\vskip 1.5pt}"
    rows = [
        "\n".join(" \\\\\n".join(lines) + rf" \\[{_ROW_GAP}pt]" for lines in section)
        for section in sections
        if section
    ]
    lines = [
        r"\begin{table*}[tp]",
        rf"\caption{{{escaped(table.caption)}{' (Continued.)' * continued}}}",
        rf"\smallskip{latex.SMALL}\setlength{{\tabcolsep}}{{0pt}}\renewcommand{{\arraystretch}}{{1}}",
        rf"\noindent\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}l{'l' * columns}}}",
        rule,
        *(f"{section}\n{rule}" for section in rows),
        r"\end{tabular*}\par\smallskip",
        rf"\parbox{{\linewidth}}{{\raggedright {_breakable(table.note)}}}",
        r"\end{table*}",
        "",
    ]
    return "\n".join(lines)


def _breakable(text: str) -> str:
    """A name in the note can be longer than a line."""
    return " ".join(
        r"\allowbreak{}".join(map(escaped, wrapped(word, PAGE_WIDTH / 2))) for word in text.split()
    )
