"""The built-in problems by name, with their usual boxes, and suites of them."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from jaxswarm.engine.checks import look_up, whole_number
from jaxswarm.problems import functions
from jaxswarm.problems.applied import APPLIED
from jaxswarm.problems.bbob import bbob
from jaxswarm.problems.cec.definitions import DEFINITIONS
from jaxswarm.problems.cec.suites import cec_problem
from jaxswarm.problems.engineering import DESIGNS
from jaxswarm.problems.fronts import catalogue as fronts
from jaxswarm.problems.iir import iir_filter
from jaxswarm.problems.problem import Problem
from jaxswarm.spaces.box import as_box, flat_edges
from jaxswarm.spaces.space import BoundsLike

DEFAULT_DIM = 30
_CEC_NAME = re.compile(rf"({'|'.join(DEFINITIONS)})_f(\d+)")


def _centred(name: str, half_width: float, minimum: float, argmin: ArrayLike) -> Problem:
    """The function of this name, in a cube around the origin."""
    edge = np.full(np.shape(argmin), float(half_width))
    return Problem(getattr(functions, name), -edge, edge, name, (), minimum, np.array(argmin))


def _scalable(name: str, half_width: float, optimum: float, dim: int | None) -> Problem:
    least = 2 if name == "rosenbrock" else 1
    dim = whole_number(f"The dimension of {name}", DEFAULT_DIM if dim is None else dim, least)
    problem = _centred(name, half_width, 0.0, np.full(dim, float(optimum)))
    if name == "schwefel_2_26":  # its optimum lies in the top quarter, so it starts in the lowest
        start = -problem.high, -problem.high / 2
        return problem.replace(minimum=-418.9828872724337 * dim, start=start)
    return problem.replace(noisy=name == "noisy_quartic")


def _fixed(build: Callable[[], Problem], dim: int | None) -> Problem:
    problem = build()
    if dim not in (None, problem.dim):
        raise ValueError(f"{problem.name} exists in {problem.dim} dimensions only, not in {dim}.")
    return problem


def _shekel(wells: int, minimum: float, *offset: float) -> Problem:
    data = functions.SHEKEL_WELLS[:wells], functions.SHEKEL_SHALLOWNESS[:wells]
    box, argmin = (np.zeros(4), np.full(4, 10.0)), 4 + np.array(offset) * 1e-4
    return Problem(functions.shekel, *box, f"shekel_{wells}", data, minimum, argmin)


_SCALABLE = {  # half the width of the box, and each coordinate of the optimum
    "sphere": (100, 0),
    "schwefel_1_2": (100, 0),
    "schwefel_2_22": (10, 0),
    "schwefel_2_26": (500, 420.96874635998205),
    "rosenbrock": (30, 1),
    "step": (100, 0),
    "noisy_quartic": (1.28, 0),
    "rastrigin": (5.12, 0),
    "noncontinuous_rastrigin": (5.12, 0),
    "ackley": (32, 0),
    "griewank": (600, 0),
    "penalized_1": (50, -1),
    "penalized_2": (50, 1),
}
_FIXED: dict[str, Callable[[], Problem]] = {  # optima by Newton's method in 40 digits
    "six_hump_camel": lambda: _centred(
        "six_hump_camel", 5, -1.0316284534898774, (0.0898420131, -0.7126564030)
    ),
    "goldstein_price": lambda: _centred("goldstein_price", 2, 3.0, (0.0, -1.0)),
    "schaffer_f6": lambda: _centred("schaffer_f6", 100, 0.0, (0.0, 0.0)),
    "shekel_5": lambda: _shekel(5, -10.153199679058227, 0.371528, 1.332766, 0.371528, 1.332766),
    "shekel_7": lambda: _shekel(7, -10.40294056681866, 5.729162, 6.893662, -5.102911, -3.938411),
    "shekel_10": lambda: _shekel(10, -10.536409816692043, 7.465316, 5.929341, -3.366020, -4.901994),
    "iir_filter": iir_filter,
}
_BUILDERS: dict[str, Callable[[int | None], Problem]] = {
    **{name: functools.partial(_scalable, name, *data) for name, data in _SCALABLE.items()},
    **{name: functools.partial(_fixed, build) for name, build in (_FIXED | DESIGNS).items()},
    **{name: functools.partial(_fixed, build) for name, build in APPLIED.items()},
    **{name: functools.partial(_fixed, build) for name, build in fronts.DESIGNS.items()},
    **{name: functools.partial(fronts.numbered, name) for name in fronts.NUMBERED},
}

SUITES = {
    "bratton2007": (
        "sphere schwefel_1_2 rosenbrock schwefel_2_26 rastrigin ackley griewank penalized_1 "
        "penalized_2 six_hump_camel goldstein_price shekel_5 shekel_7 shekel_10"
    ),
    "zhan2009": (
        "sphere schwefel_2_22 schwefel_1_2 rosenbrock step noisy_quartic schwefel_2_26 rastrigin "
        "noncontinuous_rastrigin ackley griewank penalized_1"
    ),
    "engineering": " ".join(DESIGNS),
    "applied": " ".join(APPLIED),
    **{name: " ".join(members) for name, members in fronts.SUITES.items()},
    **{name: " ".join(f"{name}_f{number}" for number in one) for name, one in DEFINITIONS.items()},
}


def names() -> tuple[str, ...]:
    """List the classic test functions. `get` also knows the problems of every `suite`.

    Returns:
        Their names.

    Example:
        >>> "ackley" in js.problems.names()
        True
    """
    return (*_SCALABLE, *_FIXED)


def is_scalable(name: str) -> bool:
    return name in _SCALABLE or bool(_CEC_NAME.fullmatch(str(name))) or fronts.is_numbered(name)


def is_one_pair(bounds: object) -> TypeGuard[Sequence[float]]:
    """Whether `bounds` is a single (low, high), meant for every coordinate."""
    return isinstance(bounds, list | tuple) and all(map(np.isscalar, bounds))


def _build(name: str, dim: int | None) -> Problem:
    if cec := _CEC_NAME.fullmatch(str(name)):
        return cec_problem(cec[1], int(cec[2]), dim)
    if str(name).lower().startswith("cec"):
        raise ValueError(
            f"Unknown problem {name!r}. CEC problems have names such as 'cec2017_f5' and "
            "'cec2022_f12', and their suites are 'cec2017' and 'cec2022'."
        )
    if fronts.is_numbered(name):
        return fronts.numbered(name, dim)
    return look_up("problem", name, _BUILDERS)(dim)


def get(
    name: str, dim: int | None = None, bounds: BoundsLike | tuple[float, float] | None = None
) -> Problem:
    """Get a built-in problem by its name. The command `jaxswarm list` names them all.

    Args:
        name: such as "rastrigin", "pressure_vessel", "cec2022_f1" or "zdt1".
        dim: for a problem that scales. By default it is 30 for the classic functions, and 10 for
            CEC's.
        bounds: in place of the usual box: one (low, high) for all coordinates, or any form of
            bounds. If they leave out the optimum, the problem has no known minimum.

    Returns:
        The `Problem`.

    Example:
        >>> js.problems.get("rastrigin", dim=10)
        Problem('rastrigin', dim=10, minimum=0.0)
    """
    problem = _build(name, dim)
    if bounds is None:
        return problem
    if name in DESIGNS or name in APPLIED or problem.objectives:
        raise ValueError(
            f"The bounds of {name} are part of the design. For others, give its .function and "
            ".constraints to js.problems.define."
        )
    low, high = flat_edges(as_box([tuple(bounds)] * problem.dim if is_one_pair(bounds) else bounds))
    if len(low) != problem.dim:
        raise ValueError(f"The bounds have {len(low)} coordinates, and {name} has {problem.dim}.")
    if not np.all((low <= problem.argmin) & (problem.argmin <= high)):
        problem = problem.replace(minimum=None, argmin=None)
    return problem.replace(low=low, high=high, start=None)


def suite(name: str, dim: int | None = None) -> list[Problem]:
    """Get all the problems of a benchmark suite.

    Args:
        name: "bratton2007", "zhan2009", "bbob", "cec2017", "cec2022", "engineering" or "applied";
            or, with several objectives, "zdt", "dtlz" or "constrained_fronts".
        dim: for the problems that scale. None gives each its usual dimension.

    Returns:
        A list of `Problem`s.

    Example:
        >>> [problem.name for problem in js.problems.suite("engineering")][:2]
        ['pressure_vessel', 'welded_beam']
    """
    members = look_up("suite", name, SUITES | {"bbob": ""}).split()
    if name == "bbob":
        return [bbob(number, 10 if dim is None else dim) for number in range(1, 25)]
    narrower = {"rosenbrock": (-10, 10)} if name == "zhan2009" else {}
    return [get(one, dim if is_scalable(one) else None, narrower.get(one)) for one in members]
