"""The paper's six figures, and the convergence behind each table."""

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.begin import ScoreKind, begin
from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.random import seed_words, trial_key
from jaxswarm.engine.state import Setup, State
from jaxswarm.engine.step import step
from jaxswarm.engine.stopping import Stopping
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.papers.protocol import Run
from jaxswarm.problems import get
from jaxswarm.report.drawing import band, line_style, panels, quartiles
from jaxswarm.report.page import Block, Heading, Picture
from jaxswarm.report.study_plots import NOT_THE_MEAN, curves
from jaxswarm.strategies import Fly
from jaxswarm.strategies.schedules import SCHEDULES
from jaxswarm.study.jobs import bound_problem

_FAMILIES = (["linear"], ["g1", "g2", "g3", "g4"], ["h1", "h2", "h3", "h4"], ["l"], ["m"])
_CONVERGENCE = (("1", "2"), ("3", "5", "6"), ("4",))
_OUTSIDE_ITERATIONS, _OUTSIDE_TRIALS = 2000, 5


def figures(
    run: Run, data: xr.Dataset, rows: list[dict[str, str]], rising: Algorithm
) -> list[Block]:
    blocks: list[Block] = [
        Heading("Figures"),
        Picture(
            "Figs. 1 to 5: the velocity limit over the run, as a share of half the range",
            _schedules(),
            "schedules",
            "With t the share of the budget used: linear is 1 - t; g1 to g4 are 1 - t^k and h1 to "
            "h4 are (1 - t)^k, for k = 2, 3, 5, 7; l is 1 - (2t - 1)^2; m is (1 - |2t - 1|)^2.",
        ),
        Picture(
            "Fig. 6: particles out of bounds under schedule l on schwefel_2_26, with the text's "
            f"budget of 300,000 evaluations (median and quartiles of {_OUTSIDE_TRIALS} trials)",
            _outside(run, rising),
            "out_of_bounds",
        ),
    ]
    for tables in _CONVERGENCE:
        shown = {row["variant"]: row["table"] for row in rows if row["table"] in tables}
        if shown:
            numbers = ", ".join(dict.fromkeys(shown.values()))
            caption = f"Convergence in Table {numbers}"
            figure = curves(data.sel(algorithm=list(shown)))
            blocks.append(Picture(caption, figure, f"convergence_{tables[0]}", NOT_THE_MEAN))
    return blocks


def _schedules() -> Figure:
    figure, axes = panels([f"Fig. {number}" for number in range(1, 6)], (2.4, 1.9), columns=5)
    t = np.linspace(0, 1, 201)
    for one, family in zip(axes, _FAMILIES, strict=True):
        for place, name in enumerate(family):
            one.plot(
                t, SCHEDULES[name](jnp.asarray(t), jnp.zeros(())), label=name, **line_style(place)
            )
        one.legend(frameon=False, fontsize=8, handlelength=3)
        one.set_xlabel("share of the budget")
    return figure


def _outside(run: Run, rising: Algorithm) -> Figure:
    algorithm = rising.replace(boundary=Fly())
    with float64_scope(run.precision == "float64"):
        outside = _outside_by_iteration(algorithm, run.seed)
    figure, (axes,) = panels([""], (4, 1.6))
    band(axes, np.arange(outside.shape[1]), *quartiles(outside, 0))
    axes.set(xlabel="iteration", ylabel="particles out of bounds", ylim=(0, algorithm.size + 1))
    return figure


def _outside_by_iteration(algorithm: Algorithm, seed: int) -> np.ndarray:
    """The first iterations of a run. Setting `max_iters` instead would speed up its schedule."""
    objective, bounds = bound_problem(get("schwefel_2_26"), HostCalls())

    def count(state: State, _: None) -> tuple[State, jax.Array]:
        state = step(algorithm, objective, state, state.tally.running)
        return state, state.swarm.outside(state.bounds)

    def one_trial(trial: jax.Array) -> jax.Array:
        setup = Setup(bounds, Stopping(max_evals=300_000), trial_key(seed_words(seed), trial))
        return jax.lax.scan(
            count, begin(algorithm, setup, ScoreKind()), length=_OUTSIDE_ITERATIONS
        )[1]

    return np.asarray(jax.jit(jax.vmap(one_trial))(np.arange(_OUTSIDE_TRIALS)))
