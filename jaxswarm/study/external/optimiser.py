"""`external`, and matching what a trial offers to the parameters that an optimiser declares."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from jaxswarm.problems.problem import Problem

_IN_ORDER = ("objective", "bounds", "max_evals", "seed")
_SPELLINGS = {
    "objective": "f fn fun func function fitness cost loss",
    "bounds": "box",
    "max_evals": "budget maxevals maxfev maxfevals maxfun max_fes max_nfev max_evaluations n_evals",
    "seed": "random_state random_seed",
    "rng": "",
    "low": "lower lb lower_bounds",
    "high": "upper ub upper_bounds",
    "dim": "dimension n_dim ndim",
    "constraints": "",
    "integrality": "",
}
_ROLES = {name: role for role, others in _SPELLINGS.items() for name in (role, *others.split())}
_STANDS_FOR = {"rng": "seed", "low": "bounds", "high": "bounds"}


@dataclasses.dataclass(frozen=True, eq=False)
class External:
    function: Callable[..., Any]
    options: dict[str, Any]
    version: str | None

    def __post_init__(self) -> None:
        self._roles()

    def call(self, offered: Mapping[str, Any]) -> None:
        placed, named = self._roles()
        by_name = {name: offered[role] for name, role in named.items()}
        self.function(*(offered[role] for role in placed), **by_name, **self.options)

    def takes(self, role: str) -> bool:
        placed, named = self._roles()
        return role in (*placed, *named.values())

    def check_serves(self, label: str, problem: Problem, max_evals: Any) -> None:
        if max_evals is None:
            raise ValueError(f"{label} has no iterations to count, so the study needs max_evals.")
        if problem.constraints and not self.takes("constraints"):
            raise ValueError(
                f"{problem.name} has constraints, which {label} would not know of. Give its "
                "function a parameter `constraints`; it gets a list of SciPy's NonlinearConstraint."
            )

    def _roles(self) -> tuple[list[str], dict[str, str]]:
        """What to pass by position, and what by name."""
        try:
            signature = inspect.signature(self.function)
        except ValueError:  # compiled code may have none
            return list(_IN_ORDER), {}
        signature.bind_partial(**self.options)
        every = [one for one in signature.parameters.values() if one.name not in self.options]
        plain = [one for one in every if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
        roles: dict[str, str] = {}
        for one in plain:
            role = _ROLES.get(one.name.lower())
            taken = {"seed", "rng"} if role in ("seed", "rng") else {role}
            if role and (one.default is one.empty or taken.isdisjoint(roles.values())):
                roles[one.name] = role
        known = {_STANDS_FOR.get(role, role) for role in roles.values()}
        left = [role for role in _IN_ORDER if role not in known]
        for place, one in enumerate(plain):
            if one.name not in roles and one.default is one.empty:
                # Only in its usual place: elsewhere it may be a setting, such as a population.
                in_place = left and left[0] in _IN_ORDER[place : place + 1]
                if not in_place or one.kind is one.KEYWORD_ONLY:
                    raise TypeError(
                        f"js.external has nothing to pass for {one.name!r}. Give it a value, as "
                        f"in js.external(function, {one.name}=...), or use: "
                        f"{', '.join(_SPELLINGS)}."
                    )
                roles[one.name] = left.pop(0)
        kinds = {one.kind for one in every}
        takes_more = inspect.Parameter.VAR_POSITIONAL in kinds
        placed: list[str] = []
        for one in signature.parameters.values():
            by_position = one.kind is one.POSITIONAL_ONLY or (
                takes_more and one.kind is one.POSITIONAL_OR_KEYWORD
            )
            if not by_position or one.name not in roles:
                if one.kind is one.VAR_POSITIONAL:
                    placed, left = placed + left, []
                break
            placed.append(roles.pop(one.name))
        if inspect.Parameter.VAR_KEYWORD in kinds:
            roles |= {role: role for role in left if role not in self.options}
        if "objective" not in (*placed, *roles.values()):
            raise TypeError("js.external needs a function(objective, bounds, max_evals, seed).")
        return placed, roles


def external(
    function: Callable[..., object], /, *, version: str | int | None = None, **options: object
) -> External:
    """Enter any Python optimiser in a `Study`, beside the swarms.

    The study hands it an objective that counts and records each evaluation, and that ends the trial
    at the budget or the target. What the optimiser returns is not used.

    Args:
        function: `function(objective, bounds, max_evals, seed)`. `objective` takes a NumPy point or
            rows of them, and `bounds` is a list of pairs (low, high). It may leave parameters out,
            reorder them by name, or ask for `rng`, `low`, `high`, `dim`, `constraints` and
            `integrality`.
        version: a name for this state of the optimiser, which you change when you edit it. Without
            it, a stored study notices an edit from the code and from a short run on a test
            function.
        **options: passed on to `function` by name.

    Returns:
        An entry for a study's `algorithms`.

    Example:
        >>> def random_search(objective, low, high, max_evals, rng):
        ...     objective(rng.uniform(low, high, (max_evals, len(low))))
        >>> algorithms = {"random": js.external(random_search)}
        >>> data = js.Study(algorithms, [js.problems.get("sphere", 2)], 2, 100).run()
        >>> print(data.nfev.values.ravel().tolist())
        [100, 100]
    """
    if not callable(function):
        raise TypeError(f"js.external needs a function, not {function!r}.")
    return External(function, options, None if version is None else str(version))
