"""Tables in plain LaTeX, which need no package and fit the narrowest usual page."""

import re
import unicodedata
from collections.abc import Sequence

# The text block of the article class, in points. Journals' pages are as large or larger.
PAGE_WIDTH, PAGE_HEIGHT = 345.0, 548.0
SMALL = r"\fontsize{7}{7}\selectfont"
LINE = 7.0

_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": "{}`",  # after ! or ? it would turn that upside down
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ these would be read as its options
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{
        sign: f"$\\{name}$"
        for sign, name in zip("±≤≥≈∞", ("pm", "le", "ge", "approx", "infty"), strict=True)
    },
    "\N{MINUS SIGN}": "$-$",
    # pdfLaTeX has Greek letters only in mathematics.
    **{
        letter: f"$\\{name}$".replace("amda", "ambda")
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
        for word in unicodedata.name(letter).split()[-1:]
        for name in [word.title() if letter.isupper() else word.lower()]
    },
}
_WIDTHS = {
    **dict.fromkeys("ijl.,:;!'|[] ", 2.7),
    **dict.fromkeys("ftr()-_", 3.3),
    **dict.fromkeys("cesz", 3.7),
    **dict.fromkeys("0123456789aog/*$", 4.05),
    **dict.fromkeys("bdhknpquvxy", 4.5),
    **dict.fromkeys("mMW@%&#", 8.2),
}


def escaped(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(_SIGNS.get(sign, sign) for sign in text))


def width(text: str) -> float:
    """Points in the SMALL font. Computer Modern is wider than journals' fonts, so it decides."""
    return sum(_WIDTHS.get(sign, 6.4) for sign in text)


def wrapped(text: str, room: float) -> list[str]:
    """Lines of at most `room` points, broken between words where that is possible."""
    lines = [""]
    for word in re.findall(r"[^ _,(/-]*[ _,(/-]*", text):
        for piece in [word] if width(word.rstrip()) <= room else word:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def stacked(lines: list[str], place: str = "t") -> str:
    """One cell of several lines."""
    joined = r"\\".join(lines)
    if len(lines) == 1:
        return joined
    return rf"\begin{{tabular}}[{place}]{{@{{}}l@{{}}}}{joined}\end{{tabular}}"


def split_to_fit(sizes: Sequence[float], room: float) -> list[range]:
    """Runs of rows or columns that each fit the room: as few as possible, and of like length."""

    def cut(most: int) -> list[range]:
        runs, start = [], 0
        for end in range(1, len(sizes)):
            if end - start >= most or sum(sizes[start : end + 1]) > room:
                runs.append(range(start, end))
                start = end
        return [*runs, range(start, len(sizes))]

    greedy = cut(len(sizes))
    even = cut(-(-len(sizes) // len(greedy)))
    return even if len(even) == len(greedy) else greedy


def tabular(rows: list[list[str]], align: str) -> str:
    """A header and rows. What is too large for a page is set smaller, and in several parts.

    Each part repeats the header, and the names with which the rows start.
    """
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    if 1.3 * sum(widths) + 12 * len(widths) <= PAGE_WIDTH and 12 * len(rows) < PAGE_HEIGHT - 50:
        return _plain([list(map(escaped, row)) for row in rows], align)
    names, widest, gap = min(len(align) - len(align.lstrip("l")), 2, len(align) - 1), 110.0, 6
    widths = [min(one, widest) + gap for one in widths]
    header, *body = ([wrapped(one, widest) for one in row] for row in rows)
    heights = [1.2 * LINE * max(map(len, row)) for row in body]
    parts = []
    for down in split_to_fit(heights, 0.8 * PAGE_HEIGHT):
        for across in split_to_fit(widths[names:], PAGE_WIDTH - sum(widths[:names])):
            columns = [*range(names), *(names + one for one in across)]
            cells = [
                [stacked(list(map(escaped, row[one]))) for one in columns]
                for row in (header, *body[down.start : down.stop])
            ]
            parts.append("\\noindent\n" + _plain(cells, "".join(align[one] for one in columns)))
    spacing = rf"\setlength{{\tabcolsep}}{{{gap // 2}pt}}\renewcommand{{\arraystretch}}{{1.2}}"
    return f"{{{SMALL}{spacing}\\raggedright\n" + "\\par\\medskip\n".join(parts) + "\\par}\n"


def _plain(cells: list[list[str]], align: str) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in cells)
    lines = [rf"\begin{{tabular}}{{{align}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])
