"""Variables that span decades. The swarm searches their logarithms."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.pytree import Pytree


@dataclasses.dataclass(frozen=True)
class Log:
    """In bounds: a positive number, with each decade searched equally.

    Args:
        low: the least value, not its logarithm.
        high: the greatest value.

    Example:
        >>> bounds = {"rate": js.Log(1e-5, 1e-1), "momentum": (0, 1)}
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        if not is_traced(self.low) and not self.low > 0:
            raise ValueError(
                f"js.Log takes the values themselves, which must be positive, as in "
                f"js.Log(1e-5, 1), not ({self.low!r}, {self.high!r})."
            )


class Logarithmic(Pytree):
    mask: Any  # over the coordinates
    low: Any  # the user's bounds, which rounding in exp must not cross
    high: Any

    def encode(self, values: Any) -> Any:
        xp = jnp if is_traced((self, values)) else np
        mask = xp.broadcast_to(self.mask, values.shape)
        return xp.where(mask, xp.log(xp.where(mask, values, 1)), values)

    def decode(self, positions: Array) -> Array:
        mask, low, high = (
            jnp.broadcast_to(one, positions.shape) for one in (self.mask, self.low, self.high)
        )
        values = jnp.clip(jnp.exp(jnp.where(mask, positions, 0)), low, high)
        return jnp.where(mask, values.astype(positions.dtype), positions)
