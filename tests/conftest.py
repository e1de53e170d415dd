import gc
import logging
import os
import re
import shutil
import tempfile

import hypothesis
import jax
import pytest

from jaxswarm.compiler import options
from jaxswarm.engine.compat import float64_scope
from jaxswarm.runner.compiling import Compiler

os.environ["MPLBACKEND"] = "Agg"
jax.config.update("jax_numpy_rank_promotion", "raise")
hypothesis.settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=25, database=None
)
hypothesis.settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow tests, and no others")
    parser.addoption("--optimised", action="store_true", help="compile as users do, and slower")


def compile_quickly():
    """Compiling is most of the quick tests' time. Unoptimised machine code takes a third of it."""
    flags = ["--xla_backend_optimization_level=0", "--xla_llvm_disable_expensive_passes=true"]
    flags.append("--xla_cpu_parallel_codegen_split_count=1")  # the workers use the other cores
    if jax.__version_info__ < (0, 11):  # XLA's older code generator, which later versions lack
        flags.append("--xla_cpu_use_fusion_emitters=false")
    os.environ.setdefault("XLA_FLAGS", " ".join(flags))


def pytest_configure(config):
    # Tracing makes millions of small objects, and records pytest's deep stack for each operation.
    gc.set_threshold(200_000, 50, 100)
    jax.config.update("jax_traceback_in_locations_limit", 0)
    if not (config.getoption("--slow") or config.getoption("--optimised")):
        compile_quickly()
    # One compilation cache serves the whole run, with its workers and the processes they start.
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxswarm-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def pytest_collection_modifyitems(config, items):
    def is_wanted(item):
        return (item.get_closest_marker("slow") is not None) == config.getoption("--slow")

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


@pytest.fixture(autouse=True)
def paths_taken(request, caplog):
    """Gives the log of the paths taken. A fallback hides a fault, so it fails any other test."""
    caplog.set_level(logging.INFO, "jaxswarm")
    yield lambda: caplog.text
    if not request.node.get_closest_marker("falls_back"):
        said = "\n".join(one.getMessage() for one in caplog.get_records("call"))
        assert not re.search("That was the plain|failed to compile|could not be", said), said


@pytest.fixture
def compiled(monkeypatch):
    """A list of what `minimize` and studies run, each with its layout and its programs."""
    found, compile_job = [], Compiler.compile

    def noting(*given, **named):
        found.append(compile_job(*given, **named))
        return found[-1]

    monkeypatch.setattr(Compiler, "compile", noting)
    return found


@pytest.fixture
def unoptimised(monkeypatch):
    """For slow tests of logic, whose time goes to compiling. No other test gets its programs."""
    monkeypatch.setattr(options, "_LESS_UNROLLING", (options._LESS_UNROLLING[0], 0))
    monkeypatch.setattr(options, "_WIDEST_VECTORS", options._LESS_UNROLLING)
    monkeypatch.setattr("jaxswarm.interface.launch._COMPILER", Compiler(most=32))
    monkeypatch.setattr("jaxswarm.study.jobs._COMPILER", Compiler(most=32, usual_start=True))


@pytest.fixture
def float64():
    with float64_scope():
        yield


@pytest.fixture(params=["float32", "float64"])
def precision(request):
    with float64_scope(request.param == "float64"):
        yield request.param
