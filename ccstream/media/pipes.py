"""Pipes and devices as the file objects that PyAV takes, with a deadline on every wait.

PyAV mishandles exceptions from inside FFmpeg's callbacks, so these keep theirs in `error`.
"""

import errno
import os
import select
import time
from collections.abc import Callable
from pathlib import Path

STALL_SECONDS = 600.0
_POLL_SECONDS = 0.05
_BINARY = getattr(os, "O_BINARY", 0)
_NONBLOCK = getattr(os, "O_NONBLOCK", 0)  # opening a named pipe would wait for its other end


def _stalled() -> OSError:
    return OSError(errno.ETIMEDOUT, f"nothing moved for {STALL_SECONDS:g} s")


class PipeReader:
    def __init__(self, path: Path | None, stopping: Callable[[], bool]) -> None:
        """`path` is None for standard input. Once `stopping()`, the pipe reads as ended."""
        self._descriptor = os.open(path, os.O_RDONLY | _NONBLOCK | _BINARY) if path else os.dup(0)
        self._stopping = stopping
        self.bytes_read = 0
        self.error: OSError | None = None

    def read(self, size: int) -> bytes:
        deadline = time.monotonic() + STALL_SECONDS
        try:
            while not self._stopping() and not self.error:
                # Windows cannot select on a pipe, so there the read itself waits.
                if os.name == "nt" or select.select([self._descriptor], [], [], _POLL_SECONDS)[0]:
                    data = os.read(self._descriptor, size)
                    self.bytes_read += len(data)
                    return data
                if time.monotonic() > deadline:
                    raise _stalled()
        except OSError as error:
            self.error = error
        return b""

    def close(self) -> None:
        os.close(self._descriptor)


class PipeWriter:
    def __init__(self, target: Path | int, stopping: Callable[[], bool] = lambda: False) -> None:
        """`target` may be a descriptor, which is copied. Once `stopping()`, it waits little."""
        self._descriptor = os.dup(target) if isinstance(target, int) else _open_for_writing(target)
        self._stopping = stopping
        # The mode is shared with whoever else holds the pipe, so `close` puts it back.
        self._was_blocking = os.name != "nt" and os.get_blocking(self._descriptor)
        if self._was_blocking:
            os.set_blocking(self._descriptor, False)
        self.error: OSError | None = None

    def write(self, data: bytes) -> int:
        rest = memoryview(data)
        while rest and not self.error:
            try:
                rest = rest[os.write(self._descriptor, rest) :]
            except BlockingIOError:
                self._wait_for_room()
            except OSError as error:
                self.error = error
        return len(data)

    def _wait_for_room(self) -> None:
        deadline = time.monotonic() + STALL_SECONDS
        while not select.select([], [self._descriptor], [], min(STALL_SECONDS, 1))[1]:
            if self._stopping() or time.monotonic() > deadline:
                self.error = _stalled()
                return

    def close(self) -> None:
        if self._was_blocking:
            os.set_blocking(self._descriptor, True)
        os.close(self._descriptor)


def _open_for_writing(path: Path) -> int:
    deadline = time.monotonic() + STALL_SECONDS
    while True:
        try:
            return os.open(path, os.O_WRONLY | _NONBLOCK | _BINARY)
        except OSError as error:
            if error.errno != errno.ENXIO or not path.is_fifo():  # that is: no reader yet
                raise
        if time.monotonic() > deadline:
            raise _stalled()
        time.sleep(_POLL_SECONDS)
