"""The standard ring, on the six functions for which we have second-hand means."""

from jaxswarm.algorithms import standard_2007
from jaxswarm.evidence.verdict import Figure
from jaxswarm.papers.protocol import (
    AS_WRITTEN,
    RECONSTRUCTED,
    SECOND_HAND,
    Findings,
    Paper,
    Run,
    cell,
)
from jaxswarm.problems import get
from jaxswarm.report.page import Block, Heading, Picture
from jaxswarm.report.study_plots import NOT_THE_MEAN, curves

TRIALS, MAX_EVALS = 30, 300_000
_MEANING = (
    "A constricted swarm on a ring: each particle follows its own best, and the best of itself "
    "and its two neighbours."
)


def replicate(run: Run) -> Findings:
    rows = run.published()
    algorithms = {"standard_2007": standard_2007(start="asymmetric", order="asynchronous")}
    data = run.study(
        "ring", algorithms, [get(row["function"]) for row in rows], max_evals=MAX_EVALS
    )
    cells = []
    for row in rows:
        own = data.sel(algorithm=row["variant"], problem=row["function"])
        figure = Figure.printed(row["mean_error"])
        cells.append(cell(row, own, "mean_error", figure, own.error, "mean", TRIALS))
    blocks: list[Block] = [
        Heading("Figures"),
        Picture("Convergence", curves(data), "convergence", NOT_THE_MEAN),
    ]
    return Findings(cells, algorithms, {"standard_2007": _MEANING}, blocks, [data])


_BOTH = [
    "The protocol and the published means are second-hand, from public code; we have not seen "
    "the paper. The two readings are the same.",
    "50 particles, constriction with c1 = c2 = 2.05, a ring, asymmetric starts, and 300,000 "
    "evaluations. Particles outside the box are not evaluated and cost nothing.",
    "We assume that bests are updated after each particle, and that velocities start at zero and "
    "have no limit.",
]

PAPER = Paper(
    name="bratton2007",
    citation='Bratton and Kennedy, "Defining a Standard for Particle Swarm Optimization", 2007.',
    tables=(),
    trials=TRIALS,
    departures={RECONSTRUCTED: _BOTH, AS_WRITTEN: _BOTH},
    replicate=replicate,
    caveats=dict.fromkeys((RECONSTRUCTED, AS_WRITTEN), SECOND_HAND),
)
