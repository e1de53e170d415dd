"""Objectives that tests share, so that they compile once, and a bench for strategies."""

import contextlib
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.engine.random import Random, step_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Bounds, Particle, Point, Swarm

PRESETS = js.algorithms.names()
# One of each build: plain, with rich memory, asynchronous with evaluations of its own, resting.
_VARIED = ("inertia", "default", "apso", "cso")
# For checks beyond the contract. Each compiles anew for each preset, so the others are slow tests.
PRESET_PARAMS = [
    pytest.param(name, marks=() if name in _VARIED else pytest.mark.slow) for name in PRESETS
]
BOUNDARIES = ("fly", "clip", "absorb", "reflect", "periodic", "resample")


def sphere(x):
    return jnp.sum(x**2)


def bowl(x, centre, scale, offset):
    return scale * jnp.sum((x - centre) ** 2) + offset


class Recorder:
    """A plain Python objective that keeps every point that it is given."""

    def __init__(self, function):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        self.points.append(np.array(x))
        self.values.append(self.function(x))
        return self.values[-1]


class Scripted:
    """Stands in for `Random`: every kind of draw returns the next of these values."""

    def __init__(self, *values):
        self.values = list(values)

    def uniform(self, shape=()):
        return jnp.broadcast_to(jnp.asarray(self.values.pop(0)), shape)

    normal = uniform

    def uniform_pair(self, shape=()):
        return self.uniform(shape), self.uniform(shape)

    def integers(self, count, shape=()):
        return self.uniform(shape).astype(jnp.int32)


def swarm_of(positions, values=None, bests=None, best_values=None, velocities=None):
    positions = jnp.asarray(positions, float)
    values = jnp.arange(len(positions)) * 1.0 if values is None else jnp.asarray(values, float)
    best = Point(
        positions if bests is None else jnp.asarray(bests, float),
        Score(values if best_values is None else jnp.asarray(best_values, float)),
    )
    velocities = jnp.zeros_like(positions) if velocities is None else jnp.asarray(velocities, float)
    particles = Particle(positions, velocities, Score(values), best)
    return Swarm(particles, best.best(), best.best(), jnp.array(False))


def context_of(swarm, memory=None, random=None, progress=0.0, iteration=0, index=None, edge=10.0):
    high = jnp.full(swarm.particles.position.shape[1], edge)
    random = random or Random(
        step_key(jnp.array([1, 2], jnp.uint32), iteration), 0, index or 0, high.dtype, "inline"
    )
    index = None if index is None else jnp.int32(index)
    bounds = Bounds(-high, high, -high, high)
    return Context(
        swarm, bounds, memory, random, jnp.asarray(progress, float), jnp.int32(iteration), index
    )


def python(*arguments, check=True, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )
    assert not check or done.returncode == 0, done.stderr
    return done


_BUILT = []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, _, **named: (
        _BUILT.append(named.get("fun_name")) if event.endswith("backend_compile_duration") else None
    )
)


@contextlib.contextmanager
def compilations():
    """A list that will name each program that the block compiles, or reads from the disk."""
    first, names = len(_BUILT), []
    yield names
    names += _BUILT[first:]


@contextlib.contextmanager
def nothing_compiled():
    with compilations() as names:
        yield
    assert not names
