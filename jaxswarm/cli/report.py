"""`jaxswarm report`."""

from pathlib import Path
from typing import Any

import click

from jaxswarm.cli.common import (
    EXISTING_FOLDER,
    FOLDER,
    show,
    start,
)


class _WithSeveral(click.Command):
    """Click gives an option a fixed number of values, so `--with A B` becomes two options."""

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        option, has_value, has_folder = "", True, False
        for word in args:
            if word.startswith("-"):
                option, has_value = word.partition("=")[0], "=" in word or word == "--"
            elif not has_value:
                has_value = True
            elif has_folder and option == "--with":
                spelled.append(option)
            else:
                option, has_folder = "", True
            spelled.append(word)
        return super().parse_args(context, spelled)


@click.command(cls=_WithSeveral)
@click.argument("folder", metavar="DIR", type=EXISTING_FOLDER)
@click.option("--ioh", type=FOLDER, help="Also export the runs to this folder, for IOHanalyzer.")
@click.option(
    "--against",
    metavar="ALGORITHM",
    help="The one that the table's +, = and - refer to, and the only one whose tests it corrects "
    "for.  [default: the first, correcting for all pairs]",
)
@click.option(
    "--with",
    "others",
    multiple=True,
    metavar="OTHER...",
    type=click.Path(exists=True, path_type=Path),
    help="Join other studies' folders, tables with a row for each trial, or CEC result files.",
)
@click.option(
    "--map",
    "names",
    multiple=True,
    metavar="PRINTED=OURS",
    help="The study's name for a function of a joined table, as in F1=sphere. May be repeated.",
)
@click.option(
    "--numbering",
    metavar="SUITE",
    help="The suite that a joined table's numbers count; cec2017-29 if 2 is our cec2017_f3.",
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="Where a table leaves it open."
)
@click.option("--encoding", help="Where a table is neither UTF-8 nor UTF-16, such as cp1252.")
def report(
    folder: Path,
    ioh: Path | None,
    against: str | None,
    others: tuple[Path, ...],
    **table_options: Any,
) -> None:
    """Write the report of a study or a replication again, from its stored results.

    An unfinished study gets a report of the trials that are finished.
    """
    start(False)
    from jaxswarm.evidence.trials import as_finished
    from jaxswarm.papers import replication
    from jaxswarm.report.ioh import export_ioh
    from jaxswarm.report.study_report import write_report
    from jaxswarm.study.dataset import load_quietly

    papers = replication.folders_in(folder)
    if papers and (ioh or against or others):
        option = "--ioh exports" if ioh else "--against is for" if against else "--with joins"
        raise click.UsageError(f"{option} one study: choose a folder in {papers[0] / 'studies'}.")
    if others:
        _report_joined(folder, others, ioh, against, table_options)
        return
    if any(table_options.values()):
        raise click.UsageError("--map, --numbering, --decimal and --encoding need --with.")
    outcomes = [replication.replicate(replication.stored_run(one, True)) for one in papers]
    for outcome in outcomes:
        show(outcome.printable, outcome.run.out / "report.html")
    if papers and papers[0] != folder:
        show(replication.write_index(folder, outcomes), folder / "index.html")
    if not papers:
        data = load_quietly(folder)
        if ioh and "front" in data:
            raise ValueError("--ioh exports a study with one objective, and this has several.")
        if ioh:
            as_finished(data)
        show(
            write_report(data, folder, against=against),
            folder / "report.html",
            *([export_ioh(data, ioh)] if ioh else []),
        )


def _report_joined(
    folder: Path,
    others: tuple[Path, ...],
    ioh: Path | None,
    against: str | None,
    table_options: dict[str, Any],
) -> None:
    from jaxswarm.report.study_report import write_report
    from jaxswarm.tables.trials.join import join_quietly

    if ioh:
        raise click.UsageError("--ioh exports one study. Export each on its own, without --with.")
    for path in others:
        if path.resolve() == (folder / "tables" / "trials.csv").resolve():
            raise click.UsageError(f"{path} would be overwritten by this report. Join a copy.")
    data = join_quietly(folder, others, **table_options)
    show(write_report(data, folder, against), folder / "report.html")
