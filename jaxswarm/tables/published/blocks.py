"""Dividing a grid into blocks: captions, a header, and the rows that it heads."""

import dataclasses
import itertools
import re
from typing import Literal

from jaxswarm.tables.account import Account
from jaxswarm.tables.entry import has_figure, read_entry, whole_number
from jaxswarm.tables.grid import Grid, Row
from jaxswarm.tables.published.captions import TABLE_TITLE
from jaxswarm.tables.published.labels import OTHER, UNSAID, Label, Vocabulary
from jaxswarm.tables.typed_text import plain

Kind = Literal["text", "header", "body"]

_FOOTNOTE = re.compile(r"notes?\b|source\b|[*\u2020\u2021](?!\*)")


@dataclasses.dataclass
class Block:
    captions: list[Row] = dataclasses.field(default_factory=list)
    header: list[Row] = dataclasses.field(default_factory=list)
    body: list[Row] = dataclasses.field(default_factory=list)
    sections: set[int] = dataclasses.field(default_factory=set)  # places of titles in the body
    footnotes: list[Row] = dataclasses.field(default_factory=list)

    @property
    def figure_rows(self) -> list[Row]:
        return [row for place, row in enumerate(self.body) if place not in self.sections]


def without_other_tables(grid: Grid, vocabulary: Vocabulary, account: Account) -> Grid:
    """A Markdown table that holds no results, such as one of options, counts as prose."""
    prose = set(grid.prose)
    for table in grid.tables:
        rows = [row for row in grid.rows if row.line in table]
        cells = [cell for row in rows for cell in row.texts]
        has_names = any(
            label.algorithm or label.function or set(label.statistics) - {OTHER, UNSAID}
            for label in map(vocabulary.read, cells)
        )
        if rows and not (has_names and any(re.match(r"\W*\d", cell) for cell in cells)):
            prose.update(table)
            account.note("Tables without figures or names of the study", grid.span(rows))
    return dataclasses.replace(grid, prose=prose)


def split_blocks(grid: Grid, vocabulary: Vocabulary) -> list[Block]:
    """Empty if there is no header."""
    blocks: list[Block] = []
    texts: list[Row] = []  # captions or sections: the next row will tell
    starts = {table.start for table in grid.tables}
    for row in grid.rows:
        last = blocks[-1] if blocks else None
        if row.line in grid.prose:
            kind: Kind = "text"
        elif row.line in starts and row.texts[1:] and not any(map(has_figure, row.cells)):
            kind = "text" if _is_title(row, vocabulary) else "header"
        else:
            kind = _kind(row, last, vocabulary)
        if kind == "header":
            if last and not last.body and not _starts_afresh(row, last, texts, vocabulary):
                last.captions += texts
                last.header.append(row)
            else:
                while last and texts and _FOOTNOTE.match(plain(texts[0].texts[0])):
                    last.footnotes.append(texts.pop(0))
                blocks.append(Block(texts, [*_inherited(row, last, vocabulary), row]))
            texts = []
        elif kind == "body" and last:
            last.sections |= set(range(len(last.body), len(last.body) + len(texts)))
            last.body += [*texts, row]
            texts = []
        else:
            texts.append(row)
    if blocks:
        blocks[-1].footnotes += texts
    for block, following in itertools.pairwise(blocks):
        if not block.body:  # a title that looked like a header
            following.captions[:0] = sorted(block.captions + block.header + block.footnotes)
    return [block for block in blocks if block.body]


def is_prose(cell: str, vocabulary: Vocabulary) -> bool:
    text = plain(cell[:200])
    if TABLE_TITLE.match(text) or _FOOTNOTE.match(text) or re.match(r"#+ \w", text):
        return not vocabulary.knows(cell) and text not in ("note", "notes", "source")
    return len(text.split()) > 3 and not vocabulary.knows(cell)


def _kind(row: Row, block: Block | None, vocabulary: Vocabulary) -> Kind:
    figures = [cell for cell in row.cells if has_figure(cell) and not vocabulary.knows(cell)]
    if _is_title(row, vocabulary):
        return "text"
    if figures:
        return _kind_with_figures(row, figures, block, vocabulary)
    if len(row.texts) == 1:
        return _kind_of_one_cell(row, block, vocabulary)
    if block and block.body:
        return _kind_within_body(row, block, vocabulary)
    if block and _is_empty_row(row, vocabulary):
        return "body"
    labels = [vocabulary.read(cell) for cell in row.cells]
    return "header" if labels[0].role or any(labels[1:]) or not row.at(0) or block else "text"


def _is_title(row: Row, vocabulary: Vocabulary) -> bool:
    """Whether it is a title that its commas have split, as in "Results, D = 30, 25 runs"."""
    labels = [vocabulary.read(cell) for cell in row.cells if cell]
    if not row.at(0) or labels[0].role or any(one.algorithm or one.function for one in labels):
        return False
    if TABLE_TITLE.match(plain(row.at(0)[:200])):
        return True
    has_entries = any(read_entry(cell) is not None for cell in row.texts)
    return (
        not has_entries and len({one.dim for one in labels[1:]} - {None}) == 1 and not labels[0].dim
    )


def _kind_with_figures(
    row: Row, figures: list[str], block: Block | None, vocabulary: Vocabulary
) -> Kind:
    words = [vocabulary.read(cell) for cell in row.texts if cell not in figures]
    if all(map(whole_number, figures)) and all(word.role for word in words):
        if [word.role for word in words] in (["dim"], ["n"]) and len(set(figures)) == 1:
            return "text"  # "D, 30"
        in_header = not (block and block.body) and not row.at(0) and "1" not in figures
        if words or in_header:
            return "header"  # dimensions, across
    if vocabulary.read(row.at(0)).role and any(word.algorithm for word in words[1:]):
        return "header" if not (words[0].algorithm or words[0].function) else "body"
    return "body" if block else "text"


def _kind_of_one_cell(row: Row, block: Block | None, vocabulary: Vocabulary) -> Kind:
    """A section's title, unless it stands where the names across do."""
    place, label = row.cells.index(row.texts[0]), vocabulary.read(row.texts[0])
    if read_entry(row.texts[0]) is not None:
        return "body"
    if block is None or not block.body:
        heads = label.role or (place and (label.algorithm or (block and label.statistics)))
        return "header" if heads else "text"
    above = Label()
    for one in block.header:
        above |= vocabulary.read(one.at(place))
    is_like = (above.algorithm and label.algorithm) or (above.function and label.function)
    replaces = not label and len(block.header[-1].texts) <= 2
    return "header" if place and (is_like or replaces) else "text"


def _kind_within_body(row: Row, block: Block, vocabulary: Vocabulary) -> Kind:
    """Words where figures stood are a new header, even if the study has none of those names."""
    lead = vocabulary.read(row.texts[0])
    if row.cells[1:] == block.header[-1].cells[1:] and not plain(row.at(0)).startswith("win"):
        return "header"
    if OTHER in lead.statistics and (row.at(0) or read_entry(row.texts[-1]) is not None):
        return "body"
    fullest = max(block.body[-8:], key=lambda one: sum(map(has_figure, one.cells)))
    words = [
        cell
        for place, cell in enumerate(row.cells)
        if place and read_entry(cell) is None and has_figure(fullest.at(place))
    ]
    stubs = [vocabulary.read(cell) for cell in row.texts if cell not in words]
    if any(OTHER in stub.statistics for stub in stubs):
        return "body"
    if lead.role or any(map(vocabulary.knows, words)):
        return "header"
    if is_prose(row.texts[0], vocabulary) or (lead.dim and not words):
        return "text"
    is_named = any(stub.function or stub.algorithm or stub.statistics for stub in stubs)
    return "header" if not is_named and any(word[0].isalpha() for word in words) else "body"


def _is_empty_row(row: Row, vocabulary: Vocabulary) -> bool:
    """A first row of the body in which no figure can be read."""
    lead = vocabulary.read(row.at(0))
    rest = [cell for cell in row.cells[1:] if cell]
    if any(re.match(r"\W*\d", cell) and not vocabulary.knows(cell) for cell in rest):
        return not lead.role and bool(row.at(0) or any(map(vocabulary.knows, rest)))
    if read_entry(rest[-1]) is not None:
        return not lead.role and bool(row.at(0))
    is_named = bool(lead.function or lead.algorithm) and not lead.role
    return is_named and (len(rest) == 1 or not any(map(vocabulary.knows, rest[1:])))


def _starts_afresh(row: Row, block: Block, texts: list[Row], vocabulary: Vocabulary) -> bool:
    """Whether the header so far was a title with commas in it, or is now repeated."""
    return (
        is_prose(block.header[0].texts[0], vocabulary)
        or any(TABLE_TITLE.match(plain(text.texts[0])) for text in texts)
        or row.cells == block.header[0].cells
    )


def _inherited(row: Row, block: Block | None, vocabulary: Vocabulary) -> list[Row]:
    """A repeated "Mean, Std, Mean, Std" still stands under the names above the first."""
    if block and block.body and row.cells[1:] == block.header[-1].cells[1:]:
        labels = map(vocabulary.read, row.cells)
        if not any(label.algorithm or label.function for label in labels):
            return block.header[:-1] if not row.at(0) else []
    return []
