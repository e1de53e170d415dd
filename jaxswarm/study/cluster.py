"""Several processes under `jax.distributed`, which share one folder.

Trials do not talk to each other, so processes only agree on the plan and wait for the pieces.
"""

import contextlib
import time
from collections.abc import Iterator

import jax
import numpy as np

from jaxswarm.study.plan import Piece
from jaxswarm.study.store import Store


def is_leader() -> bool:
    return jax.process_index() == 0


def own_share(pieces: list[Piece]) -> list[Piece]:
    return [one for one in pieces if one.number % jax.process_count() == jax.process_index()]


@contextlib.contextmanager
def together() -> Iterator[None]:
    """All processes leave the block together, and if one fails in it, all do."""
    succeeded = False
    try:
        yield
        succeeded = True
    finally:
        if jax.process_count() > 1:
            from jax.experimental.multihost_utils import process_allgather

            everyone = process_allgather(np.array(succeeded))
            if succeeded and not everyone.all():
                raise RuntimeError("Another process of this study failed; see its message.")


def wait_for(pieces: list[Piece], store: Store) -> None:
    """Poll the folder, because a collective would time out while others still compute."""
    while pieces := [piece for piece in pieces if not store.has(piece)]:
        time.sleep(0.2)
