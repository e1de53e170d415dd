"""Whether coefficients are stable, and whether an algorithm favours the centre of the box."""

from jaxswarm.analysis.audit import centre_bias
from jaxswarm.analysis.stability import eigenvalues, poli_stable, regions, trajectory
from jaxswarm.analysis.stability_map import convergence_map

__all__ = ["centre_bias", "convergence_map", "eigenvalues", "poli_stable", "regions", "trajectory"]
