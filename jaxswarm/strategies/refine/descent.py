"""Refining the best particles with an optax optimiser."""

from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.batching import put, when
from jaxswarm.engine.checks import is_traced, whole_number
from jaxswarm.engine.pytree import select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Refine, Request, Tools
from jaxswarm.engine.state import Point, State
from jaxswarm.engine.stopping import Stopping

if TYPE_CHECKING:
    import optax


class Descent(Refine):
    """Take gradient steps from the best points, with an optax optimiser.

    Give it as `refine=` to use it during a search, or as `minimize`'s `polish=` to use it at the
    end. A point replaces a personal best only if it is better. A value with its gradient counts as
    one evaluation, and so does each probe of a line search.

    Args:
        optimizer: such as `optax.lbfgs()` or `optax.adam(1e-2)`.
        steps: the most gradient steps from each point.
        every: iterations between descents.
        count: how many of the best personal bests to start from.
        line_search_steps: a step is begun only if the budget has room for this many probes. It must
            not be fewer than the optimiser allows.

    Example:
        >>> import optax
        >>> descent = js.strategies.Descent(optax.lbfgs(), steps=10, every=25)
        >>> algorithm = js.algorithms.inertia(refine=descent)
    """

    needs_gradient: ClassVar[bool] = True
    optimizer: "optax.GradientTransformation" = static()
    steps: int = 100
    every: int | None = 50
    count: int = static(default=1)
    line_search_steps: int = 20

    def __post_init__(self) -> None:
        if not (hasattr(self.optimizer, "init") and hasattr(self.optimizer, "update")):
            raise TypeError(
                f"Expected an optax optimiser, such as optax.lbfgs(), not {self.optimizer!r}."
            )
        whole_number("count", self.count)

    def set_aside(self, stopping: Stopping) -> Stopping:
        """The rules for a swarm that this will polish: up to a fifth of max_evals is kept back."""
        if stopping.max_evals is None:
            return stopping
        xp = jnp if is_traced((self, stopping)) else np
        wanted = self.count * (2 * self.steps + self.line_search_steps)
        reserve = xp.minimum(wanted, stopping.max_evals // 5)
        return stopping.replace(max_evals=(stopping.max_evals - reserve).astype(jnp.int32))

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        key = context.random.key()

        def refine_best(state: State) -> State:
            chosen = state.swarm.particles.best.score.order()[: self.count]

            def refine_one(state: State, place: Array) -> tuple[State, None]:
                bests, index = state.swarm.particles.best, take(chosen, place)
                start = take(bests, index)
                # `every` is None for the final polish. That starts from the trial's best point,
                # which a restart may have taken out of the swarm.
                if self.every is None:
                    start = select(place == 0, state.swarm.record, start)
                state, found = self._descend(state, tools, start, key)
                return state.replace(swarm=state.swarm.with_bests(put(bests, index, found))), None

            return lax.scan(refine_one, state, jnp.arange(len(chosen)))[0]

        due = tools.active
        if self.every is not None:
            due &= (context.iteration + 1) % jnp.maximum(self.every, 1) == 0
        return when(due, refine_best, state)

    def _descend(self, state: State, tools: Tools, start: Point, key: Array) -> tuple[State, Point]:
        import optax

        bounds, max_evals = state.bounds, state.stopping.max_evals
        optimizer = optax.with_extra_args_support(self.optimizer)

        def probes(memory: Any) -> list[Any]:
            found = optax.tree_utils.tree_get_all_with_path(memory, "num_linesearch_steps")
            return [count for _, count in found]

        def measure(x: Array) -> tuple[Array, Score]:
            legal = jnp.where(bounds.holds(x), x, lax.stop_gradient(bounds.confine(x)))
            request = Request(legal[None], jnp.ones(1, bool), key[None], state.tally.steps)
            score = take(tools.objective(request), 0)
            return score.value, score

        def may_step(carry: Any) -> Array:
            _, memory, _, used, done, moving = carry
            most_evals = 1 + self.line_search_steps * len(probes(memory))
            room = True if max_evals is None else state.tally.spent + used + most_evals <= max_evals
            return moving & (done < self.steps) & room

        def take_step(carry: Any) -> Any:
            x, memory, best, used, done, _ = carry
            (value, score), slope = jax.value_and_grad(measure, has_aux=True)(x)
            # At a wall, drop the part of the gradient that points out of the box.
            low, high = bounds.limits
            blocked = ((x <= low) & (slope > 0)) | ((x >= high) & (slope < 0))
            slope = jnp.where(blocked | ~jnp.isfinite(slope), 0, slope)
            change, new = optimizer.update(
                slope, memory, x, value=value, grad=slope, value_fn=lambda x: measure(x)[0]
            )
            new = jax.tree.map(lambda a, b: jnp.asarray(a, jnp.result_type(b)), new, memory)
            moved = bounds.confine(x + change.astype(x.dtype))
            used = (used + 1 + sum(probes(new))).astype(jnp.int32)
            # A step of zero is no reason to stop, since a learning rate may start at zero.
            # A gradient of zero is.
            return moved, new, best.or_better(Point(x, score)), used, done + 1, (slope != 0).any()

        zero = jnp.zeros((), jnp.int32)
        first = start.position, optimizer.init(start.position), start, zero, zero, jnp.array(True)
        _, _, best, used, _, _ = lax.while_loop(may_step, take_step, first)
        return state.replace(tally=state.tally.charge(used, used)), best
