"""Fifteen variants on fourteen functions."""

import dataclasses
from typing import Any

import xarray as xr

from jaxswarm.algorithms import velocity_limit
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.evidence.verdict import Figure
from jaxswarm.papers.barrera2016.figures import figures
from jaxswarm.papers.protocol import (
    AS_WRITTEN,
    BUDGET_ONLY,
    RECONSTRUCTED,
    Findings,
    Paper,
    Run,
    cell,
)
from jaxswarm.problems import Problem, suite
from jaxswarm.strategies import Fly

TRIALS = 30
SCHWEFEL_OFFSET = 12569.4866
# The tables measure from rounded minima: the camel's floor of 4.651e-8 is that rounding.
_MINIMA = {
    "six_hump_camel": -1.0316285,
    "schwefel_2_26": -SCHWEFEL_OFFSET,
    "shekel_5": -10.1532,
    "shekel_7": -10.4029,
    "shekel_10": -10.5364,
}
_BUDGETS: dict[str, dict[str, Any]] = {
    RECONSTRUCTED: {"max_iters": 1000},
    BUDGET_ONLY: {"max_evals": 50_000},
    AS_WRITTEN: {"max_evals": 300_000},
}
_FLIGHT = {
    RECONSTRUCTED: Fly(count_skipped=True),
    # On Ackley's plateau a whole swarm can stay outside for longer than the usual patience.
    BUDGET_ONLY: Fly(patience=1_000_000),
    AS_WRITTEN: Fly(),
}
_LIMITS = {
    "linear": "1 - t",
    **{f"g{n}": f"1 - t^{k}" for n, k in enumerate((2, 3, 5, 7), 1)},
    **{f"h{n}": f"(1 - t)^{k}" for n, k in enumerate((2, 3, 5, 7), 1)},
    "l": "1 - (2t - 1)^2",
    "m": "(1 - |2t - 1|)^2",
}
_CHANGES = {"": "", "clamped": " Positions are clipped to the box.", "c1": " c1 = c2 = 1."}
_IN_COMMON = (
    "The variants differ in their velocity limit, which is given in halves of the range, with t "
    "the share of the budget used. They have no inertia, and c1 = c2 = 1.49445, unless their "
    "definitions say otherwise."
)
_A_SIXTH = (
    "The budget here is a sixth of the paper's: {}50,000 evaluations, where its text says 300,000. "
    "The published tables match the smaller budget."
)


def variant(name: str, reading: str) -> Algorithm:
    """By its name in published.csv, such as "standard", "g1", "m_clamped" or "h2_c1"."""
    schedule, _, change = name.partition("_")
    options: dict[str, Any] = {"start": "asymmetric", "order": "asynchronous"}
    options["boundary"] = "clip" if change == "clamped" else _FLIGHT[reading]
    if change == "c1":
        options |= {"c1": 1.0, "c2": 1.0}
    if schedule == "standard":
        return velocity_limit(schedule="constant", w=0.729, **options)
    return velocity_limit(schedule=schedule, **options)


def meaning(name: str) -> str:
    schedule, _, change = name.partition("_")
    if schedule == "standard":
        rule = "The baseline, with inertia w = 0.729 and a constant limit of 1."
    else:
        rule = f"The limit is {_LIMITS[schedule]}."
    return rule + _CHANGES[change]


def problems() -> list[Problem]:
    return [one.replace(minimum=_MINIMA.get(one.name, one.minimum)) for one in suite("bratton2007")]


def replicate(run: Run) -> Findings:
    rows = run.published()
    algorithms = {row["variant"]: variant(row["variant"], run.reading) for row in rows}
    data = run.study("tables", algorithms, problems(), **_BUDGETS[run.reading])
    blocks = figures(run, data, rows, variant("l", run.reading))
    meanings = {name: meaning(name) for name in algorithms}
    cells = [_cell(row, data) for row in rows]
    return Findings(cells, algorithms, meanings, blocks, [data], _IN_COMMON)


def _cell(row: dict[str, str], data: xr.Dataset) -> dict[str, Any]:
    figure, converted = Figure.printed(row["mean_error"]), {}
    if row["function"] == "schwefel_2_26":
        figure = dataclasses.replace(figure, value=round(figure.value - SCHWEFEL_OFFSET, 4))
        converted = {"printed": row["mean_error"]}
    own = data.sel(algorithm=row["variant"], problem=row["function"])
    return cell(row, own, "mean_error", figure, own.error, "mean", TRIALS) | converted


_BOTH = [
    "Bests are updated after each particle, and velocities start at zero. The text says neither.",
    "The baseline, with w = 0.729, has its velocity limited to half the range.",
    'A particle outside the box flies on, unevaluated. The text says that its position "is not '
    'updated", and also that it keeps its velocity. In Table 4 it is clipped.',
    "Boxes and starting regions are those of Bratton and Kennedy 2007, as found in public code.",
    f"The printed schwefel_2_26 errors hold its offset of {SCHWEFEL_OFFSET} twice; it is taken off "
    "once. Errors are measured from minima rounded as in the tables.",
]

PAPER = Paper(
    name="barrera2016",
    citation=(
        'Barrera, Álvarez-Bajo, Flores and Coello Coello, "Limiting the Velocity in the Particle '
        'Swarm Optimization Algorithm", Computación y Sistemas 20(4), 2016.'
    ),
    tables=(1, 2, 3, 4, 5, 6),
    trials=TRIALS,
    departures={
        RECONSTRUCTED: [
            "The budget is 1,000 iterations, or about 50,000 evaluations with skipped particles "
            "counted. The text says 300,000 evaluations, which does not give its tables.",
            *_BOTH,
        ],
        BUDGET_ONLY: [
            "The budget is 50,000 evaluations. The text says 300,000, which does not give its "
            "tables. As it says, skipped particles are free.",
            *_BOTH,
        ],
        AS_WRITTEN: [
            "The budget is the text's: 300,000 evaluations, and skipped particles are free.",
            *_BOTH,
        ],
    },
    replicate=replicate,
    caveats={
        RECONSTRUCTED: _A_SIXTH.format("about "),
        BUDGET_ONLY: _A_SIXTH.format(""),
        AS_WRITTEN: "The budget here is the text's 300,000 evaluations. The published tables match "
        "a sixth of that, which the other readings use.",
    },
    known_misses={
        RECONSTRUCTED: (
            "This quick reading is known to miss the cells of ackley, rastrigin and schwefel_2_26 "
            "for the variants whose particles leave the box: its errors are too high on the first "
            "two, and too low on the third, because turns outside use up its budget. The reading "
            "budget-only has no such misses, and takes far longer: jaxswarm replicate barrera2016 "
            "--reading budget-only."
        )
    },
)
