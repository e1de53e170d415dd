"""A checkpoint decides whether the strategies of `engine.occasions` are at work.

It may be from before they existed, and the state that it is read into need not have its `x0`.
"""

import numpy as np

from jaxswarm.interface.search_state import Search
from jaxswarm.strategies.warm_start import Excursion


def with_stored_occasions(like: Search, arrays: dict[str, np.ndarray]) -> Search:
    """`like`, with a memory in those of their slots for which the arrays have one."""

    def is_stored(slot: str) -> bool:
        return any(name.startswith(f"trial.memory.{slot}.") for name in arrays)

    memory = dict(like.trial.memory)
    if "discrete" in memory and not is_stored("discrete"):
        memory["discrete"] = None
    if "warm_start" in memory:
        count = like.trial.tally.steps  # only its shape and type matter
        blank = Excursion(count, count, count, like.trial.swarm.particles.best)
        memory["warm_start"] = blank if is_stored("warm_start") else None
    return like.replace(trial=like.trial.replace(memory=memory))
