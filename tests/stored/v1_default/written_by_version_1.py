"""What the first release ran to write this folder."""

import pathlib

import numpy as np

import jaxswarm as js

BOX = [(-1, 1)] * 3
BUDGETS = {"short": 300, "usual": None, "long": 100_000}


def values(points):
    return np.sum((np.asarray(points) - np.float32(0.3)) ** 2, axis=-1)


def study(default="default"):
    algorithms = {"default": default, "inertia": js.algorithms.inertia(10)}
    return js.Study(algorithms, [js.problems.get("rastrigin", 2)], 2, 20_000, curve_points=3)


if __name__ == "__main__":
    here = pathlib.Path(__file__).parent
    for name, budget in BUDGETS.items():
        state = js.init("default", BOX, max_evals=budget)
        for _ in range(4):
            points, state = js.ask("default", state)
            state = js.tell("default", state, values(points))
        js.save_state(here / f"{name}.npz", state)
    study().run(here / "study")
