"""Reading text, however an editor or a spreadsheet has saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))


def read_text(path: Path, fallback: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else in the code page `fallback`.

    Without one, bytes that are not UTF-8 become U+FFFD.
    """
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(
            f"{path} is a workbook or a document, not text. Save it as plain text or CSV."
        )
    encoding = _unicode_form(content)
    try:
        text = content.decode(encoding or fallback or "utf-8", errors="replace")
    except LookupError:
        raise ValueError(f"There is no encoding called {fallback!r}.") from None
    return unicodedata.normalize("NFC", re.sub(r"\r+\n?", "\n", text.translate(_INVISIBLE)))


def needs_code_page(path: Path) -> bool:
    return _unicode_form(path.read_bytes()) is None


def _unicode_form(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # In UTF-16, Latin letters have a zero byte on one side. Padding has them on both.
    lead = content[1:200:2].count(0) - content[0:200:2].count(0)
    if abs(lead) > min(3, len(content) // 4):
        return "utf-16-le" if lead > 0 else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
