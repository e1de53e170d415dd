"""Arguments in, messages out. Each command imports what it needs, so that --help is quick."""

import inspect
from pathlib import Path
from typing import Any

import click
import jax

from jaxswarm._version import __version__
from jaxswarm.algorithms.compose import PRESETS
from jaxswarm.cli.runtime import join_cluster, use_compilation_cache
from jaxswarm.problems import catalogue
from jaxswarm.strategies.boundary import BOUNDARIES
from jaxswarm.strategies.schedules import SCHEDULES
from jaxswarm.strategies.topology import TOPOLOGIES
from jaxswarm.study.cluster import is_leader

_FOLDER = click.Path(file_okay=False, path_type=Path)
_EXISTING_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_quiet = click.option("--quiet", is_flag=True, help="Show no progress bar.")
_distributed = click.option(
    "--distributed", is_flag=True, help="Be one of several processes; see docs/studies.md."
)


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except KeyboardInterrupt:
            click.echo("\nStopped. Finished work is kept; the same command resumes.", err=True)
            context.exit(130)
        except BrokenPipeError:
            raise
        except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
            if context.params["traceback"]:
                raise
            raise click.ClickException(_with_own_notes(error)) from error


@click.group(cls=_Commands)
@click.version_option(__version__)
@click.option("--traceback", is_flag=True, help="Show where an error came from.")
def main(traceback: bool) -> None:
    """Particle swarm optimisation in JAX: replicate papers, and run studies of your own."""


@main.command()
@click.argument("paper")
@click.option(
    "--reading",
    type=click.Choice(["reconstructed", "as-written"]),
    default="reconstructed",
    show_default=True,
)
@click.option("--table", type=int, help="Run only this table.")
@click.option(
    "--trials", type=click.IntRange(1), help="Trials in each cell.  [default: set for each paper]"
)
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), default=0, show_default=True)
@click.option("--out", type=_FOLDER, help="[default: results/PAPER]")
@click.option(
    "--precision",
    type=click.Choice(["float64", "float32"]),
    help="[default: float64; on a TPU, float32]",
)
@_quiet
@_distributed
def replicate(
    paper: str,
    reading: str,
    table: int | None,
    trials: int | None,
    seed: int,
    out: Path | None,
    precision: str | None,
    quiet: bool,
    distributed: bool,
) -> None:
    """Rerun PAPER, or all, and set each result beside the published one."""
    _start(distributed)
    from jaxswarm.papers import PAPERS, replication

    if paper == "all" and table is not None:
        raise click.UsageError("--table needs one paper, not all.")
    out = out or Path("results") / paper
    precision = precision or ("float32" if jax.default_backend() == "tpu" else "float64")
    outcomes = []
    for name, folder in (
        {one: out / one for one in PAPERS} if paper == "all" else {paper: out}
    ).items():
        run = replication.make_run(name, reading, table, trials, seed, precision, folder, not quiet)
        outcomes.append(replication.replicate(run))
        _show(outcomes[-1].printable, folder / "report.html", folder / "comparison.csv")
    if paper == "all":
        _show(replication.write_index(out, outcomes), out / "index.html")


@main.command()
@click.argument("study_file", metavar="STUDY.toml", type=_EXISTING_FILE)
@click.option("--out", type=_FOLDER, help="[default: results/STUDY]")
@click.option(
    "--checkpoint-seconds",
    type=click.FloatRange(0),
    default=60,
    show_default=True,
    help="How often a long piece is saved.",
)
@_quiet
@_distributed
def run(
    study_file: Path, out: Path | None, checkpoint_seconds: float, quiet: bool, distributed: bool
) -> None:
    """Run, resume or extend the study that a TOML file describes."""
    _start(distributed)
    from jaxswarm.report.study_report import write_report
    from jaxswarm.study.study_file import read_study

    out = out or Path("results") / study_file.stem
    data = read_study(study_file).run(
        out, progress=not quiet, checkpoint_seconds=checkpoint_seconds
    )
    if is_leader():
        _show(write_report(data, out), out / "results.nc", out / "report.html", out / "tables")


@main.command()
@click.argument("folder", metavar="DIR", type=_EXISTING_FOLDER)
@click.argument("published", metavar="PUBLISHED.csv", type=_EXISTING_FILE)
@click.option(
    "--trials", type=click.IntRange(1), help="The paper's trials.  [default: the study's]"
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="Where the file leaves it open."
)
@click.option("--encoding", help="Where the file is neither UTF-8 nor UTF-16, such as cp1252.")
@click.option("--values", is_flag=True, help="The table holds values of the functions, not errors.")
def compare(folder: Path, published: Path, **options: Any) -> None:
    """Set the study in DIR beside a paper's table, long or wide."""
    from jaxswarm.report.comparison import write_comparison_page
    from jaxswarm.study.compare import compare
    from jaxswarm.study.dataset import load

    written = folder / "comparison.html", folder / "comparison.csv"
    if published.resolve() == written[1].resolve():
        raise click.UsageError(f"{published} would be overwritten. Give it another name.")
    cells, notes = compare(load(folder), published, **options)
    _show(write_comparison_page(cells, notes, folder), *written)


@main.command()
@click.argument("folder", metavar="DIR", type=_EXISTING_FOLDER)
@click.option("--ioh", type=_FOLDER, help="Also export the runs to this folder, for IOHanalyzer.")
def report(folder: Path, ioh: Path | None) -> None:
    """Write the report of a study or a replication again, from its stored results."""
    _start(False)
    from jaxswarm.papers import replication
    from jaxswarm.report.ioh import export_ioh
    from jaxswarm.report.study_report import write_report
    from jaxswarm.study.dataset import load

    papers = replication.folders_in(folder)
    if papers and ioh:
        raise click.UsageError(
            f"--ioh exports one study: choose a folder in {papers[0] / 'studies'}."
        )
    outcomes = [replication.replicate(replication.recorded_run(one, True)) for one in papers]
    for outcome in outcomes:
        _show(outcome.printable, outcome.run.out / "report.html")
    if papers and papers[0] != folder:
        _show(replication.write_index(folder, outcomes), folder / "index.html")
    if not papers:
        data = load(folder)
        _show(
            write_report(data, folder),
            folder / "report.html",
            *([export_ioh(data, ioh)] if ioh else []),
        )


@main.command("list")
def list_names() -> None:
    """Name every paper, algorithm, problem, topology, boundary and schedule."""
    from jaxswarm.papers import PAPERS

    presets = {
        name: (inspect.getdoc(build) or "").splitlines()[0] for name, build in PRESETS.items()
    }
    for title, described in (
        ("Papers", {name: one.citation for name, one in PAPERS.items()}),
        ("Algorithms", presets),
    ):
        click.echo(
            "\n".join([title, *(f"  {name:16}{text}" for name, text in described.items()), ""])
        )
    for title, names in {
        "Problems": catalogue.names(),
        "Suites": [*catalogue.SUITES, "bbob"],
        "Topologies": TOPOLOGIES,
        "Boundaries": BOUNDARIES,
        "Schedules": SCHEDULES,
    }.items():
        click.echo(f"{title}\n{click.wrap_text(', '.join(names), 100, '  ', '  ')}\n")


def _with_own_notes(error: Exception) -> str:
    notes = [note for note in getattr(error, "__notes__", []) if "js.host" in note]
    return "\n".join([str(error), *notes])


def _start(distributed: bool) -> None:
    if distributed:
        join_cluster()
    use_compilation_cache()


def _show(blocks: list[Any], *written: Path) -> None:
    from jaxswarm.report.page import as_text

    if is_leader():
        click.echo(f"\n{as_text(blocks)}\n\nWrote {', '.join(map(str, written))}")
