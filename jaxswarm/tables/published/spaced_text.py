"""Finding the columns in text that was copied from a PDF, where only spaces part the cells.

Empty cells are lost in such text. So figures are counted off against the headings, and a row with
too few or too many is refused.
"""

import dataclasses
import itertools
import re

from jaxswarm.tables.entry import has_figure, read_entry, whole_number
from jaxswarm.tables.grid import Grid, Row
from jaxswarm.tables.published.captions import GROUP_OF_FUNCTIONS, TABLE_TITLE
from jaxswarm.tables.published.labels import OTHER, Vocabulary
from jaxswarm.tables.published.words import join_words
from jaxswarm.tables.typed_text import plain

_STUBS = ("function", "algorithm", "dim", "statistic")  # the columns before the figures
_ADVICE = "Write n/a in empty cells, or put | between the cells."
_OF_MARKS = re.compile(r"[htz]|sig\S*|\S*test|wilcoxon|p(?:-?value)?")  # headings above + and -
_LITTLE_WORDS = {"of", "on", "for", "and", "the", "in", "with", "is", "are"}


@dataclasses.dataclass
class _Header:
    roles: list[str]  # of the columns of names, in their printed order
    rows: list[Row]  # the headings of the figures
    down: list[str]  # the kinds of name that are not among those, the outer one first


def align(grid: Grid, vocabulary: Vocabulary) -> Grid:
    lines = [Row(row.line, join_words(row.cells, vocabulary)) for row in grid.rows]
    has_marks = any(
        cell in ("+", "=", "\u2248", "~")
        for row in lines
        if _is_body(row, vocabulary)
        for cell in row.cells[1:]
    )
    rows: list[Row] = []
    header: _Header | None = None
    headings: list[Row] = []
    for printed, row in zip(grid.rows, lines, strict=True):
        if _is_heading(row, bool(headings), vocabulary):
            headings.append(row)
            continue
        is_body = _is_body(row, vocabulary)
        if is_body and headings:
            header, headings = _header(headings, grid, vocabulary), []
            stubs = [role if role in (*header.down, *_STUBS[2:]) else "" for role in _STUBS]
            rows += [Row(one.line, [*stubs, *one.cells]) for one in header.rows]
        if is_body and header:
            rows.append(_body(row, header, has_marks, grid.where(row), vocabulary))
        else:
            rows.append(Row(row.line, [" ".join(printed.cells)]))
    rows += [Row(row.line, [" ".join(row.cells)]) for row in headings]
    return dataclasses.replace(grid, rows=sorted(rows), aligned=True)


def _is_sentence(row: Row) -> bool:
    return any(cell.lower() in _LITTLE_WORDS for cell in row.cells)


def _is_heading(row: Row, follows_one: bool, vocabulary: Vocabulary) -> bool:
    labels = [vocabulary.read(cell) for cell in row.cells]
    unknown = [cell for cell, label in zip(row.cells, labels, strict=True) if not label]
    if TABLE_TITLE.match(plain(" ".join(row.cells[:3]))) or _is_sentence(row):
        return False
    if labels[0].role and any(label.function or label.algorithm for label in labels):
        return True
    if any(read_entry(cell) is not None for cell in unknown):
        only_roles = all(label.role for label in labels if label)
        return follows_one and only_roles and len(unknown) > 1 and all(map(whole_number, unknown))
    if labels[0].role:
        return follows_one or any(labels[1:]) or not any(map(str.islower, unknown))
    named = [label for label in labels if label.algorithm or label.function or label.statistics]
    if len(row.cells) == 1:  # more likely a section, or a name between its rows
        return False
    if all(re.search(r"[A-Z].*[A-Z]", cell) for cell in row.cells) and not any(labels):
        return not GROUP_OF_FUNCTIONS.search(plain(" ".join(row.cells)))  # other algorithms
    return bool(named or all(labels)) and sum(map(str.islower, unknown)) < len(labels) / 2


def _is_body(row: Row, vocabulary: Vocabulary) -> bool:
    text = plain(" ".join(row.cells))
    if (
        TABLE_TITLE.match(text)
        or vocabulary.read(text).dim
        or re.search(r"[a-z] ?[=:] ?\d+\W*$", text)
    ):
        return False
    if len(row.cells) == 1 and whole_number(text):  # of the page
        return False
    lead = vocabulary.read(row.cells[0])
    if lead.function or lead.algorithm or (lead.statistics and not _is_sentence(row)):
        return any(read_entry(cell) is not None for cell in row.cells[1:][-2:])
    return read_entry(row.cells[-1]) is not None and not _is_sentence(row)


def _header(headings: list[Row], grid: Grid, vocabulary: Vocabulary) -> _Header:
    roles: list[str] = []
    rows = []
    for line, words in headings:
        cells: list[str] = []
        for word in words:  # a name that the study lacks may end in a number, as Schwefel 2.21 does
            ends_name = cells and cells[-1].isalpha() and not vocabulary.knows(cells[-1])
            cells += [f"{cells.pop()} {word}" if ends_name and has_figure(word) else word]
        stubs = list(itertools.takewhile(bool, (vocabulary.read(cell).role for cell in cells)))
        roles += ["dim" if role == "n" else role for role in stubs]
        rows += [Row(line, cells[len(stubs) :])] if cells[len(stubs) :] else []
    if not rows:
        raise ValueError(f"{grid.where(headings[-1])}: no heading names the figures. {_ADVICE}")
    for upper, lower in reversed(list(itertools.pairwise(rows))):
        each = len(lower.cells) // len(upper.cells)
        is_repeated = len(set(upper.cells)) < len(upper.cells) == len(lower.cells)
        if not is_repeated and lower.cells != lower.cells[:each] * len(upper.cells):
            raise ValueError(
                f"{grid.where(upper)}: I cannot tell which columns these headings cover. {_ADVICE}"
            )
        upper.cells[:] = [cell for cell in upper.cells for _ in range(each)]
    labels = [vocabulary.read(cell) for row in rows for cell in row.cells]
    down = [kind for kind in _STUBS[:2] if not any(getattr(label, kind) for label in labels)]
    down.sort(key=lambda kind: roles.index(kind) if kind in roles else -1)
    return _Header(roles, rows, down)


def _body(row: Row, header: _Header, has_marks: bool, where: str, vocabulary: Vocabulary) -> Row:
    headings = header.rows[-1].cells
    entries = list(itertools.takewhile(lambda cell: read_entry(cell) is not None, row.cells[::-1]))
    entries.reverse()
    words = row.cells[: len(row.cells) - len(entries)]
    if not words and "dim" not in header.roles and len(_with_marks(entries)) > len(headings):
        words, entries = entries[:1], entries[1:]  # a function's number, or the sign of a tally
    labels = [vocabulary.read(text) for text in (" ".join(words), *words)]
    if any(OTHER in label.statistics[:1] for label in labels):
        return Row(row.line, [*_stubs(words, header, vocabulary), *entries[: len(headings)]])
    has_dim = any(map(whole_number, words)) or any(label.dim for label in labels)
    if "dim" in header.roles and not has_dim and entries and whole_number(entries[0]):
        after_statistic = bool(labels[-1].statistics) and len(entries) == len(headings)
        if not after_statistic:
            words, entries = [*words, entries[0]], entries[1:]
    # A lone dash is a mark of significance if the table has others, and else an empty cell.
    in_own_columns = all(
        len(entry) > 1 or has_figure(entry) or _OF_MARKS.fullmatch(plain(heading))
        for entry, heading in zip(entries, headings, strict=False)
    )
    candidates = [entries] if in_own_columns or not has_marks else []
    if has_marks or not has_figure(row.cells[-1]):
        candidates.append(_with_marks(entries))
    for cells in candidates:
        if len(cells) == len(headings):
            return Row(row.line, [*_stubs(words, header, vocabulary), *cells])
    if words and not any(labels) and len(candidates[-1]) == len(headings) + 1:
        words = [*words[:-1], f"{words[-1]} {entries[0]}"]  # Schwefel 2.21
        cells = candidates[-1][1:]
        return Row(row.line, [*_stubs(words, header, vocabulary), *cells])
    raise ValueError(
        f"{where}: I count {len(candidates[-1])} cells of figures under the {len(headings)} "
        f"headings {' | '.join(headings[:12])}. {_ADVICE}"
    )


def _with_marks(entries: list[str]) -> list[str]:
    cells: list[str] = []
    for entry in entries:
        if cells and has_figure(cells[-1]) and len(entry) == 1 and not has_figure(entry):
            cells[-1] += f" {entry}"
        else:
            cells.append(entry)
    return cells


def _stubs(words: list[str], header: _Header, vocabulary: Vocabulary) -> list[str]:
    """An unknown word goes where it ends an earlier name, so that none runs on too far."""
    slots: dict[str, list[str]] = {role: [] for role in _STUBS}
    roles = [_role(word, header, vocabulary) for word in words]
    free = [kind for kind in header.down if kind not in roles]
    if roles.count("") == 1:  # the outer name is printed only beside an inner one
        free = free[-1:]
    for word, role in zip(words, roles, strict=True):
        for own in [role] if role else free or header.down or ["statistic"]:
            slots[own].append(word)
    return [" ".join(slots[role]) for role in _STUBS]


def _role(word: str, header: _Header, vocabulary: Vocabulary) -> str:
    label = vocabulary.read(word)
    if kinds := [kind for kind in header.down if getattr(label, kind)]:
        return kinds[0]
    if label.dim or ("dim" in header.roles and whole_number(word)):
        return "dim"
    return "statistic" if label.statistics else ""
