"""Opening a checkpoint whose strategies are not those that `init` would choose today.

A search goes on with the strategies and the swarm that it began with: they hold what it has learnt.
"""

from typing import Any

import jax
import numpy as np

from jaxswarm.algorithms.marked import Projected
from jaxswarm.algorithms.recommended import REGIME_SLOTS, REGIMES, default
from jaxswarm.engine.algorithm import Algorithm, Regime
from jaxswarm.engine.contexts import first_memories
from jaxswarm.engine.pytree import cast_floats
from jaxswarm.engine.state import LinearConstraints, Setup, State
from jaxswarm.interface.search_state import Search
from jaxswarm.strategies.warm_start import WarmStartMemory


def regime_name(regime: Regime | None) -> str:
    return "" if regime is None else getattr(regime, "name", None) or regime.__name__


def under_regime(like: Search, name: str, arrays: dict[str, np.ndarray]) -> Search:
    """The structure that `like` would have under the regime of this name."""
    if name == regime_name(like.regime):
        return like
    known: dict[str, Regime | None] = {regime_name(one): one for one in (None, *REGIMES)}
    if isinstance(like.regime, Projected):
        known |= {one.name: one for one in map(Projected, (None, *REGIMES))}
    if name not in known:
        raise ValueError(f"it has the regime {name!r}, which this call of init does not choose.")
    if like.regime not in known.values():
        raise ValueError(f"it does not have the regime {regime_name(like.regime)!r}.")
    batch, dim = like.asked.shape, like.trial.bounds.low.shape[-1]
    one = jax.tree.map(lambda leaf: np.zeros(leaf.shape[len(batch) :], leaf.dtype), like)
    if not _is_of_default(one):
        return like  # which the stored arrays will not fit

    if like.trial.swarm.size == _usual_size(like.regime, dim, like.trial.stopping.max_evals):
        size = _usual_size(known[name], dim, arrays.get("trial.stopping.max_evals"))
        # The user may have asked for just that many particles.
        one = _resized(one, size) if np.shape(arrays.get("wanted", ()))[-1:] == (size,) else one
    algorithm = default().under(known[name], dim)
    others = {slot: it for slot, it in one.trial.memory.items() if not _is_regimes(slot)}
    one = one.replace(trial=one.trial.replace(memory=others | _memories(algorithm, one.trial)))
    whole = jax.tree.map(lambda leaf: np.zeros(batch + leaf.shape, leaf.dtype), one)
    return whole.replace(regime=known[name])


def with_stored_hooks(like: Search, arrays: dict[str, np.ndarray]) -> Search:
    """`like`, with a memory for `discrete` and `warm_start` exactly if the arrays have one.

    The checkpoint may be older than those slots, and `like` need not have its `x0`.
    """
    memory, trial = dict(like.trial.memory), like.trial
    for slot in memory.keys() & {"discrete", "warm_start"}:
        if not any(name.startswith(f"trial.memory.{slot}") for name in arrays):
            memory[slot] = None
        elif slot == "warm_start" and isinstance(memory[slot], WarmStartMemory | None):
            count = trial.tally.steps  # only shapes and types matter, and the swarm's may be new
            memory[slot] = WarmStartMemory(count, count, count, trial.swarm.particles.best)
    return like.replace(trial=trial.replace(memory=memory))


def _usual_size(regime: Regime | None, dim: int, budgets: Any) -> int:
    budget = None if budgets is None else np.ravel(budgets)[0]
    return default().under(regime, dim).sized(dim, budget).size


def _is_of_default(search: Search) -> bool:
    if search.regime is not None:
        return True
    own = {slot: one for slot, one in search.trial.memory.items() if _is_regimes(slot)}
    return len({jax.tree.structure(one) for one in (own, _memories(default(), search.trial))}) == 1


def _is_regimes(slot: str) -> bool:
    return slot.rstrip("0123456789") in REGIME_SLOTS  # refinements are numbered


def _memories(algorithm: Algorithm, trial: State) -> dict[str, Any]:
    """The shapes of those that belong to a regime."""
    dtype = trial.bounds.low.dtype
    algorithm = cast_floats(algorithm.replace(particles=trial.swarm.size), dtype)
    linear = next((it for it in trial.memory.values() if isinstance(it, LinearConstraints)), None)

    def first(trial: State) -> dict[str, Any]:
        setup = Setup(trial.bounds, trial.stopping, trial.key, linear=linear)
        return cast_floats(first_memories(algorithm, trial, setup), dtype)

    every = jax.eval_shape(first, trial)
    return {slot: one for slot, one in every.items() if _is_regimes(slot)}


def _resized(search: Search, size: int) -> Search:
    def rows(tree: Any) -> Any:
        return jax.tree.map(lambda leaf: np.zeros((size, *leaf.shape[1:]), leaf.dtype), tree)

    swarm = search.trial.swarm.replace(particles=rows(search.trial.swarm.particles))
    names = ("wanted", "charged", "violation", "withheld")
    for_each = {name: rows(getattr(search, name)) for name in names}
    return search.replace(trial=search.trial.replace(swarm=swarm), **for_each)
