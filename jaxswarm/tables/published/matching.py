"""Which algorithm and problem of a study a table's cell belongs to."""

from collections.abc import Sequence

import xarray as xr

from jaxswarm.tables.account import Account, listed
from jaxswarm.tables.names import Names, apply_map, split_tag
from jaxswarm.tables.numbering import Numbering
from jaxswarm.tables.published.labels import Vocabulary
from jaxswarm.tables.published.layout import Printed


def study_vocabulary(data: xr.Dataset, pairs: Sequence[str]) -> Vocabulary:
    algorithms = Names("algorithm", data.algorithm.values.tolist())
    functions = Names("function", [*data.problem.values.tolist(), *data.function.values.tolist()])
    apply_map(pairs, functions, algorithms)
    return Vocabulary(algorithms, functions)


class Matcher:
    def __init__(
        self, data: xr.Dataset, vocabulary: Vocabulary, numbering: Numbering, account: Account
    ) -> None:
        self._vocabulary, self._numbering, self._account = vocabulary, numbering, account
        columns = (data[name].values.tolist() for name in ("problem", "function", "dim"))
        self._problems = list(zip(*columns, strict=True))
        self._found: dict[object, tuple[str, str] | None] = {}

    def match(self, cell: Printed) -> tuple[str, str] | None:
        """The labels of the algorithm and the problem; None, with a note, if one is missing."""
        key = cell.label, cell.caption
        if key not in self._found:
            algorithm, problem = self._algorithm(cell), self._problem(cell)
            self._found[key] = (algorithm, problem) if algorithm and problem else None
        return self._found[key]

    def _algorithm(self, cell: Printed) -> str | None:
        printed = cell.label.algorithm
        matches = self._named(self._vocabulary.algorithms, printed)
        if len(matches) > 1:
            raise ValueError(f"{cell.where}: {printed!r} could be {' or '.join(matches)}.")
        if not matches:
            self._account.note(self._vocabulary.algorithms.absent(printed))
        return next(iter(matches), None)

    def _problem(self, cell: Printed) -> str | None:
        printed = cell.label.function
        names = self._named(self._vocabulary.functions, printed) or self._numbered(cell)
        own = [one for one in self._problems if set(one[:2]) & set(names)]
        if not own:
            return None
        dims = (cell.label.dim,) if cell.label.dim else cell.caption.dims
        if len(dims) > 1:
            raise ValueError(
                f"{cell.where}: the caption names the dimensions {listed(dims)}, and nothing says "
                "which this is. Add a column dim."
            )
        matches = [(label, dim) for label, _, dim in own if dim in dims or not dims]
        if len(matches) > 1:
            raise ValueError(
                f"{cell.where}: {printed!r} could be {' or '.join(one for one, _ in matches)}. "
                "Add a column dim."
            )
        if not matches:
            self._account.note(f"The study has no {printed} in {dims[0]} dimensions.")
            return None
        if not dims:
            self._account.note(
                "Where the table names no dimension, the study's is assumed", str(matches[0][1])
            )
        return matches[0][0]

    def _named(self, names: Names, printed: str) -> list[str]:
        matches = names.matches(printed)
        if len(matches) == 1 and matches != names.exact(printed):
            self._account.note("Names matched", f"{printed!r} is {matches[0]}")
        return matches

    def _numbered(self, cell: Printed) -> list[str]:
        printed, functions = cell.label.function, self._vocabulary.functions
        found = self._numbering.match(printed, cell.caption.suite, cell.where)
        number, name, _ = split_tag(printed)
        if found and found[0] in functions.known:
            self._account.read(found[1])
            return [found[0]]
        if found:
            self._account.note("The study does not have", f"{printed} ({found[0]})")
        elif number is not None and not name:
            example = f"--map F1={self._problems[0][1]}"
            self._account.note(
                f"Say with --map, as in {example}, which problems these are", printed
            )
        else:
            self._account.note(functions.absent(printed))
        return []
