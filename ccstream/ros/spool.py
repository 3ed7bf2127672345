"""Messages that wait for an earlier frame, on disk once they are many."""

import tempfile
from pathlib import Path
from typing import IO

_MOST_BYTES = 32 * 2**20  # in memory


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: dict[int, bytes | tuple[int, int]] = {}  # or where it is in the file
        self._bytes = self._spilled = 0
        self._file: IO[bytes] | None = None

    def __contains__(self, key: int) -> bool:
        return key in self._held

    def put(self, key: int, data: bytes) -> None:
        if self._bytes < _MOST_BYTES:
            self._held[key], self._bytes = data, self._bytes + len(data)
            return
        self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        self._held[key], self._spilled = (self._file.seek(0, 2), len(data)), self._spilled + 1
        self._file.write(data)

    def take(self, key: int) -> bytes:
        held = self._held.pop(key)
        if not isinstance(held, tuple):
            self._bytes -= len(held)
            return held
        assert self._file
        self._file.seek(held[0])
        data, self._spilled = self._file.read(held[1]), self._spilled - 1
        if not self._spilled:
            self._file.truncate(0)
        return data

    def close(self) -> None:
        if self._file:
            self._file.close()
