"""Progress bars and notes, for terminals and notebooks."""

import contextlib
import itertools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

_BARS: dict[int, Any] = {}
_TOKENS = itertools.count()


def progress_bar(label: str, show: bool = True, done: float = 0.0) -> Any:
    """A tqdm bar that runs from 0 to 1 and shows the time left."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets a text bar instead
        from tqdm.auto import tqdm

    form = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
    options = {"bar_format": form, "smoothing": 0, "mininterval": 0.5, "miniters": 0}
    return tqdm(desc=label, total=1.0, initial=_stepped(done), disable=not show, **options)


def advance_bar(bar: Any, share: float, status: str = "", is_free: bool = False) -> None:
    """Progress that `is_free` took no time, and must not shorten the time left."""
    if is_free:
        bar.initial = bar.n = bar.last_print_n = _stepped(share)
    bar.set_postfix_str(status, refresh=False)
    with bar.get_lock():  # in steps that add up exactly, since tqdm warns beyond its total
        bar.update(max(_stepped(share) - bar.n, 0.0))


def _stepped(share: float) -> float:
    return round(min(share, 1.0) * 4096) / 4096


@contextlib.contextmanager
def bar_token(show: bool) -> Iterator[Any]:
    """A number by which a compiled program can `show_progress` on a bar, or None."""
    if not show:
        yield None
        return
    token = next(_TOKENS)
    with progress_bar("jaxswarm") as bar:
        _BARS[token] = bar
        try:
            yield np.int32(token)
        finally:
            del _BARS[token]


def show_progress(token: Any, share: Any) -> None:
    if int(token) in _BARS:
        advance_bar(_BARS[int(token)], float(share))


def note(text: str) -> None:
    """Tell the user of something that is no fault, without breaking up a bar."""
    from tqdm import tqdm

    tqdm.write(f"jaxswarm: {text}", file=sys.stderr)
