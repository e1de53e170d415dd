"""Each algorithm's settings in words, from the description that a study stores."""

import collections
import dataclasses
import json
import re

import xarray as xr

from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.pytree import Pytree
from jaxswarm.report import phrases
from jaxswarm.report.budgets import evaluations_table
from jaxswarm.report.page import Block, Definitions, Heading, Text, listed
from jaxswarm.study.fingerprint import fingerprint
from jaxswarm.study.grid import EXTERNAL

_CALL = re.compile(r"(\w+)(#\w+)*\((.*)\)", re.S)
_PIECE = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.S)
_WORDS = {"True": "yes", "False": "no", "None": "none", "<lambda>": "an unnamed function"}


def settings_section(studies: list[xr.Dataset]) -> list[Block]:
    """What most swarms share is said once."""
    own = {label: slots for study in studies for label, slots in settings(study).items()}
    swarms = [slots for slots in own.values() if "particles" in slots]
    counts = collections.Counter(pair for slots in swarms for pair in slots.items())
    usual = {
        slot: sentence
        for (slot, sentence), count in counts.items()
        if count > max(len(swarms) / 2, 1) and all(slot in slots for slots in swarms)
    }
    meanings = {"Each swarm, unless stated": " ".join(usual.values())} if usual else {}
    for label, slots in own.items():
        said = [sentence for slot, sentence in slots.items() if usual.get(slot) != sentence]
        meanings[label] = " ".join(said) or "As in the first entry."
    symbols = [Text(phrases.SYMBOLS, "note")] if swarms else []
    heading = Heading("Settings and evaluations")
    return [heading, *symbols, Definitions(meanings), evaluations_table(studies)]


def settings(data: xr.Dataset) -> dict[str, dict[str, str]]:
    """Sentences on each algorithm, by label. A description of an unusual form is given as it is."""
    try:
        described = dict(json.loads(data.attrs["specification"])["algorithms"])
    except (KeyError, TypeError, ValueError):
        described = {}
    return {
        label: readable(str(described.get(label) or "not recorded"))
        for label in data.algorithm.values.tolist()
    }


def readable(description: str) -> dict[str, str]:
    """A sentence for each slot. Descriptions leave out defaults, which a reader needs to see."""
    if description.startswith(EXTERNAL):
        function, *options = _split(description[len(EXTERNAL) : -1])
        given = {name: _in_words(text) for name, _, text in (it.partition("=") for it in options)}
        return {"": f"An outside optimiser: {_with_fields(_in_words(function), given)}."}
    name, slots = _parsed(description) or ("", {})
    if name != "Algorithm":
        return {"": description}
    size = _in_words(slots.get("particles", "None"))
    lines = {
        "particles": f"It has {size} particles"
        if size.isdecimal()
        else f"Its size is set by {size}"
    }
    for slot in phrases.SLOTS:
        if slots.get(slot, "None") not in ("None", "[]", "'inline'"):
            lines[slot] = _sentence(slot, slots[slot])
    return {slot: f"{line}." for slot, line in lines.items()}


def _sentence(slot: str, text: str) -> str:
    name, stored = _parsed(text) or ("", {})
    fields = {field: _in_words(value) for field, value in stored.items()}
    if _is_ours(text):
        for key in (*(f"{name} {field}={value}" for field, value in fields.items()), name):
            if key in phrases.STRATEGIES:
                bare = {field: _unbracketed(value) for field, value in fields.items()}
                return phrases.STRATEGIES[key].format(**bare if name == "Inertia" else fields)
    return phrases.SLOTS[slot].format(_in_words(text))


def _in_words(text: str) -> str:
    if text.startswith("[") and text.endswith("]"):
        items = list(map(_in_words, _split(text[1:-1])))
        return listed(items, len(items)) if items else "none"
    if parsed := _parsed(text):
        fields = {field: _in_words(value) for field, value in parsed[1].items()}
        formula = phrases.schedule(parsed[0], fields) if _is_ours(text) else None
        return formula or _with_fields(parsed[0], fields)
    if re.fullmatch(r"-?\d+\.\d+(e[-+]\d+)?", text):
        return f"{float(text):.10g}"
    if re.fullmatch(r"'\w+'", text):
        return text[1:-1]
    return _WORDS.get(text, text.replace("<lambda>", _WORDS["<lambda>"]))


def _with_fields(name: str, fields: dict[str, str]) -> str:
    inside = ", ".join(f"{field} = {_unbracketed(value)}" for field, value in fields.items())
    return f"{name} ({inside})" if inside else name


def _unbracketed(formula: str) -> str:
    return re.sub(r"^\(([^()]*)\)$", r"\1", formula)


def _is_ours(text: str) -> bool:
    name, fields = _parsed(text) or ("", {})
    ours = _our_classes().get(name) if text.startswith(f"{name}(") else None
    return ours is not None and set(fields) == {one.name for one in dataclasses.fields(ours)}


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
