"""What the report of a study adds when its problems have several objectives."""

import numpy as np
import xarray as xr

from jaxswarm.evidence import trials
from jaxswarm.problems.fronts.measures import MARGIN, MOST_EXACT
from jaxswarm.report import study_fronts
from jaxswarm.report.page import Block, Heading, Picture, Text, listed

_MOST_DRAWN = 24


def explanation(data: xr.Dataset) -> list[str]:
    lines = [
        f"Each trial ends with a front of at most {data.sizes['member']} points. Its hypervolume "
        f"(more is better) has the reference point {1 + MARGIN:g}, with each objective scaled from "
        "its best value on the best front (0) to its worst there (1).",
        "A trial's error is the hypervolume that is missing: the best front's less its own. Ranks, "
        "tests and plots are of that, and it orders trials as the hypervolume does. IGD+ (less is "
        "better) is the mean distance by which a front falls short of the best front's points.",
    ]
    names, is_true = data.problem.values, data.front_is_true.values
    if is_true.all():
        lines.append("The best front is the problem's true front.")
    else:
        lines.append(
            f"No true front is known for {listed(names[~is_true])}. The best front there is that "
            "of all this study's trials together, so errors and IGD+ change when the study grows."
        )
    if not (has_scale := data.scale_is_given.values).all():
        lines.append(
            f"So do the hypervolumes on {listed(names[~has_scale])}, where no convergence is "
            "recorded either. Give a problem its ideal and nadir to fix the scale."
        )
    if (many := data.objectives.values > MOST_EXACT).any():
        lines.append(f"Hypervolumes on {listed(names[many])} are estimates.")
    return lines


def cautions(data: xr.Dataset) -> list[str]:
    beyond = trials.feasible(data) & (data.hypervolume.values == 0) & (data.error.values < np.inf)
    if not beyond.any():
        return []
    return [
        f"{beyond.sum():,} of the trials on {listed(data.problem.values[beyond.any(axis=(0, 2))])} "
        "end with no point inside the reference point. Their hypervolume is 0, so they tie however "
        "far off they are. The table of IGD+ tells them apart."
    ]


def pictures(data: xr.Dataset) -> list[Block]:
    about = (
        "Each panel has an algorithm's trial of median hypervolume. Beyond three objectives, a "
        "point is a line across an upright axis for each objective."
    )
    if data.sizes["problem"] > _MOST_DRAWN:
        about += f" These are the first {_MOST_DRAWN} problems."
    blocks: list[Block] = [Heading("Fronts"), Text(about)]
    data = data.isel(problem=slice(_MOST_DRAWN))
    for place, name in enumerate(data.problem.values.tolist()):
        figure = study_fronts.fronts(data.isel(problem=[place]))
        blocks.append(Picture(f"Fronts on {name}", figure, f"fronts_{place + 1}"))
    if (data.objectives == 2).any():
        note = (
            "A line bounds what at least half of the trials attain, that is, match or beat in both "
            "objectives. Its band reaches from what any trial attains to what all do."
        )
        figure = study_fronts.attainment(data)
        blocks.append(Picture("Attainment over trials", figure, "attainment", note))
    return blocks
