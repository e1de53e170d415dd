"""From a grid to its cells of figures, each with all that the table says about it."""

import dataclasses
from collections.abc import Iterator

from jaxswarm.tables.account import Account, listed, quoted
from jaxswarm.tables.entry import has_figure
from jaxswarm.tables.grid import Grid
from jaxswarm.tables.published import spaced_text
from jaxswarm.tables.published.blocks import Block, split_blocks, without_other_tables
from jaxswarm.tables.published.captions import Caption, read_caption
from jaxswarm.tables.published.columns import NAMES, Column, read_panels
from jaxswarm.tables.published.context import Context
from jaxswarm.tables.published.labels import OTHER, UNSAID, Label, Vocabulary
from jaxswarm.tables.published.row_names import NamedRow, name_rows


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


def read_layout(
    grid: Grid, vocabulary: Vocabulary, account: Account, named: Caption
) -> list[Printed]:
    """Empty if no header is found. `named` holds wherever the grid says nothing else."""
    grid = grid if grid.aligned else spaced_text.align(grid, vocabulary)
    grid = without_other_tables(grid, vocabulary, account)
    blocks = split_blocks(grid, vocabulary)
    account.read(f"Read {grid.source} as {grid.form}.")
    if not blocks:
        account.note(f"{grid.source} has no header that I can read.")
    cells: list[Printed] = []
    context = Context(grid, read_caption(grid.title, vocabulary) | named, vocabulary, account)
    for block in blocks:
        context.read_above(block)
        above, footnote = context.caption, context.read_below(block, len(blocks) == 1)
        for panel in read_panels(grid, block, vocabulary):
            rows = name_rows(grid, block, panel, vocabulary)
            reader = _Panel(grid, block, panel, account)
            context.caption = above
            for one in rows:
                if not one.is_title:
                    cells += reader.cells(one, context.for_figures() | footnote, context.title)
                elif not (one.own and vocabulary.knows(one.row.texts[0])):  # a name is no caption
                    context.read(one.row)
            reader.report(rows)
    return cells


class _Panel:
    """One table's columns, with which its rows are read."""

    def __init__(self, grid: Grid, block: Block, panel: list[Column], account: Account) -> None:
        self._grid, self._panel, self._account = grid, panel, account
        self._span = grid.span(block.header + block.body)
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

    def cells(self, one: NamedRow, caption: Caption, title: str) -> Iterator[Printed]:
        line = self._grid.span([one.row])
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
                under = f", under {quoted(title)}" * bool(title)
                self._account.note(f"Left out, as no {missing} of the study is named{under}", line)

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
