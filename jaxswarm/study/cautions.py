"""What a reader must know of a study before comparing its rows."""

import json
from typing import Any

import xarray as xr

from jaxswarm.engine.stopping import Status


def departure(specification: dict[str, Any]) -> list[str]:
    """A sentence, if the study departs from its protocol."""
    if not (found := specification.get("departures")):
        return []
    protocol = specification["settings"]["protocol"]
    return [f"This departs from the {protocol} protocol: {'; '.join(found)}."]


def for_report(data: xr.Dataset) -> list[str]:
    """Every caution, and any budgets that the attribute `max_evals` cannot state."""
    lines = cautions(data)
    if "protocol" in data.attrs and "reading_nfev" in data:
        budgets = dict(zip(data.dim.values, data.reading_nfev.values[:, -1], strict=True))
        if "max_evals" not in data.attrs:
            each = ", ".join(f"{count:,} in {dim} dimensions" for dim, count in budgets.items())
            lines.append(f"The {data.attrs['protocol']} protocol's evaluations are {each}.")
        lines = departure(json.loads(data.attrs["specification"])) + lines
    return lines


def cautions(data: xr.Dataset) -> list[str]:
    """Sentences on outside optimisers that left the box, or did not spend their budget.

    Also on noisy problems, where some algorithms report means and others their luckiest values.
    """
    lines = []
    for problem in json.loads(data.attrs.get("specification", "{}")).get("problems", {}).values():
        honest = problem.get("measured_by", [])
        lucky = [label for label in data.algorithm.values.tolist() if label not in honest]
        if problem.get("noisy") and lucky and problem["label"] in data.problem.values:
            lines.append(
                f"{problem['label']} is noisy, and the errors of {', '.join(lucky)} come from the "
                "luckiest values seen, as in their papers."
                + f" Those of {', '.join(honest)} are means, so the two do not compare."
                * bool(honest)
                + " The variable fresh has each result measured again." * ("fresh" in data)
            )
    for label in data.algorithm.values.tolist() if "clipped_nfev" in data else ():
        own = data.sel(algorithm=label)
        if clipped := int(own.clipped_nfev.sum()):
            lines.append(
                f"{label} asked for {clipped:,} points outside the box, of "
                f"{int(own.nfev.sum()):,}. Each counted, and was evaluated at the nearest wall."
            )
        if (early := own.status.values == Status.STOPPED.value).any():
            mean = own.nfev.values[early].mean()
            lines.append(
                f"{label} returned before its budget was spent in {early.sum():,} of "
                f"{int(own.error.count()):,} trials, after a mean of {mean:,.0f} evaluations."
            )
    return lines
