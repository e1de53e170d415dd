"""What study.json holds: the study that was last asked for, and all that the folder has held.

An *edition* is one definition of an algorithm's label, or of a problem's key. They count from 1,
and each piece names those that it computes, so an edit overwrites nothing.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

from jaxswarm.study.plan import Piece

KINDS = ("algorithms", "problems")
_UNUSED = "library"  # a field of each piece in the format; earlier releases chose kernels by it

# `entry` is as in a specification. `behaviour` is from study.identity, and is absent until a
# study of version 1 is run again; `version1` then keeps the description that it had.
Edition = dict[str, Any]


@dataclasses.dataclass
class Manifest:
    specification: dict[str, Any]
    environments: list[dict[str, Any]]
    pieces: list[Piece]
    editions: dict[str, dict[str, list[Edition]]]  # by kind and name
    current: dict[str, dict[str, int]]  # the editions that the specification means
    next_piece: int  # a number is never used twice, or an old checkpoint might pass for a new one

    @staticmethod
    def first(specification: dict[str, Any]) -> "Manifest":
        """With one edition of everything, and no plan yet."""
        editions = {
            kind: {name: [{"entry": entry}] for name, entry in specification[kind].items()}
            for kind in KINDS
        }
        current = {kind: dict.fromkeys(specification[kind], 1) for kind in KINDS}
        return Manifest(specification, [], [], editions, current, 0)

    @staticmethod
    def from_plain(found: dict[str, Any]) -> "Manifest":
        pieces = [
            Piece(**{k: v for k, v in one.items() if k != _UNUSED}) for one in found["pieces"]
        ]
        manifest = Manifest.first(found["specification"])
        manifest.environments, manifest.pieces = found["environments"], pieces
        manifest.next_piece = max((piece.number for piece in pieces), default=-1) + 1
        later = ("editions", "current", "next_piece") if found["version"] > 1 else ()
        return dataclasses.replace(manifest, **{name: found[name] for name in later})

    def plain(self) -> dict[str, Any]:
        content = dataclasses.asdict(self)
        for piece in content["pieces"]:
            piece[_UNUSED] = False
        return content

    def asks_the_same(self, other: "Manifest") -> bool:
        """Whether both have the same results, in the same order."""
        ours, theirs = (
            [one.specification["trials"], *(list(one.current[kind].items()) for kind in KINDS)]
            for one in (self, other)
        )
        return ours == theirs

    def noisy_problems(self) -> set[str]:
        """The keys of those whose function or constraints were seen to change by themselves."""

        def is_noisy(key: str, number: int) -> bool:
            found = self.editions["problems"][key][number - 1].get("behaviour", {})
            return any(one.get("noisy") for one in (found, *found.get("constraints", ())))

        return {key for key, number in self.current["problems"].items() if is_noisy(key, number)}

    def is_current(self, piece: Piece, kind: str, name: str) -> bool:
        return self.current[kind].get(name) == piece.edition(kind, name)

    def earlier(self, kind: str, pieces: list[Piece]) -> set[tuple[str, int]]:
        """The names and editions in these pieces that the present study does not ask for."""
        return {
            (name, piece.edition(kind, name))
            for piece in pieces
            for its_kind, name in piece.names()
            if its_kind == kind and not self.is_current(piece, kind, name)
        }

    def cells(self, piece: Piece) -> Iterator[tuple[str, str, int, int]]:
        """The piece's share of the present study: a problem, an algorithm and a range of trials."""
        trials = self.specification["trials"]
        for key in piece.problems:
            for label, first, end in piece.spans if self.is_current(piece, "problems", key) else ():
                if first < trials and self.is_current(piece, "algorithms", label):
                    yield key, label, first, min(end, trials)

    def needs(self, piece: Piece) -> bool:
        return any(self.cells(piece))

    def needed(self) -> list[Piece]:
        return list(filter(self.needs, self.pieces))

    def can_run(self, piece: Piece) -> bool:
        """Whether the present study has the code for all of it."""
        return all(self.is_current(piece, *one) for one in piece.names())

    def label(self, kind: str, name: str, edition: int) -> str:
        """Among the results of all editions: the present one or the only one has no number."""
        is_plain = self.current[kind].get(name) == edition or len(self.editions[kind][name]) == 1
        if kind == "problems":
            function = name.rpartition(":")[0]
            if sum(key.rpartition(":")[0] == function for key in self.editions[kind]) > 1:
                function += f"_{name.rpartition(':')[2]}d"
            name = function
        return name if is_plain else f"{name}@{edition}"
