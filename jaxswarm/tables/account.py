"""What the user is told: how the table was read, and what was passed over."""

from collections.abc import Iterable

_MOST_LISTED = 40  # items in one note


class Account:
    """Notes for the user, each kept once: `read` says how, and `note` what was passed over."""

    def __init__(self) -> None:
        self._read: dict[str, None] = {}
        self._passed: dict[str, dict[str, None]] = {}

    def read(self, sentence: str) -> None:
        self._read[sentence] = None

    def note(self, opening: str, item: str = "") -> None:
        """Items with the same opening are listed together. Without one, it is a whole sentence."""
        self._passed.setdefault(opening, {})[" ".join(item.split())] = None

    @property
    def remarks(self) -> list[str]:
        return [
            f"{opening}: {listed(items)}." if any(items) else opening
            for opening, items in self._passed.items()
        ]

    @property
    def notes(self) -> list[str]:
        return [*self._read, *self.remarks]


def listed(items: Iterable[object]) -> str:
    unique = list(dict.fromkeys(map(str, items)))
    more = len(unique) - _MOST_LISTED
    return ", ".join(unique[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return repr(text if len(text) <= 90 else f"{text[:87]}...")
