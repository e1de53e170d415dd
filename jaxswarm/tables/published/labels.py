"""What a heading, or the name of a row, says about the figures that it stands for."""

import dataclasses
import re

from jaxswarm.tables.entry import LONGEST, has_figure
from jaxswarm.tables.names import CITATION, Names, split_tag
from jaxswarm.tables.typed_text import name_key, plain

# Beside mean, median, sd, min and max:
UNSAID = "unsaid"  # a heading such as "Error", which stands above figures but names no statistic
OTHER = "other"  # ranks, times, p-values: nothing that is compared

_ROLES = {
    "algorithm": "variant algorithm alg algo method optimizer optimiser approach solver",
    "function": "function problem func fun fn fcn f f(x) benchmark testfunction testproblem name "
    "benchmarkfunction benchmarkproblem functionname problemname objectivefunction prob instance "
    "case test testcase",
    "number": "no nr num number id # index functionno funcno funno fno functionid functionnumber",
    "dim": "dim dimension dimensionality d nd ndim nvar variable problemsize noofvariable "
    "numberofvariable dimension(d) dim(d) dimension(n) dim(n)",
    "n": "n",  # the dimension, unless another column is
    "statistic": "statistic stat measure metric criteria criterion indicator item",
    "table": "table",
}
_STATISTICS = {
    "mean": "mean means average averages avg ave aver av \u03bc",
    "median": "median medians med mdn",
    "sd": "sd std stdev stddev stdv stds stdd stdeva dev \u03c3",
    "min": "best min minimum",
    "max": "worst max maximum",
    UNSAID: "error errors err value values published fitness result results final of the "
    "solution objective accuracy cost score obtained",
    OTHER: "rank ranks ranking rankings h p t z pvalue sig sign significance test ttest wilcoxon "
    "friedman sr success successes rate time cpu runtime fes nfe nfes nfev evaluations iterations "
    "iqr mad se sem ci var variance winner win wins tie ties loss losses better worse similar same "
    "total overall sum count optimum fmin fopt",
}
_ROLE, _STATISTIC = (
    {word: name for name, words in table.items() for word in words.split()}
    for table in (_ROLES, _STATISTICS)
)
_TALLY = re.compile(r"(?:[-+=~\u2248wtlbsed] ?[/|] ?){1,2}[-+=~\u2248wtlbsed]|[-+=~\u2248]")
DIM_WORD = r"(?:d|dims?|dimensions?|dimensional|dimensionality)"
_DIM = rf"(?:{DIM_WORD}\.? ?[=:_-]?|n ?=) ?(\d+)|(\d+) ?-? ?{DIM_WORD}\.?"


@dataclasses.dataclass(frozen=True)
class Label:
    """Names are as printed. "ring (sd)" has an algorithm and a statistic; "Function" has a role."""

    role: str = ""  # of a column that names its rows
    algorithm: str = ""
    function: str = ""
    dim: int | None = None
    statistics: tuple[str, ...] = ()  # two for "Mean (SD)"

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __or__(self, other: "Label") -> "Label":
        """What both say; where they differ, what this one says."""
        return Label(**{name: value or vars(other)[name] for name, value in vars(self).items()})


class Vocabulary:
    """Reads labels, given the names in a study."""

    def __init__(self, algorithms: Names, functions: Names) -> None:
        self.algorithms, self.functions = algorithms, functions
        self._labels: dict[str, Label] = {}

    def knows(self, text: str) -> bool:
        return bool(self.read(text))

    def is_exact(self, text: str) -> bool:
        """Whether it is a name or a heading as it stands, with nothing to strip from it."""
        if self.algorithms.exact(text) or self.functions.exact(text):
            return True
        return not re.search(r"[\\*`$<&]|^['=_]", text) and self.knows(text)

    def read(self, text: str) -> Label:
        """An empty label unless all of the text is understood."""
        if text not in self._labels:
            self._labels[text] = self._read(text) if 0 < len(text) <= LONGEST else Label()
        return self._labels[text]

    def _read(self, text: str) -> Label:
        if has_figure(text):  # but an algorithm may be called 0.5
            algorithm = text in self.algorithms.known
            return Label(algorithm=text) if algorithm else Label()
        whole, (number, name, _) = self._simple(text), split_tag(text)
        # With --map F1=sphere, anything after F1 matches, so "F1 Std" must still be split.
        is_open = bool(name) and f"f{number}" in self.functions.mapped
        if (whole and not is_open) or len(text.split()) > 8:
            return whole
        # From the right, so that "Best PSO mean" keeps the longest name.
        for cut in reversed(list(re.finditer(r"[\s_,:/\\(\[-]+", text))):
            left, right = text[: cut.start()], text[cut.end() :]
            right = right.rstrip(")]") if re.search(r"[(\[]", cut[0]) else right
            last = self._simple(right)
            first = self.read(left) if last else last
            if first.role == "number" and last.statistics:  # "No. of best"
                return Label(statistics=(OTHER,))
            if first.role and last.role:  # "Function / Algorithm", in a corner
                return Label(role="corner")
            shared = any(one and vars(last)[name] for name, one in vars(first).items())
            # With a dash, "ring-best" and "PSO-2D" are more likely other algorithms.
            if first and not shared and not (cut[0] == "-" and first.algorithm and _varies(last)):
                both = first | last
                if not (both.role and (both.algorithm or both.function)):
                    return dataclasses.replace(both, role="") if both.statistics else both
        return whole

    def _simple(self, text: str) -> Label:
        key = name_key(text)
        role = _ROLE.get(key) or _ROLE.get(key.removesuffix("s"), "")
        if self.algorithms.matches(text):
            return Label(role, algorithm=text)
        if has_figure(text):
            return Label()
        if self.functions.matches(text):
            return Label(role, function=text)
        number, name, _ = split_tag(text)
        if number is not None and not name:
            return Label(function=text)
        if role:
            return Label(role)
        if dim := re.fullmatch(_DIM, plain(text).strip("()")):
            return Label(dim=int(dim[1] or dim[2]))
        return Label(statistics=read_statistics(text))


def _varies(label: Label) -> bool:
    return bool(label.dim or label.function or set(label.statistics) - {"mean", "sd", "median"})


def read_statistics(text: str) -> tuple[str, ...]:
    """Mean and sd, of "Mean error (Std. Dev.)". Empty unless every word is understood."""
    text = re.sub(r"(?<=[a-z])\.\d$", "", plain(text))  # pandas numbers its repeated headings
    if text in ("of", "the"):
        return ()
    if _TALLY.fullmatch(re.sub(r"^(?:tally|total|overall) ", "", text).strip("()")):
        return (OTHER,)
    text = re.sub(r"\b(?:standard|std)[ ._]*err(?:or)?\b", "se", text)
    text = re.sub(r"\b(?:standard|std?|s)[ ._-]*(?:deviations?|dev|d)\b", "sd", text)
    text = re.sub(r"\b(mean|median|sd)(?=error|best)", r"\1 ", text)
    found: list[str] = []
    for part in re.split(r"[(/,&\u00b1\n]|\+/?-|\band\b", text):
        words = [_STATISTIC.get(word) for word in re.findall(r"[^\s_.):*-]+", part)]
        if OTHER in words and (None not in words or re.search(r"rank|success|time\b", part)):
            found.append(OTHER)
        elif None in words:
            return ()
        else:
            named = [word for word in words if word and word != UNSAID]
            # In "mean best", "best" is what each trial ends with.
            found += named[:1] if named[1:] == ["min"] else named or [UNSAID] * bool(words)
    return tuple(one for one in found if one != UNSAID) or tuple(found[:1])


def is_citation(text: str) -> bool:
    return bool(re.fullmatch(CITATION, plain(text)))
