"""What the step hands to each strategy: its context, with random numbers of its own."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.engine import checked
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.editor import Intervention
from jaxswarm.engine.hooks import Estimator, Hooks
from jaxswarm.engine.random import Random
from jaxswarm.engine.slots import Context, Topology
from jaxswarm.engine.state import Particle, Setup, State
from jaxswarm.engine.stopping import progress

# Each use of random numbers has a numbered site, so that no strategy disturbs another's stream.
START_SITE, NOISE_SITE, FIRST_STRATEGY_SITE = 0, 1, 2
SLACK_SITE, POLISH_SITE, FIRST_HOOKS_SITE, FIRST_RESTING_SITE = 1000, 1001, 1002, 2000
SHARED_NOISE_SITE = 999
_PHASES = ("init", "update", "call")

CanRest = Topology | Intervention


def random_at(algorithm: Algorithm, state: State, site: int, index: ArrayLike = 0) -> Random:
    return Random(state.step_key, site, index, state.bounds.low.dtype, algorithm.generator)


def context_for(algorithm: Algorithm, state: State, slot: str | None, phase: str) -> Context:
    """The slot is None for the polish, which is no part of the algorithm."""
    return Context(
        swarm=state.swarm,
        bounds=state.bounds,
        memory=None if slot is None else state.memory.get(slot),
        random=random_at(algorithm, state, _site(algorithm, slot, phase)),
        progress=progress(state.stopping, state.tally, state.bounds.low.dtype),
        iteration=state.tally.iterations,
        index=None,
        slot=slot,
        strategies=algorithm.strategies,
        memories=state.memory,
    )


def block_context(
    algorithm: Algorithm, state: State, slot: str, first: ArrayLike, count: int
) -> Context:
    """For hooks, which draw the numbers of a whole block of particles at once."""
    slots = [name for name, one in algorithm.strategies.items() if isinstance(one, Hooks)]
    random = random_at(algorithm, state, FIRST_HOOKS_SITE + slots.index(slot), first)
    context = context_for(algorithm, state, slot, "call")
    return context._replace(random=random, index=indices_of(first, count))


def hooks_with(method: str, algorithm: Algorithm, state: State) -> dict[str, Hooks]:
    """By slot, the strategies that define this hook and apply to this trial."""
    return {
        slot: one
        for slot, one in algorithm.strategies.items()
        if isinstance(one, Hooks)
        and getattr(type(one), method) is not getattr(Hooks, method)
        and callable(getattr(one, method))  # and not a field of that name
        and one.applies(state.memory.get(slot))
    }


def estimators(algorithm: Algorithm) -> dict[str, Estimator]:
    return {slot: it for slot, it in algorithm.strategies.items() if isinstance(it, Estimator)}


def first_memories(
    algorithm: Algorithm, state: State, setup: Setup | None = None
) -> dict[str, PyTree]:
    """Of a fresh swarm. `setup` is given at the start of a trial, and not at a restart."""
    return {
        slot: checked.first_memory(one, context_for(algorithm, state, slot, "init"), setup)
        for slot, one in algorithm.strategies.items()
    }


def indices_of(first: ArrayLike, count: int) -> Array:
    return jnp.asarray(first).astype(jnp.int32) + jnp.arange(count, dtype=jnp.int32)


class Mover(NamedTuple):
    """Calls the strategies for one particle, among those that move `together` from `first` on."""

    algorithm: Algorithm
    state: State
    first: ArrayLike
    together: int

    def resting(self, index: Array) -> Array | None:
        flags = []
        for place, (slot, strategy) in enumerate(self.algorithm.strategies.items()):
            if isinstance(strategy, CanRest):
                context = self._context(slot, index)
                if isinstance(strategy, Intervention):  # or it would repeat its call's numbers
                    random = self._random(FIRST_RESTING_SITE + place, index)
                    context = context._replace(random=random)
                flags.append(checked.flag(strategy, "resting", context))
        known = [one for one in flags if one is not None]
        return functools.reduce(jnp.logical_or, known) if known else None

    def velocity(self, particle: Particle, index: Array) -> Array:
        context = functools.partial(self._context, index=index)
        return checked.velocity(self.algorithm, particle, context)

    def landed(self, particle: Particle, index: Array) -> Particle:
        particle = particle.replace(position=particle.position + particle.velocity)
        return checked.landing(self.algorithm.boundary, particle, self._context("boundary", index))

    def _context(self, slot: str, index: Array) -> Context:
        random = self._random(_site(self.algorithm, slot, "call"), index)
        context = context_for(self.algorithm, self.state, slot, "call")
        return context._replace(random=random, index=index)

    def _random(self, site: int, index: Array) -> Random:
        key, dtype = self.state.step_key, self.state.bounds.low.dtype
        return Random(key, site, index, dtype, self.algorithm.generator, self.together, self.first)


def _site(algorithm: Algorithm, slot: str | None, phase: str) -> int:
    if slot is None:
        return POLISH_SITE
    place = list(algorithm.strategies).index(slot)
    return FIRST_STRATEGY_SITE + len(_PHASES) * place + _PHASES.index(phase)
