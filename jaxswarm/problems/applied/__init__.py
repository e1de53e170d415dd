"""Twelve problems of the kinds that people bring, each written from its physics.

`default` is tuned on the first six alone, so that the others can judge it.
"""

from collections.abc import Callable
from functools import partial

from jaxswarm.problems.applied import allocation, design, fits, mechanics
from jaxswarm.problems.problem import Problem

_TUNING: dict[str, Callable[[], Problem]] = {
    "dispatch_penalty": partial(allocation.dispatch, 40, False, False, 123588.59738163782),
    "valve_dispatch_equality": partial(allocation.dispatch, 13, True, True, 38287.93884615384),
    "cluster_7": partial(mechanics.cluster, 7, -16.505384168012217),
    "peak_fit": fits.peak_fit,
    "minimax_filter": design.minimax_filter,
    "brachistochrone": mechanics.brachistochrone,
}
_UNSEEN: dict[str, Callable[[], Problem]] = {
    "valve_dispatch_penalty": partial(allocation.dispatch, 60, True, False, 186578.35594493366),
    "portfolio": allocation.portfolio,
    "cluster_13": partial(mechanics.cluster, 13, -44.32680141953402),
    "kinetics_fit": fits.kinetics_fit,
    "pid_controller": design.pid_controller,
    "antenna_array": design.antenna_array,
}
APPLIED = _TUNING | _UNSEEN
