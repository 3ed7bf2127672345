"""The one OpenGL context, and the one thread that may use it."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, TimeoutError
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from ccstream.core.errors import Error

T = TypeVar("T")

VERSION = 330
DEADLINE_SECONDS = 120.0  # for one frame; a shader can loop for ever
DRIVER_REMEDY = (
    "run 'sudo apt install libegl1 libgl1 libgl1-mesa-dri'"
    if sys.platform == "linux"
    else "update the graphics driver"
)


class GlError(Error):
    """OpenGL is not there, or has failed."""


_jobs: SimpleQueue[tuple[Callable[[], Any], "Future[Any]"]] = SimpleQueue()
_starting = threading.Lock()


def on_gl_thread(job: Callable[[], T]) -> T:
    future: Future[T] = Future()
    with _starting:
        _start_thread()
    _jobs.put((job, future))
    try:
        return future.result(DEADLINE_SECONDS)
    except TimeoutError:
        raise GlError(f"OpenGL took over {DEADLINE_SECONDS:g} s; check the shader") from None


@cache
def context() -> Any:
    """Call it on the OpenGL thread."""
    try:
        import moderngl
    except ImportError:
        raise GlError(
            "OpenGL needs moderngl; run 'pip install moderngl', or use the cpu backend"
        ) from None
    # EGL needs no display. Elsewhere, and with a driver that lacks it, the system's own way does.
    for settings in [{"backend": "egl"}] * (sys.platform == "linux") + [{}]:
        try:
            return moderngl.create_standalone_context(require=VERSION, **settings)  # type: ignore[arg-type]
        except Exception:  # it raises nothing more particular
            continue
    raise GlError(f"OpenGL 3.3 is not available; {DRIVER_REMEDY}, or use the cpu backend")


@cache
def _start_thread() -> None:
    threading.Thread(target=_serve, name="ccstream-gl", daemon=True).start()


def _serve() -> None:
    while True:
        job, future = _jobs.get()
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)
        del job, future  # they hold a frame
