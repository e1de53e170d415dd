"""Numbers that change over a run.

Wherever a schedule fits, so does a number, any function of progress (0 to 1), or an optax
schedule, which counts iterations.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.engine.checks import Number, is_traced, look_up, real_number
from jaxswarm.engine.slots import Context, Schedule

# A number, a schedule, the name of one in `SCHEDULES`, or a function.
ScheduleLike = Number | Schedule | str | Callable[[Array], ArrayLike]


class Linear(Schedule):
    """A straight line from `first` to `last`."""

    first: Number
    last: Number

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.first + (self.last - self.first) * progress


class Polynomial(Schedule):
    """(1 - u^inner)^outer, with u = t, or u = |2t - 1| if `peaked`.

    One formula holds every schedule of Barrera et al. 2016, so that they share one program.
    """

    inner: Number = 1.0
    outer: Number = 1.0
    peaked: bool | Array = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_traced(self.inner) and np.any(np.less(self.inner, 0)):
            raise ValueError(f"Polynomial's inner must be at least 0, not {self.inner!r}.")

    def __call__(self, progress: Array, iteration: Array) -> Array:
        u = jnp.where(self.peaked, jnp.abs(2 * progress - 1), progress)
        return (1 - u**self.inner) ** self.outer


class Geometric(Schedule):
    """ratio^iteration (Barrera and Coello 2009). The default ratio is ours."""

    ratio: Number = 0.99

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.ratio ** iteration.astype(progress.dtype)


class ByIteration(Schedule):
    """A function of the number of iterations finished."""

    calls_function: ClassVar[bool] = True
    function: Callable[[Array], Any]

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.function(iteration)


class ByProgress(Schedule):
    calls_function: ClassVar[bool] = True
    function: Callable[[Array], Any]

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.function(progress)


SCHEDULES: dict[str, Schedule] = {
    "constant": Polynomial(outer=0.0),
    "linear": Polynomial(),
    **{f"g{n}": Polynomial(inner=k) for n, k in enumerate((2.0, 3.0, 5.0, 7.0), 1)},
    **{f"h{n}": Polynomial(outer=k) for n, k in enumerate((2.0, 3.0, 5.0, 7.0), 1)},
    "l": Polynomial(inner=2.0, peaked=True),
    "m": Polynomial(outer=2.0, peaked=True),
    "geometric": Geometric(),
}


def as_schedule(name: str, given: ScheduleLike, least: float = -float("inf")) -> Any:
    """A number or a `Schedule`, from any of the forms that users may give."""
    if isinstance(given, Schedule):
        return given
    if isinstance(given, str):
        return look_up(f"schedule for {name}", given, SCHEDULES)
    if callable(given):
        from_optax = (getattr(given, "__module__", None) or "").partition(".")[0] == "optax"
        return ByIteration(given) if from_optax else ByProgress(given)
    return real_number(name, given, least)


def value_now(schedule: Any, context: Context) -> Array:
    if isinstance(schedule, Schedule):
        schedule = schedule(context.progress, context.iteration)
    return jnp.asarray(schedule, context.progress.dtype)


def read_schedule(schedule: ScheduleLike, context: Context) -> Array:
    """The current value of a number, a schedule (ours, a name or optax's) or f(progress)."""
    if not isinstance(context, Context):
        raise TypeError("read_schedule takes the schedule and then the strategy's whole context.")
    return value_now(as_schedule("read_schedule", schedule), context)


def if_scheduled(given: ScheduleLike, context: Context) -> Array | None:
    """A schedule's value now. A plain number gives None: storing it would cost a kernel."""
    return value_now(given, context) if isinstance(given, Schedule) else None
