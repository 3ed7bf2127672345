"""The end of a link that binds. It sends only what has been asked for, so nothing queues."""

import secrets
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import zmq

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame
from ccstream.net import log, wire
from ccstream.net.address import LOSSLESS_PATIENCE, Address
from ccstream.net.outbox import POLL_SECONDS, Outbox
from ccstream.net.sockets import MAX_PART, listen

Route = tuple[bytes, ...]  # the parts of a request before its JSON
_LONGEST_REQUEST = 4096  # bytes
_MOST_PEERS = 1024
_PRESENT_SECONDS = 2.0  # since a receiver last asked
_WINDOW = 4  # frames that are on their way, in the lossless mode


class _Sender(Outbox):
    def __init__(self, address: Address) -> None:
        super().__init__()
        self._address, self._stream = address, secrets.token_hex(8)
        self._encoder = wire.Encoder(self._stream, address.options.jpeg, address.options.layout)
        self._count = 0
        try:
            self._socket = listen(self.stack, zmq.ROUTER, address, _LONGEST_REQUEST)
        except BaseException:
            self.stack.close()
            raise

    def step(self) -> None:
        self._serve()
        watched: Any = [(self._socket, zmq.POLLIN), (self.bell.fileno(), zmq.POLLIN)]
        if self._socket not in dict(zmq.zmq_poll(watched, round(1000 * POLL_SECONDS))):
            return
        *route, body = self._socket.recv_multipart()
        try:
            request = wire.read_json(body, wire.Request)
        except ValueError as error:
            self.refused += 1
            if self.refused == 1:
                log.warning(f"{self._address}: a request is dropped: {error}")
            if "version" in str(error):
                self._turn_away(tuple(route), "version")
            return
        if request.stream != self._stream:
            request.have = None
        self._take(tuple(route), request)

    def _take(self, route: Route, request: wire.Request) -> None:
        raise NotImplementedError

    def _serve(self) -> None:
        raise NotImplementedError

    def _encode(self, frame: Frame, number: int) -> list[Any]:
        parts = self._encoder(frame, number)
        if len(parts[0]) > wire.MAX_HEADER or max(x.nbytes for x in parts[1:]) > MAX_PART:
            raise MediaError(
                f"{self._address} takes {MAX_PART >> 20} MiB a plane and 1 MiB of properties; "
                "add jpeg=95, or send less"
            )
        return parts

    def _send(self, route: Route, parts: list[Any]) -> None:
        self._socket.send_multipart([*route, *parts], copy=False)  # a ROUTER never waits

    def _turn_away(self, route: Route, why: str) -> None:
        self._send(route, wire.notice(self._stream, error=why))


@dataclass
class _Peer:
    sent: int = -1  # the number of the last message
    waiting: bool = False
    asked_at: float = 0.0


class LiveSender(_Sender):
    """Each request is answered with the newest frame that its receiver has not had."""

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._peers: dict[Route, _Peer] = {}  # the last to ask comes last
        self._newest: tuple[int, Frame] | None = None
        self._coded: tuple[int, list[Any]] = (-1, [])
        self._ended = False

    def offer(self, frame: Frame) -> None:
        self._newest, self._count = (self._count, frame), self._count + 1
        self.wake()

    def finish(self, complete: bool) -> None:
        """After a stop, receivers are left waiting for this sender to be started again."""
        self._ended, began = complete, time.monotonic()
        self.wake()

        def all_know() -> bool:
            recent = (x for x in self._peers.values() if began - x.asked_at < _PRESENT_SECONDS)
            return all(peer.sent == self._count for peer in recent)

        with self.changed:
            self.changed.wait_for(all_know, _PRESENT_SECONDS * complete)

    def _take(self, route: Route, request: wire.Request) -> None:
        if request.receiver is not None:
            return self._turn_away(route, "live")
        with self.changed:
            peer = self._peers.pop(route, None) or _Peer(
                -1 if request.have is None else request.have
            )
            self._peers[route], peer.asked_at = peer, time.monotonic()
            # Otherwise it is asking again for what is on its way.
            peer.waiting |= request.have is None or request.have >= peer.sent
            if len(self._peers) > _MOST_PEERS:
                del self._peers[next(iter(self._peers))]

    def _serve(self) -> None:
        ended, (number, frame) = self._ended, self._newest or (-1, None)
        for route, peer in self._peers.items():
            if peer.waiting and frame and peer.sent < number:
                if self._coded[0] != number:  # only now, so that nobody's frames cost nothing
                    self._coded = number, self._encode(frame, number)
                self._send(route, self._coded[1])
                peer.sent, peer.waiting = number, False
            elif peer.waiting and ended:
                self._send(route, wire.notice(self._stream, self._count, end="complete"))
                with self.changed:
                    peer.sent, peer.waiting = self._count, False
                    self.changed.notify_all()


class LosslessSender(_Sender):
    """Keeps each frame until its one receiver has it, and sends it again on a new connection."""

    def __init__(
        self, address: Address, give_up: float | None, stopping: Callable[[], bool]
    ) -> None:
        super().__init__(address)
        self._patience = LOSSLESS_PATIENCE if give_up is None else give_up
        self._stopping = stopping
        self._window: deque[tuple[int, list[Any]]] = deque()
        self._receiver: str | None = None
        self._route: Route = ()
        self._sent = self._confirmed = -1
        self._heard_at = time.monotonic()
        self._handed_over_at: int | None = None
        self._abandoned = self._waiting = False

    def offer(self, frame: Frame) -> None:
        if self._wait_until(_WINDOW - 1):
            self._add(self._encode(frame, self._count))

    def finish(self, complete: bool) -> None:
        if not self._abandoned:
            self._add(
                wire.notice(self._stream, self._count, end="complete" if complete else "stopped")
            )
        if not self._wait_until(0):
            raise MediaError(
                f"{self._address} was stopped after {self._confirmed + 1} frames had arrived"
            )
        if self._handed_over_at is not None:
            raise MediaError(
                f"the receiver of {self._address} was restarted at frame {self._handed_over_at}, "
                "and the earlier one may have lost frames; check its output, or send again"
            )

    def _add(self, parts: list[Any]) -> None:
        with self.changed:
            self._window.append((self._count, parts))
            self._count += 1
        self.wake()

    def _wait_until(self, most: int) -> bool:
        """Until no more frames than that are on their way. False if the run was stopped first."""
        while not self._abandoned:
            with self.changed:
                if self.changed.wait_for(lambda: len(self._window) <= most, POLL_SECONDS):
                    return True
            self.wake()
            away = time.monotonic() - self._heard_at
            if away > max(self._patience, _PRESENT_SECONDS / 2):
                raise MediaError(
                    f"{self._address} has had no receiver for {self._patience:g} s, and only "
                    f"{self._confirmed + 1} frames have arrived; start the receiver, and send again"
                )
            if away > _PRESENT_SECONDS:
                self._abandoned = self._stopping()
                if not self._waiting:
                    self._waiting = True
                    log.info(f"{self._address} is waiting for its receiver")
        return False

    def _take(self, route: Route, request: wire.Request) -> None:
        if request.receiver is None:
            return self._turn_away(route, "lossless")
        if self._receiver not in (None, request.receiver):
            if time.monotonic() - self._heard_at < _PRESENT_SECONDS:
                return self._turn_away(route, "busy")
            if self._confirmed >= 0:
                self._handed_over_at = self._confirmed + 1
        self._receiver, self._heard_at, self._waiting = request.receiver, time.monotonic(), False
        with self.changed:
            while request.have is not None and self._window and self._window[0][0] <= request.have:
                self._confirmed = self._window.popleft()[0]
            self.changed.notify_all()
        if route != self._route:  # what went by the last connection may never have arrived
            self._route, self._sent = route, self._confirmed

    def _serve(self) -> None:
        with self.changed:
            due = [entry for entry in self._window if self._route and entry[0] > self._sent]
        for number, parts in due:
            self._send(self._route, parts)
            self._sent = number
