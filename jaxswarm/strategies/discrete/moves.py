"""Moves for binary, integer and choice variables, and for orderings."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Particle, Point, Setup, Variables
from jaxswarm.engine.stopping import Status
from jaxswarm.strategies.discrete.lattice import Lattice, one_of
from jaxswarm.strategies.discrete.novelty import at_new_points
from jaxswarm.strategies.discrete.orderings import REORDERINGS, from_digits, reordered, to_digits
from jaxswarm.strategies.discrete.visited import Visited, is_small
from jaxswarm.strategies.success import count_by_kind, roulette, weights_by_success

FLY, CROSS, CHANGE, SWAP = MOVES = range(4)
_MOST_PREFERENCE = 32  # the largest factor in favour of the velocity update


class DiscreteMemory(NamedTuple):
    variables: Variables
    visited: Visited
    tried: Array  # for each kind of move, a decaying count of its uses
    gained: Array  # and of the personal bests that it improved
    is_exhausted: Array
    ties: Array  # the evaluations so far, if all have scored the same; else -1


class DiscreteMoves(Hooks):
    """For the slot `discrete`. A particle moves by its velocity, or jumps from its personal best.

    There are three jumps: copy about half the values of a good personal best, change one variable,
    or swap two that have the same range. Real variables never jump. A `Permutation` has two more:
    exchange items or reverse a stretch, each after the other personal bests. A kind of
    move is drawn with the weight ((gains + 0.1) / (uses + 1))^2, as a share of all, plus `floor`.

    A particle that lands on an evaluated point moves on to a new one nearby, and the trial ends
    when none is left. Neither happens if the objective is declared noisy.

    Args:
        elite: the share of the personal bests, from the top, whose values are copied.
        floor: the least weight of a kind of move.
        fading: the factor by which each iteration multiplies the counts of uses and gains.
        repeats: whether a point may be evaluated again.

    Example:
        >>> jumping = js.algorithms.inertia(discrete=js.strategies.DiscreteMoves())
    """

    stop_status: ClassVar[Status] = Status.EXHAUSTED
    elite: Number = 0.2
    floor: Number = 0.02
    fading: Number = 0.9
    repeats: bool = False

    def __post_init__(self) -> None:
        self.check_numbers("elite", "floor", "fading")

    def begin(self, context: Context, setup: Setup) -> DiscreteMemory | None:
        if setup.variables is None:
            return None
        repeatable = jnp.logical_and(setup.variables.repeatable, jnp.logical_not(self.repeats))
        whole, _, orderings = setup.variables
        variables = Variables(jnp.asarray(whole), repeatable, orderings)
        kinds = len(MOVES) + len(REORDERINGS) * bool(orderings)
        zeros = jnp.zeros(kinds, context.bounds.low.dtype)
        return DiscreteMemory(
            variables, Visited.none(), zeros, zeros, jnp.array(False), jnp.int32(0)
        )

    def applies(self, memory: DiscreteMemory | None) -> bool:
        return memory is not None

    def update(self, context: Context) -> DiscreteMemory | None:
        if (old := context.memory) is None:
            return None
        return old._replace(tried=self.fading * old.tried, gained=self.fading * old.gained)

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        moves, lattice, visited = self._moves(context), _lattice(context), context.memory.visited
        jumps = lattice.whole & (moves != FLY) & ~context.swarm.fresh
        own, jumped = self._jumped(particles.best, moves, context)
        position = jnp.where(lattice.whole, lattice.rounded(particles.position), particles.position)
        position = jnp.where(jumps, jumped, position)
        if orderings := context.memory.variables.orderings:
            # A particle changes either an ordering or its other variables.
            is_key, is_fresh = _is_key(context), context.swarm.fresh
            kinds, bests = moves[:, 0] - len(MOVES), context.swarm.particles.best.position
            new = reordered(orderings, own, bests, len(bests), kinds, context.random)
            reorders = (kinds >= 0)[:, None] & ~is_fresh
            keys = jnp.where(is_fresh, particles.position, own)
            position = jnp.where(reorders, new, jnp.where(is_key, keys, position))
            position, jumps = to_digits(orderings, position), jumps | reorders | is_key
        position = jnp.where(self.pauses(context), _scattered(len(wanted), context), position)

        # The first swarm stays where x0 and spread put it, and its repeats are left out.
        checked, is_first = wanted & context.memory.variables.repeatable, visited.is_unused
        twice = visited.repeats(visited.entries(lattice, position), checked & is_first)
        must_be_new = checked & ~is_first
        position, spare = at_new_points(position, must_be_new, lattice, visited, context.random)
        velocity = jnp.where(jumps, 0, particles.velocity)
        moved = particles.replace(position=from_digits(orderings, position), velocity=velocity)
        return select(wanted, moved, particles), wanted & ~twice & ~spare

    def after_evaluation(
        self, particles: Particle, score: Score, evaluated: Array, context: Context
    ) -> DiscreteMemory:
        old, lattice = context.memory, _lattice(context)
        moves, made = self._moves(context)[:, 0], evaluated & ~context.swarm.fresh
        gained = made & score.beats(particles.best.score)
        visited = old.visited.with_room(lattice, evaluated.any())
        entries = visited.entries(lattice, to_digits(old.variables.orderings, particles.position))
        visited = visited.with_entries(entries, evaluated & old.variables.repeatable)
        return old._replace(
            visited=visited,
            tried=old.tried + count_by_kind(moves, made, old.tried),
            gained=old.gained + count_by_kind(moves, gained, old.gained),
            is_exhausted=is_small(lattice) & (visited.left(lattice) == 0),
            ties=_ties(score, evaluated, context),
        )

    def stops(self, context: Context) -> Array:
        return context.memory.is_exhausted

    def span(self, usual: Array, context: Context) -> Array:
        """Measure the personal bests, because avoiding repeats keeps the particles apart."""
        return context.bounds.span(context.swarm.particles.best.position)

    def pauses(self, context: Context) -> Array:
        """While all scores tie, there is nothing to learn from, and the swarm samples the space."""
        return context.memory.ties >= max(context.swarm.size, 2)

    def _moves(self, context: Context) -> Array:
        """Each particle's move, as a column. Call it before other draws, so that it repeats."""
        memory, sizes = context.memory, _lattice(context).sizes
        # Small jumps often gain a little, and would crowd out the velocity update, which is quicker
        # on variables with many values. `fineness` is 1 for binary ones, and grows with the values.
        fineness = (sizes > 1).sum(dtype=sizes.dtype) / jnp.where(sizes > 1, 2 / sizes, 0).sum()
        kinds = np.arange(len(memory.tried))
        preference = jnp.where(kinds == FLY, jnp.fmin(fineness, _MOST_PREFERENCE), 1)
        weights = (preference * (memory.gained + 0.1) / (memory.tried + 1)) ** 2
        drawn = context.random.uniform((len(context.index),))
        if _is_key(context).all():  # there is nothing else to move
            weights = weights_by_success(weights[len(MOVES) :], self.floor)
            return len(MOVES) + roulette(weights, drawn)[:, None]
        return roulette(weights_by_success(weights, self.floor), drawn)[:, None]

    def _jumped(self, best: Point, moves: Array, context: Context) -> tuple[Array, Array]:
        """The points from which the particles jump, and those where they land."""
        random, bests, size = context.random, context.swarm.particles.best, context.swarm.size
        lattice = Lattice.of(context.bounds, context.memory.variables.whole & ~_is_key(context)[0])
        rank, which, partner, how, far, share = random.uniform((6, len(moves), 1))
        rank = jnp.clip((rank[:, 0] * self.elite * size).astype(jnp.int32), 0, size - 1)
        guide = lattice.rounded(take(bests.position, take(bests.score.order(), rank)))
        # The worst particles jump from the guide: they may be on a plateau too wide to jump off.
        is_worst = ~best.score.beats(take(bests.score, bests.score.argworst()))
        own = select(is_worst, guide, lattice.rounded(best.position))
        crossed = jnp.where(random.uniform(own.shape) < 0.5, guide, own)

        # Mostly a short step if the order of the values means something; any value if it does not.
        first = one_of(lattice.free, which)
        length = jnp.floor(_at(first, lattice.most - lattice.least) ** far**2)
        stepped = lattice.stepped(own, first, length, share < 0.5)
        changed = jnp.where(how < 0.5, stepped, lattice.redrawn(own, first, share))

        # A swap keeps the sum, and keeps distinct values distinct, as constraints often demand.
        alike = lattice.free & (lattice.least == _at(first, lattice.least))
        alike &= lattice.most == _at(first, lattice.most)
        second = one_of(alike & (own != _at(first, own)), partner)
        swapped = jnp.where(first, _at(second, own), jnp.where(second, _at(first, own), own))
        swaps = (moves == SWAP) & second.any(axis=1, keepdims=True)
        return own, jnp.where(moves == CROSS, crossed, jnp.where(swaps, swapped, changed))


def _ties(score: Score, evaluated: Array, context: Context) -> Array:
    before, seen = context.memory.ties, select(evaluated, score, score.worst())
    level = select(before == 0, take(seen, seen.argbest()), context.swarm.leader.score)
    differs = (evaluated & (score.beats(level) | level.beats(score))).any()
    return jnp.where(differs | (before < 0), -1, before + evaluated.sum(dtype=jnp.int32))


def _scattered(count: int, context: Context) -> Array:
    """Random points, half of them with a random share of their discrete values at one end.

    Uniform bits are about half ones, and an objective may be constant wherever so many are set.
    """
    lattice, random = _lattice(context), context.random
    end, share = random.uniform_pair((count, 1))
    place, pick = random.uniform_pair((count, lattice.whole.size))
    at_end = lattice.whole & (end < 0.5) & (pick < share)
    return jnp.where(at_end, jnp.where(end < 0.25, lattice.least, lattice.most), lattice.at(place))


def _lattice(context: Context) -> Lattice:
    """With each ordering as digits; see `to_digits`."""
    whole, _, orderings = context.memory.variables
    lattice = Lattice.of(context.bounds, whole)
    if orderings is None:
        return lattice
    later = orderings.later(len(whole))[None].astype(lattice.most.dtype)
    return lattice._replace(most=jnp.where(later >= 0, later, lattice.most))


def _is_key(context: Context) -> np.ndarray:
    """A row, with an entry for each coordinate."""
    orderings, dim = context.memory.variables.orderings, len(context.bounds.low)
    return (orderings.later(dim) >= 0 if orderings else np.zeros(dim, bool))[None]


def _at(mask: Array, rows: Array) -> Array:
    """A column, with the one entry that the mask picks in each row."""
    return jnp.where(mask, rows, 0).sum(axis=1, keepdims=True)
