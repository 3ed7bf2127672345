"""Run the preview's web server in a thread of its own."""

import asyncio
import errno
import socket
import threading

from aiohttp import web

from ccstream.core.errors import MediaError
from ccstream.preview.address import Guard
from ccstream.preview.history import History
from ccstream.preview.panel import Panel
from ccstream.preview.pictures import Pictures
from ccstream.preview.routes import Routes

_CLOSE_SECONDS = 5.0


class Server:
    def __init__(self, host: str, port: int, panel: Panel) -> None:
        self.pictures, self.history = Pictures(), History()
        listener = _listen(host, port)
        try:
            bound, port = listener.getsockname()[:2]
            guard = Guard(host, bound)
            self._routes = Routes(guard, self.pictures, self.history, panel)
        except BaseException:
            listener.close()
            raise
        self.url = guard.url(port)
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(
            target=self._loop.run_until_complete,
            args=[self._serve(listener)],
            name="ccstream-preview",
            daemon=True,
        )
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(_CLOSE_SECONDS)
        if not self._thread.is_alive():
            self._loop.close()
        self._routes.close()

    async def _serve(self, listener: socket.socket) -> None:
        # No access log, since addresses hold the token.
        runner = web.AppRunner(
            self._routes.application(),
            access_log=None,
            handler_cancellation=True,
            shutdown_timeout=0.05,
            keepalive_timeout=60,
        )
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._closing.wait()
        await runner.cleanup()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            problem = "is in use; choose another, as in preview:8751, or preview:0 for any"
        elif error.errno == errno.EACCES:
            problem = "is not allowed; choose one above 1023"
        else:
            problem = f"cannot be opened on {host!r}; give an address of this machine"
        raise MediaError(f"the preview's port {port} {problem}") from error
