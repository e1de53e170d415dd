"""Statistics of a study's dataset, as pandas tables."""

from jaxswarm.report.export import export
from jaxswarm.study.statistics import friedman, pairwise, summary, win_tie_loss

__all__ = ["export", "friedman", "pairwise", "summary", "win_tie_loss"]
