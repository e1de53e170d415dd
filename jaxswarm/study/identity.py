"""Matching a study's algorithms and problems with the editions stored in its folder."""

import copy
import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.algorithms.recommended import MOST_SWARM_DIMS, keeps_slots
from jaxswarm.compiler.traced import holds_users_code
from jaxswarm.engine.hooks import Hooks
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.problems.problem import Problem
from jaxswarm.study import behaviour
from jaxswarm.study.behaviour import Behaviour
from jaxswarm.study.external.optimiser import External
from jaxswarm.study.external.probe import of_external
from jaxswarm.study.fingerprint import fingerprint
from jaxswarm.study.grid import Grid, problem_key
from jaxswarm.study.jobs import bound_problem, kind_of
from jaxswarm.study.manifest import KINDS, Edition, Manifest
from jaxswarm.study.store import Folder
from jaxswarm.study.version1 import version1_fingerprint
from jaxswarm.system.progress import note

_RESULTS_CHECKED = 4
_MEASURED, _PROJECTED = " measured", " projected"


def identified(grid: Grid, stored: Manifest | None, folder: Folder) -> Manifest:
    """The stored manifest, updated for this study. Call it in the grid's precision."""
    asked = grid.specification()
    stored = stored or Manifest(asked, [], [], {kind: {} for kind in KINDS}, {}, 0)
    editions = copy.deepcopy(stored.editions)
    current: dict[str, dict[str, int]] = {kind: {} for kind in KINDS}

    def place(kind: str, name: str, found: Behaviour, is_same: Callable[[Edition], bool]) -> int:
        known = editions[kind].setdefault(name, [])
        # The last one asked for comes first, for code in which a change cannot be seen.
        last = stored.current.get(kind, {}).get(name)
        numbers = sorted(range(len(known), 0, -1), key=lambda number: number != last)
        number = next((number for number in numbers if is_same(known[number - 1])), None)
        if number is None:
            known.append({"entry": asked[kind][name], "behaviour": found})
            return len(known)
        edition = known[number - 1]
        if "behaviour" not in edition and kind == "algorithms":
            edition["version1"] = edition["entry"]
        other_dims = edition.get("behaviour", {}) if kind == "algorithms" else {}
        edition |= {"entry": asked[kind][name], "behaviour": other_dims | found}
        return number

    for label, entry in asked["algorithms"].items():
        found = _by_dimension(grid, label)
        is_same = functools.partial(_is_same_algorithm, grid, stored, label, entry, found)
        current["algorithms"][label] = place("algorithms", label, found, is_same)
    for label, problem in grid.problems.items():
        key, found = problem_key(problem), behaviour.of_problem(label, problem)
        entry = asked["problems"][key]
        repeats = functools.cache(functools.partial(behaviour.repeated_values, label, problem))
        is_same = functools.partial(_is_same_problem, grid, entry, found, repeats, stored, folder)
        current["problems"][key] = place("problems", key, found, is_same)
    return dataclasses.replace(stored, specification=asked, editions=editions, current=current)


def changes(stored: Manifest | None, now: Manifest) -> list[str]:
    """A sentence on each algorithm and problem that is not the one last asked for."""
    if stored is None:
        return []
    lines, gone = [], []
    for kind in KINDS:
        for name, number in now.current[kind].items():
            known = len(stored.editions[kind].get(name, ()))
            last, shown = stored.current[kind].get(name, known), now.label(kind, name, number)
            if known and number > known:
                lines.append(
                    f"{shown} has changed, so it is computed again. Its earlier results stay, as "
                    f"{now.label(kind, name, last)!r} in js.load(folder, earlier=True)."
                )
            elif known and number != last:
                lines.append(f"{shown} is as it was before, so those results are used again.")
        removed = (one for one in stored.current[kind].items() if one[0] not in now.current[kind])
        gone += [now.label(kind, *one) for one in removed]
    kept = f"No longer in the study, but kept in its folder: {', '.join(gone)}."
    return [*lines, kept] if gone else lines


def _by_dimension(grid: Grid, label: str) -> dict[str, Behaviour]:
    """A strategy may act otherwise under constraints or more objectives, so those count too."""
    if isinstance(given := grid.algorithms[label], External):
        budgets = {one.dim: int(grid.stopping_for(one).max_evals) for one in grid.problems.values()}
        found = of_external(label, given, budgets)
        return {str(dim): one for dim, one in found.items()}
    # A user's hooks may act only on discrete variables.
    has_hooks = any(
        isinstance(it, Hooks) and holds_users_code(it) for it in given.strategies.values()
    )
    problems = {}
    for one in grid.problems.values():
        # In many dimensions, `default` keeps its swarm for discrete variables alone.
        is_special = has_hooks or (one.dim > MOST_SWARM_DIMS and not keeps_slots(given))
        suffix = _MEASURED * (label in grid.measuring_on(one))
        suffix += _PROJECTED * (label in grid.projecting_on(one))
        problems[one.dim, kind_of(one, grid), is_special and one.is_discrete, suffix] = one
    behaviours = {}
    for (dim, kind, is_discrete, suffix), one in problems.items():
        name = f"{dim}{' constrained' * kind.constrained}{' by equalities' * kind.equalities}"
        name += f" with {one.objectives} objectives" if one.objectives else ""
        name += " discrete" * is_discrete + suffix
        chosen = grid.algorithm_for(label, one)
        behaviours[name] = behaviour.of_algorithm(chosen, dim, kind, is_discrete)
        if not keeps_slots(given):  # its entry does not show the choice
            behaviours[name]["chosen"] = fingerprint(chosen)
    return behaviours


def _is_same_algorithm(
    grid: Grid,
    stored: Manifest,
    label: str,
    entry: str,
    found: dict[str, Behaviour],
    edition: Edition,
) -> bool:
    known = edition.get("behaviour")
    for suffix, users in ((_MEASURED, grid.measuring_on), (_PROJECTED, grid.projecting_on)):
        if any(suffix in name for name in found.keys() - (known or {}).keys()):
            # Earlier releases searched such problems as any other. Their trials must not join.
            keys = {problem_key(it) for it in grid.problems.values() if label in users(it)}
            number = stored.editions["algorithms"][label].index(edition) + 1
            own = (one for one in stored.pieces if any(label == span[0] for span in one.spans))
            if any(
                it.edition("algorithms", label) == number and keys & {*it.problems} for it in own
            ):
                return False
    if known is None or ("version1" in edition and found.keys() - known.keys()):
        text = edition.get("version1", edition["entry"])
        if label in grid.externals or text != version1_fingerprint(grid.algorithms[label]):
            return False
    return known is None or (
        edition["entry"] == entry
        and all(
            behaviour.agree(label, known[dim], found[dim], grid.precision)
            for dim in found.keys() & known.keys()
        )
    )


def _is_same_problem(
    grid: Grid,
    entry: dict[str, Any],
    found: Behaviour,
    repeats: Callable[[], np.ndarray],
    stored: Manifest,
    folder: Folder,
    edition: Edition,
) -> bool:
    text, problem = edition["entry"]["definition"], grid.problems[entry["label"]]
    if "behaviour" not in edition:
        is_same = text == version1_fingerprint(problem.replace(version=None))
        return is_same and _gives_stored_values(problem, found, stored, folder, edition)
    known, agree = edition["behaviour"], functools.partial(behaviour.agree, entry["label"])
    if text != entry["definition"]:
        return False
    if agree(known, found, grid.precision):
        is_plain = not problem.is_discrete and not problem.logarithmic and not problem.objectives
        in_doubt = is_plain and behaviour.says_little(found)
        return not in_doubt or _gives_stored_values(problem, found, stored, folder, edition)
    if not (found.get("calls_python") and known.get("calls_python")):
        return False
    only_values_differ = agree(known | {"noisy": True}, found | {"noisy": True}, grid.precision)
    return only_values_differ and behaviour.differs_by_noise(known, found, repeats())


def _gives_stored_values(
    problem: Problem, now: Behaviour, stored: Manifest, folder: Folder, edition: Edition
) -> bool:
    """The stored best points show changes that version 1, or probes on a plateau, would miss."""
    key = problem_key(problem)
    number = stored.editions["problems"][key].index(edition) + 1
    own = (one for one in stored.pieces if key in one.problems)
    piece = next(
        (one for one in own if one.edition("problems", key) == number and folder.has(one)), None
    )
    if piece is None or "values" not in now or now["noisy"] or problem.noisy:
        return True
    arrays, row = folder.read(piece), piece.problems.index(key)
    points, best = (arrays[name][row, :_RESULTS_CHECKED] for name in ("x", "best"))
    if now["calls_python"]:
        note(f"Calling {problem.name} at {len(points)} stored points, to see if it has changed.")
    with HostCalls().open() as hosts:
        values = behaviour.values_at(bound_problem(problem, hosts)[0], hosts, points)[:, 0]
    # Near a minimum a value may be all rounding, so the scale comes from the rest of the box.
    others = np.abs(np.array(now["values"], float))
    scale = min(others[others < np.inf], default=0)
    rounding = 100 * np.finfo(best.dtype).eps * scale
    return np.allclose(values, best, np.sqrt(np.finfo(best.dtype).eps), rounding)
