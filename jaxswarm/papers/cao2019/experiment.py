"""Tables 2 and 3, the curves, and how much the omitted constants matter."""

from typing import Any

import xarray as xr

from jaxswarm.algorithms import dspso
from jaxswarm.evidence.verdict import Figure
from jaxswarm.papers.cao2019.setting import FUNCTIONS, MEANINGS, OTHER_CONSTANTS, problem, variants
from jaxswarm.papers.protocol import (
    AS_WRITTEN,
    OUR_COPY,
    RECONSTRUCTED,
    Findings,
    Paper,
    Run,
    cell,
    select,
)
from jaxswarm.problems import get, shifted
from jaxswarm.report.page import Block, Heading, Picture, Table, number
from jaxswarm.report.study_plots import FITTED, curves

TRIALS, ITERATIONS = 50, 1000
SUCCESS_DIM, SUCCESS_ERROR = 30, 0.01


def replicate(run: Run) -> Findings:
    rows = run.published()
    dims = sorted({int(row["dim"] or SUCCESS_DIM) for row in rows})
    problems = [problem(name, dim, run.as_written) for dim in dims for name in FUNCTIONS]
    algorithms = variants()
    data = run.study("tables", algorithms, problems, max_iters=ITERATIONS)
    blocks: list[Block] = [
        Heading("Figures"),
        Picture("Figs. 1 to 4: the mean error", curves(data, mean=True), "convergence", FITTED),
    ]
    if run.wants(3):
        blocks += [Heading("The omitted threshold and dimension"), _successes(data)]
    if run.table is None:
        blocks += [Heading("The omitted constants"), _sensitivity(run)]
    cells = [_cell(row, data, run.as_written) for row in rows]
    return Findings(cells, algorithms, MEANINGS, blocks, [data])


def _cell(row: dict[str, str], data: xr.Dataset, as_written: bool) -> dict[str, Any]:
    own = select(data, row["variant"], row["function"], int(row["dim"] or SUCCESS_DIM))
    statistic, samples = row["statistic"], own.error.values
    reduce = "mean" if (statistic == "row_a") == as_written else "min"
    if statistic == "successes_of_50":
        reduce, samples = "count", samples <= SUCCESS_ERROR
    return cell(row, own, statistic, Figure.printed(row["value"]), samples, reduce, TRIALS)


def _successes(data: xr.Dataset) -> Table:
    thresholds, labels = (1e-2, 1e-6, 1e-15), data.algorithm.values.tolist()
    rows = []
    for name in data.problem.values:
        own = data.sel(problem=name)
        shares = [[(errors <= one).mean() for one in thresholds] for errors in own.error.values]
        counts = [" / ".join(f"{TRIALS * one:.0f}" for one in row) for row in shares]
        rows.append([own.function.item(), own.dim.item(), *counts])
    caption = f"Successes in {TRIALS} trials, at an error of {' / '.join(map(str, thresholds))}"
    return Table(caption, ["function", "dim", *labels], rows)


def _sensitivity(run: Run) -> Table:
    algorithms = {label: dspso(**constants) for label, constants in OTHER_CONSTANTS.items()}
    plain = [get(name) for name in FUNCTIONS]
    trials = min(run.trials, 10)
    problems = [*plain, *map(shifted, plain[:2])]
    data = run.study(
        "constants", algorithms, problems, trials, max_iters=ITERATIONS, curve_points=2
    )
    rows = [
        [label, *map(number, means)]
        for label, means in zip(algorithms, data.error.values.mean(axis=-1), strict=True)
    ]
    caption = (
        f"dspso's mean error in 30 dimensions ({trials} trials, the usual functions) under other "
        "constants. In the last two columns the optimum is moved by a tenth of the range."
    )
    return Table(caption, ["constants", *data.problem.values.tolist()], rows)


_BOTH = [
    OUR_COPY,
    "The paper omits eight constants of DSPSO. We assume H1 = 0.2, H2 = 0.8, an inertia operator "
    "from 0.5 to 1, c1 from 2 to 1.5 and c2 from 1.5 to 2, and take sigma^2_max over the run.",
    f"It omits Table 3's threshold and dimension. We assume an error of {SUCCESS_ERROR} in "
    f"{SUCCESS_DIM} dimensions.",
    "We assume clipping to the box, an inertia from 0.9 to 0.4 for the simplified PSO, and a "
    "velocity limit of a fifth of the range for LPSO.",
    "Its 3-D penalized_1 figures of 3e-52 and 2e-46 lie below 1.57e-31, the least value that the "
    "usual float64 formula can return.",
]

PAPER = Paper(
    name="cao2019",
    citation=(
        'Cao, Zhang, Sun and Kuai, "A Research of Simplified Particle Swarm Optimization Algorithm '
        'with Weight and Learning Factor", 2019, doi:10.6919/ICJE.201911_5(12).0012.'
    ),
    tables=(2, 3),
    trials=TRIALS,
    departures={
        RECONSTRUCTED: [
            "We found no reading under which these tables reproduce.",
            "Row a is read as the best and row b as the mean. They are labelled the other way "
            "round, but a is nearly always the smaller.",
            "The functions are the usual ones. Our copy of Table 1 has -20 for Ackley's -0.2, 400 "
            "for Griewank's 4000, and in penalized_1 a sine without its square.",
            *_BOTH,
        ],
        AS_WRITTEN: [
            "Row a is the mean and row b the best. The functions are as in our copy of Table 1: "
            "-20 for Ackley's -0.2, 400 for Griewank's 4000, and in penalized_1 a sine without its "
            "square. That one then goes below 0, and its errors are distances from 0.",
            "Our copy has no bars in schwefel_2_22 and garbles the last term of penalized_1. We "
            "take both for its own faults, and use the usual forms.",
            *_BOTH,
        ],
    },
    replicate=replicate,
    caveats=dict.fromkeys(
        (RECONSTRUCTED, AS_WRITTEN),
        "We found no reading under which the tables reproduce as a whole. The paper omits eight "
        "constants of its method, so their values are our assumptions.",
    ),
)
