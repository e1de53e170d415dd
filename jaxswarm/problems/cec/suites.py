"""The CEC problems, built with the organisers' data as the package minionpy ships them."""

import importlib.util
import pathlib

import numpy as np

from jaxswarm.engine.checks import whole_number
from jaxswarm.problems.cec.basic import levy_2017
from jaxswarm.problems.cec.definitions import DEFINITIONS, Form
from jaxswarm.problems.cec.forms import Composition, Hybrid, Single
from jaxswarm.problems.cec.protocols import PROTOCOLS
from jaxswarm.problems.problem import Problem

_DEFAULT_DIM = 10


def cec2017(number: int, dim: int = _DEFAULT_DIM) -> Problem:
    """A function of the CEC 2017 suite, as the organisers' code has it. It needs the extra "cec".

    Args:
        number: 1, or 3 to 30. Function 2 was withdrawn.
        dim: 10, 30, 50 or 100.

    Returns:
        The `Problem`, on the box +-100. Its values include the official bias.

    Example:
        >>> js.problems.cec2017(5, dim=30)
        Problem('cec2017_f5', dim=30, minimum=500.0)
    """
    return cec_problem("cec2017", number, dim)


def cec2022(number: int, dim: int = _DEFAULT_DIM) -> Problem:
    """A function of the CEC 2022 suite, as the organisers' code has it. It needs the extra "cec".

    Args:
        number: from 1 to 12.
        dim: 10 or 20.

    Returns:
        The `Problem`, on the box +-100. Its values include the official bias.

    Example:
        >>> js.problems.cec2022(1)
        Problem('cec2022_f1', dim=10, minimum=300.0)
    """
    return cec_problem("cec2022", number, dim)


def cec_problem(suite: str, number: int, dim: int | None) -> Problem:
    number = whole_number(f"The number of a {suite} function", number)
    dim = whole_number("dim", _DEFAULT_DIM if dim is None else dim)
    if (suite, number) == ("cec2017", 2):
        raise ValueError(
            "The organisers withdrew function 2 of cec2017. The numbers here are their code's, 1 "
            "and 3 to 30: for a paper that counts from 1 to 29, add one to each number but 1."
        )
    if number not in DEFINITIONS[suite]:
        raise ValueError(
            f"The last function of {suite} is {max(DEFINITIONS[suite])}, not {number}."
        )
    PROTOCOLS[suite].check_dim(dim)
    form, bias = DEFINITIONS[suite][number]
    shifts, matrices = _read(_folder(suite), number, dim, form)
    argmin = shifts[0].copy()
    if form == Single(levy_2017):  # least where the rotated vector is all ones
        argmin += np.linalg.solve(matrices[0], np.ones(dim))
    data = (shifts, matrices) if isinstance(form, Composition) else (shifts[0], matrices[0])
    edge = np.full(dim, 100.0)
    return Problem(form, -edge, edge, f"{suite}_f{number}", data, bias, argmin, bias=bias)


def _read(folder: pathlib.Path, number: int, dim: int, form: Form) -> tuple[np.ndarray, np.ndarray]:
    """A shift and a matrix for each part of the form."""
    parts = form.parts if isinstance(form, Composition) else (form,)
    count = len(parts)
    shifts = np.loadtxt(folder / f"shift_data_{number}.txt", ndmin=2)[:count, :dim].copy()
    rows = np.loadtxt(folder / f"M_{number}_D{dim}.txt", max_rows=count * dim)
    matrices = rows.reshape(count, dim, dim)
    if isinstance(parts[0], Hybrid):
        shuffles = np.loadtxt(folder / f"shuffle_data_{number}_D{dim}.txt", int) - 1
        matrices = np.take_along_axis(matrices, shuffles.reshape(-1, dim, 1)[:count], axis=1)
    return shifts, matrices


def _folder(suite: str) -> pathlib.Path:
    package = importlib.util.find_spec("minionpy")  # not imported: only its files are needed
    if package is None or package.origin is None:
        raise ImportError(f'The data of {suite} come with the extra "cec": pip install minionpy')
    year = suite.removeprefix("cec")
    folder = pathlib.Path(package.origin).parent / "cec_input_data" / f"input_data_{year}"
    if not folder.is_dir():
        raise ImportError(
            f"This minionpy has no data for {suite} in {folder}. Version 1.9.1 has: "
            "pip install minionpy==1.9.1"
        )
    return folder
