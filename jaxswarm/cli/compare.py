"""`jaxswarm compare`."""

from pathlib import Path
from typing import Any

import click

from jaxswarm.cli.common import (
    EXISTING_FILE,
    EXISTING_FOLDER,
    show,
)


@click.command()
@click.argument("folder", metavar="DIR", type=EXISTING_FOLDER)
@click.argument("published", metavar="TABLE", type=EXISTING_FILE)
@click.option(
    "--trials", type=click.IntRange(1), help="The paper's trials.  [default: the study's]"
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="Where the file leaves it open."
)
@click.option("--encoding", help="Where the file is neither UTF-8 nor UTF-16, such as cp1252.")
@click.option("--values", is_flag=True, help="The table holds values of the functions, not errors.")
@click.option(
    "--map",
    "names",
    multiple=True,
    metavar="PRINTED=OURS",
    help="The study's name for one in the table, as in F1=sphere. May be repeated.",
)
@click.option(
    "--numbering",
    metavar="SUITE",
    help="The suite that F1, F2, ... count, such as cec2022; cec2017-29 if F2 is our cec2017_f3.",
)
@click.option(
    "--statistic",
    type=click.Choice(["mean", "median", "sd", "best", "worst"]),
    help="What figures are where no heading says.  [default: the caption's, or mean]",
)
def compare(folder: Path, published: Path, **options: Any) -> None:
    """Set the study in DIR beside a paper's table: CSV, .xlsx, Markdown, LaTeX or pasted text."""
    from jaxswarm.report.comparison import write_comparison_page
    from jaxswarm.study.dataset import load
    from jaxswarm.tables.published.compare import compare

    written = folder / "comparison.html", folder / "comparison.csv"
    if published.resolve() == written[1].resolve():
        raise click.UsageError(f"{published} would be overwritten. Give it another name.")
    if "front" in (data := load(folder)):
        raise ValueError(
            "compare is for one objective. Papers scale their hypervolumes in different ways: set "
            "js.stats.hypervolume, with the paper's reference point, beside the table yourself."
        )
    cells, notes = compare(data, published, **options)
    show(write_comparison_page(cells, notes, folder), *written)
