"""jaxswarm as a method of `scipy.optimize.minimize`."""

import contextlib
import dataclasses
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxswarm.engine.checks import unknown_name
from jaxswarm.engine.compat import float64_scope
from jaxswarm.hosts.function import Host, host
from jaxswarm.interface.minimize import minimize
from jaxswarm.interface.result import Result
from jaxswarm.objectives.constraints import Constraint, Constraints, as_constraints
from jaxswarm.spaces.box import as_box, flat_edges
from jaxswarm.spaces.space import BoundsLike
from jaxswarm.spaces.variables import plain_bounds

_SCIPY_NAMES = {
    "maxiter": "max_iters",
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "tol": "ftol",
    "disp": "progress",
    "rng": "seed",
}
_OPTIONS = [name for name in inspect.signature(minimize).parameters if name != "misspelt"]
_STOPPED_BY_CALLBACK = {"status": 99, "message": "`callback` raised `StopIteration`."}  # SciPy's


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    bounds: BoundsLike | None = None,
    constraints: Constraints = (),
    callback: Callable[..., object] | None = None,
    jac: object = None,
    hess: object = None,
    hessp: object = None,
    traced: bool = False,
    **options: Any,
) -> Any:
    """Run a swarm as the `method=` of `scipy.optimize.minimize`. SciPy passes the arguments.

    It runs in float64 and calls your functions as plain Python, as SciPy does.

    Args:
        fun: the objective.
        x0: a point that joins the first swarm. It is moved into the bounds.
        args: further arguments of `fun`.
        bounds: required.
        constraints: as in `js.minimize`.
        callback: called after each iteration, in either of SciPy's forms. It may raise
            StopIteration.
        jac: not used.
        hess: not used.
        hessp: not used.
        traced: as an option, compiles functions that are written with `jax.numpy`.
        **options: those of `js.minimize` except `trials`, or SciPy's `maxiter`, `maxfev`, `disp`
            and `workers`. An unknown one warns.

    Returns:
        SciPy's `OptimizeResult`.

    Example:
        >>> from scipy import optimize
        >>> result = optimize.minimize(
        ...     lambda x: (x[0] - 0.5) ** 2,
        ...     x0=[0],
        ...     bounds=[(-1, 1)],
        ...     method=js.scipy_method,
        ...     options={"algorithm": "inertia", "maxfev": 1000},
        ... )
        >>> print(result.x.round(1))
        [0.5]
    """
    if bounds is None:
        raise ValueError("A swarm searches a box: pass bounds= to scipy.optimize.minimize.")
    if "trials" in options:
        raise ValueError("SciPy expects one result. For several trials, call js.minimize.")
    bounds, x0 = _bounds_and_start(bounds, x0)
    constraints, workers = as_constraints(constraints), options.pop("workers", None)
    if not traced:
        fun = fun if isinstance(fun, Host) and workers is None else host(fun, workers)
        constraints = [_on_host(one) for one in constraints]
    ending: dict[str, Any] = {}

    def call_back(result: Result) -> None:
        assert callback is not None
        try:
            if _wants_result(callback):
                callback(intermediate_result=_for_scipy(result))
            else:
                callback(np.array(result.x))
        except StopIteration:
            ending.update(_STOPPED_BY_CALLBACK, success=False)
            raise

    options = _known(options) | {"callback": None if callback is None else call_back}
    with float64_scope():
        found = minimize(fun, bounds, args=args, x0=x0, constraints=constraints, **options)
        return _for_scipy(found, **ending)


def _bounds_and_start(bounds: Any, x0: Any) -> tuple[Any, Any]:
    """SciPy lets one pair bound every coordinate, and reads any sequence as pairs."""
    if hasattr(bounds, "lb"):
        pairs = zip(*np.broadcast_arrays(bounds.lb, bounds.ub, x0)[:2], strict=True)
        bounds = list(pairs)
    elif np.iterable(bounds):
        bounds = [tuple(one) if np.iterable(one) else one for one in bounds]
        bounds = bounds * np.size(x0) if len(bounds) == 1 else bounds
    low, high = flat_edges(as_box(plain_bounds(bounds)))
    return bounds, np.clip(x0, low, high) if np.shape(x0) == low.shape else x0


def _known(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy may add parameters of its own at any time; they are None unless the user sets them."""
    from scipy.optimize import OptimizeWarning

    known: dict[str, Any] = {}
    for name, value in options.items():
        if _SCIPY_NAMES.get(name, name) in _OPTIONS:
            known |= {} if value is None else {_SCIPY_NAMES.get(name, name): value}
        elif value is not None:
            hint = unknown_name("option", name, [*_SCIPY_NAMES, *_OPTIONS])
            warnings.warn(f"Unknown solver options: {name}. {hint}", OptimizeWarning, stacklevel=4)
    if isinstance(known.get("seed"), np.random.Generator):
        known["seed"] = int(known["seed"].integers(2**63))
    return known


def _wants_result(callback: Any) -> bool:
    with contextlib.suppress(ValueError):  # some built-in functions have no signature
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    return False


def _for_scipy(result: Result, **changes: Any) -> Any:
    from scipy.optimize import OptimizeResult

    fields = {
        "x": np.array(result.x),
        "fun": float(result.fun),
        "nfev": int(result.nfev),
        "nit": int(result.nit),
        "success": bool(result.success),
        "status": int(result.status),
        "message": result.message,
        "maxcv": float(result.violation),
    }
    return OptimizeResult(fields | changes)


def _on_host(constraint: Constraint) -> Constraint:
    return dataclasses.replace(constraint, function=host(constraint.function))
