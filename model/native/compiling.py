"""Notice when kernels are being compiled, or the process is suspended, so that the time is not counted as work."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

# The process was suspended if so long has passed between two looks at the clock, and it ran for so little of that.
_SUSPENDED_SECONDS, _SUSPENDED_SHARE = 3.0, 0.25


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """A clock that stands still while Numba compiles a kernel.

    Numba compiles one thing at a time, and reports only what it does not find in its cache.
    """

    def __init__(self) -> None:
        self.kernels: set[int] = set()
        self.callbacks: list[Callable[[], None]] = []
        self.paused_seconds, self.paused_at, self._depth = 0.0, 0.0, 0
        self._latest: tuple[float, float] | None = None  # the time worked, and the processor's, at the last look
        self._lock = threading.RLock()

    def now(self) -> float:
        with self._lock:
            worked = (self.paused_at if self._depth else time.monotonic()) - self.paused_seconds
            ran = time.process_time()
            worked_before, ran_before = self._latest or (worked, ran)
            gap, busy = worked - worked_before, ran - ran_before
            if gap > _SUSPENDED_SECONDS and busy < _SUSPENDED_SHARE * gap:
                self.paused_seconds += gap - busy
                worked -= gap - busy
            self._latest = worked, ran
            return worked

    def pause(self) -> None:
        if not self._depth:
            self.paused_at = time.monotonic()
        self._depth += 1

    def resume(self) -> None:
        if self._depth == 1:
            self.paused_seconds += time.monotonic() - self.paused_at
        self._depth -= 1

    def on_start(self, started: Any) -> None:
        if id(started.data.get("dispatcher")) in self.kernels:
            self.pause()
            while self.callbacks:
                self.callbacks.pop(0)()

    def on_end(self, ended: Any) -> None:
        if id(ended.data.get("dispatcher")) in self.kernels:
            self.resume()


_STOPWATCH = _Stopwatch()
event.register("numba:compile", _STOPWATCH)


def watch(kernel: object) -> None:
    """Stop the working clock whenever this kernel is being compiled."""
    _STOPWATCH.kernels.add(id(kernel))


def working_seconds() -> float:
    """Like `time.monotonic`, but it stands still while a kernel is compiled, and through Ctrl-Z or a closed lid."""
    return _STOPWATCH.now()


@contextmanager
def counted_as_compiling() -> Iterator[None]:
    """Stop the working clock within the block, as while waiting for another process to compile."""
    _STOPWATCH.pause()
    try:
        yield
    finally:
        _STOPWATCH.resume()


@contextmanager
def on_first_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once, if a kernel has to be compiled within the block."""
    _STOPWATCH.callbacks.append(callback)
    try:
        yield
    finally:
        if callback in _STOPWATCH.callbacks:
            _STOPWATCH.callbacks.remove(callback)
