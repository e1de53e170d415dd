"""APSO beside linear inertia on twelve functions, and the other matter of the review."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from jaxswarm.algorithms import apso, linear_inertia
from jaxswarm.analysis.stability_map import stability
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.compat import float64_scope
from jaxswarm.evidence.verdict import Figure
from jaxswarm.interface.minimize import minimize
from jaxswarm.interface.result import Record
from jaxswarm.papers.protocol import (
    AS_WRITTEN,
    RECONSTRUCTED,
    SECOND_HAND,
    Findings,
    Paper,
    Run,
    cell,
)
from jaxswarm.papers.zhan2009.memberships import membership_plot
from jaxswarm.problems import get, suite
from jaxswarm.report.page import Block, Heading, Picture, Table, number
from jaxswarm.report.result_plots import adaptation
from jaxswarm.report.study_plots import NOT_THE_MEAN, curves

TRIALS, MAX_EVALS = 30, 200_000
# The errors that count as success. The review gives none, so these are assumptions.
_ACCEPTED = {
    "schwefel_1_2": 100.0,
    "rosenbrock": 100.0,
    "step": 0.0,
    "schwefel_2_26": 2569.5,
    "rastrigin": 50.0,
    "noncontinuous_rastrigin": 50.0,
}
_OTHERWISE_ACCEPTED = 0.01
_MEANINGS = {
    "apso": "Zhan's adaptive PSO. From the distances between particles it tells one of four "
    "states, and sets w, c1 and c2 to suit. In one state it also tries the best point with one "
    "coordinate moved, which is called elitist learning.",
    "linear_inertia": "The baseline: c1 = c2 = 2, and an inertia that falls from 0.9 to 0.4.",
}


def replicate(run: Run) -> Findings:
    algorithms = {
        "apso": apso(elitist_state="jumping_out" if run.as_written else "convergence"),
        "linear_inertia": linear_inertia(20, boundary="fly", order="asynchronous"),
    }
    thresholds = [*_ACCEPTED.values(), _OTHERWISE_ACCEPTED]
    data = run.study(
        "functions", algorithms, suite("zhan2009"), max_evals=MAX_EVALS, thresholds=thresholds
    )
    blocks: list[Block] = [
        Heading("All twelve functions"),
        _outcomes(data),
        Picture("Convergence", curves(data), "convergence", NOT_THE_MEAN),
        Heading("The evolutionary states"),
        Picture(
            "The review's Fig. 2: the membership functions of the four evolutionary states",
            membership_plot(),
            "memberships",
            "f is the best particle's mean distance to the others, scaled to 0..1 between the "
            "least and the greatest such distance. Where two memberships overlap (shaded), the "
            "previous state decides. The corners are second-hand, from public code.",
        ),
        Picture(
            "APSO's first 200 iterations on the 30-D sphere",
            _adaptation(run, algorithms["apso"]),
            "adaptation",
        ),
        Heading("Stability"),
        Picture(
            "Trelea's regions, and measured convergence on the 5-D sphere", stability(), "stability"
        ),
    ]
    cells = [_cell(row, data) for row in run.published()]
    return Findings(cells, algorithms, _MEANINGS, blocks, [data])


def _cell(row: dict[str, str], data: xr.Dataset) -> dict[str, Any]:
    own = data.sel(algorithm=row["variant"], problem=row["function"])
    figure, converted = Figure.printed(row["mean_best"]), {}
    if own.minimum != 0:  # a factor between two values near -12569 would hide any error
        figure = dataclasses.replace(figure, value=max(figure.value - float(own.minimum), 0.0))
        converted = {"printed": row["mean_best"]}
    return cell(row, own, "mean_error", figure, own.error, "mean", TRIALS) | converted


def _outcomes(data: xr.Dataset) -> Table:
    rows = []
    for function in data.problem.values.tolist():
        accepted = _ACCEPTED.get(function, _OTHERWISE_ACCEPTED)
        for label in data.algorithm.values.tolist():
            own = data.sel(algorithm=label, problem=function, threshold=accepted)
            hits = own.hit_nfev.dropna("trial").values
            errors = (number(float(reduce(own.error.values))) for reduce in (np.mean, np.median))
            needed = f"{hits.mean():,.0f}" if hits.size else "never"
            success = f"{hits.size / own.sizes['trial']:.0%}"
            rows.append([function, label, *errors, f"{accepted:g}", success, needed])
    header = [
        "function",
        "algorithm",
        "mean error",
        "median error",
        "threshold",
        "success",
        "evaluations",
    ]
    caption = "Final errors, success rates, and the mean evaluations of the successful trials"
    return Table(caption, header, rows)


def _adaptation(run: Run, algorithm: Algorithm) -> Any:
    with float64_scope(run.precision == "float64"):
        record = Record(memory=True)
        return adaptation(
            minimize(get("sphere"), None, algorithm, max_iters=200, seed=run.seed, history=record)
        )


_BOTH = [
    "The published means are second-hand, from public code; we have read the review, not Zhan's "
    "paper. So are the memberships, the rule base, the steps of c1 and c2, and the protocol: 20 "
    "particles, 30 dimensions, 200,000 evaluations and a velocity limit of a fifth of the range.",
    "We assume that bests are updated after each particle, that velocities start at zero, and "
    "that particles outside the box are not evaluated and cost nothing.",
    "The thresholds of success are assumptions. The noisy quartic's error includes its noise.",
]

PAPER = Paper(
    name="zhan2009",
    citation=(
        'Zhan, Zhang, Li and Chung, "Adaptive Particle Swarm Optimization", IEEE Trans. SMC B '
        "39(6), 2009, as reviewed by Friedt, Shahab and Rath."
    ),
    tables=(),
    trials=TRIALS,
    departures={
        RECONSTRUCTED: [
            "Elitist learning runs in the convergence state, as Zhan's abstract has it. The review "
            "puts it in the jumping-out state.",
            *_BOTH,
        ],
        AS_WRITTEN: [
            "Elitist learning runs in the jumping-out state, as the review has it.",
            *_BOTH,
        ],
    },
    replicate=replicate,
    caveats=dict.fromkeys((RECONSTRUCTED, AS_WRITTEN), SECOND_HAND),
)
