from typing import TYPE_CHECKING, Annotated, Any

from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.live_node import LiveNode
from ccstream.media.items import LIVE
from ccstream.net.address import parse_address

if TYPE_CHECKING:
    from ccstream.net.outbox import Outbox


class Send(LiveNode):
    """Give frames to other programs or machines, whose source is the same zmq:// address."""

    inputs = {"in": Frame}
    outputs = {}

    class Params(params.Params):
        sink: Annotated[str, param("zmq://HOST:PORT, perhaps with options such as ?jpeg=90.")]
        give_up: Annotated[
            float | None,
            param("If lossless: fail after this many seconds without a receiver; else 300.", low=0),
        ] = None

    _sender: "Outbox | None" = None
    _next: int | None = None
    _missed = 0

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._address = parse_address(self.params.sink, sending=True)
        if self.params.give_up is not None and not self._address.options.lossless:
            raise UsageError("give-up applies only to a lossless link; leave it out")

    def open(self) -> None:
        from ccstream.net.ends import start_sender

        self._sender = start_sender(self._address, self.params.give_up, lambda: self.stopping)

    def process(self, item: Frame, port: str) -> None:
        assert self._sender
        if LIVE in item.properties:
            self._missed += item.sequence - (self._next or item.sequence)
            self._next = item.sequence + 1
        self._sender.offer(item)

    def flush(self) -> None:
        assert self._sender
        lossless = self._address.options.lossless
        if lossless and self._missed:
            self.warn(
                f"{self._missed} frames of the live source came faster than {self._address} took "
                "them, and were never sent; add jpeg=90, or lower the size"
            )
        # Being stopped is the ordinary end of a recording.
        self._sender.finish(not self.interrupted or (lossless and self._next is not None))

    def close(self) -> None:
        if self._sender:
            self._sender.close()

    def skipped_items(self) -> int:
        return self._sender.refused if self._sender else 0
