"""`jaxswarm list`."""

import inspect

import click

from jaxswarm.algorithms.compose import PRESETS
from jaxswarm.problems import catalogue
from jaxswarm.problems.applied import APPLIED
from jaxswarm.problems.engineering import DESIGNS
from jaxswarm.problems.fronts import catalogue as fronts
from jaxswarm.strategies.boundary.walls import BOUNDARIES
from jaxswarm.strategies.schedules import SCHEDULES
from jaxswarm.strategies.topology.neighbourhoods import TOPOLOGIES


@click.command("list")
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
        "Engineering designs": DESIGNS,
        "Applied problems": APPLIED,
        'CEC problems (with the extra "cec")': [
            "cec2017_f1",
            "cec2017_f3 to cec2017_f30",
            "cec2022_f1 to cec2022_f12",
        ],
        "Problems with several objectives": [*fronts.NUMBERED, *fronts.DESIGNS],
        "Suites": [*catalogue.SUITES, "bbob"],
        "Topologies": TOPOLOGIES,
        "Boundaries": BOUNDARIES,
        "Schedules": SCHEDULES,
    }.items():
        click.echo(f"{title}\n{click.wrap_text(', '.join(names), 100, '  ', '  ')}\n")
