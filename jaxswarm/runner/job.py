"""A job: all that decides the numbers of a search, for `minimize`, `pareto` and studies alike."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.begin import ScoreKind, begin
from jaxswarm.engine.checks import Count, PyTree
from jaxswarm.engine.pytree import Pytree, static, take
from jaxswarm.engine.random import trial_key
from jaxswarm.engine.state import Setup, State
from jaxswarm.engine.step import refine_once
from jaxswarm.engine.stopping import Status
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.runner.curve import Curve
from jaxswarm.runner.loops import Trial
from jaxswarm.strategies import Descent


class Recorder(Pytree):
    """What a job reports of each trial. This one reports nothing: a study reads the states."""

    rows: int = static(default=0)  # of a history, at even shares of the budget
    is_lucky: bool = static(default=False)  # whether the result is the least of noisy values
    optima: int = static(default=0)  # the rows of a result of `js.optima`

    def result(self, objective: Evaluator, state: State) -> PyTree:
        return None

    def row(self, objective: Evaluator, state: State) -> PyTree:
        return None


class Job(Pytree):
    """Each objective gets an equal share of a batch's trials, in their order."""

    algorithm: Algorithm
    objectives: tuple[Evaluator, ...]
    setup: Setup  # its key is the seed's, from which each trial derives its own
    kind: ScoreKind = static()
    recorder: Recorder = Recorder()
    curve: Curve | None = None  # a blank one, if each trial is to keep a convergence curve
    axis: int | None = static(default=None)  # 0 if algorithm and setup have a row for each trial

    @property
    def calls_host(self) -> bool:
        return any(one.calls_host for one in self.objectives)

    def algorithm_of(self, indices: ArrayLike) -> Algorithm:
        return self.algorithm if self.axis is None else take(self.algorithm, indices)

    def start(self, numbers: Array, streams: Array) -> Trial:
        """Fresh trials with these numbers. A study gives each problem a stream of its own."""

        def one(algorithm: Algorithm, setup: Setup, number: Array, stream: Array) -> Trial:
            setup = setup._replace(key=trial_key(setup.key, number, stream))
            return Trial(begin(algorithm, setup, self.kind), self.curve)

        axes = self.axis, self.axis, 0, 0
        return jax.vmap(one, axes)(self.algorithm, self.setup, numbers, streams)

    def results(self, states: State) -> PyTree:
        return jax.vmap(lambda state: self.recorder.result(self.objectives[0], state))(states)

    def row(self, states: State) -> PyTree:
        return jax.vmap(lambda state: self.recorder.row(self.objectives[0], state))(states)


class Polish(Pytree):
    """Gradient steps after a job, whose swarm was given only a part of `max_evals`."""

    job: Job
    descent: Descent
    max_evals: Count | None

    def run(self, states: State) -> tuple[PyTree, PyTree]:
        """The polished results, and the last row of their history."""
        states = jax.vmap(self._polished)(states)
        return self.job.results(states), self.job.row(states)

    def _polished(self, state: State) -> State:
        job, descent = self.job, self.descent.replace(every=None)
        state = state.replace(stopping=state.stopping.replace(max_evals=self.max_evals))
        state = refine_once(job.algorithm, job.objectives[0], state, descent)
        best, status = state.swarm.record.score, state.tally.status
        is_mended = (status == int(Status.INFEASIBLE)) & best.feasible()
        status = jnp.where(is_mended, int(Status.MAX_EVALS), status)
        if state.stopping.target is not None:
            reached = best.feasible() & (best.value <= state.stopping.target)
            status = jnp.where(reached, int(Status.TARGET), status)
        return state.replace(tally=state.tally.replace(status=status))
