"""From the caller's arguments to what the engine begins with."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import is_traced, real_number, whole_number
from jaxswarm.engine.random import seed_words
from jaxswarm.engine.step import Outset
from jaxswarm.engine.stopping import Stopping
from jaxswarm.spaces.space import Space, search_space, starting_positions

STALL_ITERS = 50


def with_budget(stopping: Stopping, dim: int) -> Stopping:
    """These rules, with the default budget if they have none."""
    if stopping.max_evals is not None or stopping.max_iters is not None:
        return stopping
    return stopping.replace(max_evals=np.int32(min(max(2_000 * dim, 10_000), 200_000)))


def stopping_rules(
    max_evals: Any = None,
    max_iters: Any = None,
    target: Any = None,
    stall_iters: Any = None,
    ftol: Any = None,
    xtol: Any = None,
) -> Stopping:
    def count(name: str, value: Any, least: int) -> Any:
        if value is None:
            return None
        if is_traced(value):
            return jnp.asarray(value).astype(jnp.int32)
        return np.int32(whole_number(name, value, least))

    if stall_iters is None and ftol is not None:
        stall_iters = STALL_ITERS
    return Stopping(
        max_iters=count("max_iters", max_iters, 0),
        max_evals=count("max_evals", max_evals, 1),
        target=None if target is None else real_number("target", target),
        stall_iters=count("stall_iters", stall_iters, 1),
        ftol=0.0 if ftol is None else real_number("ftol", ftol, least=0),
        xtol=None if xtol is None else real_number("xtol", xtol, least=0),
    )


def set_up(
    algorithm: Algorithm,
    bounds: Any,
    stopping: Stopping,
    seed: Any,
    x0: Any,
    integrality: Any,
    start: Any = None,
    dtype: Any = None,
    spread: Any = None,
) -> tuple[Algorithm, Space, Outset]:
    """The outset's key is still the seed's; each trial derives its own from it."""
    space, box = search_space(bounds, integrality, start, dtype)
    dim = len(box.low)
    stopping = with_budget(stopping, dim)
    algorithm = algorithm.sized(dim, stopping.max_evals)
    if x0 is not None:
        x0 = starting_positions(x0, bounds, space, box)
        if len(x0) > algorithm.size:
            raise ValueError(
                f"x0 holds {len(x0)} points, and the swarm has {algorithm.size} particles. Give "
                "the algorithm more, with particles=."
            )
    return algorithm, space, Outset(box, stopping, seed_words(seed), x0, _spread(spread, x0))


def _spread(spread: Any, x0: Any) -> Any:
    if spread is None:
        return None
    if x0 is None:
        raise ValueError("spread says how far from x0 the swarm starts, so it needs x0.")
    if is_traced(spread) and jnp.shape(spread) != ():
        raise ValueError(f"spread must be one number, not of shape {jnp.shape(spread)}.")
    share = real_number("spread", spread)
    if not is_traced(share) and not 0 < share <= 1:
        raise ValueError(
            f"spread is a share of each side of the box, above 0 and at most 1, not {spread!r}."
        )
    return share
