"""Pictures of a result, optima, fronts, a log, a study's dataset, and the stable coefficients."""

from jaxswarm.analysis.stability_map import stability
from jaxswarm.report.call_plots import calls
from jaxswarm.report.front_plots import attainment, front
from jaxswarm.report.optima_plot import optima
from jaxswarm.report.result_plots import adaptation, animate, convergence, diversity
from jaxswarm.report.study_plots import boxes, curves, ecdf

__all__ = [
    "adaptation",
    "animate",
    "attainment",
    "boxes",
    "calls",
    "convergence",
    "curves",
    "diversity",
    "ecdf",
    "front",
    "optima",
    "stability",
]
