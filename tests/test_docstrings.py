"""Every public name explains itself in `help()`, and the examples in docstrings run."""

import dataclasses
import doctest
import importlib
import inspect
import pathlib
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.optuna import SwarmSampler

ROOT = pathlib.Path(__file__).parents[1]
MODULES = (js, js.algorithms, js.strategies, js.problems, js.stats, js.plot, js.analysis, js.cec)
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
} | {"jaxswarm.optuna.SwarmSampler": SwarmSampler}


def section(text, *titles):
    found = re.findall(rf"^(?:{'|'.join(titles)}):\n((?:    .*\n?|\n)+)", text, re.M)
    return "".join(found)


def arguments(thing):
    """What its source takes, or the fields that it has."""
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if inspect.isclass(thing) and issubclass(thing, tuple):
        return list(thing._fields)
    if thing is js.Status:
        return list(thing.__members__)
    if thing is js.strategies.Editor:  # only the engine makes one
        return []
    function = inspect.unwrap(thing.__init__ if inspect.isclass(thing) else thing)
    names, *starred = inspect.getargs(function.__code__)
    return [name for name in (*names, *starred) if name not in (None, "self")]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_its_result_and_an_example(name):
    thing = PUBLIC[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    described = re.findall(r"^    \**(\w+): ", section(text, "Args", "Attributes"), re.M)
    wanted = [one for one in arguments(thing) if not one.startswith("_")]
    assert [one for one in wanted if one not in described] == []
    assert ">>> " in section(text, "Example")
    assert "+SKIP" not in text
    if inspect.isfunction(thing):
        assert [one for one in described if one not in wanted] == []
        assert section(text, "Returns") or thing.__annotations__["return"] is None


def test_the_reference_has_every_public_name_once():
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    listed = re.findall(r"^::: (\S+)", pages, re.M)
    modules = {module.__name__ for module in MODULES}
    assert sorted(name for name in listed if name not in modules) == sorted(PUBLIC)


def examples():
    given = {"js": js, "jax": jax, "jnp": jnp, "np": np}  # and not the module's own names
    for path in sorted(ROOT.glob("jaxswarm/**/*.py")):
        if ">>>" in path.read_text("utf-8"):
            module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            found = [it for it in doctest.DocTestFinder().find(module, globs=given) if it.examples]
            assert found, path
            yield from found


@pytest.mark.slow
def test_examples(tmp_path, monkeypatch, unoptimised):
    """One test runs them all, so that they share their compiled programs."""
    from matplotlib import pyplot

    runner, report = doctest.DocTestRunner(verbose=False), []
    for example in examples():
        (tmp_path / example.name).mkdir()
        monkeypatch.chdir(tmp_path / example.name)
        runner.run(example, out=report.append, clear_globs=False)
        pyplot.close("all")
        trace_own_strategy(example.globs)
    assert not report, "".join(report)


def trace_own_strategy(names):
    """An example that only defines a strategy runs none of it, so trace a search with it."""
    if "algorithm" in names and any(map(inspect.isclass, names.values())):
        jax.eval_shape(lambda: js.minimize(lambda x: x @ x, [(-1, 1)] * 3, names["algorithm"]))
