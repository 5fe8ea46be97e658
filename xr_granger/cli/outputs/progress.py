"""Threads for Dask that tell how far their work is, and that stop when told."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from xr_granger.core.progress import progress_bar, reporting_to

_SECONDS_BETWEEN_LOOKS = 0.2


class _Stopped(Exception):
    """Ends a task whose result nobody waits for any more."""


class Threads(ThreadPoolExecutor):
    """Dask's own bar counts tasks, of which a few hold nearly all the work. This looks inside.

    Leaving the pool stops the running tasks at their next report, and waits for them.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._stopping = False
        self._running: dict[int, float] = {}
        self._analyses: set[Any] = set()
        self._done = 0

    def share(self) -> float:
        """How much of the analysis is done, from 0 to 1."""
        return (self._done + sum(self._running.copy().values())) / max(1, len(self._analyses))

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Within this, Dask computes on these threads."""
        import dask
        from dask.callbacks import Callback

        def start(graph: Mapping[Any, Any]) -> None:
            self._analyses = {key for key in graph if dask.utils.key_split(key) == "granger"}

        def finish(key: Any, *_: object) -> None:
            self._done += key in self._analyses

        with dask.config.set(scheduler="threads", pool=self), Callback(start, posttask=finish):
            yield

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def reporting() -> Any:
            try:
                with reporting_to(self._report):
                    return task(*args, **kwargs)
            finally:
                self._running.pop(threading.get_ident(), None)

        return super().submit(reporting)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._stopping = True
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _report(self, share: float) -> None:
        if self._stopping:
            raise _Stopped
        self._running[threading.get_ident()] = share


@contextmanager
def watching(label: str, share: Callable[[], float]) -> Iterator[None]:
    """Keep the progress bar at ``share`` while the main thread waits for Dask."""
    ended = threading.Event()
    with progress_bar(label) as show:

        def watch() -> None:
            while not ended.wait(_SECONDS_BETWEEN_LOOKS):
                show(min(share(), 1.0))

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()
