"""A `Study` from a TOML file. docs/studies.md describes the keys."""

import functools
import importlib
import inspect
import re
import sys
from pathlib import Path
from typing import Any

from jaxswarm import strategies
from jaxswarm.algorithms.compose import PRESETS
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import look_up, unknown_name, whole_number
from jaxswarm.engine.origin import is_installed
from jaxswarm.hosts.function import host
from jaxswarm.objectives.wrappers import stochastic
from jaxswarm.problems import Problem, catalogue, define, rotated, shifted
from jaxswarm.study.external.optimiser import External, external
from jaxswarm.study.protocol import named_protocol
from jaxswarm.study.study import Study
from jaxswarm.study.sweep import labelled_sweep
from jaxswarm.study.toml_file import at, folded, read_toml, spelled, with_known_keys

_SETTINGS = list(inspect.signature(Study).parameters)
_OWN_FUNCTION_KEYS = (
    "minimum",
    "argmin",
    "args",
    "host",
    "reevaluate",
    "stochastic",
    "version",
    "constraints",
    "integrality",
    "maximize",
    "ideal",
    "nadir",
    "true_front",
)
_WRAPPER_KEYS = ("host", "reevaluate", "stochastic")  # the others are arguments of `define`
_PROBLEM_KEYS = (
    "name",
    "suite",
    "import",
    "label",
    "dim",
    "dims",
    "bounds",
    "shift",
    "rotate",
    "objectives",
    *_OWN_FUNCTION_KEYS,
)


def read_study(path: Path) -> Study:
    """Modules named by `import` are looked for beside the file first."""
    content = read_toml(path)
    if str(path.parent.resolve()) not in sys.path:
        sys.path.insert(0, str(path.parent.resolve()))
    with at(path):
        settings = with_known_keys(content, [*_SETTINGS, "suites", "dim", "dims"])
        if "protocol" in settings:
            settings["protocol"] = spelled(settings["protocol"])
        rules = named_protocol(settings.get("protocol"))
        if rules and not settings.keys() & {"problems", "suites"}:
            settings["suites"] = rules.name
        dims = _dims(settings, list(rules.dims) if rules else [None])
        algorithms = _algorithms(settings.pop("algorithms", None))
        entries = [{"suite": name} for name in _listed(settings.pop("suites", []))]
        problems = []
        for place, entry in enumerate(_listed(settings.pop("problems", [])) + entries, 1):
            with at(f"problems, entry {place}"):
                problems += _problems(entry, dims)
        if "precision" in settings:
            settings["precision"] = spelled(settings["precision"])
        return Study(algorithms, problems, **settings)


def _algorithms(given: Any) -> dict[str, Algorithm]:
    if isinstance(given, str | list) and all(isinstance(name, str) for name in _listed(given)):
        given = {spelled(name): {} for name in _listed(given)}
    if not isinstance(given, dict) or not given:
        raise ValueError(
            'algorithms: give a list such as ["inertia"], or [algorithms.NAME] tables.'
        )
    algorithms: dict[str, Algorithm] = {}
    for label, entry in given.items():
        with at(f"algorithms.{label}"):
            options = folded({"preset": entry} if isinstance(entry, str) else entry)
            for key in options:
                if key in _SETTINGS:
                    raise ValueError(
                        f"{key} belongs at the top of the file, above the first [table]."
                    )
            build = _builder(label, options)
            built_in = is_installed(build) and not isinstance(build, functools.partial)
            options = {key: _value(key, value, built_in) for key, value in options.items()}
            swept = {
                key: value
                for key, value in options.items()
                if isinstance(value, list) and key != "refine"
            }
            fixed = {key: value for key, value in options.items() if key not in swept}
            algorithms |= labelled_sweep(label, build, fixed, swept)
    return algorithms


def _builder(label: str, options: dict[str, Any]) -> Any:
    if "external" in options:
        if options.keys() & {"import", "preset"}:
            raise ValueError("give only one of the keys preset, import and external.")
        return functools.partial(external, _imported(options.pop("external")))
    if "import" not in options:
        if "preset" not in options and spelled(label) not in PRESETS:
            raise ValueError(
                f'{unknown_name("preset", label, PRESETS)} Other labels need preset = "...".'
            )
        return look_up("preset", spelled(options.pop("preset", label)), PRESETS)
    found = _imported(options.pop("import"))
    if isinstance(found, External):
        return functools.partial(external, found.function, version=found.version, **found.options)
    return found.replace if isinstance(found, Algorithm) else found


def _value(key: str, value: Any, built_in: bool) -> Any:
    """A table stands for a strategy, as in {strategy = "Linear", first = 0.9, last = 0.4}."""
    if isinstance(value, list):
        return [_value(key, one, built_in) for one in value]
    if not isinstance(value, dict):
        return spelled(value) if built_in else value
    with at(key):
        fields = folded(value)
        if imported := "import" in fields:
            found = _imported(fields.pop("import"))
            if not fields and not isinstance(found, type):
                return found
        else:
            names = {name.lower(): getattr(strategies, name) for name in strategies.__all__}
            found = look_up(
                "strategy", str(fields.pop("strategy", "")).lower().replace("_", ""), names
            )
        fields = with_known_keys(fields, inspect.signature(found).parameters)
        for name, one in fields.items():
            if isinstance(one, list) and not imported:
                raise ValueError(
                    f"{name} takes one value. To sweep it, make {key} a list of such tables."
                )
        return found(
            **{name: _value(name, one, is_installed(found)) for name, one in fields.items()}
        )


def _problems(entry: Any, usual_dims: list[Any]) -> list[Problem]:
    entry = with_known_keys({"name": entry} if isinstance(entry, str) else entry, _PROBLEM_KEYS)
    if sum(key in entry for key in ("name", "suite", "import")) != 1:
        raise ValueError("give exactly one of the keys name, suite and import.")
    for key in (*_OWN_FUNCTION_KEYS, *(("bounds", "label") if "suite" in entry else ())):
        if key in entry and "import" not in entry:
            raise ValueError(f"{key} does not apply to a built-in problem or suite.")
    own_dims = _dims(entry, [])
    dims, name = own_dims or usual_dims, spelled(entry.get("name"))
    if "import" in entry:
        problems = _own_problems(entry, dims, own_dims)
    elif "suite" in entry:
        members = (one for dim in dims for one in catalogue.suite(spelled(entry["suite"]), dim))
        problems = list({(one.name, one.dim): one for one in members}.values())
    else:
        dims = dims if own_dims or catalogue.is_scalable(name) else [None]
        problems = [catalogue.get(name, dim, entry.get("bounds")) for dim in dims]
    if "objectives" in entry and "import" not in entry:
        problems = [
            _with_objectives(one, count, dims)
            for one in problems
            for count in _listed(entry["objectives"])
        ]
    if (seed := entry.get("rotate", False)) is not False:
        problems = [
            rotated(one, 0 if seed is True else whole_number("rotate", seed, 0)) for one in problems
        ]
    if (by := entry.get("shift", False)) is not False:
        problems = [shifted(one, None if by is True else by) for one in problems]
    return [one.replace(name=entry["label"]) for one in problems] if "label" in entry else problems


def _with_objectives(problem: Problem, count: Any, dims: list[Any]) -> Problem:
    if whole_number("objectives", count, 2) == problem.objectives:
        return problem
    if not re.fullmatch(r"dtlz\d", problem.name):
        raise ValueError(
            f"{problem.name} cannot have {count} objectives. Only DTLZ's number varies."
        )
    return catalogue.get(f"{problem.name}_m{int(count)}", None if None in dims else problem.dim)


def _own_problems(entry: dict[str, Any], dims: list[Any], own_dims: list[Any]) -> list[Problem]:
    found = _imported(entry["import"])
    if isinstance(found, Problem):
        for key in entry.keys() & {"bounds", "objectives", *_OWN_FUNCTION_KEYS}:
            raise ValueError(f"{key} does not apply to a problem that is imported whole.")
        if own_dims not in ([], [found.dim]):
            raise ValueError(
                f"{entry['import']} has {found.dim} dimensions; dims cannot change that."
            )
        return [found]
    bounds = entry.get("bounds")
    one_pair = catalogue.is_one_pair(bounds)
    if bounds is None or (one_pair and None in dims):
        raise ValueError(
            "a function needs bounds = [low, high] with dim, or one pair for each coordinate."
        )
    for key in _WRAPPER_KEYS:
        if not isinstance(entry.get(key, False), bool):
            raise ValueError(f"{key} must be true or false, not {entry[key]!r}.")
    if "reevaluate" in entry and not entry.get("host"):
        raise ValueError("reevaluate goes with host = true. A JAX function is always evaluated.")
    function = (
        host(found, reevaluate=entry.get("reevaluate", False)) if entry.get("host") else found
    )
    function = stochastic(function) if entry.get("stochastic") else function
    boxes = [[tuple(bounds)] * dim for dim in dims] if one_pair else [bounds]
    keys = ("objectives", *_OWN_FUNCTION_KEYS)
    options = {key: entry[key] for key in keys if key in entry and key not in _WRAPPER_KEYS}
    options["args"] = tuple(_listed(entry.get("args", [])))
    options["constraints"] = [
        _constraint(_imported(one), entry) for one in _listed(entry.get("constraints", []))
    ]
    if isinstance(options.get("true_front"), str):
        options["true_front"] = _imported(options["true_front"])
    return [define(function, box, **options) for box in boxes]


def _constraint(found: Any, entry: dict[str, Any]) -> Any:
    return host(found) if entry.get("host") and inspect.isfunction(found) else found


def _dims(table: dict[str, Any], otherwise: list[Any]) -> list[Any]:
    given = _listed(table.pop("dim", [])) + _listed(table.pop("dims", []))
    return [whole_number("dims", dim) for dim in given] or otherwise


def _imported(path: Any) -> Any:
    module, colon, name = str(path).partition(":")
    if not colon:
        module, _, name = module.rpartition(".")
    if not module or not name:
        raise ValueError(f'import takes "module:name", not {path!r}.')
    found = vars(importlib.import_module(module.removesuffix(".py")))
    return look_up(
        f"name in {module}",
        name,
        {key: one for key, one in found.items() if not key.startswith("__")},
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
