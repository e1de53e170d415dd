"""A table's cells, before anything is known of what they mean."""

import dataclasses
from typing import NamedTuple

MOST_BYTES = 5_000_000
MOST_CELLS = 100_000
MOST_COLUMNS = 1000


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is surely a decimal point."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # a merged cell is repeated in each place that it covers

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def texts(self) -> list[str]:
        """What the row says, without gaps and repetitions."""
        return list(dict.fromkeys(filter(None, self.cells)))


@dataclasses.dataclass
class Grid:
    """A text file or one sheet of a workbook. Captions are rows too; empty rows are left out."""

    source: str
    form: str  # for people: "LaTeX"
    rows: list[Row]
    decimal: str | None = "."  # the sign to assume if no number proves one
    title: str = ""  # of a sheet
    aligned: bool = True  # if not, the cells are words, and their columns are yet to be found
    # In a Markdown document: the lines outside any table, and those of each table with a rule.
    prose: set[int] = dataclasses.field(default_factory=set)
    tables: list[range] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        self.rows = [row for row in self.rows if any(row.cells)]

    @property
    def unit(self) -> str:
        return "row" if self.title else "line"

    def where(self, row: Row) -> str:
        return f"{self.source}, {self.unit} {row.line}"

    def span(self, rows: list[Row]) -> str:
        sheet = f"sheet {self.title!r}, " if self.title else ""
        return sheet + spanned(self.unit, rows[0].line, rows[-1].line)


def spanned(unit: str, first: int, last: int) -> str:
    return f"{unit} {first}" if first == last else f"{unit}s {first} to {last}"


def check_size(source: object, count: int, most: int, unit: str) -> None:
    if count > most:
        raise ValueError(
            f"{source} is too large: the limit is {most:,} {unit}. Keep only the table you need."
        )
