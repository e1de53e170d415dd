import numpy as np
import pytest
import xarray as xr

from jaxswarm.tables.account import Account
from jaxswarm.tables.published.compare import read_published


@pytest.fixture(scope="session")
def study():
    """A finished study's dataset, without running one: each trial's error is 1, 2 or 3."""

    def build(
        algorithms=("ring", "clpso"), functions=("sphere", "ackley"), dims=(10,), minimum=0.0
    ):
        problems = [(function, dim) for function in functions for dim in dims]
        labels = [f"{name}_{dim}d" if len(dims) > 1 else name for name, dim in problems]
        errors = np.broadcast_to([1.0, 2.0, 3.0], (len(algorithms), len(problems), 3))
        axes = "algorithm", "problem", "trial"
        return xr.Dataset(
            {"error": (axes, errors), "best": (axes, errors + np.nan_to_num(minimum))},
            {
                "algorithm": list(algorithms),
                "problem": labels,
                "function": ("problem", [name for name, _ in problems]),
                "dim": ("problem", [dim for _, dim in problems]),
                "minimum": ("problem", [minimum] * len(problems)),
            },
            {"precision": "float64"},
        )

    return build


@pytest.fixture
def read(study, tmp_path):
    """The figures of a table, as {"ring sphere mean": 1.5}, and the notes as one text."""

    def read(table, data=None, **options):
        path = table
        if isinstance(table, str):
            path = tmp_path / "table.txt"
            path.write_text(table, "utf-8")
        account = Account()
        numbers = read_published(study() if data is None else data, path, account, **options)
        figures = {" ".join(key[1:]): float(number.text) for key, number in numbers.items()}
        return figures, "\n".join(account.notes)

    return read
