"""What several commands share."""

import os
from pathlib import Path
from typing import Any

import click
import jax

from jaxswarm.study.cluster import is_leader

FOLDER = click.Path(file_okay=False, path_type=Path)
EXISTING_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress bar.")
distributed_option = click.option(
    "--distributed", is_flag=True, help="Be one of several processes; see docs/studies.md."
)


def start(distributed: bool) -> None:
    """Set up JAX. A command may change JAX's settings, since the process is its own."""
    if distributed:
        _join_cluster()
    if folder := os.environ.get("JAXSWARM_CACHE"):  # where compiled programs are kept
        jax.config.update("jax_compilation_cache_dir", str(Path(folder).expanduser()))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def _join_cluster() -> None:
    """JAX finds the others by itself under SLURM, Open MPI and on a TPU pod."""
    if "JAXSWARM_COORDINATOR" not in os.environ:
        jax.distributed.initialize()
        return
    try:
        count, index = (int(os.environ[f"JAXSWARM_{name}"]) for name in ("PROCESSES", "PROCESS"))
    except (KeyError, ValueError):
        raise ValueError(
            "With JAXSWARM_COORDINATOR, set JAXSWARM_PROCESSES to the number of processes and "
            "JAXSWARM_PROCESS to this one's index."
        ) from None
    address = os.environ["JAXSWARM_COORDINATOR"]
    jax.distributed.initialize(address, count, index, coordinator_bind_address=address)


def show(blocks: list[Any], *written: Path) -> None:
    from jaxswarm.report.page import as_text

    if is_leader():
        click.echo(f"\n{as_text(blocks)}\n\nWrote {', '.join(map(str, written))}")
