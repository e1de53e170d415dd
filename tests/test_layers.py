"""Imports point down the table of packages in docs/architecture.md, and compiler/ keeps its job."""

import ast
import pathlib
import re

import pytest

import jaxswarm

SOURCE = pathlib.Path(jaxswarm.__file__).parent
PAGE = pathlib.Path(__file__).parents[1] / "docs" / "architecture.md"
ROOMS = re.findall(r"^\| `(\w+)/` \|", PAGE.read_text("utf-8"), re.M)


def imported_rooms(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [one.name for one in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import hides its room"
            names += [f"{node.module}.{one.name}" for one in node.names]
    return {name.split(".")[1] for name in names if name.startswith("jaxswarm.")} - {"_version"}


def test_the_page_lists_every_package():
    assert sorted(ROOMS) == sorted(path.parent.name for path in SOURCE.glob("*/__init__.py"))


@pytest.mark.parametrize("room", ROOMS)
def test_imports_point_down(room):
    for path in (SOURCE / room).rglob("*.py"):
        assert imported_rooms(path.read_text("utf-8")) <= set(ROOMS[ROOMS.index(room) :]), path


# What code needs in order to read or rewrite a jaxpr, to set XLA's options, or to reach into JAX.
COMPILERS_WORDS = re.compile(
    r"\.(jaxpr|eqns|invars|outvars|primitive|aval)\b|\b(make_jaxpr|eval_jaxpr|Primitive)\b"
    r"|jax\.(_src|interpreters)|(import|from) jaxlib|\bxla_\w"
)


def test_only_the_compiler_touches_jaxprs_and_private_parts():
    found = {
        path for path in SOURCE.rglob("*.py") if COMPILERS_WORDS.search(path.read_text("utf-8"))
    }
    assert {path.parent for path in found} == {SOURCE / "compiler"}
    assert {"form", "private", "options", "callback"} <= {path.stem for path in found}


def test_every_form_of_import_is_seen():
    source = "import jaxswarm.cli.main\ndef f():\n    from jaxswarm import report, study"
    assert imported_rooms(source) == {"cli", "report", "study"}
