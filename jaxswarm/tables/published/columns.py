"""What each column of a block holds."""

import collections
import dataclasses
import functools
import re

from jaxswarm.tables.entry import has_figure, read_entry, whole_number
from jaxswarm.tables.grid import MOST_COLUMNS, Grid, Row, check_size
from jaxswarm.tables.names import split_tag
from jaxswarm.tables.published.blocks import Block
from jaxswarm.tables.published.captions import GROUP_OF_FUNCTIONS
from jaxswarm.tables.published.labels import OTHER, UNSAID, Label, Vocabulary, is_citation
from jaxswarm.tables.published.spans import spread
from jaxswarm.tables.typed_text import plain

NAMES = ("function", "algorithm")


@dataclasses.dataclass(eq=False)
class Column:
    """A column with a role names its rows. Any other holds figures, described by `label`."""

    place: int
    headings: list[str]  # from the top
    cells: list[str]  # those of the body that are not empty
    role: str = ""
    label: Label = dataclasses.field(default_factory=Label)
    unknown: str = ""  # a heading above the known ones that was not understood
    bare_dim: bool = False  # its dimension is a number that nothing calls a dimension
    tails: list[int] = dataclasses.field(default_factory=list)  # columns with its deviations

    def text(self, row: Row) -> str:
        return (
            " ".join(filter(None, map(row.at, [self.place, *self.tails])))
            if self.tails
            else row.at(self.place)
        )

    @property
    def title(self) -> str:
        return " ".join(" ".join(dict.fromkeys(filter(None, self.headings))).split())

    @property
    def name(self) -> str:
        return repr(self.title) if self.title else str(self.place + 1)

    @functools.cached_property
    def has_figures(self) -> bool:
        return any(map(has_figure, self.cells))


def read_panels(grid: Grid, block: Block, vocabulary: Vocabulary) -> list[list[Column]]:
    """The columns; in several lists if tables stand side by side."""
    width, rows = max(len(row.cells) for row in block.header), block.figure_rows
    for row in rows:
        if any(row.cells[width:]):
            raise ValueError(
                f"{grid.where(row)}: more cells than the header has. If commas mark decimals, "
                "separate the cells with semicolons."
            )
    columns = [
        Column(
            place,
            [_heading(row.at(place)) for row in block.header],
            [row.at(place) for row in rows if row.at(place)],
        )
        for place in range(width)
    ]
    columns = _with_tails([column for column in columns if column.cells or column.title])
    check_size(grid.source, len(columns), MOST_COLUMNS, "columns")
    _assign_roles(columns, vocabulary)
    panels = _side_by_side(columns)
    for panel in panels:
        _settle_roles(panel, grid.where(block.header[-1]), vocabulary)
        _spread_headings(panel, grid, block.header, vocabulary)
        for column in panel:
            _label(column, grid.where(block.header[-1]), vocabulary)
        _attach_statistics([column for column in panel if not column.role])
    return panels


def _heading(cell: str) -> str:
    if cell == "\u00b1":
        return "\u00b1 sd"
    return "" if is_citation(cell) or re.match(r"Unnamed: \d", cell) else cell


def _with_tails(columns: list[Column]) -> list[Column]:
    """A mean and its deviation may stand in two or three cells under one heading."""
    kept: list[Column] = []
    after_sign = False
    for column in columns:
        is_tail = after_sign or all(cell.startswith(("\u00b1", "(")) for cell in column.cells)
        is_tail &= bool(column.cells)
        if kept and kept[-1].has_figures and is_tail and column.title in ("", kept[-1].title):
            kept[-1].tails.append(column.place)
            after_sign = set(column.cells) == {"\u00b1"}
        else:
            kept.append(column)
            after_sign = False
    return kept


def _assign_roles(columns: list[Column], vocabulary: Vocabulary) -> None:
    """A column's content counts for more than its heading, which may be that of the header."""
    across = {
        kind
        for column in columns
        for label in map(vocabulary.read, column.headings)
        for kind in NAMES
        if getattr(label, kind) and not label.role and column.has_figures and column.place
    }
    after_figures = False
    for column in columns:
        headings = [vocabulary.read(heading) for heading in column.headings]
        headed = next((label.role for label in reversed(headings) if label.role), "")
        labels = [vocabulary.read(cell) for cell in dict.fromkeys(column.cells)]
        found = [
            *(kind for kind in NAMES if any(getattr(one, kind) for one in labels)),
            *["statistic"] * any(set(one.statistics) - {OTHER} for one in labels),
            *["dim"] * any(one.dim for one in labels),
        ]
        is_words = sum(map(has_figure, column.cells)) <= len(column.cells) / 2
        found = [role for role in found if role not in across and (is_words or role == headed)]
        holds = any(one.algorithm or one.function or one.statistics for one in headings)
        lowest = vocabulary.read(next(filter(None, reversed(column.headings)), ""))
        holds &= not lowest.role or bool(lowest.algorithm or lowest.function)
        if column.has_figures and holds and (column.place or not found):
            after_figures = True
        elif found and not (after_figures and holds):
            column.role = headed if headed in (*found, "table") else found[0]
        elif column.has_figures and not lowest.role and any(column.headings[-1:]):
            pass  # "GA" under "Algorithms"
        elif headed in (*across, "corner") and not after_figures:
            column.role = next((kind for kind in NAMES if kind not in across), "")
        elif headed not in across:
            column.role = headed


def _side_by_side(columns: list[Column]) -> list[list[Column]]:
    panels: list[list[Column]] = [[]]
    for column in columns:
        panel = panels[-1]
        same = [place for place, one in enumerate(panel) if one.role == column.role]
        between = panel[same[-1] :] if same and column.role in (*NAMES, "dim") else []
        if sum(not one.role and one.has_figures and bool(one.title) for one in between):
            start = max(place for place, one in enumerate(panel) if not one.role) + 1
            panels[-1:] = [panel[:start], panel[start:]]
        panels[-1].append(column)
    return panels


def _settle_roles(panel: list[Column], where: str, vocabulary: Vocabulary) -> None:
    """Decide the roles of columns whose heading is vague or missing."""
    roles = {column.role for column in panel}
    named = [one for one in panel if any(map(vocabulary.knows, one.headings)) and not one.role]
    first = min((one.place for one in named if one.has_figures), default=0)
    across = {
        kind
        for kind in NAMES
        for one in named
        if any(getattr(vocabulary.read(heading), kind) for heading in one.headings)
    }
    down = [kind for kind in NAMES if kind not in across and kind not in roles]
    after_names = False
    for column in panel:
        counts = [whole_number(cell) or 0 for cell in column.cells]
        if column.role == "n":
            column.role = "" if "dim" in roles else "dim"
        elif column.role == "number":
            column.role = "function" if "function" in down else ""
        elif column.role == "corner":
            column.role = ""
        elif column.role or column.place >= first or not column.cells:
            pass
        elif column is panel[0] and len(down) == 1 and "number" not in roles:
            column.role = down[0]
        elif after_names and not column.title and min(counts) > 1 and "dim" not in roles:
            column.role, column.bare_dim = "dim", True
        elif after_names and not column.title and all(map(_may_be_a_name, column.cells)):
            functions = [cell for one in panel if one.role == "function" for cell in one.cells]
            numbered = all(split_tag(cell)[0] is not None for cell in functions[:1])
            column.role = "function" if functions and numbered else "statistic"
        after_names |= column.role in NAMES
    counted = collections.Counter(column.role for column in panel)
    for role in ("algorithm", "dim", "table"):
        if counted[role] > 1:
            raise ValueError(f"{where}: there are two columns for the {role}.")


def _may_be_a_name(cell: str) -> bool:
    return read_entry(cell) is None and not GROUP_OF_FUNCTIONS.search(plain(cell))


def _spread_headings(
    panel: list[Column], grid: Grid, header: list[Row], vocabulary: Vocabulary
) -> None:
    columns = [column for column in panel if not column.role]
    for level in reversed(range(len(header) - 1)):
        headed = [column for column in columns if any(column.headings[level:])]
        below = [tuple(filter(None, column.headings[level + 1 :])) for column in headed]
        names = [column.headings[level] or None for column in headed]
        corner = panel[0].headings[level]
        if names and panel[0].role and vocabulary.read(corner).dim:
            names[0] = names[0] or corner
        covered = spread(names, below)
        if any(names) and not any(covered):
            raise ValueError(
                f"{grid.where(header[level])}: I cannot tell which columns "
                f"{next(filter(None, names))!r} covers. Put it above the first of them."
            )
        for column, name in zip(headed, covered, strict=True):
            column.headings[level] = name or ""


def _label(column: Column, where: str, vocabulary: Vocabulary) -> None:
    """From the bottom up. Under a name, a heading that is not understood leaves it unused."""
    for heading in reversed(list(dict.fromkeys(filter(None, column.headings)))):
        label = vocabulary.read(heading)
        if not label and not column.role and whole_number(heading) and len(column.headings) > 1:
            label, column.bare_dim = Label(dim=whole_number(heading)), True
        if label.role and (column.role or not (label.algorithm or label.function)):
            label = Label(dim=label.dim)
        elif not label and not column.role:
            if not column.label:
                return
            column.unknown = heading
        if label.statistics and column.label.statistics in ((), (UNSAID,)):
            column.label = dataclasses.replace(column.label, statistics=())
        elif OTHER in label.statistics[:1]:  # "Time" above "Mean"
            column.label = dataclasses.replace(column.label, statistics=(OTHER,))
        for kind in (*NAMES, "dim"):
            upper, lower = getattr(label, kind), getattr(column.label, kind)
            if upper and lower and upper != lower:
                raise ValueError(f"{where}: column {column.name} is headed {upper} and {lower}.")
        column.label |= dataclasses.replace(label, role="")


def _attach_statistics(columns: list[Column]) -> None:
    """In "ring, Std, clpso, Std", each Std belongs to the name on its left."""
    if not any(one.label.algorithm or one.label.function for one in columns):
        return
    owners: dict[tuple[str, ...], list[tuple[Column, Column | None]]] = {}
    names: list[Column] = []
    for column in columns:
        label = column.label
        if label.statistics and not (label.algorithm or label.function or column.unknown):
            owners.setdefault(label.statistics, []).append((column, names[-1] if names else None))
        elif column.title:
            names.append(column)
    for pairs in owners.values():
        # One "Best" after several names is the best of them all.
        if all(owner for _, owner in pairs) and (len(pairs) > 1 or len(names) == 1):
            for column, owner in pairs:
                assert owner is not None
                column.label |= owner.label
                column.headings.insert(0, owner.title)
