"""What all presets share: a registry of their names, and options that fill slots."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import is_traced, look_up, unknown_name
from jaxswarm.strategies import DiscreteMoves, WarmStart
from jaxswarm.strategies.boundary.walls import BOUNDARIES
from jaxswarm.strategies.limit import Clamp, Unlimited
from jaxswarm.strategies.motion.classic import Canonical
from jaxswarm.strategies.start import STARTS
from jaxswarm.strategies.topology.neighbourhoods import TOPOLOGIES

P = ParamSpec("P")

PRESETS: dict[str, Callable[..., Algorithm]] = {}
_FOR_FRONTS: set[str] = set()

_NAMED: dict[str, Any] = {"start": STARTS, "topology": TOPOLOGIES, "boundary": BOUNDARIES}
_FIELDS = [field.name for field in dataclasses.fields(Algorithm)]


def preset(build: Callable[P, Algorithm]) -> Callable[P, Algorithm]:
    """Register a preset, and refuse options that it does not have."""
    own = [name for name in inspect.signature(build).parameters if name != "slots"]
    known = list(dict.fromkeys([*own, "vmax", *_FIELDS]))

    @functools.wraps(build)
    def checked(*args: P.args, **options: P.kwargs) -> Algorithm:
        for name in options:
            if name not in known:
                raise TypeError(unknown_name(f"option of {build.__name__}", name, known))
        algorithm = build(*args, **options)
        _refuse_overridden(build, {name: options[name] for name in own if name in options}, options)
        return algorithm

    PRESETS[build.__name__] = checked
    return checked


def front_preset(build: Callable[P, Algorithm]) -> Callable[P, Algorithm]:
    """Register a preset for several objectives."""
    _FOR_FRONTS.add(build.__name__)
    return preset(build)


def _refuse_overridden(build: Any, own: dict[str, Any], given: dict[str, Any]) -> None:
    """Refuse an option if the caller also replaced every slot that it affects."""
    filled = {"limit" if name == "vmax" else name: name for name in given if name not in own}
    for name, value in own.items() if filled else ():
        try:
            usual, changed = build(), build(**{name: value})
        except ValueError:  # it is valid only with the other options
            continue
        slots = [one for one in _FIELDS if _differ(getattr(usual, one), getattr(changed, one))]
        if slots and all(slot in filled for slot in slots):
            raise ValueError(
                f"{name}= would have no effect, because {filled[slots[0]]}= replaces the part of "
                f"{build.__name__} that uses it. Give one of the two."
            )


def _differ(usual: Any, changed: Any) -> bool:
    return is_traced(changed) or repr(usual) != repr(changed)


def compose(slots: dict[str, Any], **own: Any) -> Algorithm:
    """Build an algorithm. The caller's `slots` override the preset's `own`, and the defaults."""
    chosen: dict[str, Any] = {
        "start": "symmetric",
        "topology": "global",
        "motion": Canonical(),
        "boundary": "clip",
    }
    for layer in (own, slots):
        if "vmax" in layer:
            chosen["limit"] = Unlimited() if layer["vmax"] is None else Clamp(layer["vmax"])
        chosen |= {name: value for name, value in layer.items() if name != "vmax"}
    return Algorithm(**(chosen | {slot: named(slot, chosen[slot]) for slot in _NAMED}))


def named(slot: str, given: Any) -> Any:
    """The strategy that a name stands for. Anything but a name is returned unchanged."""
    return look_up(slot, given, _NAMED[slot])() if isinstance(given, str) else given


def names(objectives: int = 1) -> tuple[str, ...]:
    """List the presets.

    Args:
        objectives: 1 for the presets of `minimize`, or more for those of `pareto`.

    Returns:
        The names. Each can stand wherever an algorithm is expected.

    Example:
        >>> "clpso" in js.algorithms.names(), "smpso" in js.algorithms.names(objectives=2)
        (True, True)
    """
    return tuple(name for name in PRESETS if (name in _FOR_FRONTS) == (objectives > 1))


def check_suits(algorithm: Algorithm, several: bool) -> Algorithm:
    """Return the algorithm, or raise if it is for the wrong number of objectives."""
    if not several and algorithm.archive is not None:
        raise ValueError("This algorithm is for several objectives: give it to js.pareto.")
    if several and algorithm.archive is None:
        raise ValueError(
            f"This algorithm is for one objective. For several, there are {', '.join(names(2))}."
        )
    refinements = algorithm.refinements.values() if several else ()
    if any(isinstance(one, DiscreteMoves | WarmStart) for one in refinements):
        raise ValueError("discrete= and warm_start= rank points by one objective alone.")
    for one in refinements:
        if one.needs_objective:
            raise ValueError(f"{type(one).__name__} evaluates points by one objective alone.")
    return algorithm


def check_needs_no_box(algorithm: Algorithm) -> None:
    """For a search with an open side."""
    cures = {"boundary": 'boundary="clip"'}
    cures |= {"limit": "vmax=None"} if isinstance(algorithm.limit, Clamp) else {}
    for slot, one in algorithm.strategies.items():
        if one.needs_box:
            cure = f", or give the preset {cures[slot]}" if slot in cures else ""
            raise ValueError(
                f"This algorithm needs a box, because its {type(one).__name__} works with the "
                f"range of each coordinate. Give finite bounds, use the default algorithm{cure}."
            )


def as_algorithm(given: Any) -> Algorithm:
    """An algorithm from None, a preset's name or an algorithm."""
    if isinstance(given, Algorithm):
        return given
    if given is None:
        given = "default"
    if isinstance(given, str) and given.lower() == "pso":  # the nearest name would mislead
        raise ValueError('Every preset is a PSO. "inertia" is the classic, and "default" is ours.')
    if isinstance(given, str):
        return look_up("algorithm", given, PRESETS)()
    hint = f" Call it: {given.__name__}()." if given in PRESETS.values() else ""
    raise TypeError(f"algorithm must be a preset's name or an Algorithm, not {given!r}.{hint}")
