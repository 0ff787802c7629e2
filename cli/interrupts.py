"""Handle Ctrl-C and other signals, so that a search or a batch stops in good order."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..optimize import Progress
from .exit_status import INTERRUPTED

_FIRST_PLAN_SECONDS = 1.5  # after Ctrl-C, a search that has no plan yet gets this long to make one


@contextmanager
def stop_on_signals(*signals: signal.Signals) -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether a signal has asked the work to finish. A second signal interrupts it."""
    asked = threading.Event()

    def handle(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    in_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.signal(number, handle) for number in signals if in_main}
    try:
        yield asked.is_set
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


class SearchStopper:
    """Knows whether a search has been asked to stop, and whether it has a plan to give yet."""

    def __init__(self, asked: Callable[[], bool]) -> None:
        self.asked, self.has_plan = asked, False

    def following(self, show: Callable[[Progress], None]) -> Callable[[Progress], None]:
        """Wrap a progress callback, so as to learn when the search has its first plan."""

        def follow(now: Progress) -> None:
            self.has_plan |= now.best is not None
            show(now)

        return follow


@contextmanager
def stopping_search_on_ctrl_c() -> Iterator[SearchStopper]:
    """Make Ctrl-C ask a search for its best plan, and end the program if it has none soon, as while compiling.

    Python runs signal handlers only between its own steps, and the compiler takes seconds over one. So a thread learns
    of the signal directly.
    """
    with stop_on_signals(signal.SIGINT) as asked:
        stopper = SearchStopper(asked)
        if threading.current_thread() is not threading.main_thread():
            yield stopper
            return
        heard, told = socket.socketpair()
        told.setblocking(False)
        terminal, ended = os.dup(2), threading.Event()  # Pyomo takes standard error away while it solves

        def watch() -> None:
            if heard.recv(1) == bytes([signal.SIGINT]) and not ended.wait(_FIRST_PLAN_SECONDS) and not stopper.has_plan:
                with suppress(OSError):
                    cursor = b"\x1b[?25h\n" if os.isatty(terminal) else b""  # the progress bar hides it
                    os.write(terminal, cursor + b"Stopped by Ctrl-C before there was a plan. Nothing was written.\n")
                os._exit(INTERRUPTED)

        watcher, usual = threading.Thread(target=watch, daemon=True), signal.set_wakeup_fd(told.fileno())
        watcher.start()
        try:
            yield stopper
        finally:
            signal.set_wakeup_fd(usual)
            ended.set()
            told.close()
            watcher.join()
            heard.close()
            os.close(terminal)
