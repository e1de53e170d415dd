"""Running `minimize` from Python, so that a free worker gets a new point at once.

It also serves `wait=True` where the compiled loop cannot go on from a log, because the log holds
other points than that would ask for. Here any point can be told.
"""

import contextlib
import dataclasses
import itertools
import time
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.stopping import Status
from jaxswarm.hosts.account import Account, values_of
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Miscount, outcomes
from jaxswarm.hosts.log import fits
from jaxswarm.hosts.task import Call, Ended, Failure
from jaxswarm.hosts.workers import Pool, count_of
from jaxswarm.interface.result import History, Record
from jaxswarm.interface.steady_search import SteadySearch
from jaxswarm.interface.watch import Watch, bar_status, raise_with, wants_to_stop
from jaxswarm.problems.problem import as_objective
from jaxswarm.runner.setup import Options
from jaxswarm.system.progress import advance_bar, note, progress_bar


class Dispatcher:
    def __init__(self, options: Options, watch: Watch, hosts: HostCalls, account: Account) -> None:
        if watch.trials is not None:
            raise TypeError("wait=False runs one trial. For several, call it with several seeds.")
        if options.polish is not None or options.mesh is not None:
            raise ValueError("polish and devices need a JAX function, not js.host.")
        self._options, self._watch, self._hosts, self._account = options, watch, hosts, account
        self._host, self._args = as_objective(options.fun, options.all_args)
        self._search = SteadySearch(options, hosts.objects)
        self._without_value: list[np.ndarray] = []  # the points that came before the first value
        self._history: list[History] = []
        self._bar: Any = None

    def run(self) -> Any:
        """An exception carries the best so far as `result`; StopIteration just ends the run."""
        hosts, account, watch, search = self._hosts, self._account, self._watch, self._search
        account.open_log(search.variables, self._args)
        search.compile()
        if not self._host.wait and count_of(self._host.workers) is None:
            note("The executor shows no max_workers, so it gets as many calls as there are cores.")
        try:
            for entry in account.logged.values():
                self._tell(np.array(entry.x, float), values_of(entry))
            account.skip_logged()
            with contextlib.closing(self._host.pool()) as pool, self._showing_progress():
                if watch.max_time is not None:
                    hosts.deadline = time.monotonic() + watch.max_time
                while not hosts.is_halted() and self._run_calls(pool):
                    pass
        except BaseException as error:
            hosts.halt(error)
        result = self._result(Status.MAX_TIME if hosts.error is None else Status.STOPPED)
        if hosts.error is None or isinstance(hosts.error, StopIteration):
            return result
        raise_with(hosts.error, result)

    def _run_calls(self, pool: Pool) -> bool:
        """Until the search has no point to give, and all have come back. False if it gave none."""
        hosts, handed_out = self._hosts, list[tuple[int, np.ndarray]]()

        def new_calls() -> Iterator[Call]:
            while (row := self._ask()) is not None:
                handed_out.append((self._account.take_numbers(1)[0], row))
                yield self._search.point(row), *self._args

        def settle(ended: Ended) -> Ended:
            return self._account.settle(*handed_out[ended.place], ended)

        waits = self._host.wait
        calls = list(itertools.islice(new_calls(), self._search.size)) if waits else new_calls()
        held: dict[int, np.ndarray] = {}  # with `wait`, the order in which calls end must not count
        try:
            with contextlib.closing(
                outcomes(self._host, calls, hosts.is_halted, pool, settle)
            ) as each:
                for place, outcome in each:
                    if isinstance(outcome, Failure):
                        hosts.halt(outcome.restored())
                    elif waits:
                        held[place] = outcome
                    else:
                        self._take_in(handed_out[place][1], outcome)
        finally:
            for place in sorted(held):
                self._take_in(handed_out[place][1], held[place])
        return bool(handed_out)

    def _ask(self) -> np.ndarray | None:
        try:
            return None if self._hosts.is_halted() else self._search.ask()
        except Exception as error:  # a constraint's
            self._hosts.halt(error)
            return None

    def _take_in(self, row: np.ndarray, values: np.ndarray) -> None:
        """An error halts the run, but the calls that are under way still count."""
        try:
            steps = self._search.steps
            self._tell(row, values)
            self._show_progress()
            callback = self._watch.callback
            is_due = self._search.steps > max(steps, 1) and self._hosts.error is None
            if callback is not None and is_due and wants_to_stop(callback(self._result())):
                raise StopIteration
        except Exception as error:
            self._hosts.halt(error)

    def _tell(self, row: np.ndarray, values: np.ndarray) -> None:
        if not fits(values, self._search.count):
            self._recount(Miscount(values.shape, self._search.count))
        search, record = self._search, self._watch.history
        if not search.has_a_value:
            self._without_value.append(row)
        steps = search.steps
        search.tell(row, values)
        self._hosts.has_a_value = search.has_a_value
        if record is not None and search.steps > steps:
            self._history.append(search.history_row(record))

    def _recount(self, found: Miscount) -> None:
        """Only a call shows how many objectives there are."""
        options, old = self._options, self._search
        is_guess = options.front_size is not None and options.objectives is None
        if not is_guess or found.count < 2 or old.has_a_value:
            raise found
        options = dataclasses.replace(options, objectives=found.count)
        self._search = SteadySearch(options, self._hosts.objects)
        self._search.take_over(old)
        for row in self._without_value:
            self._search.tell(row, np.array(np.nan))

    def _result(self, reason: Status = Status.RUNNING) -> Any:
        history = None if self._watch.history is None else self._history_as(self._watch.history)
        return self._search.result(reason, history).replace(**self._account.summary())

    def _history_as(self, record: Record) -> History:
        rows, last = self._history, self._search.history_row(record)
        rows = rows if rows and rows[-1].nfev == last.nfev else [*rows, last]
        if record.points is not None:
            goals = np.linspace(0, self._search.budget, record.points)
            places = np.searchsorted([row.nfev for row in rows], goals).clip(max=len(rows) - 1)
            rows = [rows[place] for place in places]
        return jax.tree.map(lambda *each: np.stack(each), *rows)

    @contextlib.contextmanager
    def _showing_progress(self) -> Iterator[None]:
        """Logged calls are done from the start, so they do not shorten the time left."""
        if not self._watch.progress:
            yield
            return
        with progress_bar("jaxswarm", done=self._search.spent / self._search.budget) as self._bar:
            self._show_progress()
            yield

    def _show_progress(self) -> None:
        if self._bar is not None:
            search = self._search
            result = search.result().replace(**self._account.summary())
            status = bar_status(result, search.evaluator.negate)
            advance_bar(self._bar, search.spent / search.budget, status)
