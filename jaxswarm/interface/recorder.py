"""What `minimize` and `pareto` record of each trial: its result, and the rows of its history."""

import math
from typing import Any

import jax
import jax.numpy as jnp

from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.pytree import static
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import Stopping
from jaxswarm.interface.front import result_with_rows
from jaxswarm.interface.optima_result import result_with_optima
from jaxswarm.interface.result import History, Record, Result, result_of
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.runner.job import Job, Recorder


class ResultRecorder(Recorder):
    record: Record | None = static(default=None)

    def result(self, objective: Evaluator, state: State) -> Result:
        if objective.maximized is not None:
            return result_with_rows(state, objective.space, objective.maximized, self.is_lucky)
        if self.optima:
            return result_with_optima(state, objective.space, objective.negate, self.optima)
        return result_of(state, objective.space, objective.negate, self.is_lucky)

    def row(self, objective: Evaluator, state: State) -> History | None:
        if self.record is None:
            return None
        position, best = state.swarm.particles.position, state.swarm.record.score
        width = state.bounds.width
        shares = position / jnp.where(width > 0, width, 1)[None]
        return History(
            fun=-best.value if objective.negate else best.value,
            nfev=state.tally.evaluations,
            nit=state.tally.iterations,
            diversity=jnp.sqrt(jnp.var(shares, axis=0).mean()),
            outside=state.swarm.outside(state.bounds),
            violation=best.violation,
            positions=objective.space.decode(position) if self.record.positions else None,
            memory=jax.tree.map(_as_numbers, state.memory) if self.record.memory else None,
        )


def recorder_for(record: Record | None, stopping: Stopping, particles: int) -> ResultRecorder:
    if record is None or record.points is not None:
        return ResultRecorder(getattr(record, "points", 0), record=record)
    if is_traced((stopping.max_iters, stopping.max_evals)):
        raise TypeError("With a traced budget, give history as a number of rows.")
    by_iterations = math.inf if stopping.max_iters is None else int(stopping.max_iters) + 1
    by_evaluations = (
        math.inf if stopping.max_evals is None else math.ceil(stopping.max_evals / particles)
    )
    return ResultRecorder(int(min(by_iterations, by_evaluations)), record=record)


def presented(job: Job, results: Any, trials: int | None) -> Any:
    """As the user asked: without the trials' axis if `trials` is None, and perhaps as a front."""
    if trials is None:
        results = jax.tree.map(lambda rows: rows[0, ...], results)
    if job.recorder.optima:
        return results.as_optima()
    maximized = job.objectives[0].maximized
    return results if maximized is None else results.as_front(maximized)


def _as_numbers(leaf: Any) -> Any:
    is_key = jnp.issubdtype(getattr(leaf, "dtype", int), jax.dtypes.prng_key)
    return jax.random.key_data(leaf) if is_key else leaf
