"""A TOML file as people save it, and errors that name the key at fault."""

import contextlib
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jaxswarm.engine.checks import unknown_name
from jaxswarm.system.text import DASHES, read_text

# What word processors and pasting from a PDF put in.
_TYPOGRAPHY = DASHES | str.maketrans(
    "\u201c\u201d\u201e\u2018\u2019\u00a0\u202f\u3000", '"""\'\'   '
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        try:
            content = tomllib.loads(text.translate(_TYPOGRAPHY))
        except tomllib.TOMLDecodeError as error:
            raise ValueError(
                f"{path} is not valid TOML: {error}{_hint(text, str(error))}"
            ) from None
    if "\ufffd" in repr(content):
        raise ValueError(
            f"{path} has a name that is not in UTF-8 or UTF-16. Save the file as UTF-8."
        )
    return content


def with_known_keys(table: Any, known: Iterable[str]) -> dict[str, Any]:
    """The table with its keys in their usual spelling. Any other key is an error."""
    known, fixed = list(known), folded(table)
    for key in fixed:
        if key not in known:
            raise ValueError(unknown_name("key", key, known))
    return fixed


def folded(table: Any) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"Expected a table of keys and values, not {table!r}.")
    fixed = {spelled(key): value for key, value in table.items()}
    if len(fixed) < len(table):
        raise ValueError(f"Two of the keys {', '.join(table)} are the same but for their spelling.")
    return fixed


def spelled(name: Any) -> Any:
    """A built-in name in lower case with underscores. Other values pass."""
    return re.sub(r"[-\s]+", "_", name.strip().lower()) if isinstance(name, str) else name


@contextlib.contextmanager
def at(place: object) -> Iterator[None]:
    """Begin any error in the block with this file or key."""
    try:
        yield
    except (ValueError, TypeError, ImportError) as error:
        raise ValueError(f"{place}: {error}") from error


def _hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    if found is None:
        return "."
    line = text.split("\n")[int(found[1]) - 1].strip()
    if re.search(r"= *-?\d+[, ]\d", line):
        return (
            f". In `{line}`, write a decimal point and no thousands separator, as in 0.7 or 20000."
        )
    if re.search(r"= *\[? *[A-Za-z]", line):
        return f". In `{line}`, names need quotes, and true and false are in lower case."
    return f". The line is `{line}`; a comment starts with #."
