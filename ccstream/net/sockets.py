"""ZeroMQ sockets with limits, keys, and a quick notice of a link that has died."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import zmq
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils.monitor import recv_monitor_message

from ccstream.core.errors import MediaError, UsageError
from ccstream.net import log
from ccstream.net.address import Address
from ccstream.net.keys import allowed_keys, own_keys

Socket = zmq.Socket[bytes]
MAX_PART = 2**28  # bytes; 8K in 16-bit RGB fits
_QUEUE = 8  # messages
# TCP by itself waits ever longer during a cut, and would sleep on long after it is mended.
_DEAD_MS, _CONNECT_MS, _RETRY_MS = 1000, 500, 100
_NO_RETRY_SECONDS = 0.25
_LINGER_MS = 500  # for the last message
_REFUSALS = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL,
)


def _socket(context: "zmq.Context[Any]", kind: int, address: Address, largest: int) -> Socket:
    socket = context.socket(kind)
    socket.linger, socket.sndhwm, socket.rcvhwm, socket.maxmsgsize = 0, _QUEUE, _QUEUE, largest
    socket.ipv6 = address.host.startswith("[")
    socket.tcp_keepalive = socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 1
    return socket


@contextmanager
def new_context() -> Iterator["zmq.Context[Any]"]:
    context: zmq.Context[Any] = zmq.Context()
    try:
        yield context
    finally:
        context.destroy(_LINGER_MS)


class _AllowList:
    def __init__(self, address: Address) -> None:
        self._address, self._keys = address, allowed_keys(address.options.allow or "")
        self._told = False

    def callback(self, domain: str, key: bytes) -> bool:
        if key not in self._keys and not self._told:
            self._told = True
            log.warning(f"{self._address} refused a key that is not in its allow-list")
        return key in self._keys


def listen(stack: ExitStack, kind: int, address: Address, largest: int) -> Socket:
    """`stack` closes it. `largest` is in bytes, for each part of a message that comes in."""
    context = stack.enter_context(new_context())
    socket = _socket(context, kind, address, largest)
    if address.options.key:
        socket.curve_publickey, socket.curve_secretkey = own_keys(address.options.key)
        socket.curve_server = True
        allowed, guard = _AllowList(address), ThreadAuthenticator(context)
        guard.start()  # before binding: without it, CURVE lets any key in
        stack.callback(guard.stop)
        guard.configure_curve_callback("*", allowed)
    try:
        socket.bind(address.endpoint)
    except zmq.ZMQError as error:
        busy = error.errno == zmq.EADDRINUSE
        remedy = "choose another port" if busy else "give an address of this machine, or * for all"
        raise MediaError(
            f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}; {remedy}"
        ) from None
    return socket


class Dialler:
    """A connection that is made afresh whenever it breaks.

    ZeroMQ would do that itself, except after a message over the size limit.
    """

    def __init__(
        self, context: "zmq.Context[Any]", kind: int, address: Address, largest: int
    ) -> None:
        self._settings, self._address = (context, kind, address, largest), address
        self._keys: tuple[bytes, ...] = ()
        if address.options.key:
            servers = allowed_keys(address.options.allow or "")
            if len(servers) > 1:
                raise UsageError(f"{address} has one key; allow only the sender's .key file")
            self._keys = (*own_keys(address.options.key), *servers)
        self.connections = 0
        self.turned_away = False
        self._dial()

    def wait(self, seconds: float) -> bool:
        """Whether a message is ready. Raises ValueError after one that broke the connection."""
        watched = [(socket, zmq.POLLIN) for socket in (self.socket, self._monitor)]
        ready = dict(zmq.zmq_poll(watched, round(1000 * seconds)))
        while self._monitor in ready and self._monitor.poll(0):
            self._note(recv_monitor_message(self._monitor)["event"])
        if self.socket in ready:
            return True
        if self._broken_at and time.monotonic() - self._broken_at > _NO_RETRY_SECONDS:
            oversized = self._was_connected
            self.redial()
            if oversized:
                raise ValueError(f"it is over the limit of {MAX_PART >> 20} MiB, or is not ZeroMQ")
        return False

    def send(self, *parts: Any) -> bool:
        """Whether it could be queued."""
        try:
            self.socket.send_multipart(parts, zmq.NOBLOCK, copy=False)
        except zmq.Again:
            return False
        return True

    def redial(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close(0)
        self._dial()

    def _dial(self) -> None:
        self.socket = socket = _socket(*self._settings)
        socket.tcp_maxrt, socket.connect_timeout = _DEAD_MS, _CONNECT_MS
        socket.reconnect_ivl, socket.handshake_ivl = _RETRY_MS, 3 * _DEAD_MS
        if socket.type == zmq.SUB:
            socket.subscribe(b"")
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = self._keys
        self._monitor = socket.get_monitor_socket(addr=f"inproc://monitor-{time.monotonic_ns()}")
        self.connected = self._was_connected = False
        self._broken_at: float | None = None
        try:
            socket.connect(self._address.endpoint)
        except zmq.ZMQError:
            raise UsageError(
                f"{self._address} has no valid host; give a name or a number"
            ) from None

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.connected, self.turned_away = True, False
            self.connections += 1
        elif event in _REFUSALS:
            self.turned_away = True
        elif event == zmq.EVENT_DISCONNECTED:
            self._was_connected, self.connected = self.connected, False
            self._broken_at = time.monotonic()
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._broken_at = None
