import functools

import pytest

from jaxswarm.compiler.options import quick_options
from jaxswarm.compiler.programs import Programs, own_jit
from jaxswarm.interface import steady_search

_PROGRAMS = Programs(most=64)


@pytest.fixture(autouse=True)
def compile_quickly(monkeypatch):
    """These tests are of logic, and would spend most of their time on compiling."""
    monkeypatch.setattr(steady_search, "_PROGRAMS", _PROGRAMS)
    quick_jit = functools.partial(own_jit, compiler_options=quick_options())
    monkeypatch.setattr(steady_search, "own_jit", quick_jit)
    monkeypatch.setenv("XLA_FLAGS", "--xla_backend_optimization_level=0")  # for other processes
