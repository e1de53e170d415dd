"""An algorithm: one strategy for each slot of the step."""

import inspect
from collections.abc import Callable
from typing import Any

from jaxswarm.engine import slots
from jaxswarm.engine.checks import Count, is_traced, unknown_name, whole_number
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.engine.random import GENERATORS

ORDERS = ("synchronous", "asynchronous")

_SLOTS = {
    "start": slots.Start,
    "topology": slots.Topology,
    "coefficients": slots.Coefficients,
    "motion": slots.Motion,
    "limit": slots.Limit,
    "boundary": slots.Boundary,
}

_HOOK_SLOTS = {"discrete": "DiscreteMoves", "warm_start": "WarmStart"}  # and our strategy for each

# From an algorithm and the dimension, the algorithm to run for one class of budgets.
Regime = Callable[["Algorithm", int], "Algorithm"]
SizeRule = Callable[[int, int | None], int]  # particles, from the dimension and max_evals


class Algorithm(Pytree):
    """A particle swarm algorithm: one strategy in each slot, and the size of the swarm.

    Get one from a preset in `js.algorithms`, and print it to see every setting. It is immutable:
    `replace(slot=...)` gives a changed copy. It is also a pytree whose numbers are leaves, so a new
    value compiles nothing, and `jax.vmap` can sweep them.

    Attributes:
        start: a `Start`, which places the first swarm.
        topology: a `Topology`, which says whom a particle follows.
        coefficients: `Coefficients`, which give w, c1 and c2.
        motion: a `Motion`, which computes the new velocity.
        limit: a `Limit` on that velocity.
        boundary: a `Boundary`, which acts at the walls of the box.
        refine: any number of restarts, local searches, `Intervention`s and `Hooks`.
        particles: the size of the swarm, or a function of the dimension and `max_evals` (or None).
        order: "synchronous" or "asynchronous": whether the bests are updated after the whole swarm
            has moved, or after each particle.
        generator: "inline" for jaxswarm's own random numbers, or "jax" for those of `jax.random`.
        archive: with several objectives, the rule that says which points stay in the front.
        regimes: how `default` chooses other strategies for a short or a long budget. None keeps
            these strategies at every budget.
        discrete: `Hooks` for discrete variables, such as `DiscreteMoves`, or None.
        warm_start: `Hooks` that make use of `x0`, such as `WarmStart`, or None.

    Example:
        >>> algorithm = js.algorithms.inertia().replace(topology=js.strategies.Ring())
        >>> algorithm.topology, algorithm.particles
        (Ring(), 50)
    """

    start: slots.Start
    topology: slots.Topology
    coefficients: slots.Coefficients
    motion: slots.Motion
    limit: slots.Limit
    boundary: slots.Boundary
    refine: tuple[slots.Refine, ...] = ()
    particles: int | SizeRule = static(default=50)
    order: str = static(default="synchronous")
    generator: str = static(default="inline")
    archive: slots.Thinning | None = None  # with several objectives
    regimes: Callable[["Algorithm", int, int], Regime | None] | None = static(default=None)
    discrete: Hooks | None = None  # with integers or choices
    warm_start: Hooks | None = None  # with x0

    def __post_init__(self) -> None:
        refine = self.refine if isinstance(self.refine, tuple | list) else (self.refine,)
        object.__setattr__(self, "refine", tuple(refine))
        if not callable(self.particles):
            object.__setattr__(self, "particles", whole_number("particles", self.particles))
        filled = [(name, getattr(self, name), kind) for name, kind in _SLOTS.items()]
        filled += [] if self.archive is None else [("archive", self.archive, slots.Thinning)]
        for name, strategy, kind in filled + [("refine", one, slots.Refine) for one in refine]:
            if not isinstance(strategy, kind):
                raise TypeError(
                    f"{name} must be an instance of a js.strategies.{kind.__name__} subclass, "
                    f"not {strategy!r}."
                )
        for name, ours in _HOOK_SLOTS.items():
            if not isinstance(given := getattr(self, name), Hooks | None):
                raise TypeError(
                    f"{name} must be js.strategies.{ours}(), other Hooks or None, not {given!r}."
                )
        for name, known in (("order", ORDERS), ("generator", GENERATORS)):
            if getattr(self, name) not in known:
                raise ValueError(unknown_name(name, getattr(self, name), known))

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            return f"{value.__name__}(dim, max_evals)" if inspect.isfunction(value) else repr(value)

        names = [name for name in self.__match_args__ if getattr(self, name) is not None]
        lines = (f"    {name}={shown(getattr(self, name))},\n" for name in names)
        return f"Algorithm(\n{''.join(lines)})"

    def sized(self, dim: int, max_evals: Count | None) -> "Algorithm":
        """Fix the strategies and the swarm's size that depend on the problem.

        Args:
            dim: the number of variables.
            max_evals: the budget, or None.

        Returns:
            The algorithm that would run on such a problem. It stays the same at any budget.

        Example:
            >>> js.algorithms.default().sized(dim=10, max_evals=20_000).particles
            40
        """
        chosen = self.under(self.regime_for(dim, max_evals), dim)
        if not callable(chosen.particles):
            return chosen
        return chosen.replace(particles=chosen.particles(dim, _known(max_evals)))

    def regime_for(self, dim: int, max_evals: Count | None) -> Regime | None:
        """None leaves the slots as they are, and so does a budget that is absent or traced."""
        budget = _known(max_evals)
        return None if self.regimes is None or budget is None else self.regimes(self, dim, budget)

    def under(self, regime: Regime | None, dim: int) -> "Algorithm":
        """This algorithm with its strategies decided."""
        if self.regimes is None and self.archive is None:  # `pareto` has a regime for noise
            return self
        return (self if regime is None else regime(self, dim)).replace(regimes=None)

    @property
    def size(self) -> int:
        if callable(self.particles):
            raise ValueError("The swarm's size depends on the problem: call sized() first.")
        return self.particles

    @property
    def strategies(self) -> dict[str, slots.Strategy]:
        """The strategies that may keep a memory. Their order numbers their random streams."""
        named = {name: getattr(self, name) for name in _SLOTS if name != "start"}
        named |= {f"refine{place}": one for place, one in enumerate(self.refine)}
        return named | {name: one for name in _HOOK_SLOTS if (one := getattr(self, name))}

    @property
    def refinements(self) -> dict[str, slots.Refine]:
        """Those of `strategies` that work on the whole swarm, in the order in which they run."""
        return {slot: it for slot, it in self.strategies.items() if isinstance(it, slots.Refine)}

    @property
    def reads_variables(self) -> bool:
        return any(isinstance(it, Hooks) and it.reads_variables for it in self.strategies.values())


def _known(max_evals: Count | None) -> int | None:
    return None if max_evals is None or is_traced(max_evals) else int(max_evals)
