"""Exchange pictures with imagezmq's peers: a JSON header, then BGR or grey pixels, or a JPEG.

In its PUB/SUB pattern the sender binds. In REQ/REP the hub does, and answers each picture.
"""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import Any, Literal

import msgspec
import numpy as np
import zmq

from ccstream.core.frame import ColourTags, Frame, guess_tags
from ccstream.core.layout import LAYOUTS, packed_layout
from ccstream.live.inbox import Inbox
from ccstream.media.orientation import upright
from ccstream.media.pictures.coded_arrays import decode_array, encode_array
from ccstream.media.pixels import Recoder, for_display
from ccstream.net.address import Address
from ccstream.net.outbox import POLL_SECONDS, Outbox
from ccstream.net.receivers import remedy_for
from ccstream.net.sockets import MAX_PART, Dialler, listen, new_context
from ccstream.net.wire import MAX_HEADER

_NAME = "ccstream"
_SILENT_SECONDS = 5.0  # after which a hub's senders count as away
_LAST_SECONDS = 1.0  # for the last picture to go
_CHANNELS = {(): "y", (1,): "y", (3,): "bgr", (4,): "bgra"}


class _Header(msgspec.Struct):
    msg: Any = None
    dtype: Literal["uint8", "uint16"] | None = None  # a JPEG has neither of these
    shape: list[int] = []


def decode(parts: Sequence[Any]) -> Frame:
    """Raises ValueError, whatever is wrong with the message."""
    if len(parts) != 2 or len(parts[0]) > MAX_HEADER:
        raise ValueError("it is not a header and a picture")
    try:
        header = msgspec.json.decode(parts[0], type=_Header)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"its header is wrong: {error}") from None
    if header.dtype is None:
        pixels = decode_array(parts[1])
    else:
        size = math.prod(header.shape) * np.dtype(header.dtype).itemsize
        if len(header.shape) < 2 or min(header.shape) < 1 or size != len(parts[1]):
            raise ValueError("its shape does not go with its bytes")
        pixels = np.frombuffer(parts[1], header.dtype).reshape(header.shape)
    if (channels := _CHANNELS.get(pixels.shape[2:])) is None:
        raise ValueError("it is not a grey, BGR or BGRA picture")
    layout, (height, width) = packed_layout(channels, pixels.dtype), pixels.shape[:2]
    return Frame(
        (pixels.reshape(layout.shapes(width, height)[0]),),
        layout,
        guess_tags(layout, width, height),
        duration=Fraction(1, 30),
        captured=time.monotonic(),
        properties={"name": str(header.msg)},
    )


class Hub(Inbox):
    def __init__(
        self, address: Address, give_up: float | None, stopping: Callable[[], bool]
    ) -> None:
        super().__init__(str(address), give_up, stopping)
        self._address = address

    def receive(self) -> None:
        with ExitStack() as stack:
            replying = self._address.options.imagezmq == "reqrep"
            (self._reply if replying else self._subscribe)(stack)

    def _subscribe(self, stack: ExitStack) -> None:
        dialler = Dialler(stack.enter_context(new_context()), zmq.SUB, self._address, MAX_PART)
        while not self.closing.is_set():
            self.note_presence(dialler.connected, remedy_for(dialler))
            try:
                if dialler.wait(POLL_SECONDS):
                    self._take(dialler.socket.recv_multipart(copy=False))
            except ValueError as error:
                self.refuse(error)

    def _reply(self, stack: ExitStack) -> None:
        socket, heard_at = listen(stack, zmq.ROUTER, self._address, MAX_PART), -math.inf
        while not self.closing.is_set():
            self.note_presence(time.monotonic() - heard_at < _SILENT_SECONDS, "start a sender")
            if socket.poll(round(1000 * POLL_SECONDS)):
                route, _, *parts = [*socket.recv_multipart(copy=False)]
                socket.send_multipart([route, b"", b"OK"])
                heard_at = time.monotonic()
                try:
                    self._take(parts)
                except ValueError as error:
                    self.refuse(error)

    def _take(self, parts: list[zmq.Frame]) -> None:
        frame = decode([part.buffer for part in parts])
        if self._address.options.name in (None, frame.properties["name"]):
            self.put_newest(frame, None)


class Sender(Outbox):
    def __init__(self, address: Address) -> None:
        super().__init__()
        self._options, self._recode = address.options, Recoder()
        self._newest: Frame | None = None
        self._dialler: Dialler | None = None
        self._asked_on = 0  # the connection on which a reply is due, if one is
        try:
            if address.options.imagezmq == "reqrep":
                context = self.stack.enter_context(new_context())
                self._dialler = Dialler(context, zmq.DEALER, address, MAX_HEADER)
            else:
                self._socket = listen(self.stack, zmq.PUB, address, MAX_HEADER)
        except BaseException:
            self.stack.close()
            raise

    def offer(self, frame: Frame) -> None:
        with self.changed:
            self._newest = frame
        self.wake()

    def finish(self, complete: bool) -> None:
        with self.changed:
            self.changed.wait_for(lambda: self._newest is None, _LAST_SECONDS)

    def step(self) -> None:
        dialler = self._dialler
        free = dialler is None or (dialler.connected and self._asked_on != dialler.connections)
        if free and (frame := self._newest):
            parts = self._encode(frame)
            if dialler is None:
                self._socket.send_multipart(parts, copy=False)
            elif dialler.send(b"", *parts):
                self._asked_on = dialler.connections
            with self.changed:
                self._newest = None if self._newest is frame else self._newest
                self.changed.notify_all()
        elif free:
            zmq.zmq_poll([(self.bell.fileno(), zmq.POLLIN)], round(1000 * POLL_SECONDS))
        try:
            if dialler and dialler.wait(0 if free else POLL_SECONDS):
                dialler.socket.recv_multipart()
                self._asked_on = 0
        except ValueError:
            self.refused += 1

    def _encode(self, frame: Frame) -> list[Any]:
        layout = LAYOUTS["gray" if frame.layout.family == "grey" else "bgr24"]
        pixels = self._recode(upright(for_display(frame)), layout, ColourTags()).planes[0]
        header: dict[str, Any] = {"msg": self._options.name or _NAME}
        if self._options.jpeg:
            return [msgspec.json.encode(header), encode_array(pixels, "jpeg", self._options.jpeg)]
        header |= {"dtype": "uint8", "shape": pixels.shape}
        return [msgspec.json.encode(header), np.ascontiguousarray(pixels)]
