"""Draw the pictures of the README and of the docs into docs/img/."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
from orderings import tour

import jaxswarm as js
from jaxswarm.report.drawing import panels
from jaxswarm.report.result_plots import draw_landscape

FOLDER = Path(__file__).parents[1] / "docs" / "img"
MOMENTS = (0, 8, 40)


def swarm() -> None:
    titles = [f"iteration {moment}" for moment in MOMENTS] + ["10 dimensions, 30 trials"]
    figure, (*views, curves) = panels(titles, (2.7, 2.1))
    flat, deep = (js.problems.shifted(js.problems.get("rastrigin", dim)) for dim in (2, 10))
    history = js.minimize(
        flat, None, "inertia", max_iters=40, history=js.Record(positions=True)
    ).history
    for axes, moment in zip(views, MOMENTS, strict=True):
        draw_landscape(axes, flat, flat.low, flat.high)
        axes.plot(
            *history.positions[moment].T,
            "o",
            color="crimson",
            markeredgecolor="white",
            clip_on=False,
        )
        axes.set(xticks=[], yticks=[])
    for name in ("inertia", "clpso", "default"):
        result = js.minimize(deep, None, name, max_evals=20_000, trials=30, history=100)
        js.plot.convergence(result, curves, label=name)
    curves.legend(frameon=False, fontsize=8, handlelength=1, loc="lower left")
    figure.savefig(FOLDER / "swarm.png", dpi=90)


def optima() -> None:
    figure, views = panels(["Himmelblau's function", "sin(3x) + x² / 10"], (4, 3.2))
    functions = (
        lambda x: (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2,
        lambda x: jnp.sin(3 * x[0]) + x[0] ** 2 / 10,
    )
    for axes, function, dim in zip(views, functions, (2, 1), strict=True):
        bounds = [(-5, 5)] * dim
        js.plot.optima(js.optima(function, bounds), function, bounds, axes)
    figure.savefig(FOLDER / "optima.png", dpi=90)


def orderings() -> None:
    (length, distances, least), cities = tour(0), np.random.default_rng(0).random((30, 2))
    names = ("inertia", "default")
    figure, views = panels(names, (3.4, 3.2))
    for axes, name in zip(views, names, strict=True):
        found = js.minimize(length, js.Permutation(30), name, args=distances, max_evals=50_000)
        axes.plot(*cities[np.r_[found.x, found.x[:1]]].T, "o-", markerfacecolor="white")
        axes.set_title(f"{name}: {found.fun / least:.2f} times the shortest")
        axes.set(xticks=[], yticks=[])
    figure.savefig(FOLDER / "orderings.png", dpi=90)


if __name__ == "__main__":
    swarm()
    optima()
    orderings()
    js.plot.stability().savefig(FOLDER / "stability.png", dpi=80)
