"""What the columns of names say about each row of a block."""

import collections
import dataclasses
import itertools
import re

from jaxswarm.tables.entry import has_figure, read_entry, whole_number
from jaxswarm.tables.grid import Grid, Row
from jaxswarm.tables.names import split_tag
from jaxswarm.tables.published.blocks import Block, is_prose
from jaxswarm.tables.published.captions import GROUP_OF_FUNCTIONS, read_caption
from jaxswarm.tables.published.columns import NAMES, Column
from jaxswarm.tables.published.labels import OTHER, UNSAID, Label, Vocabulary
from jaxswarm.tables.published.spans import spread
from jaxswarm.tables.typed_text import plain


@dataclasses.dataclass
class NamedRow:
    row: Row
    own: dict[str, Label]  # by role, what the row itself says
    is_title: bool = False  # of a section
    is_summary: bool = False  # of the rows above: a tally, or a mean rank
    table: str = ""
    label: Label = dataclasses.field(default_factory=Label)  # with the names that cover the row


def name_rows(
    grid: Grid, block: Block, panel: list[Column], vocabulary: Vocabulary
) -> list[NamedRow]:
    stubs = [column for column in panel if column.role]
    roles = {column.role for column in stubs}
    unnamed = [
        kind
        for kind in NAMES
        if kind not in roles and not any(getattr(one.label, kind) for one in panel if not one.role)
    ]
    rows, table = [], ""
    for place, row in enumerate(block.body):
        if place in block.sections:
            rows.append(NamedRow(row, _title(row, stubs, unnamed, vocabulary), is_title=True))
        elif any(row.at(column.place) for column in panel):
            table = next((row.at(one.place) for one in stubs if one.role == "table"), "") or table
            rows.append(NamedRow(row, _own(grid, row, stubs, vocabulary), table=table))
    _find_summaries(rows)
    _cover([one for one in rows if not one.is_summary and (one.own or not one.is_title)], grid)
    return rows


def _title(
    row: Row, stubs: list[Column], unnamed: list[str], vocabulary: Vocabulary
) -> dict[str, Label]:
    """A name on a line of its own. One that the study lacks also ends the name before it."""
    text = " ".join(row.texts)
    label = vocabulary.read(text)
    for kind in NAMES:
        if getattr(label, kind) and (kind in unnamed or any(one.role == kind for one in stubs)):
            return {kind: label}
    caption = read_caption(text, vocabulary)
    if unnamed and not label:
        return {unnamed[0]: _name(unnamed[0], getattr(caption, unnamed[0]) or text, vocabulary)}
    if (
        label
        or caption.dims
        or is_prose(text, vocabulary)
        or GROUP_OF_FUNCTIONS.search(plain(text))
    ):
        return {}
    kinds = [one.role for one in stubs if one.role in NAMES and row.at(one.place)]
    return {kind: _name(kind, text, vocabulary) for kind in kinds[:1]}


def _own(grid: Grid, row: Row, stubs: list[Column], vocabulary: Vocabulary) -> dict[str, Label]:
    own: dict[str, Label] = {}
    for kind in NAMES:
        texts = dict.fromkeys(row.at(one.place) for one in stubs if one.role == kind)
        # "F1" goes before "Sphere", but after "CEC2017".
        text = " ".join(sorted(filter(None, texts), key=lambda one: not _leads(one)))
        if text and text not in ('"', "\u3003"):  # ditto
            own[kind] = _name(kind, text, vocabulary)
    names = {row.at(one.place) for one in stubs if one.role in NAMES}
    for column in stubs:
        cell = row.at(column.place)
        label = vocabulary.read(cell)
        where = f"{grid.where(row)}, column {column.name}"
        if not cell or (cell in names and not has_figure(cell)):  # merged with the name
            continue
        if column.role == "dim":
            dim = label.dim or whole_number(cell)
            if OTHER in label.statistics and read_entry(cell) is None:
                own["summary"] = label
            elif not dim and (has_figure(cell) or read_entry(cell) is None):
                raise ValueError(f"{where}: the dimension {cell!r} is not a whole number.")
            else:
                own["dim"] = Label(dim=dim)
        elif column.role == "statistic":
            if has_figure(cell):
                raise ValueError(f"{where}: {cell!r} names no statistic. Is a cell missing?")
            said = own.get("statistic", Label()).statistics
            if said in ((), (UNSAID,)) or not set(label.statistics) - {OTHER}:
                own["statistic"] = label if label.statistics else Label(statistics=(OTHER,))
    return own


def _leads(text: str) -> bool:
    return not split_tag(text)[1] or plain(text).startswith("cec")


def _name(kind: str, text: str, vocabulary: Vocabulary) -> Label:
    label = vocabulary.read(text)
    if getattr(label, kind) or label.statistics or (label.dim and not label.role):
        return dataclasses.replace(label, role="")
    # The dimension in "F5 Hybrid (30D)", whose name is not known.
    tail = re.fullmatch(r"(.+?)[ ,]*\(([^()]*)\)", text[:200])
    dim = vocabulary.read(tail[2]).dim if tail else None
    name = tail[1] if tail and dim else text
    return Label(function=name, dim=dim) if kind == "function" else Label(algorithm=name, dim=dim)


def _find_summaries(rows: list[NamedRow]) -> None:
    """A row "Std" after each name continues it; "Average" or "Best" after them all does not."""
    for one in rows:
        one.is_summary = one.own.pop("summary", None) is not None
    has_statistics = any("statistic" in one.own for one in rows)
    for one in rows:
        for kind, label in list(one.own.items()):
            if kind in NAMES and not getattr(label, kind):  # no name, though in their column
                del one.own[kind]
                if not label.statistics:
                    one.own["dim"] = label
                elif has_statistics:
                    one.is_summary = True
                else:
                    one.own["statistic"] = label
    # The rows below "Overall", which have no name of their own, are its rows.
    for above, one in itertools.pairwise(rows):
        if above.is_summary and "statistic" in above.own and set(one.own) <= {"statistic"}:
            one.is_summary = not one.is_title
    named = [one for one in rows if set(one.own) & set(NAMES)]
    is_unsaid = not any("statistic" in one.own or one.is_title for one in named)
    counts = collections.Counter(one.own.get("statistic") for one in rows)
    if is_unsaid and named:
        for one in rows:
            if "statistic" in one.own:
                label = one.own["statistic"]
                least = len(named) if label.statistics == ("sd",) else max(len(named), 2)
                one.is_summary |= counts[label] < least
        if any("statistic" in one.own and not one.is_summary for one in rows):
            for one in named:
                one.own["statistic"] = Label()
    elif len(named) > 1:
        for one in itertools.takewhile(lambda one: set(one.own) == {"statistic"}, rows[::-1]):
            label = one.own["statistic"]
            one.is_summary |= counts[label] == 1 and label.statistics != ("sd",)


def _cover(rows: list[NamedRow], grid: Grid) -> None:
    """Spread each role's names over their rows, from the role that has the most."""
    counts = collections.Counter(role for one in rows for role in one.own)
    covered: dict[str, list[Label | None]] = {}
    for role, count in counts.most_common():
        inner = [other for other in covered if counts[other] > count or other == "statistic"]
        keys = [
            () if one.is_title else tuple(covered[other][place] for other in inner)
            for place, one in enumerate(rows)
        ]
        names = [one.own.get(role) for one in rows]
        covered[role] = spread(names, keys)
        for one, label in zip(rows, covered[role], strict=True):
            # Without inner labels, a caption may yet give the name of the first rows.
            if label is None and any(keys) and any(map(has_figure, one.row.cells)):
                raise ValueError(
                    f"{grid.where(one.row)}: I cannot tell this row's "
                    f"{'dimension' if role == 'dim' else role}. Put it in the first of its rows."
                )
            one.label = one.label | label if label else one.label
    _check_statistics(rows, grid)


def _check_statistics(rows: list[NamedRow], grid: Grid) -> None:
    """After Sphere's Mean and Std, a row "Ackley" without a statistic does not continue Std."""
    is_inner = False  # the last statistic stood in a row without a name
    for one in rows:
        if "statistic" in one.own:
            is_inner = len(one.own) == 1
        elif is_inner and set(one.own) & set(NAMES) and any(map(has_figure, one.row.cells)):
            raise ValueError(f"{grid.where(one.row)}: this row names no statistic.")
