"""Moving points onto linear constraints before they are evaluated."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.sparse.linalg import cg

from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import select
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Bounds, LinearConstraints, Particle, Setup
from jaxswarm.strategies.motion.principal_axes import product
from jaxswarm.strategies.motion.turning_axes import in_widths

_MOST_PASSES, _MOST_CG_STEPS = 30, 30
_LEAST_WEIGHT = 1e-6


class Projection(Hooks):
    """Moves each point that breaks a linear constraint to one near it that does not.

    Each coordinate moves in proportion to its variance in the swarm, so one on which the particles
    agree stays as it is. The constraints are still evaluated, and they alone decide what is
    feasible.
    """

    reads_variables: ClassVar[bool] = False

    def begin(self, context: Context, setup: Setup) -> LinearConstraints | None:
        return setup.linear

    def applies(self, memory: LinearConstraints | None) -> bool:
        return memory is not None

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        positions, bounds = context.swarm.particles.position, context.bounds
        variances = jnp.mean(in_widths(positions - positions.mean(axis=0)[None], context) ** 2, 0)
        shares = variances / jnp.maximum(variances.max(), jnp.finfo(variances).tiny)
        weights = (shares + _LEAST_WEIGHT) * (bounds.width / bounds.width.max()) ** 2
        project = jax.vmap(lambda point: projected(point, context.memory, weights, bounds))
        position = project(particles.position)
        velocity = particles.velocity + ~context.swarm.fresh * (position - particles.position)
        moved = particles.replace(position=position, velocity=velocity)
        return select(wanted, moved, particles), wanted


class _Pass(NamedTuple):
    point: Array
    is_free: Array  # the coordinates that have not hit a wall
    is_active: Array  # the rows that have been broken, and are now held
    best: Array
    excess: Array  # of `best`
    number: Array


def projected(point: Array, linear: LinearConstraints, weights: Array, bounds: Bounds) -> Array:
    """A feasible point near this one or, if none is found, the least infeasible on the way.

    Each pass takes the shortest step that mends the broken rows, where coordinate i counts with
    1 / weights[i]. A coordinate that hits a wall stays there, and the others make up for it.
    """
    (matrix, lower, upper), floats = linear, jnp.finfo(point)

    def excess(point: Array) -> Array:
        values = product(matrix, point)
        return jnp.abs(jnp.clip(values, lower, upper) - values)

    def one_pass(old: _Pass) -> _Pass:
        values, is_active = product(matrix, old.point), old.is_active | (excess(old.point) > 0)
        # Aim a little inside, since the user's function rounds in its own way.
        rounding = 8 * floats.eps * product(jnp.abs(matrix), jnp.abs(old.point))
        margin = jnp.minimum(rounding, (upper - lower) / 2)
        missing = jnp.clip(values, lower + margin, upper - margin) - values
        roots = jnp.sqrt(weights) * old.is_free
        lengths = jnp.sqrt(product(matrix**2, roots**2))
        scales = jnp.where(is_active & (lengths > 0), 1 / lengths, 0)  # to rows of length 1

        def step(multipliers: Array) -> Array:
            return roots**2 * product(scales * multipliers, matrix)

        def change(multipliers: Array) -> Array:
            return scales * product(matrix, step(multipliers)) + floats.eps * multipliers

        multipliers = scales * missing
        if len(matrix) > 1:
            steps = min(len(matrix) + 1, _MOST_CG_STEPS)
            multipliers, _ = cg(change, multipliers, tol=100 * floats.eps, maxiter=steps)
        aim = old.point + step(multipliers)
        new = bounds.confine(aim)
        total = excess(new).sum()
        best = select(total < old.excess, (new, total), (old.best, old.excess))
        # Too many held rows and coordinates can contradict each other, so let go now and then.
        keeps = old.number % 10 < 9
        is_free = (old.is_free & (new == aim)) | ~keeps
        return _Pass(new, is_free, is_active & keeps, *best, old.number + 1)

    none, every = jnp.zeros(len(matrix), bool), jnp.ones(len(point), bool)
    first = _Pass(point, every, none, point, excess(point).sum(), jnp.int32(0))
    return lax.while_loop(
        lambda it: (it.excess > 0) & (it.number < _MOST_PASSES), one_pass, first
    ).best
