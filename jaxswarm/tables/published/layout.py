"""From a grid to its cells of figures, each with all that the table says about it."""

import dataclasses
import re
from collections.abc import Iterator

from jaxswarm.tables.account import Account, listed, quoted
from jaxswarm.tables.entry import has_figure
from jaxswarm.tables.grid import Grid, Row
from jaxswarm.tables.published import spaced_text
from jaxswarm.tables.published.blocks import Block, split_blocks
from jaxswarm.tables.published.captions import TABLE_TITLE, Caption, read_caption
from jaxswarm.tables.published.columns import NAMES, Column, read_panels
from jaxswarm.tables.published.labels import OTHER, UNSAID, Label, Vocabulary
from jaxswarm.tables.published.row_names import NamedRow, name_rows
from jaxswarm.tables.typed_text import plain


@dataclasses.dataclass(frozen=True)
class Printed:
    """A cell that should hold figures."""

    block: str  # "lines 2 to 9"
    place: str  # "line 3, column 'ring'"
    where: str  # with the file's name
    text: str
    label: Label  # its statistics are empty if neither its row nor its column names one
    caption: Caption
    table: str
    continues: bool  # its row has no name of its own


def read_layout(grid: Grid, vocabulary: Vocabulary, account: Account) -> list[Printed]:
    """Empty if no header is found."""
    grid = grid if grid.aligned else spaced_text.align(grid, vocabulary)
    blocks = split_blocks(grid, vocabulary)
    account.read(f"Read {grid.source} as {grid.form}.")
    if not blocks:
        account.note(f"{grid.source} has no header that I can read.")
    cells: list[Printed] = []
    caption = sheet = read_caption(grid.title, vocabulary)
    for block in blocks:
        for row in block.captions:
            caption = _updated(caption, sheet, row, grid, vocabulary, account)
        footnote = _footnote(block, caption, blocks, grid, vocabulary, account)
        above = caption
        for panel in read_panels(grid, block, vocabulary):
            rows = name_rows(grid, block, panel, vocabulary)
            reader = _Panel(grid, block, panel, account)
            caption = above
            for one in rows:
                if not one.is_title:
                    cells += reader.cells(one, caption | footnote)
                elif not (one.own and vocabulary.knows(one.row.texts[0])):  # a name is no caption
                    caption = _updated(caption, sheet, one.row, grid, vocabulary, account)
            reader.report(rows)
    return cells


def _updated(
    caption: Caption, sheet: Caption, row: Row, grid: Grid, vocabulary: Vocabulary, account: Account
) -> Caption:
    """A caption holds until another says otherwise, or a new table starts."""
    text = ", ".join(row.texts)
    new = read_caption(text, vocabulary)
    if new.scale:
        raise ValueError(
            f"{grid.where(row)}: {new.scale!r} says that the figures are scaled. Write them out, "
            "or remove those words if they are not."
        )
    account.note("Taken as captions", f"{grid.unit} {row.line} {quoted(text)}")
    is_continued = re.search(r"\bcont(?:inued|'?d|\.)", plain(text))
    starts_table = TABLE_TITLE.match(plain(text[:200])) and not is_continued
    return new | (sheet if starts_table else caption)


def _footnote(
    block: Block,
    above: Caption,
    blocks: list[Block],
    grid: Grid,
    vocabulary: Vocabulary,
    account: Account,
) -> Caption:
    """What the lines below a table add to those above it."""
    found = Caption()
    for row in block.footnotes:
        text = ", ".join(row.texts)
        account.note("Taken as footnotes", f"{grid.unit} {row.line} {quoted(text)}")
        said = read_caption(text, vocabulary)
        is_title = bool(TABLE_TITLE.match(plain(text[:200])))
        statistics = said.statistics if is_title or "median" in said.statistics else ()
        dims = () if said.function and not is_title else said.dims
        differs = (dims and above.dims and not set(dims) & set(above.dims)) or (
            statistics and above.statistics and not set(statistics) & set(above.statistics)
        )
        # If captions stand below their tables, each earlier one was taken for the next table's.
        if (
            differs
            or said.scale
            or (is_title and len(blocks) > 1 and (dims or statistics or above != Caption()))
        ):
            raise ValueError(
                f"{grid.where(row)}: I cannot tell which figures {quoted(text)} speaks of. Put "
                "each caption above its table."
            )
        found |= Caption(dims, statistics, said.second, said.suite)
    return found


class _Panel:
    """One table's columns, with which its rows are read."""

    def __init__(self, grid: Grid, block: Block, panel: list[Column], account: Account) -> None:
        self._grid, self._panel, self._account = grid, panel, account
        self._sheet = f"sheet {grid.title!r}, " if grid.title else ""
        self._span = f"{self._sheet}{grid.unit}s {block.header[0].line} to {block.body[-1].line}"
        self._columns = [column for column in panel if not column.role]
        self._across = [
            kind for kind in NAMES if any(getattr(one.label, kind) for one in self._columns)
        ]
        self._corner = Label()  # as in "Function (30D)", or "Median" above the names
        for column in panel:
            if column.role and column.label.statistics != (UNSAID,):
                self._corner |= column.label
        self._used = [column for column in self._columns if self._is_used(column)]
        self._count = 0

    def _is_used(self, column: Column) -> bool:
        label = column.label
        named = all(getattr(label, kind) for kind in self._across)
        return bool(label) and named and OTHER not in label.statistics[:1]

    def cells(self, one: NamedRow, caption: Caption) -> Iterator[Printed]:
        line = f"{self._sheet}{self._grid.unit} {one.row.line}"
        texts = [(column, column.text(one.row)) for column in self._used]
        only_marks = not one.own and not any(has_figure(text) for _, text in texts)
        if one.is_summary or OTHER in (one.label | self._corner).statistics[:1] or only_marks:
            names = [one.row.at(column.place) for column in self._panel if column.role]
            name = " ".join(dict.fromkeys(filter(None, names))) or one.row.texts[0]
            self._account.note("Rows not used", f"{line} {quoted(name)}")
            return
        for column, text in texts:
            place = f"{line}, column {column.name}"
            where = f"{self._grid.where(one.row)}, column {column.name}"
            if not text:
                continue
            label = _joined(one.label, column.label, where) | self._corner
            if not column.unknown:
                label |= Label(algorithm=caption.algorithm, function=caption.function)
            if label.algorithm and label.function:
                self._count += 1
                continues = not set(one.own) & set(NAMES)
                yield Printed(self._span, place, where, text, label, caption, one.table, continues)
            elif has_figure(text):
                missing = "function" if label.algorithm else "algorithm"
                self._account.note(f"No {missing} of the study is named for", line)

    def report(self, rows: list[NamedRow]) -> None:
        for column in self._columns:
            if not self._is_used(column) and column.cells:
                self._account.note("Columns not used", column.title or f"number {column.name}")
            elif column.unknown and column.cells:
                self._account.note("Headings not understood", quoted(column.unknown))
        if not self._count:
            return
        said = {role for one in rows if not one.is_summary for role in one.own}
        down = [role for role in (*NAMES, "statistic") if role in said]
        parts = [f"{kind}s across" for kind in self._across]
        parts += [f"{role}s down" for role in down]
        parts += [
            f"column {one.name} as the dimension"
            for one in self._panel
            if one.role == "dim" and one.cells
        ]
        if bare := [one.label.dim for one in self._used if one.bare_dim]:
            parts.append(f"the headings {listed(bare)} as dimensions")
        span = self._span[0].upper() + self._span[1:]
        self._account.read(f"{span} have {', '.join(parts) or 'one name for all'}.")


def _joined(row: Label, column: Label, where: str) -> Label:
    for kind in (*NAMES, "dim"):
        down, across = getattr(row, kind), getattr(column, kind)
        if down and across and down != across:
            raise ValueError(f"{where}: its row says {down}, and its column {across}.")
    down, across = (() if one.statistics == (UNSAID,) else one.statistics for one in (row, column))
    if down and across and down != across and ("mean",) not in (down, across):
        raise ValueError(f"{where}: its row says {down[0]}, and its column {across[0]}.")
    statistics = across if across and down in ((), ("mean",)) else down
    return dataclasses.replace(row | column, statistics=statistics)
