"""Draw the README's picture, and the stability map of docs/analysis.md, into docs/img/."""

from pathlib import Path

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


if __name__ == "__main__":
    swarm()
    js.plot.stability().savefig(FOLDER / "stability.png", dpi=80)
