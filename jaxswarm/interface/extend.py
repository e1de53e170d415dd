"""More budget for a search that ask and tell drive."""

import jax.numpy as jnp
import numpy as np

from jaxswarm.engine.checks import Count, is_traced
from jaxswarm.engine.stopping import Status
from jaxswarm.interface.search_state import Search, checked_state
from jaxswarm.runner.setup import stopping_rules

# The last two take the place of the first two in a trial that has found nothing usable.
_OUT_OF_BUDGET = (Status.MAX_EVALS, Status.MAX_ITERS, Status.INFEASIBLE, Status.NO_FINITE_VALUE)


def extend(
    state: Search, max_evals: Count | None = None, *, max_iters: Count | None = None
) -> Search:
    """Give a search from `init` a new budget, so that it goes on where it ended.

    Args:
        state: of a search that is still running, or that ended for lack of budget.
        max_evals: the new total, counted from the start of the search. Schedules then run over it.
        max_iters: a new total of iterations. The two replace the whole old budget.

    Returns:
        The state, ready for `ask`.

    Example:
        >>> state = js.init("inertia", [(-5, 5)] * 2, max_evals=50)
        >>> xs, state = js.ask("inertia", state)
        >>> state = js.tell("inertia", state, (xs**2).sum(axis=1))
        >>> print(state.done, js.extend(state, max_evals=500).done)
        True False
    """
    trial, rules = checked_state(state).trial, stopping_rules(max_evals, max_iters)
    if max_evals is None and max_iters is None:
        raise TypeError("extend needs max_evals or max_iters: the new total.")
    tally, has_room = trial.tally, True
    for name, budget, used in (
        ("max_evals", rules.max_evals, tally.spent),
        ("max_iters", rules.max_iters, tally.iterations),
    ):
        if budget is not None:
            has_room &= budget > used
            if not is_traced(has_room) and not np.all(has_room):
                raise ValueError(
                    f"{name} is the new total, so it must be above the {np.max(used):,} that "
                    f"have been used, not {budget:,}."
                )
    goes_on = jnp.isin(tally.status, np.array(_OUT_OF_BUDGET, np.int32)) & has_room
    if not is_traced((goes_on, tally.status)) and not np.any(goes_on | tally.running):
        reason = Status(int(np.ravel(tally.status)[0])).message
        raise ValueError(f"This search did not end for lack of budget. {reason}")
    budgets = {
        name: None if budget is None else jnp.broadcast_to(budget, tally.status.shape)
        for name, budget in (("max_evals", rules.max_evals), ("max_iters", rules.max_iters))
    }
    tally = tally.replace(status=jnp.where(goes_on, int(Status.RUNNING), tally.status))
    # A search that was asked after its end has no points waiting for their values.
    return state.replace(
        trial=trial.replace(stopping=trial.stopping.replace(**budgets), tally=tally),
        asked=state.asked & ~goes_on,
    )
