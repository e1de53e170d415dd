"""Pictures of a result, and of a study's dataset."""

from jaxswarm.report.result_plots import adaptation, animate, convergence, diversity
from jaxswarm.report.study_plots import boxes, curves, ecdf

__all__ = ["adaptation", "animate", "boxes", "convergence", "curves", "diversity", "ecdf"]
