"""Read corrected frames from any source, in a loop of your own."""

import asyncio
import os
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ccstream.api.handover import Handover
from ccstream.core.errors import Error, UsageError, unknown, without_node_names
from ccstream.core.frame import Frame
from ccstream.graph.model import Graph
from ccstream.graph.node import Node
from ccstream.light.controls import Controls
from ccstream.media.orientation import upright
from ccstream.pipeline.builder import Builder
from ccstream.pipeline.correction import add_correction
from ccstream.pipeline.endpoints import parse_source

if TYPE_CHECKING:
    from ccstream.graph.run import Run

_SOURCE_OPTIONS = (
    *("frames", "rate", "size", "realtime", "transfer", "topic", "bits", "black_level"),
    *("driver", "freeze_white_balance", "timeout", "give_up", "backend"),
)
_RELEASE_SECONDS = 3.0  # the longest wait for a source to close; it usually takes a tenth


def frames(source: str | os.PathLike[str], **controls: Any) -> "FrameStream":
    """Give the corrected, upright frames of any source, to `for` or `async for`.

    A live source gives its newest frame each time, and a file gives every frame. Leaving the
    loop releases the source.

    Args:
        source: as for `ccstream correct`: a file, "camera:0", a URL, a bag, "test:" and so on.
        controls: those of `Corrector`, such as strength=0.9; and the source's flags, which are
            frames, rate, size, realtime, transfer, topic, bits, black_level, driver,
            freeze_white_balance, timeout, give_up and backend.

    >>> for frame in frames("test:", size="64x48", frames=1):
    ...     print(frame.to_array(order="bgr").shape)
    (48, 64, 3)
    """
    known = (*Controls.__struct_fields__, *_SOURCE_OPTIONS)
    for name in controls:
        if name not in known:
            raise UsageError(unknown("control", name, known))
    endpoint = parse_source(os.fspath(source))
    if isinstance(controls.get("topic"), str):
        controls["topic"] = [controls["topic"]]
    if endpoint.kind.name == "test scene":
        controls.setdefault("realtime", True)  # it stands in for a camera

    with without_node_names():
        graph = Graph()
        builder = Builder(graph, endpoint, [], controls)
        if builder.frames == "live":
            graph.set("live", fresh=True)  # what was set in a preview must not steer a program
        add_correction(graph, builder, controls)
        handover = Handover(1, drops_oldest=True) if builder.realtime else Handover(2)
        graph.add("loop", _node_that_fills(handover)).connect("balance", "loop", capacity=1)
        graph.check()
    return FrameStream(graph, handover)


def _node_that_fills(handover: Handover) -> type[Node]:
    class Loop(Node):
        inputs, outputs = {"in": Frame}, {}

        def process(self, item: Frame, port: str) -> None:
            frame = upright(item)
            while not handover.put(frame) and not self.stopping:
                pass

    return Loop


class FrameStream:
    """What `frames` returns. The source opens when the first frame is asked for.

    It serves one loop. To take frames one at a time, use `next`, and then `close` or `with`.
    """

    def __init__(self, graph: Graph, handover: Handover) -> None:
        self._graph, self._handover = graph, handover
        self._run: Run | None = None
        self._closed = self._exhausted = False

    def __iter__(self) -> "_Loop":
        return _Loop(self, on_leaving=self.close)

    def __aiter__(self) -> "_Loop":
        return _Loop(self, on_leaving=self._abort)  # an event loop must not wait for the source

    def __next__(self) -> Frame:
        while (frame := self._poll()) is None:
            if self._exhausted:
                raise StopIteration
            self._handover.wait()
        return frame

    async def __anext__(self) -> Frame:
        # The frame is taken in the event loop's own thread, so a cancelled wait loses none.
        while (frame := self._poll()) is None:
            if self._exhausted:
                raise StopAsyncIteration
            await asyncio.to_thread(self._handover.wait)
        return frame

    def __enter__(self) -> "FrameStream":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the source."""
        self._abort()
        if self._run:
            with suppress(Error):  # it was raised already, or is about frames that nobody wants
                self._run.wait(_RELEASE_SECONDS)

    def _abort(self) -> None:
        self._closed = True
        if self._run:
            self._run.abort()

    def _poll(self) -> Frame | None:
        """Return the next frame if there is one now. A failure is raised after the good frames."""
        if self._exhausted:
            return None
        if self._closed:
            raise UsageError("this source was released when its loop was left; call frames() again")
        with without_node_names():
            if self._run is None:
                self._run = self._graph.start()
                weakref.finalize(self, _end_run, self._run)
            has_ended = self._run.has_ended
            frame = self._handover.take()
            if frame is None and has_ended:
                self._exhausted = True
                self._run.wait()
        return frame


class _Loop:
    """The iterator of one `for`. Python drops it as the loop is left, which releases the source."""

    def __init__(self, stream: FrameStream, on_leaving: Callable[[], None]) -> None:
        self._stream = stream
        weakref.finalize(self, on_leaving)

    def __iter__(self) -> "_Loop":
        return self

    def __aiter__(self) -> "_Loop":
        return self

    def __next__(self) -> Frame:
        return next(self._stream)

    async def __anext__(self) -> Frame:
        return await anext(self._stream)


def _end_run(run: "Run") -> None:
    """For a stream that is dropped unclosed, or is still open when the program ends."""
    run.abort()
    with suppress(Error):
        run.wait(_RELEASE_SECONDS)
