"""A sampler for Optuna. It needs the extra "optuna"."""

from jaxswarm.integrations.optuna_sampler import SwarmSampler

__all__ = ["SwarmSampler"]
