"""Ends a command promptly on Ctrl-C or a request to terminate, with the shell's code for that signal."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_TO_CLEAN_UP = 3
_SHOW_CURSOR = b"\x1b[?25h\n"


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """The work unwinds as from an exception, so that it removes its partial files and stops its workers.

    Python handles a signal only between calls into XLA, which can take minutes. So a thread, which hears of the signal
    at once, ends the process if it is still there after a few seconds.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def interrupt(number: int, _: Any) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not break into the cleaning up
            sys.unraisablehook = lambda _: None  # where this lands in a finaliser, Python would print it
            raise KeyboardInterrupt

    listener, bell = socket.socketpair()
    bell.setblocking(False)
    threading.Thread(target=_exit_after_signal, args=(listener,), daemon=True).start()
    wakeup = signal.set_wakeup_fd(bell.fileno())
    heeded = [number for number in _SIGNALS if signal.getsignal(number) is not signal.SIG_IGN]
    handlers = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield
    finally:
        if received:  # whatever a library has made of the exception
            sys.exit(128 + received[0])
        for number, handler in handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)
        bell.close()


def _exit_after_signal(listener: socket.socket) -> None:
    with listener:
        while numbers := listener.recv(1):
            if numbers[0] in _SIGNALS:
                time.sleep(_SECONDS_TO_CLEAN_UP)
                with suppress(OSError):
                    if os.isatty(2):  # a progress bar hides it
                        os.write(2, _SHOW_CURSOR)
                os._exit(128 + numbers[0])
