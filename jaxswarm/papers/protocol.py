"""What a paper's replication consists of."""

import csv
import dataclasses
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import xarray as xr

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.evidence import verdict
from jaxswarm.report.page import Block
from jaxswarm.study.study import Study

RECONSTRUCTED, AS_WRITTEN, BUDGET_ONLY = "reconstructed", "as-written", "budget-only"
SECOND_HAND = "We have not seen the paper: its protocol and its figures come from public code."
OUR_COPY = (
    "We read a text extracted from the paper's pages, which loses bars, roots and brackets. What "
    "is said here of a formula is said of that copy, and may not hold for the printed page."
)


@dataclasses.dataclass(frozen=True)
class Run:
    """One replication's choices, and the way to run its studies."""

    paper: str
    reading: str
    table: int | None
    trials: int
    seed: int
    precision: str
    out: Path
    progress: bool

    @property
    def as_written(self) -> bool:
        return self.reading == AS_WRITTEN

    def wants(self, table: int | str) -> bool:
        return self.table in (None, int(table))

    def published(self) -> list[dict[str, str]]:
        """The published rows of the chosen table, or of all tables."""
        rows = published_rows(self.paper)
        return [row for row in rows if self.table is None or self.wants(row["table"])]

    def study(
        self, name: str, algorithms: Any, problems: Any, trials: int | None = None, **options: Any
    ) -> xr.Dataset:
        study = Study(
            algorithms,
            problems,
            trials or self.trials,
            seed=self.seed,
            precision=self.precision,
            **options,
        )
        return study.run(self.folder(name), progress=self.label(name))

    def folder(self, name: str) -> Path:
        """Each reading, table, seed and precision has its own folder, so they never collide."""
        table = "" if self.table is None else f"-table{self.table}"
        single = "-float32" if self.precision == "float32" else ""
        return self.out / "studies" / f"{self.reading}{table}-seed{self.seed}{single}-{name}"

    def label(self, name: str) -> str | bool:
        return self.progress and f"{self.paper} {name}"


@dataclasses.dataclass
class Findings:
    cells: list[dict[str, Any]]  # the rows of comparison.csv
    algorithms: dict[str, Algorithm]  # to audit
    meanings: dict[str, str]  # a definition of each algorithm, for the report
    blocks: list[Block]  # figures, and results that have no published counterpart
    studies: list[xr.Dataset]
    in_common: str = ""  # what the definitions take for granted


@dataclasses.dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    tables: tuple[int, ...]
    trials: int  # by default
    departures: dict[str, list[str]]  # for each reading, how it departs from or adds to the text
    replicate: Callable[[Run], Findings]
    caveats: dict[str, str]  # by reading, what a reader must know beside the verdict
    known_misses: dict[str, str] = dataclasses.field(default_factory=dict)  # by reading


def published_rows(paper: str) -> list[dict[str, str]]:
    """The paper's tables, as printed."""
    text = resources.files(f"jaxswarm.papers.{paper}").joinpath("published.csv").read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))


def select(data: xr.Dataset, variant: str, function: str, dim: int) -> xr.Dataset:
    """The trials of one variant on one function in one dimension."""
    found = (data.function == function) & (data.dim == dim)
    return data.sel(algorithm=variant).isel(problem=int(found.values.argmax()))


def cell(
    row: dict[str, str],
    data: xr.Dataset,
    statistic: str,
    figure: verdict.Figure,
    samples: Any,
    reduce: str,
    trials: int,
) -> dict[str, Any]:
    """A row of comparison.csv. `data` is the study at this row's variant and function."""
    floor = verdict.resolution(data) if reduce != "count" else 0.0
    names = {name: row.get(name, "") for name in ("table", "variant", "function")}
    judged = verdict.judge(figure, samples, reduce, trials, floor)
    return names | {"dim": int(data.dim), "statistic": statistic} | judged
