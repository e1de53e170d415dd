"""Names and numbers as people type them."""

import functools
import math
import re
import unicodedata

from jaxswarm.system.text import DASHES

# Copying from a PDF flattens 10^2 to 102. A run of noughts, as in "x 1000", is no such exponent.
_TIMES_TEN = r"[x\u00d7*\u00b7\u22c5\u2217] ?10(?: ?\^ ?| ?(?=[-+])| ?(?=0(?!\d)|0?[1-9]))"
EXPONENT = rf" ?(?:[ed](?: (?=[-+]))?|{_TIMES_TEN})((?:[-+] ?)?\d{{1,3}})(?!\d)"
_NUMBER = re.compile(rf"([-+]?) ?([\d.,' ]*\d[.,]?)(?:{EXPONENT})?")
_RAISED = "[\u207a\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079\u00aa\u1d43-\u1d5b\u1d9c]+"


@functools.lru_cache(maxsize=2**14)
def plain(text: str) -> str:
    """Lower case, with ordinary digits, dashes and spaces, and ^ before what was raised."""
    text = unicodedata.normalize("NFKC", re.sub(rf"(?<!\^)({_RAISED})", r"^\1", text))
    return " ".join(text.translate(DASHES).replace("\u2019", "'").casefold().split())


@functools.lru_cache(maxsize=2**14)
def name_key(text: str) -> str:
    """Equal for "Schwefel 2.26" and "schwefel_2_26"."""
    return re.sub(r"[\s_.'^]|(?<![=(])-", "", plain(text))


def decimal_sign(text: str) -> str | None:
    """The decimal sign that this number proves its file to use, if it proves one."""
    match = _NUMBER.fullmatch(plain(text))
    signs = re.findall("[.,]", match[2]) if match else []
    if not match or not signs:
        return None
    if len(set(signs)) == 2:
        return signs[-1]
    if len(signs) > 1:
        return "." if signs[0] == "," else ","
    could_group = match[3] is None and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", match[2])
    return None if could_group else signs[0]


def number_text(text: str, sign: str | None, certain: bool) -> str:
    """The number as Python writes it, with its printed digits kept.

    `sign` is the file's decimal sign. Unless that is `certain`, "1,234" is not taken for a
    thousand and more. Raises a ValueError that says what is wrong.
    """
    match = _NUMBER.fullmatch(plain(text))
    if match is None:
        raise ValueError("it is not a number")
    digits, own = match[2], decimal_sign(text)
    if own and sign and own != sign:
        raise ValueError(f"the file's decimal sign is {sign!r}, and this number's is {own!r}")
    used = set(re.findall("[.,]", digits))
    if not own and used and sign not in used and not certain:
        raise ValueError(
            "its separator may mark decimals or thousands; pass --decimal point or comma"
        )
    whole, point, fraction = digits.partition(own or sign or ".")
    if not re.fullmatch(r"\d*|\d{1,3}(?:[.,' ]\d{3})+", whole) or not re.fullmatch(
        r"\d*", fraction
    ):
        raise ValueError("it is not a number")
    exponent = f"e{match[3].replace(' ', '')}" if match[3] else ""
    number = match[1] + re.sub(r"\D", "", whole) + ("." if point else "") + fraction + exponent
    if math.isinf(float(number)) or int(exponent[1:] or 0) > 308:
        raise ValueError("it is too large")
    return number
