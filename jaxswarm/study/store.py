"""A study's folder. docs/formats.md describes it."""

import contextlib
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxswarm.study.lock import locked
from jaxswarm.study.manifest import Manifest
from jaxswarm.study.plan import Piece
from jaxswarm.system import files

VERSION, PIECE_VERSION = 2, 1
MANIFEST, RESULTS = "study.json", "results.nc"

Arrays = dict[str, np.ndarray]


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def manifest(self) -> Manifest | None:
        if not (self.path / MANIFEST).exists():
            return None
        found = files.read_json(self.path / MANIFEST, "study", VERSION)
        try:
            return Manifest.from_plain(found)
        except (KeyError, TypeError) as error:
            raise ValueError(f"{self.path / MANIFEST} is damaged: {error!r}") from None

    def write_manifest(self, manifest: Manifest) -> None:
        content = files.header("study", VERSION) | manifest.plain()
        files.write_text(self.path / MANIFEST, json.dumps(content, indent=1))
        (self.path / "pieces").mkdir(exist_ok=True)
        planned = {self._file(piece, ".checkpoint") for piece in manifest.pieces}
        for dropped in set(self.path.glob("pieces/*.checkpoint.npz")) - planned:
            dropped.unlink()

    def retire_results(self, stored: Manifest) -> Path | None:
        """Remove results.nc, which would be out of date once the folder holds the new study.

        If the pieces no longer hold all of it, it is kept under the name that this returns.
        """
        results = self.path / RESULTS
        if all(map(self.has, stored.needed())) or not results.exists():
            results.unlink(missing_ok=True)
            return None
        names = (self.path / f"results-earlier-{number}.nc" for number in itertools.count(1))
        return results.rename(next(name for name in names if not name.exists()))

    def check(self, specification: dict[str, Any]) -> None:
        """Refuse, without touching it, a folder that holds other files or other settings."""
        if self.path.exists() and not self.path.is_dir():
            raise NotADirectoryError(f"{self.path} is a file, not a folder for results.")
        stored = self.manifest()
        if stored is not None:
            if difference := _difference(stored.specification, specification):
                raise ValueError(
                    f"{self.path} holds a different study: {difference}. Choose another folder."
                )
        elif self.path.exists() and any(
            not one.name.startswith(".") for one in self.path.iterdir()
        ):
            raise ValueError(
                f"{self.path} holds files, and no study. Choose a new or empty folder."
            )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        with locked(self.path):
            for leftover in self.path.rglob(f".*{files.PARTIAL_SUFFIX}"):
                leftover.unlink()
            yield

    def has(self, piece: Piece) -> bool:
        return self._file(piece).exists()

    def written(self) -> float:
        """The time of the latest write. A file that is renamed into a folder touches that."""
        paths = self.path / MANIFEST, self.path / "pieces"
        return max(path.stat().st_mtime for path in paths if path.exists())

    def has_checkpoint(self, piece: Piece) -> bool:
        return self._file(piece, ".checkpoint").exists()

    def read(self, piece: Piece) -> Arrays:
        try:
            return files.read_arrays(self._file(piece), "piece", PIECE_VERSION)
        except ValueError as error:
            raise ValueError(f"{error} Delete it, and the study will compute it again.") from None

    def write(self, piece: Piece, arrays: Arrays) -> None:
        files.write_arrays(self._file(piece), "piece", PIECE_VERSION, arrays)
        self._file(piece, ".checkpoint").unlink(missing_ok=True)

    def read_checkpoint(self, piece: Piece) -> Arrays | None:
        try:
            return files.read_arrays(
                self._file(piece, ".checkpoint"), "piece checkpoint", PIECE_VERSION
            )
        except (FileNotFoundError, ValueError):  # the piece then starts over, to the same end
            return None

    def write_checkpoint(self, piece: Piece, arrays: Arrays) -> None:
        files.write_arrays(
            self._file(piece, ".checkpoint"), "piece checkpoint", PIECE_VERSION, arrays
        )

    def _file(self, piece: Piece, kind: str = "") -> Path:
        return self.path / "pieces" / f"{piece.number:06}{kind}.npz"


class InMemory:
    """Stands in for a folder when a study is not stored."""

    def __init__(self) -> None:
        self._finished: dict[int, Arrays] = {}

    def has(self, piece: Piece) -> bool:
        return piece.number in self._finished

    def read(self, piece: Piece) -> Arrays:
        return self._finished.pop(piece.number)

    def write(self, piece: Piece, arrays: Arrays) -> None:
        self._finished[piece.number] = arrays

    def read_checkpoint(self, piece: Piece) -> None:
        return None

    def write_checkpoint(self, piece: Piece, arrays: Arrays) -> None:
        return None


Store = Folder | InMemory


def _difference(stored: dict[str, Any], asked: dict[str, Any]) -> str | None:
    there, here = stored["settings"], asked["settings"]
    if ("front_size" in there) != ("front_size" in here):
        return f"it has {'several objectives' if 'front_size' in there else 'one objective'}"
    for name in ("protocol", *here):
        if there.get(name) != here.get(name):
            return f"its {name} is {there.get(name)}, not {here.get(name)}"
    return None
