"""`jaxswarm status`."""

from pathlib import Path

import click

from jaxswarm.cli.common import EXISTING_FOLDER


@click.command()
@click.argument("folder", metavar="DIR", type=EXISTING_FOLDER)
def status(folder: Path) -> None:
    """Show how far a study is, or each study of a replication. It may be running meanwhile."""
    from jaxswarm.report.page import as_text
    from jaxswarm.report.status import status_blocks
    from jaxswarm.study.store import MANIFEST, Folder

    paths = [*folder.glob(MANIFEST)] or sorted(folder.glob(f"**/{MANIFEST}"))
    if not paths:
        raise ValueError(f"There is no study at {folder}.")
    for place, one in enumerate(Folder(path.parent) for path in paths):
        if manifest := one.manifest():
            click.echo("\n" * bool(place) + as_text(status_blocks(manifest, one)))
