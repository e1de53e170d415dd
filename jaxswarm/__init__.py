"""Particle swarm optimisation in JAX."""

import importlib
from typing import TYPE_CHECKING, Any

from jaxswarm import algorithms, problems, strategies
from jaxswarm._version import __version__
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.stopping import Status
from jaxswarm.hosts.function import host
from jaxswarm.hosts.log import load_calls
from jaxswarm.integrations.scipy_method import scipy_method
from jaxswarm.interface.ask_tell import ask, init, tell
from jaxswarm.interface.checkpoint import load_state, save_state
from jaxswarm.interface.extend import extend
from jaxswarm.interface.front import Front
from jaxswarm.interface.minimize import maximize, minimize, pareto
from jaxswarm.interface.optima import optima
from jaxswarm.interface.optima_result import Optima
from jaxswarm.interface.optimizer import Optimizer
from jaxswarm.interface.result import Record, Result
from jaxswarm.objectives.constraints import equality
from jaxswarm.objectives.wrappers import batched, native_math, stochastic, timed
from jaxswarm.spaces.box import Box
from jaxswarm.spaces.logarithmic import Log
from jaxswarm.spaces.variables import Binary, Choice, Integer, Permutation

if TYPE_CHECKING:
    from jaxswarm import analysis, cec, plot, stats
    from jaxswarm.study.dataset import load
    from jaxswarm.study.external.optimiser import external
    from jaxswarm.study.study import Study
    from jaxswarm.study.sweep import sweep
    from jaxswarm.tables.trials.join import join

__all__ = [
    "Algorithm",
    "Binary",
    "Box",
    "Choice",
    "Front",
    "Integer",
    "Log",
    "Optima",
    "Optimizer",
    "Permutation",
    "Record",
    "Result",
    "Status",
    "Study",
    "__version__",
    "algorithms",
    "analysis",
    "ask",
    "batched",
    "cec",
    "equality",
    "extend",
    "external",
    "host",
    "init",
    "join",
    "load",
    "load_calls",
    "load_state",
    "maximize",
    "minimize",
    "native_math",
    "optima",
    "pareto",
    "plot",
    "problems",
    "save_state",
    "scipy_method",
    "stats",
    "stochastic",
    "strategies",
    "sweep",
    "tell",
    "timed",
]

# These need xarray, SciPy or Matplotlib, so they load on first use.
_LAZY_MODULES = ("analysis", "cec", "plot", "stats")
_LAZY_NAMES = {
    "Study": "study.study",
    "external": "study.external.optimiser",
    "join": "tables.trials.join",
    "load": "study.dataset",
    "sweep": "study.sweep",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f"jaxswarm.{name}")
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f"jaxswarm.{_LAZY_NAMES[name]}"), name)
    raise AttributeError(f"module 'jaxswarm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
