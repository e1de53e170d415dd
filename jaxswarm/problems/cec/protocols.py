"""How the competitions run and record their trials."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


@dataclasses.dataclass(frozen=True)
class Protocol:
    """A competition's rules. A result file has a row for each reading, a column for each trial."""

    name: str  # also the name of its suite
    budgets: Mapping[int, int]  # a trial's evaluations, for each official dimension
    trials: int
    reading_rule: Callable[[int, int], list[int]]
    solved_error: float  # what is recorded for an error below the floor
    records_nfev: bool  # whether a file's last row holds the evaluations that each trial used
    floor: float = 1e-8  # an error below this ends the trial

    @property
    def dims(self) -> tuple[int, ...]:
        return tuple(self.budgets)

    def check_dim(self, dim: int) -> None:
        if dim not in self.budgets:
            *most, last = self.dims
            raise ValueError(
                f"{self.name} has the dimensions {', '.join(map(str, most))} and {last}, not {dim}."
            )

    def budget(self, dim: int) -> int:
        self.check_dim(dim)
        return self.budgets[dim]

    def readings(self, dim: int, budget: int | None = None) -> np.ndarray:
        """The numbers of evaluations after which the best error so far is recorded."""
        return np.maximum(self.reading_rule(int(dim), int(budget or self.budget(dim))), 1)

    def recorded(self, errors: Any) -> np.ndarray:
        """Errors as the result files hold them."""
        errors = np.asarray(errors, float)
        return np.where(errors < self.floor, self.solved_error, errors)


def _percentages(dim: int, budget: int) -> list[int]:
    return [budget * percent // 100 for percent in (1, 2, 3, 5, *range(10, 101, 10))]


def _powers_of_dim(dim: int, budget: int) -> list[int]:
    """floor(dim^(k/5 - 3) budget). Checked in integers, as floats could turn 125 into 124."""
    nearest = [round(dim ** (k / 5 - 3) * budget) for k in range(16)]
    return [n - (n**5 * dim ** (15 - k) > budget**5) for k, n in enumerate(nearest)]


CEC2017 = Protocol(
    "cec2017",
    budgets={dim: 10_000 * dim for dim in (10, 30, 50, 100)},
    trials=51,
    reading_rule=_percentages,
    solved_error=0.0,
    records_nfev=False,
)
CEC2022 = Protocol(
    "cec2022",
    budgets={10: 200_000, 20: 1_000_000},
    trials=30,
    reading_rule=_powers_of_dim,
    solved_error=1e-8,
    records_nfev=True,
)
PROTOCOLS = {protocol.name: protocol for protocol in (CEC2017, CEC2022)}
