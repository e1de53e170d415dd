"""What the site needs beyond mkdocs.yml: files from outside docs/, and a reference like help()."""

import inspect
import pkgutil
import re
from pathlib import Path
from textwrap import dedent
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE = re.compile(r"\]\(\.\./((?:examples|jaxswarm|notebooks|scripts)/[^)#]+)\)")
RETURNS = re.compile(r"^Returns:\n((?:    .*\n?|\n)+)", re.M)


def _on_site(path: str) -> str:
    """A browser shows a .txt file, where it would download a .py or a .toml."""
    return f"source/{path}" + ("" if path.endswith(".ipynb") else ".txt")


def on_files(files: Files, config: Any) -> Files:
    """Copy the examples, notebooks and sources that pages link to."""
    pages = "".join(page.content_string for page in files.documentation_pages())
    for path in sorted(set(OUTSIDE.findall(pages))):
        files.append(File.generated(config, _on_site(path), abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return OUTSIDE.sub(lambda link: f"]({_on_site(link[1])})", markdown)


class AsInHelp(griffe.Extension):
    """Show the arguments and defaults that Python sees, without the private names of types.

    From the source alone, griffe cannot tell that every subclass of `Pytree` is a dataclass.
    """

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            # Only under "Examples:" are >>> lines shown as code. A result reads best as prose.
            text = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)
            obj.docstring.value = RETURNS.sub(lambda it: "**Returns:** " + dedent(it[1]), text)

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        attr.annotation = None

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        func.returns = None
        for parameter in func.parameters:
            parameter.annotation = None
        if func.docstring and "Args:" in func.docstring.value and func.parent.is_module:
            known = inspect.signature(pkgutil.resolve_name(func.path)).parameters
            for parameter in func.parameters:
                if parameter.default is not None and parameter.name in known:
                    parameter.default = _shown(known[parameter.name].default)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """A class gets a signature only if users make one, which its `Args:` shows."""
        cls.members.pop("__init__", None)
        if cls.docstring and "Args:" in cls.docstring.value:
            known = inspect.signature(pkgutil.resolve_name(cls.path)).parameters.values()
            parameters = griffe.Parameters(griffe.Parameter("self"), *map(_parameter, known))
            cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


def _parameter(given: inspect.Parameter) -> griffe.Parameter:
    kind = griffe.ParameterKind[given.kind.name.lower()]
    default = None if given.default is given.empty else _shown(given.default)
    return griffe.Parameter(given.name, kind=kind, default=default)


def _shown(default: object) -> str:
    return default.__name__ if inspect.isfunction(default) else repr(default)
