"""What is timed. Every contender uses a global best, w = 0.729 and c1 = c2 = 1.49445."""

import dataclasses
import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from real import Task

W, C, VMAX = 0.729, 1.49445, 0.5
HALF_WIDTH = {"sphere": 100.0, "rastrigin": 5.12, "griewank": 600.0}
# Each has its dimension, and iterations that make a trial long enough to time.
REAL = {
    "fit_100": (12, 3000),
    "fit_1000": (12, 2000),
    "fit_100000": (12, 10),
    "ode": (4, 2000),
    "diffrax": (4, 500),
    "cluster": (39, 2000),
    "likelihood": (9, 500),
    "network": (369, 300),
}


@dataclasses.dataclass(frozen=True)
class Workload:
    function: str = "sphere"
    trials: int = 30
    particles: int = 50
    dim: int = 30
    iterations: int = 1000
    precision: str = "float64"
    order: str = "synchronous"
    preset: str = "inertia"
    target: float | None = None

    @property
    def edge(self) -> float:
        return HALF_WIDTH[self.function]

    @property
    def is_real(self) -> bool:
        return self.function in REAL

    def task(self) -> "Task":
        """For the contenders in JAX. The others do not import it."""
        import jax.numpy as jnp
        import real

        if self.is_real:
            return real.TASKS[self.function]()
        corner = np.full(self.dim, self.edge)
        return functools.partial(self.values, xp=jnp), -corner, corner

    def values(self, x: Any, xp: Any) -> Any:
        """The objective over the last axis, as a user would write it."""
        if self.function == "sphere":
            return xp.sum(x * x, axis=-1)
        if self.function == "griewank":
            waves = xp.cos(x / xp.sqrt(xp.arange(1.0, self.dim + 1)))
            return xp.sum(x * x, axis=-1) / 4000 - xp.prod(waves, axis=-1) + 1
        return xp.sum(x * x - 10 * xp.cos(2 * math.pi * x) + 10, axis=-1)


WORKLOADS = {
    "sphere": Workload(),
    "rastrigin": Workload("rastrigin"),
    "sphere32": Workload(precision="float32"),
    "rastrigin32": Workload("rastrigin", precision="float32"),
    "many_trials": Workload(trials=10_000, dim=2, iterations=50),
    "large_swarm": Workload(trials=1, particles=2000, dim=1000, iterations=30),
}
WORKLOADS |= {
    f"{name}_x{trials}": Workload(name, trials, 50, dim, iterations, "float32")
    for name, (dim, iterations) in REAL.items()
    for trials in (1, 8)
}

_GRIEWANK = Workload("griewank", 600, 50, 10, 3000)
# Each is timed in turns with the plain workload that follows it.
PAIRS = {
    "default": (Workload(preset="default"), Workload()),
    "asynchronous": (Workload(order="asynchronous"), Workload()),
    "asynchronous_one": (Workload(trials=1, order="asynchronous"), Workload(trials=1)),
    "apso": (Workload(order="asynchronous", preset="apso"), Workload()),
    "target": (dataclasses.replace(_GRIEWANK, target=0.15), _GRIEWANK),
}
