"""Which captions, headings and footnotes hold for the figures at each place in a file."""

import dataclasses
import re

from jaxswarm.tables.account import Account, quoted
from jaxswarm.tables.grid import Grid, Row
from jaxswarm.tables.published.blocks import Block
from jaxswarm.tables.published.captions import TABLE_TITLE, Caption, read_caption
from jaxswarm.tables.published.columns import NAMES
from jaxswarm.tables.published.labels import OTHER, Vocabulary
from jaxswarm.tables.typed_text import plain


class Context:
    """Give it a grid's blocks in order. `caption` is what holds after the last row that it read.

    A dimension holds until another is stated. A name ends with its section, since the next
    section may be about a function or an algorithm that the study lacks.
    """

    def __init__(
        self, grid: Grid, whole: Caption, vocabulary: Vocabulary, account: Account
    ) -> None:
        self._grid, self._vocabulary, self._account = grid, vocabulary, account
        self.caption = self._whole = whole
        self.title = ""  # the last caption
        self._outside: dict[int, Caption] = {}  # by the level of each open Markdown section
        self._inherited: set[str] = set()  # the names that an earlier table has had
        self._is_not_errors = False  # prose under the last heading speaks of times or ranks

    def read_above(self, block: Block) -> None:
        self._inherited, stated = set(NAMES), Caption()
        near = _adjoining(block.captions[::-1])
        for row in block.captions:
            if self._is_caption(row, row in near):
                stated = self.read(row) | (Caption(stated.dims) if _level(row) else stated)
                continue
            self._end_inherited()
            said = self._read_prose(row)
            if said.statistics == (OTHER,):
                self._is_not_errors, said = not stated.statistics, Caption(said.dims)
            self.caption = Caption(stated.dims, stated.statistics) | said | self.caption
        self._note_prose(block.captions)

    def for_figures(self) -> Caption:
        return Caption(statistics=(OTHER,) * self._is_not_errors) | self.caption

    def read(self, row: Row) -> Caption:
        """Take in a caption, and return what it says itself."""
        text = self.title = ", ".join(row.texts)
        said = read_caption(text, self._vocabulary)
        if said.scale:
            raise ValueError(
                f"{self._grid.where(row)}: {said.scale!r} says that the figures are scaled. Write "
                "them out, or remove those words if they are not."
            )
        if said != Caption() or row.line not in self._grid.prose:
            self._note("Taken as captions", row)
        is_continued = re.search(r"\bcont(?:inued|'?d|\.)", plain(text))
        self._is_not_errors &= not (_level(row) or said.statistics)
        if level := _level(row):
            self._open_section(level)
        if not (is_continued or self._vocabulary.knows(text.strip("#*:. "))):
            self._end_inherited()
        if TABLE_TITLE.match(plain(text[:200])) and not is_continued:
            self.caption = self._whole
        self._inherited -= {kind for kind in NAMES if getattr(said, kind)}
        self.caption = said | self.caption
        return said

    def read_below(self, block: Block, is_alone: bool) -> Caption:
        """What the lines below a table add to those above it."""
        found, above, near = Caption(), self.caption, _adjoining(block.footnotes)
        for row in block.footnotes:
            text = ", ".join(row.texts)
            is_title = bool(TABLE_TITLE.match(plain(text[:200])))
            if (
                row.line in self._grid.prose
                and not is_title
                and (row not in near or _level(near[0]))
            ):
                said = self._read_prose(row)
                found |= Caption(said.dims) if said.statistics == (OTHER,) else said
                continue
            self._note("Taken as footnotes", row)
            said = read_caption(text, self._vocabulary)
            statistics = said.statistics if is_title or "median" in said.statistics else ()
            dims = () if said.function and not is_title else said.dims
            differs = (dims and above.dims and not set(dims) & set(above.dims)) or (
                statistics and above.statistics and not set(statistics) & set(above.statistics)
            )
            # If captions stand below their tables, each earlier one was taken for the next table's.
            says_anything = dims or statistics or above != Caption()
            if differs or said.scale or (is_title and not is_alone and says_anything):
                raise ValueError(
                    f"{self._grid.where(row)}: I cannot tell which figures {quoted(text)} speaks "
                    "of. Put each caption above its table."
                )
            found |= Caption(dims, statistics, said.second, said.suite)
        self._note_prose(block.footnotes)
        return found

    def _is_caption(self, row: Row, is_near: bool) -> bool:
        """In Markdown: a heading, a title, a name alone, or the paragraph just above a table."""
        text = row.texts[0][:200]
        if row.line not in self._grid.prose or _level(row) or TABLE_TITLE.match(plain(text)):
            return True
        is_item = row.texts[1:] or re.match(
            r"(?:[-+*]|\d+\.)\s", text
        )  # of another table, or a list
        return not is_item and (is_near or self._vocabulary.knows(text))

    def _read_prose(self, row: Row) -> Caption:
        """Only what the figures would be misread without. It gives no names, and no scale."""
        said = read_caption(", ".join(row.texts), self._vocabulary)
        statistics = said.statistics * bool({"median", OTHER} & set(said.statistics))
        found = Caption(said.dims * (not said.function), statistics, suite=said.suite)
        if found != Caption():
            self._note("Prose that counts unless a caption says otherwise", row)
        return found

    def _open_section(self, level: int) -> None:
        if closed := [one for at, one in self._outside.items() if at >= level]:
            self._inherited = set()
            ended = [*NAMES, *["statistics"] * (self.caption.statistics == (OTHER,))]
            self._restore(closed[0], ended)
        self._outside = {at: one for at, one in self._outside.items() if at < level}
        self._outside[level] = self.caption

    def _end_inherited(self) -> None:
        self._restore(self._whole, list(self._inherited))

    def _restore(self, earlier: Caption, parts: list[str]) -> None:
        values = {part: getattr(earlier, part) for part in parts}
        self.caption = dataclasses.replace(self.caption, **values)

    def _note(self, opening: str, row: Row) -> None:
        self._account.note(opening, f"{self._grid.unit} {row.line} {quoted(', '.join(row.texts))}")

    def _note_prose(self, rows: list[Row]) -> None:
        if prose := [row for row in rows if row.line in self._grid.prose and not _level(row)]:
            self._account.note("Text in which no figures were read", self._grid.span(prose))


def _level(row: Row) -> int:
    """That of a Markdown heading, or else 0."""
    return len(found[1]) if (found := re.match(r"(#+)\s", row.texts[0])) else 0


def _adjoining(rows: list[Row]) -> list[Row]:
    """The first paragraph."""
    return [row for place, row in enumerate(rows) if abs(row.line - rows[0].line) == place]
