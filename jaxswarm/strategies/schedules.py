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
    """A schedule that runs in a straight line over the budget.

        first + (last - first) t

    Args:
        first: the value at the start.
        last: the value at the end of the budget.

    Example:
        >>> falling = js.strategies.Linear(1.0, 0.5)
        >>> falling(progress=0.5, iteration=10)
        0.75
        >>> algorithm = js.algorithms.inertia(w=falling)
    """

    first: Number
    last: Number

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.first + (self.last - self.first) * progress


class Polynomial(Schedule):
    """A schedule from 1 to 0, or from 0 to 1 and back, as in Barrera et al. 2016.

        (1 - u^inner)^outer, with u = t

    One formula holds that paper's schedules, so they share one compiled program.

    Args:
        inner: above 1, the value stays high for longer.
        outer: above 1, the value falls sooner.
        peaked: take u = |2t - 1|, so that the value peaks at half the budget.

    Example:
        >>> cubic = js.strategies.Polynomial(outer=3)
        >>> print(cubic(progress=0.5, iteration=10))
        0.125
        >>> algorithm = js.algorithms.inertia(vmax=cubic)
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
    """A schedule that shrinks by a fixed ratio in each iteration (Barrera and Coello 2009).

        ratio^iteration

    Args:
        ratio: the factor for one iteration. The default is our choice.

    Example:
        >>> algorithm = js.algorithms.velocity_limit(schedule=js.strategies.Geometric(0.95))
    """

    ratio: Number = 0.99

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.ratio ** iteration.astype(progress.dtype)


class ByIteration(Schedule):
    """A schedule that counts iterations. A bare function gets the share of the budget instead.

    Args:
        function: a JAX function of the number of iterations finished.

    Example:
        >>> fading = js.strategies.ByIteration(lambda n: 0.4 + 0.5 / (1 + n))
        >>> fading(progress=0.1, iteration=4)
        0.5
        >>> algorithm = js.algorithms.inertia(w=fading)
    """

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
    """Give a schedule's present value, inside a strategy of your own.

    Args:
        schedule: a number; a schedule such as `Linear`; a name such as "h2"; a function of the
            share of the budget that is used; or an optax schedule.
        context: the strategy's `Context`.

    Returns:
        A scalar in the search's precision.

    Example:
        >>> class Damped(js.strategies.Limit):
        ...     factor: object = js.strategies.Linear(1.0, 0.5)
        ...
        ...     def __call__(self, particle, context):
        ...         return js.strategies.read_schedule(self.factor, context) * particle.velocity
        >>> algorithm = js.algorithms.inertia(limit=Damped(factor="h2"))
    """
    if not isinstance(context, Context):
        raise TypeError("read_schedule takes the schedule and then the strategy's whole context.")
    return value_now(as_schedule("read_schedule", schedule), context)


def if_scheduled(given: ScheduleLike, context: Context) -> Array | None:
    """A schedule's value now. A plain number gives None: storing it would cost a kernel."""
    return value_now(given, context) if isinstance(given, Schedule) else None
