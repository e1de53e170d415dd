"""Which rows or columns a name covers, when it is printed only once for several."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

T = TypeVar("T")


def spread(names: Sequence[T | None], inner: Sequence[Hashable]) -> list[T | None]:
    """The name for each place. It is None where that cannot be told.

    A name usually stands at the start of its group, but a merged cell may leave it in the middle
    or at the end. The `inner` labels (Best, Mean, Std, Best, ...) then show where groups start.
    """
    named = [place for place, name in enumerate(names) if name is not None]
    if not named:
        return list(names)
    carried: list[T | None] = []
    for name in names:
        carried.append(carried[-1] if name is None and carried else name)
    before = set(filter(None, inner[: named[0]]))
    # What comes before the first name and never again, such as a column of optima, has no name.
    starts_groups = not before or (len(named) > 1 and not before & set(inner[named[0] :]))
    keys = [(name, key) for name, key in zip(carried, inner, strict=True) if key]
    if starts_groups and len(set(keys)) == len(keys):
        return carried
    grouped: list[T | None] = []
    for group in _groups(names, inner):
        own = {names[place] for place in group} - {None}
        if len(own) != 1:
            return carried if starts_groups else [None] * len(names)
        grouped += [own.pop()] * len(group)
    return grouped


def _groups(names: Sequence[object], inner: Sequence[Hashable]) -> list[list[int]]:
    groups: list[list[int]] = [[]]
    seen: set[Hashable] = set()
    has_name = False
    for place, key in enumerate(inner):
        if key in seen or (not key and has_name and names[place] is not None):
            groups.append([])
            seen, has_name = set(), False
        groups[-1].append(place)
        seen |= {key} if key else set()
        has_name |= names[place] is not None
    return groups
