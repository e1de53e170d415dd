"""`jaxswarm replicate`."""

import atexit
import gc
from pathlib import Path
from typing import Any

import click

from jaxswarm.cli.common import (
    FOLDER,
    distributed_option,
    quiet_option,
    show,
    start,
)
from jaxswarm.system.devices import platform


@click.command()
@click.argument("paper")
@click.option(
    "--reading",
    type=click.Choice(["reconstructed", "as-written", "budget-only"]),
    default="reconstructed",
    show_default=True,
    help="Only barrera2016 has budget-only.",
)
@click.option("--table", type=int, help="Run only this table.")
@click.option(
    "--trials", type=click.IntRange(1), help="Trials in each cell.  [default: set for each paper]"
)
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), default=0, show_default=True)
@click.option("--out", type=FOLDER, help="[default: results/PAPER]")
@click.option(
    "--precision",
    type=click.Choice(["float64", "float32"]),
    help="[default: float64; on a TPU, float32]",
)
@quiet_option
@distributed_option
def replicate(paper: str, out: Path | None, quiet: bool, distributed: bool, **choices: Any) -> None:
    """Rerun PAPER, or all, and set each result beside the published one."""
    start(distributed)
    _collect_seldom()
    from jaxswarm.papers import PAPERS, replication

    if paper == "all" and choices["table"] is not None:
        raise click.UsageError("--table needs one paper, not all.")
    out = out or Path("results") / paper
    choices["precision"] = choices["precision"] or ("float32" if platform() == "tpu" else "float64")
    folders = {one: out / one for one in PAPERS} if paper == "all" else {paper: out}
    runs = [
        replication.make_run(name, out=folder, progress=not quiet, **choices)
        for name, folder in folders.items()
    ]
    outcomes = []
    for run in runs:
        outcomes.append(replication.replicate(run))
        show(outcomes[-1].printable, run.out / "report.html", run.out / "comparison.csv")
    if paper == "all":
        show(replication.write_index(out, outcomes), out / "index.html")


def _collect_seldom() -> None:
    """Imports, traces and figures make millions of objects, and little cyclic garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # or Python searches them all again on its way out
