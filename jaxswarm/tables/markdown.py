"""Telling the tables of a Markdown document from its prose and code."""

import itertools
import re

from jaxswarm.tables.account import Account
from jaxswarm.tables.grid import Grid, Row, spanned

_RULE = re.compile(r"(?=.*\|)[\s|:]*-[-\s|:+]*")  # |---|:-:|, under a table's header
_FENCE = re.compile(r"\s*(?:```|~~~)[^`]*")


def read_document(text: str, source: str, account: Account) -> Grid | None:
    """None unless a table has a rule. A line of prose is one cell, and code is left out."""
    lines = dict(enumerate(text.split("\n"), 1))
    runs = [list(run) for _, run in itertools.groupby(lines, lambda at: "|" in lines[at])]
    ruled = [run for run in runs if any(_RULE.fullmatch(lines[at]) for at in run)]
    if not ruled:
        return None
    fences = [at for at, line in lines.items() if _FENCE.fullmatch(line)]
    for start, end in zip(fences[::2], fences[1::2], strict=False):
        is_code = not any(start < run[0] < end for run in ruled)  # a table may be fenced too
        lines |= dict.fromkeys(range(start, end + 1) if is_code else (start, end), "")
        if is_code:
            account.note("Code, passed over", spanned("line", start, end))
    barred = [run for run in runs if all(lines[at].lstrip().startswith("|") for at in run)]
    inside = set(itertools.chain(*ruled, *barred))
    rows = [
        Row(at, cells(line) if at in inside else [line.strip()])
        for at, line in lines.items()
        if re.search(r"[^-\s|:+=_*]", line)
    ]
    return Grid(
        source,
        "Markdown",
        rows,
        prose=set(lines) - inside,
        tables=[range(run[0], run[-1] + 1) for run in ruled],
    )


def cells(line: str) -> list[str]:
    parts = re.split(r"(?<!\\)[|\u2502]", re.sub(r"^[|\u2502]", "", line.strip()))
    return [re.sub(r'^"(.*)"$', r"\1", cell.strip()).replace("\\|", "|") for cell in parts]
