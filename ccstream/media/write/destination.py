"""Where a muxer's bytes go: a staged file, or a pipe."""

import io
import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

from ccstream.core.errors import UsageError
from ccstream.media.locations import PIPE
from ccstream.media.pipes import PipeWriter
from ccstream.media.write.staging import Staging, check_replaceable, is_stream

_HEAD_BYTES = 32 * 2**20


class Destination:
    """Checks at once that it can be written. `path` is None where only `write` works."""

    def __init__(self, location: str, overwrite: bool, pipe: PipeWriter | None = None) -> None:
        """With `pipe`, that is written instead of `location`."""
        self.path: Path | None = None
        # What is needed of a Y4M header, which PyAV before version 19 cannot set.
        self.y4m_aspect: Fraction | None = None
        self._staging: Staging | None = None
        self._pipe = pipe
        self._head = bytearray()
        self._recording = False
        if pipe:
            return
        if location == PIPE and os.isatty(1):
            raise UsageError(
                "standard output is a terminal; pipe it into a program, or name a file"
            )
        if location == PIPE or is_stream(Path(location)):
            self._pipe = PipeWriter(1 if location == PIPE else Path(location))
            return
        if location.endswith(("/", os.sep)):
            raise UsageError(f"{location!r} is a folder; name a file inside it")
        check_replaceable(Path(location), overwrite)
        final = Path(os.path.realpath(location))  # a link stays, and its target is replaced
        self._staging = Staging(final.parent, overwrite)
        self.path = self._staging.add(final)

    def record(self) -> None:
        """Before writing: take the final name now, since a recording may never be finished."""
        self._recording = True
        if self._staging and self.path:
            self.path.touch()
            (self.path,) = self._staging.commit()
            self._staging = None

    def write(self, data: bytes) -> int:
        """For PyAV to call. Errors wait for `check`."""
        size = len(data)
        if self.y4m_aspect:
            aspect = b" A%d:%d " % self.y4m_aspect.as_integer_ratio()
            data, self.y4m_aspect = re.sub(rb" A\d+:\d+ ", aspect, data, count=1), None
        if self.path is None and not self._recording and len(self._head) < _HEAD_BYTES:
            self._head += data
        if self._pipe is None and self.path:
            self.path.touch()
            self._pipe = PipeWriter(self.path)
        if self._pipe:
            self._pipe.write(data)
        return size

    def check(self) -> None:
        if self._pipe and self._pipe.error:
            raise self._pipe.error

    def written(self) -> Any:
        """The output to read back: the whole of a file, or the start of a stream."""
        return self.path or io.BytesIO(self._head)

    def commit(self, complete: bool) -> None:
        self.check()
        if self._staging:
            self._staging.commit(complete)

    def close(self) -> None:
        if self._pipe:
            self._pipe.close()
            self._pipe = None
        if self._staging:
            self._staging.close()
