"""Signal handling: a signal raises an exception, so that partial output is cleaned up."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

import click

_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class _Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Unwind the stack on a signal, then exit with the shell's code for it."""

    def interrupt(number: int, _: FrameType | None) -> None:
        raise _Interrupted(number)

    try:
        with _signal_handler(interrupt):
            yield
    except _Interrupted as stop:
        click.echo("Interrupted.", err=True)
        raise SystemExit(128 + stop.number) from None


@contextmanager
def deferring_signals() -> Iterator[None]:
    """Defer signals until the end of a critical section."""
    received: list[int] = []
    try:
        with _signal_handler(lambda number, _: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def _signal_handler(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                # What the caller ignores, as nohup does, stays ignored.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, signal.signal(number, handler))
        yield
