"""What a caption, or a section's title, says about the figures below it."""

import dataclasses
import re

from jaxswarm.tables.published.labels import DIM_WORD, OTHER, UNSAID, Label, Vocabulary
from jaxswarm.tables.typed_text import plain

TABLE_TITLE = re.compile(r"[#*_ ]*(?:table|tab\.)(?: ?(?:[a-z]?\d+[a-z]?|[ivxl]+)\b|:)")
GROUP_OF_FUNCTIONS = re.compile(r"modal|hybrid|composit|separable|functions|problems")

_WORDS = {"two": 2, "three": 3, "five": 5, "ten": 10, "twenty": 20, "thirty": 30, "fifty": 50}
# As in "10, 30 and 50".
_LIST = r"\d+(?:(?:-?,? (?:and|or|&|to) |-?[,/] ?)\d+)*"
# In "n = 30 runs" and "MaxFES = 10000D", the number is no dimension.
_COUNTED = r"(?! ?(?:independent|runs|trials|particles|times|iter|gen|eval|fes|func|bench|test))"
_STATED_DIM = re.compile(
    rf"(?<![a-z])(?:{DIM_WORD}|problem size|number of variables)\.?(?: ?\([dn]\))?(?: size)?"
    rf"(?: (?:of|is|was|set|to|equals?))*[ ,]*[=:_]? ?[{{(]?({_LIST})(?!\d){_COUNTED}"  # D = 30
    rf"|(?<![\d.,^a-z])({_LIST}) ?-? ?(?:{DIM_WORD}|variables)(?![a-z])"  # 30-D
    r"(?! ?=| (?:eval|fes|func\w* ev))"
)
_N = re.compile(rf"(?<!size )(?<!population )(?<!runs )\bn ?= ?({_LIST})(?!\d){_COUNTED}")
_BUDGET = r"(?:fes?|evaluations|evals|budget)(?: of| is)? ?[=:]? ?[\d,^ ]+[*\u00d7x\u00b7]? ?d\b"
_OTHER_QUANTITY = (
    r"success(?:ful)? (?:rat|perf|runs)|\bp[ -]?values?|\bseconds\b"
    r"|\b(?:cpu|run(?:ning)?|execution|computation\w*|mean|average) ?times?\b"
    r"|(?:mean|average|^\W*(?:the )?)\W*(?:number of )?(?:function |fitness )?"
    r"(?:evaluations|fes|nfes?|iterations|generations)\b(?! ?[=:]? ?\d)"
)
_ERRORS = r"error|fitness(?! eval)|accuracy|solution|(?:objective|function|best|final) value"


@dataclasses.dataclass(frozen=True)
class Caption:
    """Each part is empty if nothing was said of it."""

    dims: tuple[int, ...] = ()
    statistics: tuple[str, ...] = ()  # those that the figures may be; several leave it open
    second: str = ""  # the statistic in brackets or after plus-or-minus
    suite: str = ""
    algorithm: str = ""
    function: str = ""
    scale: str = ""  # the words that say that figures were multiplied, or are logarithms

    def __or__(self, other: "Caption") -> "Caption":
        return Caption(**{name: value or vars(other)[name] for name, value in vars(self).items()})


def read_caption(text: str, vocabulary: Vocabulary) -> Caption:
    text = TABLE_TITLE.sub("", plain(text[:2000]), count=1).strip("#*:. ")
    label = vocabulary.read(text)
    suites = {f"cec20{year}" for year in re.findall(r"\bcec[ _'-]*(?:20)?(\d\d)\b", text)}
    scale = re.search(
        r"(?:^|[^\d\s] ?)(\u00d7 ?(?:10|1e)\S+)|\b(log ?10|logarithms?|multiplied by|units of)\b",
        re.sub(r"\bd ?\u00d7", "", text),
    )
    named = label | _subject(text, vocabulary)
    said = [one for one in label.statistics if one != UNSAID]
    if "median" in said[1:] or "mean" in said[1:]:  # a list of the statistics, in no set order
        said = []
    return Caption(
        _dims(text),
        tuple(said[:1]) or _statistics(text),
        said[1] if said[1:] else _second(text),
        suites.pop() if len(suites) == 1 else "bbob" * ("bbob" in text),
        named.algorithm,
        named.function,
        (scale[1] or scale[2]).rstrip(").") if scale else "",
    )


def _dims(text: str) -> tuple[int, ...]:
    text = re.sub(rf"\b({'|'.join(_WORDS)})\b", lambda word: str(_WORDS[word[1]]), text)
    text = re.sub(rf"{_BUDGET}|cec[ _'-]*\d+", "", text)
    lists = ["".join(found) for found in _STATED_DIM.findall(text)] or _N.findall(text)
    return tuple(sorted({int(dim) for one in lists for dim in re.findall(r"\d{1,9}", one)}))


def _statistics(text: str) -> tuple[str, ...]:
    text = re.sub(
        r"rank[ -]sum|signed[ -]ranks?|\bmeans (?:that|the|sig|better|worse|no)", "", text
    )
    of_errors = re.search(_ERRORS, text)
    of_results = of_errors or re.search(
        r"deviation|\bstd|\bsd\b|(?:mean|median)s? (?:and|\()", text
    )
    if not of_results and re.search(_OTHER_QUANTITY, text):
        return (OTHER,)
    if not of_errors and re.search(
        rf"^(?:\w+ ){{0,5}}?(?:of )(?:the )?(?:{_OTHER_QUANTITY})", text
    ):
        return (OTHER,)
    if not of_results and re.match(r"(?:the |mean |average |friedman\S* )*rank", text):
        return (OTHER,)
    centres = {"mean": r"\b(?:means?|averaged?|avg)\b(?! rank)", "median": r"\bmedians?\b"}
    if found := tuple(name for name, words in centres.items() if re.search(words, text)):
        return found
    # Only at the start, and not "Best results in bold".
    first = re.match(r"(?:the )?(best|minimum|worst|maximum|standard dev|std\b)(?! number)", text)
    if first and not re.search(r"bold|highlight|mark|underlin|italic|shad|gr[ae]y|=", text[:80]):
        return ({"be": "min", "mi": "min", "st": "sd"}.get(first[1][:2], "max"),)
    return ()


def _second(text: str) -> str:
    if re.search(r"deviation|\bstd\b(?!\W*err)|\bs\.?d\b", text):
        return "" if "rank" in text else "sd"
    others = r"standard error|std\W*err|\b(?:se|sem|ci|iqr|mad)\b|confidence|quartile|variance"
    bracketed = (
        r"(?:rank|success|p-val).{0,40}(?:bracket|parenthes)|(?:bracket|parenthes).{0,40}rank"
    )
    return OTHER if re.search(rf"{others}|{bracketed}|\(rank", text) else ""


def _subject(text: str, vocabulary: Vocabulary) -> Label:
    """The names in "Results of CLPSO on the Sphere function, D = 30"."""
    phrases = re.split(r"\b(?:of|on|for|by|with|in|over|after|at)\b|[,:;(]|\. ", text)
    labels = [vocabulary.read(phrase.strip(" .)")) for phrase in phrases]
    algorithms = {label.algorithm for label in labels} - {""}
    functions = {label.function for label in labels} - {""}
    return Label(
        algorithm=algorithms.pop() if len(algorithms) == 1 else "",
        function=functions.pop() if len(functions) == 1 else "",
    )
