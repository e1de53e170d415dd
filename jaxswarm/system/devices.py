"""Which devices a call may use."""

import os
from typing import Any

import jax

_MOST_THREADS = 16


def usable_devices(chosen: Any = None) -> list[Any]:
    """Those `chosen`; or else that of `jax.default_device`; or else all of this process's.

    The choice is a platform's name, a device, or a list of devices or of their indices.
    """
    if chosen is None:
        chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        try:
            return jax.local_devices(backend=chosen)
        except RuntimeError as error:
            raise ValueError(f"JAX has no devices of the kind {chosen!r}: {error}") from None
    if isinstance(chosen, jax.Device):
        return [chosen]
    local = dict(enumerate(jax.local_devices()))
    listed = chosen if isinstance(chosen, list | tuple | range) else ()
    devices = [local.get(one) if type(one) is int else one for one in listed]
    if not devices or not all(isinstance(one, jax.Device) for one in devices):
        raise ValueError(
            f'devices must be a platform such as "cpu", or a list of devices or of their indices '
            f"from 0 to {len(local) - 1}, not {chosen!r}."
        )
    return list(dict.fromkeys(devices))


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_THREADS)


def platform() -> str:
    """Where a program would run now. Code that is traced asks `compat.by_platform` instead."""
    return usable_devices()[0].platform
