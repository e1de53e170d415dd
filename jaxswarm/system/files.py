"""Writing files so that a crash or a full disk leaves the old one whole."""

import contextlib
import errno
import io
import json
import os
import sys
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxswarm._version import __version__

PARTIAL_SUFFIX = ".partial"
_HEADER = "__header__"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` if the block succeeds."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to save {path.name} into.")
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def lock(descriptor: int, path: Path) -> None:
    """Keep other writers out until it is closed or we die, if the file system has locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # a locked byte cannot even be read
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError(f"Another search is writing to {path}.") from None


def sync_folder(folder: Path) -> None:
    """Make a new file's name survive a power cut, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def header(kind: str, version: int) -> dict[str, Any]:
    """What every stored format starts with."""
    return {"format": f"jaxswarm {kind}", "version": version, "written_by": __version__}


def check_header(found: Any, kind: str, version: int, path: Path) -> None:
    if not isinstance(found, dict) or found.get("format") != f"jaxswarm {kind}":
        raise ValueError(f"{path} is not a jaxswarm {kind}.")
    if found.get("version") not in range(1, version + 1):
        raise ValueError(
            f"{path} has format version {found.get('version')}, and jaxswarm {__version__} reads "
            f"versions up to {version}. Upgrade jaxswarm."
        )


def read_json(path: Path, kind: str, version: int) -> dict[str, Any]:
    try:
        found = json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise ValueError(f"{path} is damaged, or is not a jaxswarm {kind}: {error}") from None
    check_header(found, kind, version, path)
    return found


def write_arrays(path: Path, kind: str, version: int, arrays: Mapping[str, Any]) -> None:
    """An .npz file with a header."""
    named = {_HEADER: np.array(json.dumps(header(kind, version))), **arrays}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **named)


def read_arrays(path: Path, kind: str, version: int) -> dict[str, np.ndarray]:
    content = io.BytesIO(path.read_bytes())
    try:
        with np.lib.npyio.NpzFile(content, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        found = json.loads(str(arrays.pop(_HEADER, "null")))
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, NotImplementedError):
        raise ValueError(f"{path} is truncated or damaged, or is not a jaxswarm {kind}.") from None
    check_header(found, kind, version, path)
    return arrays
