"""`Study`: every algorithm on every problem, many times."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Seed, real_number, unknown_name, whole_number
from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.random import seed_words
from jaxswarm.problems.catalogue import suite
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.setup import stopping_rules
from jaxswarm.study import cluster, dataset, identity
from jaxswarm.study.cautions import cautions, departure
from jaxswarm.study.external.optimiser import External
from jaxswarm.study.fronts.terms import FRONT_SIZE, is_for_fronts, with_objectives
from jaxswarm.study.grid import Grid, labelled_algorithms, labelled_problems
from jaxswarm.study.manifest import Manifest
from jaxswarm.study.memory import parse_size
from jaxswarm.study.plan import Resources
from jaxswarm.study.protocol import departures, named_protocol
from jaxswarm.study.replan import pieces_at_once, planned, resources_for
from jaxswarm.study.store import Folder, InMemory, Store
from jaxswarm.study.worker import Worker, worker_devices
from jaxswarm.system.devices import usable_devices
from jaxswarm.system.progress import note, progress_bar

PRECISIONS = ("float64", "float32")
THRESHOLDS = tuple(10.0**power for power in range(2, -9, -1))
_ROUNDED = 1e-3  # papers print minima to a few digits


Algorithms = Mapping[str, Algorithm | External | str] | Sequence[str] | str
Problems = Mapping[str, Problem | str] | Iterable[Problem | str] | Problem | str


class Study:
    """An experiment: every algorithm on every problem, for many trials. `run` computes it.

    Args:
        algorithms: a list of presets' names, or a dict from labels to names, `Algorithm`s or
            `js.external` optimisers. `js.sweep` makes such a dict.
        problems: a list of problems or their names, or a dict from labels to problems.
        trials: independent trials of each algorithm on each problem; 30 by default.
        max_evals: the budget of each trial; the default is that of `minimize`.
        seed: an int or a JAX key.
        max_iters: a budget of iterations.
        target: end a trial when its error is this small.
        thresholds: errors at which to note the evaluations and iterations used. By default, the
            powers of ten from 100 to 1e-8.
        curve_points: points in each convergence curve.
        precision: "float64", whatever JAX's setting, or "float32". A TPU needs float32.
        memory: the most that the process should take, such as "2GB".
        protocol: "cec2017" or "cec2022". The competition's rules then give the problems, trials,
            budgets and target that you leave out, and the errors to record on the way. An argument
            that contradicts them wins, and is named in the dataset's attribute `departures`.
        devices: a list of devices or of their indices, or a platform such as "cpu". By default,
            that of `jax.default_device`, or else all.
        front_size: with several objectives, the most points in a trial's front; 100 by default. A
            trial's error is then the hypervolume that its front lacks.

    Example:
        >>> study = js.Study(["inertia"], [js.problems.get("sphere", 2)], trials=5, max_evals=500)
        >>> dict(study.run().error.sizes)
        {'algorithm': 1, 'problem': 1, 'trial': 5}
    """

    def __init__(
        self,
        algorithms: Algorithms,
        problems: Problems | None = None,
        trials: int | None = None,
        max_evals: int | None = None,
        seed: Seed = 0,
        *,
        max_iters: int | None = None,
        target: float | None = None,
        thresholds: ArrayLike = THRESHOLDS,
        curve_points: int = 51,
        precision: str = "float64",
        memory: str | float = "4GB",
        protocol: str | None = None,
        devices: str | jax.Device | Sequence[jax.Device | int] | None = None,
        front_size: int | None = None,
    ) -> None:
        if precision not in PRECISIONS:
            raise ValueError(unknown_name("precision", precision, PRECISIONS))
        if rules := named_protocol(protocol):
            if problems is None:
                problems = [one for dim in rules.dims for one in suite(rules.name, dim)]
            target = rules.floor if target is None else target
        trials = (rules.trials if rules else 30) if trials is None else trials
        trials = whole_number("trials", trials)
        by_label = labelled_problems(() if problems is None else problems)
        optimisers = labelled_algorithms(algorithms)
        if is_for_fronts(optimisers, by_label):
            own_thresholds = None if thresholds is THRESHOLDS else thresholds
            _refuse_for_fronts(protocol=protocol, target=target, thresholds=own_thresholds)
            front_size = whole_number(
                "front_size", FRONT_SIZE if front_size is None else front_size
            )
            with float64_scope(precision == "float64"):
                first = next(iter(optimisers))
                by_label = {
                    name: with_objectives(name, one, first) for name, one in by_label.items()
                }
        elif front_size is not None:
            raise ValueError("front_size is for several objectives, and this study has one.")
        stopping = stopping_rules(max_evals, max_iters, target)
        errors = {real_number("A threshold", one) for one in np.ravel(thresholds).tolist()}
        errors |= set() if target is None else {stopping.target}
        if not errors:
            raise ValueError("thresholds needs at least one error, such as 1e-8.")
        high, low = np.asarray(seed_words(seed)).tolist()
        self._grid = Grid(
            optimisers,
            by_label,
            trials,
            stopping.replace(milestones=np.array(sorted(errors, reverse=True), float)),
            (high, low),
            precision,
            whole_number("curve_points", curve_points, least=2),
            rules,
            departures(rules, [*by_label.values()], trials, stopping, precision) if rules else (),
            devices=None if devices is None else usable_devices(devices),
            front_size=front_size,
        )
        for label, optimiser in self._grid.externals.items():
            for problem in by_label.values():
                optimiser.check_serves(label, problem, self._grid.stopping_for(problem).max_evals)
        self._memory = parse_size(memory)

    def __repr__(self) -> str:
        grid = self._grid
        sizes = len(grid.algorithms), len(grid.problems), grid.trials
        return "Study({} algorithms x {} problems x {} trials)".format(*sizes)

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        progress: bool | str = False,
        checkpoint_seconds: float = 60,
    ) -> xr.Dataset:
        """Compute the study.

        Args:
            out: a folder in which to store the results as they come. If it holds some already, only
                what it lacks is computed. None stores nothing.
            progress: show a progress bar, with this label if it is text.
            checkpoint_seconds: how often to save trials that are still running.

        Returns:
            An xarray dataset over algorithm, problem and trial. `error` is the distance of the best
            value from the problem's minimum. It also has `best`, `x`, `nfev`, `status` and the
            convergence `curve`. `js.stats` and `js.plot` take it.
        """
        if out is None and jax.process_count() > 1:
            raise ValueError("Several processes need out=, a folder that all of them can reach.")
        for line in departure(self._grid.specification()) if cluster.is_leader() else ():
            note(line)
        store: Store = InMemory() if out is None else Folder(Path(out))
        devices = worker_devices(self._grid)
        resources = resources_for(self._grid, self._memory, devices)
        with jax.default_device(devices[0]), contextlib.ExitStack() as held:
            with cluster.together():
                if cluster.is_leader():
                    manifest = self._open(store, resources, held)
            if not cluster.is_leader():
                assert isinstance(store, Folder)
                manifest = _leaders_manifest(store)
            needed = manifest.needed()
            missing = [piece for piece in needed if not store.has(piece)]
            if own := cluster.own_share(missing):
                done = 1 - sum(one.work for one in missing) / sum(one.work for one in needed)
                label = progress if isinstance(progress, str) else "study"
                at_once = pieces_at_once(own, resources)
                with progress_bar(label, bool(progress) and cluster.is_leader(), done) as bar:
                    worker = Worker(
                        self._grid, store, checkpoint_seconds, manifest.noisy_problems()
                    )
                    worker.run(own, devices[:at_once], bar)
            cluster.wait_for(missing, store)
            data = dataset.assemble(manifest, store)
            if isinstance(store, Folder) and cluster.is_leader():
                dataset.save(data, store.path)
        self._warn_if_below_minimum(data)
        for line in cautions(data) if cluster.is_leader() else ():
            note(line)
        return data

    def _warn_if_below_minimum(self, data: xr.Dataset) -> None:
        for label, problem in self._grid.problems.items():
            if problem.minimum is None or problem.noisy:
                continue
            own = data.sel(problem=label)
            best = float(own.best.where(own.error < np.inf).min())  # an infeasible one may be lower
            if best < problem.minimum - _ROUNDED * max(abs(problem.minimum), 1):
                warnings.warn(
                    f"{label} reached {best:.6g}, below its stated minimum {problem.minimum:.6g}. "
                    "Errors are distances from that, so they misjudge the better trials.",
                    stacklevel=3,
                )

    def _open(self, store: Store, resources: Resources, held: contextlib.ExitStack) -> Manifest:
        """Plan first, so that a study that is refused leaves nothing behind."""
        stored, manifest = planned(self._grid, store, resources)
        if isinstance(store, InMemory):
            return manifest
        held.enter_context(store.locked())
        if store.manifest() != stored:
            raise BlockingIOError(f"Another process has just written to {store.path}. Try again.")
        for line in identity.changes(stored, manifest):
            note(line)
        if stored and not stored.asks_the_same(manifest) and (kept := store.retire_results(stored)):
            note(f"The pieces of the earlier results.nc are gone, so it is kept as {kept}.")
        store.write_manifest(manifest)
        return manifest


def _refuse_for_fronts(**arguments: Any) -> None:
    for name in (name for name, value in arguments.items() if value is not None):
        raise ValueError(f"{name} is for one objective, and this study has several.")


def _leaders_manifest(folder: Folder) -> Manifest:
    manifest = folder.manifest()
    if manifest is None:
        raise FileNotFoundError(
            f"This process cannot see {folder.path}; it must be a shared folder."
        )
    return manifest
