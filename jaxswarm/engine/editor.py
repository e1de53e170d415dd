"""How a user's strategy evaluates points of its own and changes the swarm.

The editor holds the state and never hands it out. So whatever a strategy does, each evaluation is
in the box, is counted, and is offered to the record.
"""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.engine import checked
from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.compat import current_trace
from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.shapes import as_array, described, numbers_like, spread
from jaxswarm.engine.slots import Context, Refine, Tools, missing
from jaxswarm.engine.state import Point, State, Swarm


class Intervention(Refine):
    """The base class for a strategy that evaluates its own points, or replaces particles.

    It goes in `refine`, and runs before each move. Implement `__call__(self, editor, context)`, act
    through the `Editor`, and return nothing. Or implement `resting(self, context)`, to keep
    particles unmoved and unevaluated. `init` and `update` are optional, and keep a memory.

    If it never evaluates, set `needs_objective = False` in the class. Ask and tell can then drive
    it.

    Example:
        >>> class TryMean(js.strategies.Intervention):
        ...     def __call__(self, editor, context):
        ...         editor.evaluate(editor.swarm.particles.position.mean(axis=0))
        >>> algorithm = js.algorithms.inertia(refine=TryMean())
    """

    needs_objective: ClassVar[bool] = True  # also in a class that has `Hooks` as its second base

    def __call__(self, editor: "Editor", context: Context) -> None:
        if is_ours(self.resting):  # one that only lets particles rest needs no call
            raise missing(self, "__call__(self, editor, context), or resting(self, context)")

    def resting(self, context: Context) -> Array | None:
        """Whether the particle `context.index` then stays unmoved and unevaluated. None: never."""
        return None


class Editor:
    """What an `Intervention` changes the swarm with. The engine makes it.

    Each call takes effect at once. Every evaluation is inside the box, counts toward the budget,
    and can become the result. Call the methods directly or in a Python loop, and not inside a
    `vmap` or a `lax` loop of your own. Use `where=` in place of `if`.

    Example:
        >>> class ReplaceWorst(js.strategies.Intervention):
        ...     def __call__(self, editor, context):
        ...         swarm = editor.swarm
        ...         mean = editor.evaluate(swarm.particles.position.mean(axis=0))
        ...         worst = jnp.arange(swarm.size) == swarm.particles.score.argworst()
        ...         editor.replace_particles(mean, where=worst, velocity=0.0)
        >>> algorithm = js.algorithms.inertia(refine=ReplaceWorst())
    """

    def __init__(self, owner: Intervention, state: State, tools: Tools, context: Context) -> None:
        self._owner, self._tools, self._context = owner, tools, context
        self._trace = current_trace()
        self._memory = context.memory
        self._state = state
        # An earlier refinement may have found a point that is not in the record yet.
        self._offer(state.swarm.leader)
        if state.first_slack is not None:
            self._offer(state.swarm.particles.best.strict().best())

    @property
    def swarm(self) -> Swarm:
        """The swarm with the changes so far, which `context.swarm` does not show."""
        return self._state.swarm

    def evaluate(self, positions: ArrayLike, where: ArrayLike = True) -> Point:
        """Evaluate positions, each brought to the nearest point of the box.

        The swarm stays as it is, but the trial's result takes any point that beats it.

        Args:
            positions: one position, or rows of them.
            where: which to evaluate: one bool, or one for each row.

        Returns:
            Points, with `position` and `score`. A row that `where` leaves out, or that the budget
            cannot pay for, has the value inf.
        """
        caller = self._enter("evaluate")
        if not self._owner.needs_objective:
            raise ValueError(f"{caller}, but it says needs_objective = False.")
        bounds, dim = self._state.bounds, len(self._state.bounds.low)
        complaint = f"{caller} with {described(positions)}; it takes shape [{dim}] or [n, {dim}]."
        given = as_array(positions, complaint, float, int, bool).astype(bounds.low.dtype)
        if given.ndim not in (1, 2) or given.shape[-1] != dim or given.size == 0:
            raise ValueError(complaint)
        rows = jax.vmap(bounds.confine)(jnp.atleast_2d(given))
        wanted = self._mask(caller, where, len(rows))
        worst = jax.tree.map(
            lambda leaf: jnp.broadcast_to(leaf, len(rows)), self.swarm.leader.score.worst()
        )

        def measure(before: Any) -> Any:
            state, score, paid = self._tools.evaluate(self._state, rows, wanted)
            return state.tally, select(paid, score, worst)

        tally, score = when(wanted.any(), measure, (self._state.tally, worst))
        self._state = self._state.replace(tally=tally)
        found = Point(rows, score)
        self._offer(found.strict().best())
        return found if given.ndim == 2 else take(found, 0)

    def replace_particles(
        self, to: Point | ArrayLike, where: ArrayLike = True, velocity: ArrayLike | None = None
    ) -> None:
        """Move particles.

        Args:
            to: a row for each particle, or one for all. Points from `evaluate` also replace the
                personal bests that they beat. At a bare position a particle keeps its last score.
            where: which particles: one bool, or one for each.
            velocity: their new velocities. None keeps the old ones.
        """
        caller, swarm = self._enter("replace_particles"), self.swarm
        chosen = self._mask(caller, where, swarm.size)
        if isinstance(to, Point):
            points = self._points(caller, to)
            moved = swarm.particles.replace(position=points.position).scored(points.score, chosen)
        else:
            position = jax.vmap(self._state.bounds.confine)(self._rows(caller, "positions", to))
            moved = swarm.particles.replace(position=position)
        if velocity is not None:
            moved = moved.replace(velocity=self._rows(caller, "velocity", velocity))
        particles = select(chosen, moved, swarm.particles)
        leader = swarm.leader.or_better(particles.best.best())
        self._state = self._state.replace(swarm=swarm.replace(particles=particles, leader=leader))

    def replace_bests(self, points: Point, where: ArrayLike = True) -> None:
        """Replace personal bests, even with worse points. The best of all becomes the global best.

        Args:
            points: from `evaluate`: one for each particle, or one for all.
            where: which particles: one bool, or one for each.
        """
        caller, swarm = self._enter("replace_bests"), self.swarm
        chosen = self._mask(caller, where, swarm.size)
        if not isinstance(points, Point):
            raise TypeError(
                f"{caller} with {described(points)}; it takes scored points, such as those that "
                "editor.evaluate(positions) returns."
            )
        changed = swarm.with_bests(
            select(chosen, self._points(caller, points), swarm.particles.best)
        )
        leader = select(chosen.any(), changed.leader, swarm.leader)
        self._state = self._state.replace(swarm=changed.replace(leader=leader))

    def remember(self, memory: PyTree) -> None:
        """Replace the strategy's memory. `resting` and the next `update` will see this one.

        Args:
            memory: with the shapes and types that `init` gave it.
        """
        self._enter("remember")
        method = "__call__, in editor.remember,"
        memory = checked.kept_memory(self._owner, method, self._context, memory)
        self._memory = select(self._tools.active, memory, self._memory)

    def _enter(self, method: str) -> str:
        """The start of a message about this call."""
        caller = f"{type(self._owner).__name__} called editor.{method}"
        if current_trace() != self._trace:  # its effects could not leave that function
            raise ValueError(
                f"{caller} inside vmap, jit, grad or a lax loop or branch of its own. Give it all "
                "the rows at once, use where= for a condition, and a Python loop to repeat it."
            )
        return caller

    def _offer(self, point: Point) -> None:
        swarm = self.swarm.replace(record=self.swarm.record.or_better(point.strict()))
        self._state = self._state.replace(swarm=swarm)

    def _mask(self, caller: str, where: Any, count: int) -> Array:
        complaint = (
            f"{caller} with where={described(where)}; it takes one bool or bool[{count}]. "
            f"For the row i alone, give jnp.arange({count}) == i."
        )
        return spread(as_array(where, complaint, bool), (count,), complaint) & self._tools.active

    def _rows(self, caller: str, meaning: str, given: Any) -> Array:
        like = self.swarm.particles.position
        complaint = (
            f"{caller} with {meaning} {described(given)}; it takes {described(like)}, a row for "
            "each particle, or one row for all."
        )
        rows = as_array(given, complaint, float, int, bool)
        if rows.shape == like.shape[1:]:
            rows = jnp.broadcast_to(rows, like.shape)
        return numbers_like(like, rows, complaint)

    def _points(self, caller: str, points: Point) -> Point:
        """A point for each particle, without any score that no evaluation can have given."""
        bounds, like = self._state.bounds, self.swarm.particles.score
        position, given = self._rows(caller, "positions", points.position), points.score
        complaint = f"{caller} with points whose scores are not one for each of their positions."
        if not isinstance(given, Score) or (given.violation is None) != (like.violation is None):
            raise TypeError(f"{caller} with a score that is not from evaluate or from the swarm.")
        value, violation = jax.tree.map(
            lambda leaf: numbers_like(like.value, leaf, complaint), (given.value, given.violation)
        )
        # Slack shrinks, so that of a remembered point is out of date.
        score = Score.of(value, violation).replace(slack=like.slack)
        # The record has been offered every evaluation, so a score that beats it is made up.
        made_up = Point(position, score).strict().score.beats(self.swarm.record.score)
        made_up |= ~jax.vmap(bounds.holds)(position).all(axis=1)
        return Point(jax.vmap(bounds.confine)(position), select(made_up, score.worst(), score))


def intervene(
    strategy: Intervention, slot: str, state: State, tools: Tools, context: Context
) -> State:
    # A swarm that an earlier refinement has just restarted has no values to work with.
    editor = Editor(
        strategy, state, tools._replace(active=tools.active & ~state.swarm.fresh), context
    )
    returned = strategy(editor, context)  # type: ignore[func-returns-value]
    if returned is not None:
        expected = "nothing: the editor's methods change the swarm, and remember keeps a memory"
        raise TypeError(checked.complaint(strategy, "__call__", returned, expected))
    return editor._state.replace(memory=state.memory | {slot: editor._memory})
