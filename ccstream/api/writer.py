"""Write frames or arrays to any sink, from a loop of your own."""

import atexit
import os
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccstream.api.arrays import to_frame
from ccstream.api.handover import Handover
from ccstream.core.errors import Error, UsageError, unknown, without_node_names
from ccstream.core.frame import Frame, stamped
from ccstream.graph.catalogue import find_node
from ccstream.graph.model import Graph
from ccstream.graph.node import Node, log
from ccstream.pipeline.builder import add_sink_node
from ccstream.pipeline.endpoints import parse_sink


class Writer:
    """Writes frames to any sink. A file takes its name when the writer is closed.

    A file gets every frame, so `write` waits while the encoder is busy. A sink that someone is
    watching gets the newest frame, and is never waited for. Sound is not written.

    Args:
        sink: as for `ccstream correct`: a file, a URL, "virtualcam:", "preview:" and so on.
        rate: frames a second, for arrays. A Frame has a time of its own.
        order, transfer, primaries: how arrays are coded, as for `Frame.from_array`.
        options: the sink's flags, such as codec, crf, preset, quality, format and overwrite.

    >>> with Writer("grey.mkv", codec="ffv1", rate=30) as writer:
    ...     writer.write(np.full((48, 64, 3), 128, np.uint8))
    """

    def __init__(
        self,
        sink: str | os.PathLike[str],
        *,
        rate: float = 25,
        order: str = "rgb",
        transfer: str = "srgb",
        primaries: str | None = None,
        **options: Any,
    ) -> None:
        from ccstream.media.read.files import exact_rate

        if not (isinstance(rate, int | float | Fraction) and 0.01 <= rate <= 1000):
            raise UsageError(f"rate must be from 0.01 to 1000 frames a second, not {rate!r}")
        self._interval, self._coding = 1 / exact_rate(float(rate)), (order, transfer, primaries)
        to_frame(np.zeros((1, 1, 3), np.uint8), *self._coding)  # refuses a wrong name now
        self._written, self._closed = 0, False
        self._last: Frame | None = None
        self._shift = Fraction(0)  # seconds added to frames' times, so that they keep rising

        endpoint = parse_sink(os.fspath(sink))
        known = set(find_node(endpoint.kind.node).Params.__struct_fields__)
        known -= set(endpoint.kind.parameters(endpoint.location))
        for name in options:
            if name not in known:
                raise UsageError(unknown(f"option for a {endpoint.kind.name}", name, known))
        self._wants_every_frame = endpoint.kind.backlog is not None
        self._handover = Handover(2)
        if endpoint.kind.live:
            self._handover = Handover(endpoint.kind.backlog or 1, drops_oldest=True)
        with without_node_names():
            graph = Graph().add("loop", _node_that_empties(self._handover))
            name = add_sink_node(graph, endpoint, {})
            self._run = graph.set(name, **options).connect("loop", name, capacity=1).start()
            self._run.wait_until_open()
        atexit.register(self.close)  # or a writer that is never closed would leave no file

    def write(self, frame: Frame | ArrayLike) -> None:
        """Write a Frame, or an array as `Frame.from_array` takes. The array may be reused."""
        if self._closed:
            raise UsageError("this writer is closed; make a new one")
        frame = self._timed(frame)
        while not self._run.has_ended:
            if self._handover.put(frame):
                self._written, self._last = self._written + 1, frame
                return
        self.close()  # which raises the sink's failure
        raise UsageError("the sink takes no more frames; make a new writer")

    def close(self) -> None:
        """Finish the output. Raises if the sink has failed. Closing again does nothing."""
        if self._closed:
            return
        self._closed = True
        atexit.unregister(self.close)
        self._handover.end()
        with without_node_names():
            while not self._run.wait(0.2):  # short waits, which Ctrl-C can break on every system
                pass
        if self._handover.dropped and self._wants_every_frame:
            log.warning(
                f"{self._handover.dropped} frames came faster than the sink could take them, and "
                "were left out; write them at their own rate, or choose a faster preset"
            )

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self.close()
            return
        # As after Ctrl-C in a command: what was written is kept, but replaces no complete file.
        self._run.stop()
        with suppress(Error):
            self.close()

    def _timed(self, frame: Frame | ArrayLike) -> Frame:
        if not isinstance(frame, Frame):
            frame = to_frame(np.array(frame), *self._coding)
            frame = stamped(frame, {}, duration=self._interval)
        if self._last and frame.time + self._shift <= self._last.time:
            self._shift = self._last.time + self._last.duration - frame.time
        return stamped(frame, {}, time=frame.time + self._shift, sequence=self._written)


def _node_that_empties(handover: Handover) -> type[Node]:
    class Loop(Node):
        inputs, outputs = {}, {"out": Frame}

        def produce(self) -> bool:
            handover.wait()
            has_ended, frame = handover.ended, handover.take()
            if frame:
                self.emit(frame)
            return frame is not None or not has_ended

        def flush(self) -> None:
            while frame := handover.take():  # what was waiting when the run was stopped
                self.emit(frame)

    return Loop
