"""Noticing a fork of a process in which JAX had started. The child lacks JAX's threads."""

import os
import sys

_has_lost_threads = False


def check_not_forked() -> None:
    if _has_lost_threads:
        raise RuntimeError(
            "This process was forked after JAX had started, so a search in it would hang. Start "
            'it by "spawn", as in multiprocessing.get_context("spawn"), or use loky\'s executor.'
        )


def _after_fork() -> None:
    global _has_lost_threads
    _has_lost_threads = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
