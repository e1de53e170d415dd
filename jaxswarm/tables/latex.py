"""The rows of LaTeX tables, and the text that a cell would print."""

import itertools
import re
from collections.abc import Iterator

from jaxswarm.tables.grid import Row

_TABULAR = r"(?:tabular[x*y]?|longtable|array|tblr|NiceTabular)"
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"  # braces, four deep
_OPTION = r"(?:\s*\[[^\]]*\])*"
_BEGIN = (
    rf"\\begin\{{(?:tabular[x*y]\}}\s*{_GROUP}|{_TABULAR}\}}){_OPTION}\s*(?P<columns>{_GROUP})?"
)
_CAPTION = rf"\\(?:sub)?caption(?:of\{{table\}})?\*?{_OPTION}\s*({_GROUP})"
_FLOAT = r"\{(?:(?:sideways|sub|wrap)?(?:table|figure)|longtable|algorithm|listing)\*?\}"
_UNPRINTED = re.compile(
    rf"\\(?:(?:top|mid|bottom)rule|addlinespace){_OPTION}|\\cmidrule{_OPTION}(?:\(\w*\))?{_GROUP}"
    rf"|\\(?:specialrule{_GROUP}|rule{_OPTION}|setlength|renewcommand|fontsize){_GROUP}{_GROUP}"
    r"|\\(?:cline|hhline|Xhline|noalign|label|(?:cell|row|text)?color|[hv]?phantom|[hv]space\*?"
    rf"|rotatebox|parbox|scalebox|cite[a-z]*|footnote|ref|begin|end){_OPTION}\s*{_GROUP}"
    r"|\\(?:hline|hdashline|end(?:first)?head|end(?:last)?foot|centering|bf|it|em|rm|sf|tt|sc"
    r"|bfseries|itshape|boldmath|small|footnotesize|scriptsize|tiny|normalsize|selectfont|left"
    r"|right|displaystyle|scriptstyle|strut|bigstrut|relax|xspace|noindent)(?![a-zA-Z])"
    r"|\\(?:text(?:bf|it|rm|sf|tt|sc|normal|subscript)?|math(?:bf|it|rm|sf|tt|cal)|emph|bm|num"
    r"|boldsymbol|underline|uline|mbox|makecell|shortstack|thead|tablenum|ensuremath|[rl]lap)"
    rf"{_OPTION}\s*(?=\{{)|\\[()!]"
)
_SYMBOLS = {
    **dict.fromkeys(("pm", "textpm"), "\u00b1"),
    **dict.fromkeys(("times", "texttimes", "cdot"), "\u00d7"),
    **dict.fromkeys(("dagger", "dag", "textdagger"), "\u2020"),
    **dict.fromkeys(("ddagger", "ddag", "textdaggerdbl"), "\u2021"),
    **dict.fromkeys(("approx", "sim", "simeq", "thickapprox"), "\u2248"),
    **dict.fromkeys(("ast", "star", "bullet", "circ"), "*"),
    **dict.fromkeys(("textminus", "textendash", "textemdash"), "-"),
    **dict.fromkeys(("textsuperscript", "tnote"), "^"),
    **dict.fromkeys(("quad", "qquad", "enspace", "thinspace", "newline"), " "),
    **{"uparrow": "\u2191", "downarrow": "\u2193", "leftrightarrow": "\u2194", "S": "\u00a7"},
    **{"mu": "\u03bc", "sigma": "\u03c3", "textless": "<", "textgreater": ">", "textbar": "|"},
}


def is_table(text: str) -> bool:
    return bool(re.search(rf"(?m)\\begin\{{{_TABULAR}\}}|&[^&\n]*\\\\\s*(?:\\\w+\s*|%.*)?$", text))


def read_rows(text: str, source: str) -> list[Row]:
    """Each table's caption comes before its rows, wherever it stood. Prose is left out."""
    text = re.sub(r"(?<!\\)((?:\\\\)*)%.*", r"\1", text)
    rows: list[Row] = []
    line = 1
    for part in _parts(text):
        captions = [
            Row(line + part.count("\n", 0, one.start()), [f"Table: {as_text(one[1])}"])
            for one in re.finditer(_CAPTION, part)
        ]
        bare = re.sub(_CAPTION, lambda one: "\n" * one[0].count("\n"), part)
        spans = list(_tabulars(bare))
        if not spans and not re.search(_BEGIN, text):
            spans = [(0, len(bare), "")]
        if not spans and re.search(rf"\\end{_FLOAT}", part):  # a figure, or a table as an image
            captions = []
        paired = len(captions) == len(spans)
        if not paired and len(captions) > 1 and spans:
            raise ValueError(f"{source}, line {captions[1].line}: which table has this caption?")
        rows += [] if paired else captions
        for place, (start, end, columns) in enumerate(spans):
            rows += [captions[place]] if paired else []
            rows += _rows(bare[start:end], line + bare.count("\n", 0, start), columns, source)
        if spans and (notes := re.search(r"(?s)\\begin\{tablenotes\}(.*?)\\end", bare)):
            note = as_text(notes[1].replace("\\item", ""))
            rows.append(Row(line + bare.count("\n", 0, notes.start()), [f"Note: {note}"]))
        line += part.count("\n")
    return rows


def _parts(text: str) -> list[str]:
    """Each float, and the text between floats."""
    edges = re.finditer(rf"(\\begin){_FLOAT}|\\end(?!\{{sub){_FLOAT}", text)
    cuts = [0, *(one.start() if one[1] else one.end() for one in edges), len(text)]
    return [text[start:end] for start, end in itertools.pairwise(cuts)]


def as_text(source: str) -> str:
    """A command that is not known stays, so that a cell with one is refused and not misread."""
    text = re.sub(_BEGIN, "", " ".join(source.split()))
    text = _UNPRINTED.sub("", text.replace("\\\\", "\n"))
    text = re.sub(r"\\([a-zA-Z]+)", lambda one: _SYMBOLS.get(one[1], one[0]), text)
    text = re.sub(r"(?<!\\)\$", "", text).strip()
    # A macro of the author's around a whole cell, such as \best{1.2}, only gives it a style.
    text = re.sub(rf"^\\[a-zA-Z]+({_GROUP})$", r"\1", text)
    text = re.sub(r"(?<!\\)[_^](?=\{\s*(?:\u00b1|\(\s*\d))", "", text)
    text = re.sub(r"(?<!\\)[{}]", "", re.sub(r"(?<=\d)\}\{(?=\d)", " \\\\ ", text))
    text = re.sub(r"\\([%&_#${}])", r"\1", re.sub(r"\\[,;: ]|~", " ", text))
    return re.sub(" +", " ", re.sub("-{2,3}", "-", text)).strip()


def _tabulars(text: str) -> Iterator[tuple[int, int, str]]:
    """Where the body of each outermost table starts and ends, and its columns' specification."""
    depth, start, columns = 0, 0, ""
    for one in re.finditer(rf"{_BEGIN}|(?P<end>\\end\{{{_TABULAR}\}})", text):
        if not one["end"] and depth == 0:
            start, columns = one.end(), one["columns"] or ""
        elif one["end"] and depth == 1:
            yield start, one.start(), columns
        depth = max(depth + (-1 if one["end"] else 1), 0)
    if depth:
        yield start, len(text), columns


def _rows(body: str, line: int, columns: str, source: str) -> list[Row]:
    rows: list[Row] = []
    tall: list[tuple[int, int, int]] = []  # the row, column and height of each \multirow
    after_pm = _columns_after_plus_minus(columns)
    for number, sources in _split(body, line, source):
        cells: list[str] = []
        for cell in sources:
            wide = re.search(rf"\\multicolumn\s*\{{\s*(\d{{1,3}})\s*\}}\s*{_GROUP}", cell)
            cell = cell.replace(wide[0], "") if wide else cell
            width = int(wide[1]) if wide else 1
            high = re.search(
                rf"\\multirow{_OPTION}\s*\{{(-?\d{{1,3}})[.\d]*\}}{_OPTION}\s*(?:\*|{_GROUP}){_OPTION}",
                cell,
            )
            if high:
                tall += [(len(rows), len(cells) + one, int(high[1])) for one in range(width)]
            text = as_text(cell.replace(high[0], "") if high else cell)
            cells += [f"\u00b1{text}" if text and not wide and len(cells) in after_pm else text]
            cells += [text] * (width - 1)
        rows += [Row(number, cells)] if any(cells) else []
    for row, column, height in tall:
        step = 1 if height > 0 else -1
        for other in range(row + step, row + height, step):
            if not 0 <= other < len(rows) or rows[other].cells[column : column + 1] != [""]:
                break
            rows[other].cells[column] = rows[row].at(column) if row < len(rows) else ""
    return rows


def _columns_after_plus_minus(columns: str) -> set[int]:
    r"""With r@{$\pm$}l, the sign between a mean and its deviation is in no cell."""
    text = re.sub(
        rf"\*\{{(\d\d?)\}}({_GROUP})", lambda one: one[2][1:-1] * int(one[1]), columns[1:-1]
    )
    text = re.sub(rf"{_GROUP}|\[.*?\]", lambda one: "\u00b1" * ("\\pm" in one[0]), text)
    letters = re.findall("\u00b1?[a-zA-Z]", text)
    return {place for place, one in enumerate(letters) if len(one) == 2}


def _split(body: str, line: int, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells. An & or a line break within braces splits nothing."""
    tokens = r"\\\\\*?(?:\[-?[\d.]+ ?\w+\])?|\\tabularnewline|\\begin\b|\\end\b|\\.|[{}&]|\Z"
    depth, start, cells, first = 0, 0, [], line
    for token in re.finditer(tokens, body):
        depth += (token[0] in ("{", "\\begin")) - (token[0] in ("}", "\\end"))
        ends_row = not token[0] or token[0].startswith(("\\\\", "\\tabularnewline"))
        if depth < 0 or (depth and not token[0]):
            place = line + body.count("\n", start, token.start()) if depth < 0 else line
            raise ValueError(f"{source}, line {place}: the braces do not match.")
        if depth == 0 and (ends_row or token[0] == "&"):
            cells.append(body[start : token.start()])
            line, start = line + cells[-1].count("\n"), token.end()
            first = line if len(cells) == 1 else first
            if ends_row:
                yield first, cells
                cells = []
