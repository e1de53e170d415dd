"""Tables II and III, the curves of Figs. 1 to 5, and the sweep of Figs. 6 to 10."""

from typing import Any

import numpy as np
import xarray as xr

from jaxswarm.evidence.verdict import Figure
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
from jaxswarm.papers.zhu2009.setting import FUNCTIONS, meanings, modified, problem, variants
from jaxswarm.report.drawing import log_scale, panels
from jaxswarm.report.page import Block, Heading, Picture, Table, Text, number
from jaxswarm.report.study_plots import FITTED, curves

PUBLISHED_TRIALS = 20
FAILURE_PENALTY = 1.2
_ZERO_HIDES = 5e-5  # the table prints four decimals
_LOG_K = np.linspace(-4, 4, 17)

Row = dict[str, str]


def iterations_needed(hit_nit: Any, generations: int) -> np.ndarray:
    """I_i of eqs. 12 and 13: a trial that fails counts 1.2 times the generations."""
    return np.nan_to_num(np.asarray(hit_nit, float), nan=FAILURE_PENALTY * generations)


def replicate(run: Run) -> Findings:
    rows = run.published()
    algorithms = variants(run.as_written)
    studies = _studies(run, "generations", algorithms, rows)
    cells = [_cell(row, _at(studies, row, row["variant"])) for row in rows]
    planar = [study.isel(problem=study.dim.values == 2) for study in studies.values()]
    blocks: list[Block] = [
        Text(_agreement(cells)) if run.wants(3) else Text("Table III was not run."),
        Heading("Figures"),
        Picture(
            "Figs. 1 to 5: the mean best value in two dimensions",
            curves(planar, mean=True),
            "convergence",
            FITTED,
        ),
    ]
    if run.table is None:
        blocks += [_sweep(run), Heading("Rosenbrock"), _rosenbrock(run, rows)]
    return Findings(cells, algorithms, meanings(run.as_written), blocks, list(studies.values()))


def _studies(run: Run, name: str, algorithms: Any, rows: list[Row]) -> dict[int, xr.Dataset]:
    """One study for each number of generations."""
    thresholds = [float(row["threshold"]) for row in rows if row["threshold"]]
    studies = {}
    for generations in sorted({int(row["generations"]) for row in rows}):
        cases = {
            (row["function"], int(row["dim"]))
            for row in rows
            if int(row["generations"]) == generations
        }
        problems = [problem(*case, run.as_written) for case in sorted(cases)]
        studies[generations] = run.study(
            f"{name}{generations}",
            algorithms,
            problems,
            max_iters=generations,
            thresholds=thresholds,
        )
    return studies


def _at(studies: dict[int, xr.Dataset], row: Row, label: str) -> xr.Dataset:
    study = studies[int(row["generations"])]
    return select(study, label, row["function"], int(row["dim"]))


def _cell(row: Row, own: xr.Dataset) -> dict[str, Any]:
    statistic, figure = row["statistic"], Figure.printed(row["value"], _ZERO_HIDES)
    reduce, samples = statistic.partition("_")[0], own.best.values
    if row["threshold"]:
        hit = own.hit_nit.sel(threshold=float(row["threshold"])).values
        samples = iterations_needed(hit, int(row["generations"]))
        figure = Figure(figure.value, 0.0)  # means of 20 whole numbers, or of fifths, are exact
        if statistic == "failures":
            reduce, samples = "count", np.isnan(hit)
    return cell(row, own, statistic, figure, samples, reduce, PUBLISHED_TRIALS)


def _agreement(cells: list[dict[str, Any]]) -> str:
    factors = [one["factor"] for one in cells if one["statistic"] == "mean_iteration"]
    near = sum(factor <= 1.5 for factor in factors)
    return f"{near} of the {len(factors)} mean iterations are within a factor of 1.5."


def _sweep(run: Run) -> Picture:
    algorithms = {f"mpso(k={k:.6g})": modified(run.as_written, k=k) for k in np.exp(_LOG_K)}
    problems = [problem(name, 2, run.as_written) for name in FUNCTIONS]
    data = run.study(
        "sweep", algorithms, problems, min(run.trials, 100), max_iters=100, curve_points=2
    )
    figure, axes = panels(list(FUNCTIONS), (2.5, 2.0), columns=5)
    for one, means in zip(axes, data.best.mean("trial").values.T, strict=True):
        one.plot(_LOG_K, log_scale(one, means), "o-", markersize=3)
        one.set_xlabel("ln k")
    return Picture(
        "Figs. 6 to 10: the mean best value after 100 generations in two dimensions, by k. "
        "A mean of 0 is drawn a decade below the least of the others.",
        figure,
        "sweep",
    )


def _rosenbrock(run: Run, rows: list[Row]) -> Table:
    wanted = ("mpso", "rosenbrock", "mean_iteration")
    cases = [row for row in rows if (row["variant"], row["function"], row["statistic"]) == wanted]
    forms = {
        "f_min, as printed": modified(True),
        "f": modified(False, denominator="own"),
        "f_mean": modified(False),
        "f_mean, reflecting at the walls": modified(False, boundary="reflect"),
    }
    studies = _studies(run, "denominators", forms, cases)
    table = [["published", *(row["value"] for row in cases)]]
    for name in forms:
        means = []
        for row in cases:
            hit = _at(studies, row, name).hit_nit.sel(threshold=float(row["threshold"]))
            means.append(iterations_needed(hit, int(row["generations"])).mean())
        table.append([name, *map(number, means)])
    header = ["denominator of eq. 3", *(f"{row['dim']}-D" for row in cases)]
    return Table("mpso's mean iterations on Rosenbrock, for each form of eq. 3", header, table)


_BOTH = [
    OUR_COPY,
    "The paper gives no w0; we take 0.5. f_min is the best value so far, and 0 / 0 counts as 0.",
    "r1 and r2 are one number each for a particle, as eq. 1 has them, not one for each coordinate.",
    "We assume that positions are clipped to the box, and that velocities start uniform within "
    "their limit. The range of k in Figs. 6 to 10 is ours.",
    'The column "APSO" is a linear inertia, not Zhan\'s algorithm. "PSO" is constant_inertia.',
    "FN is a count, as in Table III, not the share of eq. 14. Counts and minima are scaled to the "
    "paper's 20 trials. A printed 0 in Table II stands for anything below 0.00005.",
]

PAPER = Paper(
    name="zhu2009",
    citation='Zhu, "A Modified Particle Swarm Optimization Algorithm", 2009.',
    tables=(2, 3),
    trials=500,
    departures={
        RECONSTRUCTED: [
            "Eq. 3 divides by f_mean, not by f_min. With f_min it does not converge.",
            "That form explains Rosenbrock only together with clipping: a particle at full speed "
            "steps from a wall to exactly 0 in five moves. The same effect makes mpso better than "
            "published on Griewank and Rastrigin in Table II.",
            "Schaffer's f6 has sin^2 - 0.5 in its numerator, which gives the published minimum of "
            "0.0025. With our copy's sin^2 + 0.5, its minimum is -0.99.",
            *_BOTH,
        ],
        AS_WRITTEN: ["Eq. 3 and Schaffer's f6 are as in our copy.", *_BOTH],
    },
    replicate=replicate,
    caveats={
        RECONSTRUCTED: "This is not the method as written: eq. 3 divides by f_mean here, because "
        "with the text's f_min it does not converge.",
        AS_WRITTEN: "Eq. 3 is as written, and in that form the method does not converge.",
    },
)
