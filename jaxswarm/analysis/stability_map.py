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
    """Measure for which coefficients a real swarm contracts.

    For each pair (w, c), 20 particles search the 5-D sphere, with no walls and no velocity limit.

    Args:
        w: the inertias. By default, 45 from -1.1 to 1.1.
        c: the values of c1 = c2. By default, 43 from 0.05 to 4.25.
        max_iters: iterations of each swarm.
        trials: swarms for each pair.
        seed: an int or a JAX key.

    Returns:
        An array over c and w: log10 of the final spread over the first, as the median of the
        trials, and held within +-12. Negative means that the swarm contracted.

    Example:
        >>> growth = js.analysis.convergence_map(w=[0.5, 1.1], c=[1.0], max_iters=50)
        >>> (growth < 0).values.tolist()
        [[True, False]]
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
    """Draw the regions of (w, c) in which a swarm converges, in theory and as measured.

    Args:
        measured: from `js.analysis.convergence_map`. None computes its default map.

    Returns:
        A figure with Trelea's regions, and with his triangle and Poli's bound over the map.

    Example:
        >>> import xarray as xr
        >>> measured = xr.DataArray([[-9, 3], [2, 8]], {"c": [1.0, 3.0], "w": [0.5, 1.0]})
        >>> js.plot.stability(measured).axes[0].get_xlabel()
        'w'
    """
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
