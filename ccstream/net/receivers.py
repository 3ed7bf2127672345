"""The end of a link that connects, and asks for frames."""

import secrets
import time
from collections.abc import Callable

import msgspec
import zmq

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame
from ccstream.live.inbox import POLL_SECONDS, Inbox
from ccstream.net import log, wire
from ccstream.net.address import LOSSLESS_PATIENCE, Address
from ccstream.net.sockets import MAX_PART, Dialler, new_context

_REPEAT_SECONDS = 0.25  # between requests; they also show TCP that a link has died
_MOST_ATTEMPTS = 5  # at one frame of a lossless link
_REFUSALS = {
    "lossless": "is lossless, and has one receiver; add ?lossless to be that one",
    "live": "sends only its newest frames; add ?lossless at both ends, or at neither",
    "version": "speaks another version; install the same ccstream at both ends",
}


def remedy_for(dialler: Dialler) -> str:
    if dialler.turned_away:
        return "it refuses the connection, so check the keys, or add ?imagezmq=pubsub if it is that"
    return "check that it is running, and its address"


class _Receiver(Inbox):
    _receiver: str | None = None

    def __init__(
        self, address: Address, give_up: float | None, stopping: Callable[[], bool]
    ) -> None:
        super().__init__(str(address), give_up, stopping)
        self._address = address
        self._stream: str | None = None
        self._have: int | None = None
        self._asked_at = self._busy_until = 0.0
        self._ended = False

    def receive(self) -> None:
        with new_context() as context:
            self._dialler = dialler = Dialler(context, zmq.DEALER, self._address, MAX_PART)
            connections = 0
            while not (self.closing.is_set() or self._ended):
                if connections != dialler.connections:
                    connections, self._asked_at = dialler.connections, 0
                self._keep_asking()
                try:
                    if dialler.wait(POLL_SECONDS):
                        self._read(
                            *wire.decode(
                                [x.buffer for x in dialler.socket.recv_multipart(copy=False)]
                            )
                        )
                except ValueError as error:
                    self.refuse(error)
                    self._recover()

    def _read(self, header: wire.Header, frame: Frame | None) -> None:
        if header.error == "busy":
            self._busy_until = time.monotonic() + 4 * _REPEAT_SECONDS
        elif header.error:
            raise MediaError(f"{self.name} {_REFUSALS[header.error]}")
        else:
            self._take(header, frame)

    def _take(self, header: wire.Header, frame: Frame | None) -> None:
        raise NotImplementedError

    def _recover(self) -> None:
        """After a message that was dropped."""
        raise NotImplementedError

    def _keep_asking(self) -> None:
        busy = time.monotonic() < self._busy_until
        remedy = "it has another receiver, so stop that one" if busy else remedy_for(self._dialler)
        self.note_presence(self._dialler.connected and not busy, remedy)
        if self._dialler.connected and time.monotonic() - self._asked_at > _REPEAT_SECONDS:
            self._ask()

    def _ask(self) -> None:
        self._asked_at = time.monotonic()
        request = wire.Request(
            version=wire.VERSION, stream=self._stream, have=self._have, receiver=self._receiver
        )
        self._dialler.send(msgspec.json.encode(request))


class LiveReceiver(_Receiver):
    def _take(self, header: wire.Header, frame: Frame | None) -> None:
        if header.stream != self._stream:
            self.clock.reconnect()
        elif self._have is not None:
            self.skipped += max(header.number - self._have - 1, 0)
        self._stream, self._have, self._ended = header.stream, header.number, frame is None
        if frame:
            self.put_newest(frame, float(frame.time))
            self._ask()

    def _recover(self) -> None:
        self._have = None  # its number is not known
        self._ask()


class LosslessReceiver(_Receiver):
    """Whatever it cannot vouch for ends in an error, once all that did come has been given."""

    def __init__(
        self, address: Address, give_up: float | None, stopping: Callable[[], bool]
    ) -> None:
        super().__init__(address, LOSSLESS_PATIENCE if give_up is None else give_up, stopping)
        self._receiver = secrets.token_hex(8)
        self._attempts = 0
        self._doubt = ""

    def receive(self) -> None:
        super().receive()
        if self._doubt and self._ended:
            raise MediaError(f"{self.name} {self._doubt}; send it again if you need it whole")

    def _take(self, header: wire.Header, frame: Frame | None) -> None:
        if header.stream != self._stream:
            self._begin(header)
        elif self._have is not None and header.number <= self._have:
            return  # sent again, since the word that it had come was lost
        elif self._have is not None and header.number > self._have + 1:
            raise ValueError(f"frame {header.number} came before frame {self._have + 1}")
        while frame and not self.put_in_turn(frame):
            if self.closing.is_set():
                return
            if time.monotonic() - self._asked_at > _REPEAT_SECONDS:
                self._ask()  # so that the sender knows a slow receiver from a lost one
        self.note_presence(True, "")
        if header.end == "stopped":
            self._doubt = f"was stopped after {header.number} frames"
        self._stream, self._have, self._ended = header.stream, header.number, frame is None
        self._attempts = 0
        self._ask()

    def _begin(self, header: wire.Header) -> None:
        if self._have is not None:
            self._doubt = f"was restarted after {self._have + 1} frames"
        elif header.number:
            self._doubt = f"gave its first {header.number} frames to an earlier receiver"
        if self._doubt:
            log.warning(f"{self.name} {self._doubt}")

    def _recover(self) -> None:
        """On a new connection, the sender starts again from the frame that is missing."""
        self._attempts += 1
        if self._attempts == _MOST_ATTEMPTS:
            number = 0 if self._have is None else self._have + 1
            raise MediaError(f"frame {number} of {self.name} cannot be read; check the sender")
        self._dialler.redial()
