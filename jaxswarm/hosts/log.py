"""The log of a search's calls: a line of JSON for its space, then one for each call."""

import json
import math
import os
import threading
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxswarm.system.files import check_header, header, lock, sync_folder

if TYPE_CHECKING:
    import pandas as pd

KIND, VERSION = "call log", 1
_OPENING = json.dumps(header(KIND, VERSION)).encode().partition(b",")[0]
_BOM = b"\xef\xbb\xbf"
_OPEN: "weakref.WeakSet[Log]" = weakref.WeakSet()


class Entry(NamedTuple):
    """A line of the log. If a call was made again, the later line of that number holds."""

    call: int
    x: list[float]  # flat, and with the place of each choice that is no number
    values: list[float] | None  # as the function returned them
    outcome: str  # "ok", or the kind of its `Failure`
    started: float
    seconds: float
    error: str | None = None
    info: dict[str, Any] | None = None


class Log:
    """Open for appending, and locked against other writers until it is closed."""

    def __init__(self, path: Path, search: dict[str, Any], count: int | None = None) -> None:
        """A file with another `search` in its header, or another `count` of values, is refused."""
        if not path.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {path.parent} for the log {path.name}.")
        self.path, self._turn = path, threading.Lock()
        self._file = path.open("a+b", buffering=0)
        try:
            lock(self._file.fileno(), path)
            self._file.seek(0)
            content = self._file.read()
            found, self.entries, self._size = _parsed(content, path)
            if found is not None:
                _check_same(found, search, path)
            for values in (one.values for one in self.entries if one.values is not None):
                if not fits(np.array(values), count):
                    raise ValueError(
                        f"{path} holds {len(values)} values for a call, and this search has "
                        f"{count}. Give it a log of its own."
                    )
            if self._size < len(content):
                self._file.truncate(self._size)
            if found is None:
                self._write(json.dumps(header(KIND, VERSION) | search) + "\n")
                sync_folder(path.parent)
            elif not content[: self._size].endswith(b"\n"):
                self._write("\n")
        except BaseException:
            self._file.close()
            raise
        _OPEN.add(self)

    def append(self, entry: Entry) -> None:
        """It is on the disk when this returns. Any thread may call it."""
        fields = {name: item for name, item in entry._asdict().items() if item is not None}
        with self._turn:
            if not self._file.closed:  # a call may outlast Ctrl-C
                self._write(json.dumps(fields) + "\n")

    def close(self) -> None:
        with self._turn:
            self._file.close()

    def _write(self, text: str) -> None:
        # This also stops a second writer on a file system that has no locks.
        own = os.fstat(self._file.fileno())
        is_there = self.path.exists() and os.path.samestat(own, self.path.stat())
        if not is_there or own.st_size != self._size:
            raise OSError(f"Another program has changed, moved or deleted the log {self.path}.")
        data = text.encode()
        try:
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except OSError as error:  # a full disk must leave no half line for the next to follow
            self._file.truncate(self._size)
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self._size += len(text)


def fits(values: np.ndarray, count: int | None) -> bool:
    """One NaN stands for any number of values."""
    return count in (None, values.size) or (values.size == 1 and bool(np.isnan(values).all()))


def _let_go() -> None:
    """A forked worker shares its parent's lock, and would keep it after the parent's death."""
    for log in _OPEN:
        log._file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)


def load_calls(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """The calls in the log of a `js.host` function. The search may still be running.

    Args:
        path: what `js.host` got as `log`.

    Returns:
        A row for each call, in the order in which they ended. The columns are the variables;
        `value`, or `value[0]`, `value[1]`, ...; `outcome`, which is "ok", "error", "timeout" or
        "died"; `started` and `ended`, in UTC; `seconds`; `error`, the traceback; and the keys of
        any dict that the function returned. A variable whose name is taken gets the prefix "x.",
        and such a key "info.".

    Example:
        >>> square = js.host(lambda x: (x[0] ** 2, {"sign": x[0] > 0}), log="run.log")
        >>> result = js.minimize(square, [(-1, 1)], "inertia", max_evals=200)
        >>> calls = js.load_calls("run.log")
        >>> len(calls), list(calls)
        (200, ['x[0]', 'value', 'outcome', 'started', 'ended', 'seconds', 'error', 'sign'])
    """
    import pandas as pd

    found, entries, _ = _parsed(Path(path).expanduser().read_bytes(), Path(path))
    variables = [] if found is None else found["variables"]
    width = max((len(one.values or ()) for one in entries), default=1) or 1
    names = ["value"] if width == 1 else [f"value[{place}]" for place in range(width)]
    values = np.full((len(entries), width), np.nan)
    for row, one in zip(values, entries, strict=True):
        row[: len(one.values or ())] = one.values or ()
    started, seconds = np.array([(one.started, one.seconds) for one in entries]).reshape(-1, 2).T
    rest = dict(zip(names, values.T, strict=True)) | {
        "outcome": [one.outcome for one in entries],
        "started": pd.to_datetime(started, unit="s", utc=True),
        "ended": pd.to_datetime(started + seconds, unit="s", utc=True),
        "seconds": seconds,
        "error": [one.error for one in entries],
    }
    points = np.array([one.x for one in entries], float).reshape(len(entries), len(variables))
    columns, kinds = {}, {}
    for variable, column in zip(variables, points.T, strict=True):
        name = "x." * (variable["name"] in rest) + variable["name"]
        kinds[name] = variable["kind"]
        if variable["kind"] == "object":
            columns[name] = pd.Series([variable["values"][int(at)] for at in column], dtype=object)
        else:
            is_whole = all(isinstance(one, int) for one in variable["values"])
            columns[name] = column.astype(np.int64) if is_whole else column
    columns |= rest
    for key in dict.fromkeys(key for one in entries for key in one.info or ()):
        columns["info." * (key in columns) + key] = [(one.info or {}).get(key) for one in entries]
    calls = pd.DataFrame(columns)
    calls.attrs = {"variables": kinds, "values": names}
    return calls


def _parsed(content: bytes, path: Path) -> tuple[dict[str, Any] | None, list[Entry], int]:
    """The header, the entries, and how many bytes are whole. A crash tears only the last line."""
    found, entries, size = None, [], 0
    for number, line in enumerate(content.splitlines(keepends=True), 1):
        text = line.removeprefix(_BOM).strip()
        try:
            fields = json.loads(text.decode()) if text else None
            if text and found is not None:
                entries.append(_entry(fields, len(found["variables"])))
        except (ValueError, TypeError, AttributeError):
            is_ours = found is not None or _OPENING.startswith(text.rstrip(b"\0")[: len(_OPENING)])
            if is_ours and not line.endswith((b"\n", b"\r")):
                break
            if found is None:
                raise ValueError(f"{path} is not a jaxswarm {KIND} in UTF-8.") from None
            raise ValueError(
                f"Line {number} of {path} is damaged. Delete that line, and only its call is lost."
            ) from None
        if text and found is None:
            check_header(fields, KIND, VERSION, path)
            variables = (found := fields or {}).get("variables")
            if not isinstance(variables, list) or not all(map(_is_variable, variables)):
                raise ValueError(f"The list of variables in the first line of {path} is damaged.")
        size += len(line)
    return found, entries, size


def _is_variable(fields: Any) -> bool:
    kinds = {"name": str, "kind": str, "values": list}
    return isinstance(fields, dict) and {key: type(one) for key, one in fields.items()} == kinds


def _entry(fields: Any, dim: int) -> Entry:
    entry = Entry(values=fields.pop("values", None), **fields)
    are_finite = all(map(math.isfinite, [entry.started, entry.seconds, *entry.x]))
    are_numbers = all(isinstance(one, int | float) for one in entry.values or ())
    is_whole = isinstance(entry.call, int) and (entry.outcome == "ok") == (entry.values is not None)
    if not is_whole or len(entry.x) != dim or not (are_finite and are_numbers):
        raise ValueError
    return entry


def _check_same(found: dict[str, Any], search: dict[str, Any], path: Path) -> None:
    def shown(variable: dict[str, Any]) -> str:
        return f"{variable['name']} ({variable['kind']}: {variable['values']})"

    there, here = found["variables"], search["variables"]
    version, advice = search["function_version"], "Give this search a log of its own."
    if len(there) != len(here):
        cause = f"another space: it has {len(there)} variables, and this search {len(here)}"
    elif there != here:
        old, new = next(pair for pair in zip(there, here, strict=True) if pair[0] != pair[1])
        cause = f"another space: it has {shown(old)}, and this search {shown(new)}"
    elif found.get("function_version") != version:
        cause = f"version {found.get('function_version')!r} of the function, not {version!r}"
    elif version is None and found.get("args") != search["args"]:
        cause = "the function with other args"
        advice += " A log that is begun with js.host(..., version=) does not compare them."
    else:
        return
    raise ValueError(f"{path} is the log of {cause}. {advice}")
