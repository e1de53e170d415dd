"""Joining the words of a line into cells, where spaces stand both within and between them."""

import re

from jaxswarm.tables.entry import has_figure, read_entry
from jaxswarm.tables.names import split_tag
from jaxswarm.tables.published.labels import Vocabulary, is_citation
from jaxswarm.tables.typed_text import plain

_MOST_WORDS = 12  # in one cell, as in "5.4 x 10 -3 +- 2.9 x 10 -4 (+)"
_STATISTIC = (
    r"(?:(?:mean|average|avg\.?|median|best|worst) (?:error|fitness|value|rank(?:ing)?)"
    r"|(?:standard|std?\.?) (?:dev\S*|err\S*)|success rate|cpu time|p value|[^ ()]+)"
)
_STATISTICS = re.compile(rf"{_STATISTIC}(?: ?[\u00b1/] ?{_STATISTIC}| ?\({_STATISTIC}\))?")


def join_words(words: list[str], vocabulary: Vocabulary) -> list[str]:
    """The longest run of words that is one figure or one known label makes a cell."""
    cells: list[str] = []
    start = 0
    while start < len(words):
        ends = range(min(start + _MOST_WORDS, len(words)), start + 1, -1)
        is_figure = re.match(r"\W{0,2}\d|\u00b1$", words[start])
        joins = _is_one_figure if is_figure else _is_one_label
        end = next((end for end in ends if joins(words[start:end], vocabulary)), start + 1)
        cell = " ".join(words[start:end])
        if start and re.fullmatch(r"\w+ rank", plain(cell)):  # among headings, these are two
            cell, end = words[start], start + 1
        if not (is_citation(cell) and cells and read_entry(cells[-1]) is None):
            cells.append(cell)
        start = end
    return cells


def _is_one_figure(words: list[str], _: Vocabulary) -> bool:
    # Spaces within an exponent, or beside a plus-or-minus, part nothing.
    text = re.sub(r"(?<=\de) ?([-+]) ?", r"\1", plain(" ".join(words)))
    text = re.sub(r" ?[x\u00d7] ?10(?: ?\^? ?([-+]?) ?(?=\d{1,3}(?![\d.,]))|(?=\d))", r"e\1", text)
    text = re.sub(r" ?(?:\u00b1|\+/-) ?", "\u00b1", text)
    if re.search(r" [-+.,]?\d| [-+=~\u2248](?: |$)", text):
        return False
    entry = read_entry(" ".join(words))
    # In a row of deviations, each stands alone.
    return entry is not None and bool(entry.figures) and not (entry.joints[0] and entry.joints[1:])


def _is_one_label(words: list[str], vocabulary: Vocabulary) -> bool:
    text = " ".join(words)
    if len(words) > _MOST_WORDS // 2 or not re.search(r"\w", words[-1]):
        return False
    if any(map(has_figure, words[1:-1])) and not words[-1].endswith(")"):
        return False
    label, parts = vocabulary.read(text), [vocabulary.read(word) for word in words]
    is_bracketed = words[-1].endswith(")") and words[1].startswith("(")
    if label.algorithm or label.function:
        names = vocabulary.algorithms if label.algorithm else vocabulary.functions
        if has_figure(words[-1]) and not is_citation(words[-1]):
            # "Schwefel 2.26" is a name, but "F1 0" is not F10, nor is "Function 10" a name.
            is_apart = parts[0].role or re.search(r"\d$", words[-2])
            return bool(names.matches(split_tag(text)[1] or text)) and not is_apart
        has_more = bool(parts[0].role) or any(one.dim or one.statistics for one in parts)
        has_more |= sum(bool(names.matches(word)) for word in words) > 1
        is_name = text in (label.algorithm, label.function) and not has_more
        return is_name or is_bracketed or bool(names.exact(text))
    if label.statistics:
        return bool(_STATISTICS.fullmatch(plain(text)))
    if label.role:
        return is_bracketed or words[1] in "/\\" or not (all(parts) or label.dim)
    return bool(label.dim) and "=" in text
