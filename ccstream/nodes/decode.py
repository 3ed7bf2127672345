from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from ccstream.core import params
from ccstream.core.frame import Frame, TransferName, with_transfer_tag
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.media.items import CUT_SHORT, Packet

if TYPE_CHECKING:
    from ccstream.media.read.files import Decoder


class Decode(Node):
    """Turn coded video into frames, in their own pixel format and with rising timestamps."""

    inputs = {"in": Packet}
    outputs = {"out": Frame}

    class Params(params.Params):
        frames: Annotated[int | None, param("Stop after this many frames.", low=1)] = None
        transfer: TransferName = None

    _decoder: "Decoder | None" = None
    _enough = False

    def process(self, item: Packet, port: str) -> None:
        if self._enough or item.track is not item.programme.video or item.data is None:
            return
        if self._decoder is None:
            from ccstream.media.read.files import open_decoder

            self._decoder = open_decoder(item.programme)
        self._emit_all(self._decoder.decode(item))

    def flush(self) -> None:
        if self._decoder and not self._enough:
            self._emit_all(self._decoder.flush())
        if self._decoder and not self.interrupted:
            self._decoder.report()

    def close(self) -> None:
        if self._decoder:
            self._decoder.close()
            self._decoder = None  # FFmpeg's threads end only when it is freed

    def _emit_all(self, frames: Iterable[Frame]) -> None:
        for frame in (with_transfer_tag(x, self.params.transfer) for x in frames):
            if frame.sequence + 1 == self.params.frames:
                self._enough = True
                self.stop_upstream()
                self.emit(frame.with_properties(**{CUT_SHORT: True}))
                return
            self.emit(frame)
