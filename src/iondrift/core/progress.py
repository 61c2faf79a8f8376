"""Progress reporting: to the caller's own function, or on a bar."""

import contextlib
import sys
import textwrap
from collections.abc import Callable, Iterator
from typing import TypeAlias

from iondrift.core.errors import InputError

Progress: TypeAlias = Callable[[float], None]  # is called with the fraction done


def silent(done: float) -> None:
    """A progress callback that does nothing."""


def subprogress(progress: Progress, start: float, stop: float) -> Progress:
    """The progress callback for a job that covers the fractions `start` to `stop` of a longer one."""
    return lambda done: progress(start + done * (stop - start))


def printable(text: str) -> str:
    """Users' text with no control character left to drive the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def wrapped(text: str, width: int, indent: str = "") -> str:
    """Text for a terminal, which would itself break a line within a word or a number. A value keeps its error."""
    wrapper = textwrap.TextWrapper(width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    lines = text.replace(" ± ", "\0±\0").split("\n")
    return "\n".join(map(wrapper.fill, lines)).replace("\0", " ")


class Bar:
    """A bar on standard error, for terminals and notebooks. It appears only if the run lasts."""

    def __init__(self) -> None:
        from tqdm import tqdm

        layout = "{desc:.40} {percentage:3.0f}%|{bar}| {elapsed}"
        self._bar = tqdm(total=1.0, bar_format=layout, file=sys.stderr, leave=False, delay=0.3, miniters=0)

    def __call__(self, done: float) -> None:
        self._bar.update(min(done, 0.99) - self._bar.n)

    def name(self, text: str) -> None:
        self._bar.set_description_str(printable(text), refresh=False)

    def close(self) -> None:
        self._bar.close()


@contextlib.contextmanager
def watched(progress: bool | Progress | None) -> Iterator[Progress]:
    """The callback for a public function's `progress` keyword: a bar, the user's function, or `silent`."""
    if progress is True:
        with contextlib.closing(Bar()) as bar:
            yield bar
    elif callable(progress):
        yield progress
    elif not progress:
        yield silent
    else:
        raise InputError("The progress must be True, for a bar, or a function that takes the fraction done.")
