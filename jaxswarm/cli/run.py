"""`jaxswarm run`."""

from pathlib import Path
from typing import Any

import click

from jaxswarm.cli.common import (
    EXISTING_FILE,
    FOLDER,
    distributed_option,
    quiet_option,
    show,
    start,
)
from jaxswarm.study.cluster import is_leader


@click.command()
@click.argument("study_file", metavar="STUDY.toml", type=EXISTING_FILE)
@click.option("--out", type=FOLDER, help="[default: results/STUDY]")
@click.option(
    "--checkpoint-seconds",
    type=click.FloatRange(0),
    default=60,
    show_default=True,
    help="How often a long piece is saved.",
)
@click.option(
    "--dry-run",
    is_flag=True,
    help="Show what is stored and what is to compute, with its memory and time. Write nothing.",
)
@quiet_option
@distributed_option
def run(
    study_file: Path,
    out: Path | None,
    checkpoint_seconds: float,
    dry_run: bool,
    quiet: bool,
    distributed: bool,
) -> None:
    """Run the study that a TOML file describes, or what its folder still lacks of it."""
    out = out or Path("results") / study_file.stem
    if dry_run:
        _show_preview(study_file, out)
        return
    start(distributed)
    from jaxswarm.study.study_file import read_study

    data = read_study(study_file).run(
        out, progress=not quiet, checkpoint_seconds=checkpoint_seconds
    )
    if is_leader():
        _write_and_show(data, out)


def _show_preview(study_file: Path, out: Path) -> None:
    from jaxswarm.report.page import as_text
    from jaxswarm.report.status import preview_blocks
    from jaxswarm.study.preview import preview
    from jaxswarm.study.store import Folder
    from jaxswarm.study.study_file import read_study

    found = preview(read_study(study_file), Folder(out))
    click.echo(as_text(preview_blocks(found, Folder(out))))


def _write_and_show(data: Any, out: Path) -> None:
    from jaxswarm.report.cec_files import write_entry
    from jaxswarm.report.study_report import write_report

    blocks = write_report(data, out)
    written = [out / "results.nc", out / "report.html", out / "tables"]
    if "protocol" in data.attrs:
        written.append(write_entry(data, out))
    show(blocks, *written)
