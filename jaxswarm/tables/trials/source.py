"""One input of `join`, with the notes and cautions that the user gets about it."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

from jaxswarm.tables.account import Account


@dataclasses.dataclass
class Source:
    name: str  # as the user gave it
    tag: str  # short, to tell its algorithms from others of the same label
    notes: Account = dataclasses.field(default_factory=Account)  # how it was read
    cautions: Account = dataclasses.field(default_factory=Account)  # what may mislead
    is_optional: bool = False  # one of several folders within the one that was given

    @staticmethod
    def at(path: Path) -> "Source":
        whole = path.resolve()
        if whole.name == "results.nc":
            return Source(str(path), whole.parent.name)
        if whole.parts[-2:] == ("tables", "trials.csv"):
            return Source(str(path), whole.parents[1].name)
        return Source(str(path), whole.name if whole.is_dir() else whole.stem)

    def note_lost(self, before: Iterable[str], after: Iterable[str]) -> None:
        """Name the algorithms that had rows, and have none left."""
        for label in sorted(set(before) - set(after)):
            self.cautions.note("Left out, with no trial on a problem of the study", label)

    def nothing_shared(self) -> ValueError:
        why = " ".join([*self.cautions.notes, *self.notes.remarks])
        return ValueError(f"{self.name} has no problem in common with the study. {why}".strip())
