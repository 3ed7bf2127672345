"""What the preview answers."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from ccstream.core.errors import UsageError
from ccstream.preview.address import Guard
from ccstream.preview.document import build_page
from ccstream.preview.history import History
from ccstream.preview.panel import Panel
from ccstream.preview.pictures import Pictures
from ccstream.support.redaction import redact

T = TypeVar("T")

MOST_VIEWERS = 32
_MOST_BODY_BYTES = 2**14
_REPEAT_SECONDS = 1.0  # while the source is away, so that viewers do not give up
_STALL_SECONDS = 10.0  # for a viewer to take a picture, or to send its request's body
_SETTLE_SECONDS = 1.0
_SEND_BUFFER = 2**15  # bytes; a larger one would hold stale pictures for a slow viewer
_BOUNDARY = b"--frame\r\n"
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class _Change(msgspec.Struct, forbid_unknown_fields=True):
    node: str
    values: dict[str, Any]


class Routes:
    """All of it runs in the server's event loop, except the making of JPEGs."""

    def __init__(self, guard: Guard, pictures: Pictures, history: History, panel: Panel) -> None:
        self._guard, self._pictures, self._history, self._panel = guard, pictures, history, panel
        self._page, self._policy = build_page()
        self._encoder = ThreadPoolExecutor(1, "ccstream-jpeg")
        self._viewers = 0
        self._frame_came = asyncio.Event()

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._admit], client_max_size=_MOST_BODY_BYTES)
        app.router.add_get("/", self._index)
        app.router.add_get("/stream.mjpg", self._stream, allow_head=False)
        app.router.add_get("/pair", self._pair)
        app.router.add_get("/state", self._state)
        app.router.add_post("/change", self._change)
        app.on_response_prepare.append(self._add_headers)
        return app

    def close(self) -> None:
        self._encoder.shutdown()

    @web.middleware
    async def _admit(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if refusal := self._guard.refusal(request.headers, request.query.get("token", "")):
            return web.Response(status=refusal[0], text=refusal[1])
        return await handler(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def _index(self, request: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": self._policy}
        return web.Response(text=self._page, content_type="text/html", headers=headers)

    async def _state(self, request: web.Request) -> web.Response:
        lights = self._history.since(_number(request, "since"))
        return _json(self._panel.state() | {"now": self._history.now(), "lights": lights})

    async def _change(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # which no other site's form can send
            raise web.HTTPUnsupportedMediaType(text="Send application/json.")
        try:
            body = await asyncio.wait_for(request.read(), _STALL_SECONDS)
            change = msgspec.json.decode(body, type=_Change)
            reset = self._panel.change(change.node, change.values)
        except (UsageError, ValueError, msgspec.DecodeError, RecursionError) as error:
            raise web.HTTPBadRequest(text=redact(str(error))) from None
        except asyncio.TimeoutError:
            raise web.HTTPRequestTimeout from None
        asyncio.get_running_loop().call_later(_SETTLE_SECONDS, self._panel.save)
        return _json({"reset": reset, "controls": self._panel.controls()})

    async def _pair(self, request: web.Request) -> web.Response:
        """Two JPEGs in one body, so that both halves are of one moment."""
        with self._viewing():
            if not await self._newer_than(_number(request, "seen")):
                return web.Response(status=204)
            count, before, after = await self._encoded(self._pictures.pair)
        headers = {"X-Count": str(count), "X-Split": str(len(before))}
        return web.Response(body=before + after, headers=headers)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse()
        response.headers["Content-Type"] = "multipart/x-mixed-replace; boundary=frame"
        with self._viewing(), suppress(ConnectionError, asyncio.TimeoutError):
            assert request.transport
            link = request.transport.get_extra_info("socket")
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            request.transport.set_write_buffer_limits(0)
            await response.prepare(request)
            await response.write(_BOUNDARY)
            seen = 0
            while True:
                if await self._newer_than(seen) or seen:
                    seen, jpeg = await self._encoded(self._pictures.single)
                    head = b"Content-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                    # The next boundary goes now, since browsers show a part only on seeing it.
                    sending = response.write(head + jpeg + b"\r\n" + _BOUNDARY)
                    await asyncio.wait_for(sending, _STALL_SECONDS)
        if request.transport:
            request.transport.abort()
        return response

    @contextmanager
    def _viewing(self) -> Iterator[None]:
        if self._viewers == MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_VIEWERS} are watching; close one.")
        loop = asyncio.get_running_loop()

        def notify() -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._wake)

        self._viewers, self._pictures.on_frame = self._viewers + 1, notify
        try:
            yield
        finally:
            self._viewers -= 1
            if not self._viewers:
                self._pictures.on_frame = None

    def _wake(self) -> None:
        self._frame_came.set()
        self._frame_came = asyncio.Event()

    async def _newer_than(self, seen: float) -> bool:
        if self._pictures.count in (seen, 0):
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(self._frame_came.wait(), _REPEAT_SECONDS)
        return self._pictures.count not in (seen, 0)

    async def _encoded(self, make: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._encoder, make)


def _number(request: web.Request, name: str) -> float:
    try:
        return float(request.query.get(name, -1))
    except ValueError:
        raise web.HTTPBadRequest(text=f"{name} must be a number.") from None


def _json(value: object) -> web.Response:
    body = msgspec.json.encode(value, enc_hook=float)  # NumPy's scalars
    return web.Response(body=body, content_type="application/json")
