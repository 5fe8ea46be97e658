"""How much of a call's work is done, as its loops report it, and the bar that shows it."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

_Item = TypeVar("_Item")

PATIENCE = 2.0
"""Seconds of work before a bar appears."""
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"


class _Span(NamedTuple):
    """The share of the whole call that the innermost running loop stands for."""

    report: Callable[[float], None]
    start: float
    width: float


_spans: ContextVar[list[_Span] | None] = ContextVar("spans", default=None)


@contextlib.contextmanager
def reporting_to(report: Callable[[float], None]) -> Iterator[None]:
    """Within this, `tracked` loops call ``report`` with the share done, from 0 to 1."""
    token = _spans.set([_Span(report, 0.0, 1.0)])
    try:
        yield
    finally:
        _spans.reset(token)


@contextlib.contextmanager
def part_of_the_work(first: float, last: float) -> Iterator[None]:
    """Within this, loops cover only that stretch, from 0 to 1, of the work around it."""
    spans = _spans.get() or [_Span(lambda _: None, 0.0, 1.0)]
    depth, (report, start, width) = len(spans), spans[-1]
    spans.append(_Span(report, start + first * width, (last - first) * width))
    try:
        yield
    finally:
        del spans[depth:]


def tracked(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, each an equal part of the work. A loop inside another divides its part further."""
    spans = _spans.get()
    if spans is None:
        yield from items
        return
    listed, depth = list(items), len(spans)
    report, start, width = spans[-1]
    width /= max(1, len(listed))
    try:
        for done, item in enumerate(listed):
            spans[depth:] = [_Span(report, start + done * width, width)]
            yield item
            report(start + (done + 1) * width)
    finally:
        del spans[depth:]


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show the share of the work that is done, in a terminal or notebook but never in a log."""
    start = time.monotonic()
    bar: Any = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(max(share - bar.n, 0))
        elif share < 1 and time.monotonic() - start > PATIENCE and is_watched():
            # The plain bar works in notebooks too, with no widgets installed.
            from tqdm import tqdm

            bar = tqdm(desc=label, total=1, initial=share, leave=False, bar_format=_FORMAT)

    try:
        with reporting_to(show):
            yield show
    finally:
        if bar is not None:
            bar.close()


def is_watched() -> bool:
    """Whether a person sees the standard error stream, in a terminal or a notebook."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
