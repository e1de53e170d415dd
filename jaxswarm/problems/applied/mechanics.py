"""Least energy and least time."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.problems.problem import Problem, define


def cluster(atoms: int, minimum: float) -> Problem:
    """The Lennard-Jones energy of atoms in a cube. Wales and Doye (1997) list the least ones."""
    return define(_energy, [(-2, 2)] * (3 * atoms), name=f"cluster_{atoms}", minimum=minimum)


def _energy(x: Array) -> Array:
    atoms = x.reshape(-1, 3)
    squares = jnp.sum((atoms[:, None] - atoms[None]) ** 2, axis=2)
    attraction = 1 / jnp.where(np.eye(len(atoms), dtype=bool), np.inf, squares**3)
    return 2 * jnp.sum(attraction * (attraction - 1))  # each pair comes twice


def brachistochrone() -> Problem:
    """The time in which a bead slides along a wire, 2 m across and 0.5 m down.

    The wire is straight between 100 evenly spaced points, whose depths are the variables.
    """
    least = 0.8575077278660201
    return define(_time_of_descent, [(0.01, 2)] * 100, name="brachistochrone", minimum=least)


def _time_of_descent(x: Array) -> Array:
    depths = jnp.pad(x, 1, constant_values=(0, 0.5))
    speeds, lengths = jnp.sqrt(2 * 9.81 * depths), jnp.hypot(2 / (len(x) + 1), jnp.diff(depths))
    return jnp.sum(2 * lengths / (speeds[1:] + speeds[:-1]))
