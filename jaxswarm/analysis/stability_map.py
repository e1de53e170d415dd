"""Where real swarms converge, beside where the theory says that they should."""

from typing import Any

import jax
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from jaxswarm.algorithms import inertia
from jaxswarm.analysis.stability import poli_bound, regions
from jaxswarm.engine.checks import Seed
from jaxswarm.engine.compat import float64_scope
from jaxswarm.interface.minimize import minimize
from jaxswarm.problems.catalogue import get
from jaxswarm.report.drawing import panels
from jaxswarm.system.devices import platform

_DECADES = 12


def convergence_map(
    w: ArrayLike | None = None,
    c: ArrayLike | None = None,
    *,
    max_iters: int = 200,
    trials: int = 3,
    seed: Seed = 0,
) -> xr.DataArray:
    """log10 of a swarm's final spread over its first, for each w and c = c1 = c2, in one `vmap`.

    20 particles, with no walls and no velocity limit, search the 5-D sphere. Negative means that
    the swarm contracted. The figure is the median of the trials, held within +-12.
    """
    w = np.linspace(-1.1, 1.1, 45) if w is None else np.asarray(w, float)
    c = np.linspace(0.05, 4.25, 43) if c is None else np.asarray(c, float)
    sphere = get("sphere", 5)

    def growth(w: jax.Array, c: jax.Array) -> jax.Array:
        algorithm = inertia(20, w, c, c, boundary="fly", vmax=None)
        result: Any = minimize(
            sphere, None, algorithm, max_iters=max_iters, seed=seed, trials=trials, history=2
        )
        return result.history.diversity[:, 1] / result.history.diversity[:, 0]

    with float64_scope(platform() != "tpu"):
        grid = np.meshgrid(w, c)
        ratios = np.asarray(jax.jit(jax.vmap(growth))(*map(np.ravel, grid)))
    ratios = np.clip(np.nan_to_num(ratios, nan=np.inf), 10.0**-_DECADES, 10.0**_DECADES)
    decades = np.median(np.log10(ratios), axis=-1).reshape(len(c), len(w))
    return xr.DataArray(decades, {"c": c, "w": w}, name="growth")


def stability(measured: xr.DataArray | None = None) -> Figure:
    """Trelea's regions, and his triangle and Poli's bound over a `convergence_map`."""
    measured = convergence_map() if measured is None else measured
    figure, (theory, practice) = panels(
        ["The deterministic particle", "Measured swarms"], (4.4, 3.3)
    )
    w, c = np.meshgrid(
        *(
            np.linspace(axis.min(), axis.max(), 400)
            for axis in (measured.w.values, measured.c.values)
        )
    )
    kinds = regions(w, c, c)
    theory.contourf(w, c, kinds.convergent, [0.5, 1.5], colors=["#b3d1ec"])
    for mask, hatch in ((kinds.oscillating, "//"), (kinds.zigzagging, "..")):
        theory.contourf(w, c, mask, [0.5, 1.5], colors="none", hatches=[hatch])
    theory.set_title(
        "The deterministic particle\nshaded: convergent, lines: oscillating, dots: zigzagging",
        fontsize=10,
    )
    mesh = practice.pcolormesh(
        measured.w, measured.c, measured, cmap="cividis", vmin=-_DECADES, vmax=_DECADES
    )
    figure.colorbar(mesh, label="log10 of final / first spread")
    rim = withStroke(linewidth=3.5, foreground="white")  # to show on dark and light alike
    ink: dict[str, Any] = {"color": "black", "path_effects": [rim]}
    inertias = np.linspace(-1, 1, 200)
    practice.plot(inertias, poli_bound(inertias), linestyle="--", **ink)
    practice.set_title(
        "Measured swarms\nsolid: Trelea's triangle, dashed: Poli's bound", fontsize=10
    )
    for axes in (theory, practice):
        axes.plot([-1, 1, 1, -1], [0, 0, 4, 0], **ink)
        axes.set(xlabel="w", ylabel="c1 = c2", xlim=(w.min(), w.max()), ylim=(c.min(), c.max()))
    return figure
