"""A report as a list of blocks, shown as one self-contained HTML file or as text."""

import base64
import dataclasses
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from jaxswarm._version import __version__
from jaxswarm.report.drawing import as_png, fix_layout, save_for_print
from jaxswarm.system.files import write_text

_WIDE = 9  # inches; a narrower picture fits beside the finding


class Entry(NamedTuple):
    """A cell of a table, with a CSS class, a link or a second line."""

    text: str
    style: str = ""
    link: str = ""
    detail: str = ""


@dataclasses.dataclass
class Heading:
    text: str

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.text.lower())


@dataclasses.dataclass
class Contents:
    """Links to every heading. The blocks before it are the page's lead, its first screen."""


@dataclasses.dataclass
class Text:
    text: str
    style: str = ""  # "finding", "caution" or "note"


@dataclasses.dataclass
class Bullets:
    items: list[str]
    style: str = ""


@dataclasses.dataclass
class Definitions:
    meanings: dict[str, str]


@dataclasses.dataclass
class Files:
    """Links, by what the files hold. Paths are relative to the page."""

    paths: dict[str, list[str]]


@dataclasses.dataclass
class Table:
    caption: str
    header: list[str]
    rows: list[list[Any]]
    note: str = ""
    files: list[str] = dataclasses.field(default_factory=list)

    @property
    def entries(self) -> list[list[Entry]]:
        return [
            [one if isinstance(one, Entry) else Entry(str(one)) for one in row] for row in self.rows
        ]


@dataclasses.dataclass
class Picture:
    caption: str
    figure: Figure
    name: str  # of its files
    note: str = ""
    png: str = dataclasses.field(default="", init=False)  # in base 64, once it is drawn

    @property
    def files(self) -> list[str]:
        return [f"figures/{self.name}.{ending}" for ending in ("pdf", "svg")]


Block = Heading | Contents | Text | Bullets | Definitions | Files | Table | Picture


def draw_pictures(folder: Path, blocks: list[Block]) -> None:
    """Those that are not drawn yet, for a page in this folder."""
    for picture in (block for block in blocks if isinstance(block, Picture) and not block.png):
        (folder / "figures").mkdir(exist_ok=True)
        fix_layout(picture.figure)
        for file in picture.files:
            save_for_print(picture.figure, folder / file)
        picture.png = base64.b64encode(as_png(picture.figure)).decode()


def write_html(path: Path, title: str, blocks: list[Block]) -> None:
    """Write the page, and each of its pictures to figures/ beside it."""
    draw_pictures(path.parent, blocks)
    kinds = [(type(block).__name__, block) for block in blocks]
    lead = next((at for at, block in enumerate(blocks, 1) if isinstance(block, Contents)), 0)
    page = _template("page.html").render(
        title=title,
        lead=kinds[:lead],
        is_beside=all(
            one.figure.get_figwidth() < _WIDE for one in blocks[:lead] if isinstance(one, Picture)
        ),
        blocks=kinds[lead:],
        headings=[block for block in blocks if isinstance(block, Heading)],
        version=__version__,
    )
    before = path.read_text("utf-8", "replace") if path.exists() else ""
    write_text(path, page)
    # What only the earlier page linked to would pass for a part of this one.
    for stale in _own_files(before) - _own_files(page):
        (path.parent / stale).unlink(missing_ok=True)


def picture_files(blocks: list[Block]) -> list[str]:
    return [file for block in blocks if isinstance(block, Picture) for file in block.files]


def html_table(table: Table) -> str:
    return str(_template("table.html").render(block=table))


def as_text(blocks: list[Block]) -> str:
    """For a terminal: everything but headings, links and pictures."""
    parts = []
    for block in blocks:
        if isinstance(block, Text):
            parts.append(_filled(block.text))
        elif isinstance(block, Bullets):
            parts.append("\n".join(_filled(f"- {one}", "  ") for one in block.items))
        elif isinstance(block, Definitions):
            lines = (f"{name}: {meaning}" for name, meaning in block.meanings.items())
            parts.append("\n".join(_filled(line, "  ") for line in lines))
        elif isinstance(block, Table):
            parts.append(_table_as_text(block))
    return "\n\n".join(filter(None, parts))


def listed(names: Iterable[Any], most: int = 6) -> str:
    """As in a sentence: "a, b and c"."""
    words = list(map(str, names))
    *first, last = (
        words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1} more"]
    )
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float) -> str:
    """Three or four digits, in the form that is easiest to read at that size."""
    return f"{value:.4g}" if value == 0 or 0.01 <= abs(value) < 1e4 else f"{value:.2e}"


def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("jaxswarm.report")
    return jinja2.Environment(loader=loader, autoescape=True).get_template(name)


def _own_files(page: str) -> set[str]:
    return set(re.findall(r'<a class="file" href="((?:figures|tables)/\w+\.\w+)"', page))


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 100, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _table_as_text(table: Table) -> str:
    rows = [table.header]
    for row in table.entries:
        rows.append([f"**{one.text}**" if one.style == "best" else one.text for one in row])
        if any(one.detail for one in row):
            rows.append([one.detail and f"  {one.detail}" for one in row])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(filter(None, [_filled(table.caption), *lines, _filled(table.note)]))
