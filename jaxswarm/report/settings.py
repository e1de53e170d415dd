"""Each algorithm's settings, from the description that a study stores."""

import dataclasses
import json
import re

import xarray as xr

from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.pytree import Pytree
from jaxswarm.report.budgets import evaluations_table
from jaxswarm.report.page import Block, Definitions, Heading
from jaxswarm.study.fingerprint import fingerprint

_CALL = re.compile(r"(\w+)(#\w+)*\((.*)\)", re.S)
_PIECE = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.S)


def settings_section(studies: list[xr.Dataset]) -> list[Block]:
    described = {label: text for study in studies for label, text in settings(study).items()}
    return [Heading("Settings and evaluations"), Definitions(described), evaluations_table(studies)]


def settings(data: xr.Dataset) -> dict[str, str]:
    """Each algorithm's settings by label. A description of an unusual form is given as it is."""
    try:
        described = dict(json.loads(data.attrs["specification"])["algorithms"])
    except (KeyError, TypeError, ValueError):
        described = {}
    return {
        label: readable(str(described.get(label) or "not recorded"))
        for label in data.algorithm.values.tolist()
    }


def readable(description: str) -> str:
    """Descriptions leave out what is at its default, which a reader needs to see."""
    name, fields = _parsed(description) or ("", {})
    if name != "Algorithm":
        return description
    shown = {slot: _in_full(text) for slot, text in fields.items() if text != "[]"}
    if not shown.get("particles", "0").isdecimal():
        shown["particles"] = f"by the rule {shown['particles']}, from the dimension and the budget"
    first = {slot: shown.pop(slot) for slot in ("particles", "coefficients") if slot in shown}
    return "; ".join(f"{slot}: {text}" for slot, text in (first | shown).items())


def _in_full(text: str) -> str:
    if text.startswith("[") and text.endswith("]"):
        return f"[{', '.join(map(_in_full, _split(text[1:-1])))}]"
    if parsed := _parsed(text):
        inside = ", ".join(f"{field}={_in_full(value)}" for field, value in parsed[1].items())
        return f"{parsed[0]}({inside})" if inside else parsed[0]
    if re.fullmatch(r"-?\d+\.\d+(e[-+]\d+)?", text):
        return f"{float(text):.10g}"
    return text[1:-1] if re.fullmatch(r"'\w+'", text) else text


def _parsed(text: str) -> tuple[str, dict[str, str]] | None:
    """The name and the fields of "Name(field=value, ...)", with our classes' defaults put back."""
    call = _CALL.fullmatch(text)
    pairs = [re.fullmatch(r"(\w+)=(.*)", one, re.S) for one in _split(call[3])] if call else [None]
    if call is None or not all(pairs):
        return None
    given = {pair[1]: pair[2] for pair in pairs if pair}
    ours = None if call[2] else _our_classes().get(call[1])  # a user's class has a hash
    known = {one.name: one.default for one in dataclasses.fields(ours)} if ours else {}
    if not set(given) <= set(known):
        return call[1], given
    return call[1], {
        field: given.get(field) or fingerprint(default)
        for field, default in known.items()
        if field in given or default is not dataclasses.MISSING
    }


def _split(text: str) -> list[str]:
    """Split at the commas that are in no bracket and no string."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def _our_classes() -> dict[str, type]:
    found: list[type] = [Pytree]
    for parent in found:
        found += parent.__subclasses__()
    return {one.__name__: one for one in found[1:] if is_ours(one)}
