"""The numbers in a table's cells, and the statistic that each one is."""

import dataclasses
import re
from collections.abc import Iterator

from jaxswarm.tables.account import Account, quoted
from jaxswarm.tables.entry import Entry, read_entry
from jaxswarm.tables.grid import StoredNumber
from jaxswarm.tables.published.labels import OTHER
from jaxswarm.tables.published.layout import Printed
from jaxswarm.tables.typed_text import decimal_sign, number_text

_MOST_RANKED = 30  # algorithms in a paper's table


@dataclasses.dataclass(frozen=True)
class Number:
    cell: Printed
    statistic: str
    text: str  # as Python writes it, with the printed digits


class FigureReader:
    """Reads one grid. All its cells together decide the decimal sign and what brackets hold."""

    def __init__(
        self,
        cells: list[Printed],
        usual_sign: str | None,
        decimal: str | None,
        statistic: str | None,
        account: Account,
    ) -> None:
        entries = [(cell, read_entry(cell.text) or Entry()) for cell in cells]
        typed = (
            figure
            for cell, entry in entries
            for figure in entry.figures
            if not isinstance(cell.text, StoredNumber)
        )
        chosen = {"point": ".", "comma": ","}.get(decimal or "")
        self._sign = chosen or next(filter(None, map(decimal_sign, typed)), usual_sign)
        self._is_certain, self._statistic, self._account = chosen is not None, statistic, account
        blocks: dict[str, list[Entry]] = {}
        for cell, entry in entries:
            if "(" in entry.joints[:2] and not cell.label.statistics[1:]:
                blocks.setdefault(cell.block, []).append(entry)
        self._ranked = {block for block, own in blocks.items() if _look_like_ranks(own)}
        if self._sign == ",":
            account.read("Commas mark decimals.")

    def numbers(self, cell: Printed) -> Iterator[Number]:
        entry = read_entry(cell.text)
        if cell.caption.statistics == (OTHER,) and not self._statistic:
            opening = "Passed over, as the caption speaks of no errors (--statistic overrules it)"
            self._account.note(opening, cell.block)
            return
        if entry is None:
            raise ValueError(f"{cell.where}: cannot read {quoted(cell.text)}: it is not a number.")
        if not entry.figures:
            self._account.note("Cells without a number", f"({cell.place})")
            return
        if entry.marks:
            self._account.note("Marks beside figures, passed over", entry.marks)
        for figure, statistic in zip(entry.figures, self._statistics(cell, entry), strict=True):
            if statistic != OTHER:
                yield Number(cell, statistic, self._number(cell, figure, statistic))

    def _statistics(self, cell: Printed, entry: Entry) -> list[str]:
        """One for each figure."""
        said, count = list(cell.label.statistics), len(entry.figures)
        is_deviation = entry.joints[0] and said[:1] != ["sd"]
        if is_deviation and (not cell.continues or count > 1 or (said[:1] not in ([], ["mean"]))):
            raise ValueError(
                f"{cell.where}: cannot read {quoted(cell.text)}: it has no mean before or above it."
            )
        if not said:
            if len(cell.caption.statistics) > 1 and not self._statistic:
                raise ValueError(
                    f"{cell.where}: the caption speaks of means and medians, and no heading says "
                    "which this is. Pass --statistic."
                )
            said = [self._statistic or next(iter(cell.caption.statistics), "")]
            if not said[0]:
                said = ["mean"]
                self._account.note(
                    "Figures that name no statistic are taken as means; --statistic changes that."
                )
        if len(said) == 1 and (count > 1 or is_deviation):
            said.append(self._second(cell, entry.joints[not is_deviation], said[0]))
        if is_deviation:
            return said[1:2]
        if any(joint != "(" for joint in entry.joints[len(said) :]) or (
            1 < count < len(said) and OTHER not in said[count:]
        ):
            raise ValueError(f"{cell.where}: I cannot tell what each figure of {cell.text!r} is.")
        if count > len(said) or OTHER in said[1:count]:
            self._account.note("Further figures in a cell, passed over", cell.block)
        return (said + [OTHER] * count)[:count]

    def _second(self, cell: Printed, joint: str, first: str) -> str:
        """What follows the first figure, when no heading says it."""
        said = cell.caption.second
        if joint == "(" and said != "sd" and cell.block in self._ranked:
            self._account.note(
                "The brackets hold whole numbers, which I take for ranks and pass over. If they "
                'are deviations, write "mean (sd)" in a caption.'
            )
            return OTHER
        if said and not (said == OTHER and joint == "\u00b1" and cell.block in self._ranked):
            return said if first in ("mean", "median") or said != "sd" else OTHER
        if joint == "/":
            raise ValueError(
                f"{cell.where}: cannot read {cell.text!r}: no heading says what its figures are."
            )
        return "sd" if first == "mean" else OTHER

    def _number(self, cell: Printed, figure: str, statistic: str) -> str:
        if isinstance(cell.text, StoredNumber):
            text = str(cell.text)
        else:
            try:
                text = number_text(figure, self._sign, self._is_certain)
            except ValueError as error:
                raise ValueError(f"{cell.where}: cannot read {cell.text!r}: {error}.") from None
        if statistic == "sd" and (float(text) < 0 or re.fullmatch(r"\+\d+", text)):
            raise ValueError(f"{cell.where}: {figure} in {cell.text!r} is no standard deviation.")
        if re.search(r"[^\d.,] ?10 ?\d+$", figure):
            self._account.note('Exponents have lost their place, so "\u00d7 102" is read as 1e2.')
        return text


def _look_like_ranks(entries: list[Entry]) -> bool:
    """Whole numbers in every bracket, with halves for ties; small, or beside finer figures."""
    inside = [entry.figures[entry.joints.index("(")] for entry in entries]
    if not all(re.fullmatch(r"[1-9]\d?(?:[.,][05])?|0|100", one) for one in inside):
        return False
    whole = [int(one) for one in inside if one.isdecimal()]
    finer = any(not entry.figures[0].isdecimal() for entry in entries)
    return any(whole) and (finer or 0 < min(whole) <= max(whole) <= _MOST_RANKED)
