"""`ccstream doctor`: what works on this machine, and how to mend what does not."""

import importlib.metadata
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import click

from ccstream import __version__
from ccstream.cli.messages import printable
from ccstream.core.errors import describe_unexpected

_CODECS = ("h264", "hevc", "vp9", "av1", "prores", "ffv1", "mjpeg")
_FOR_DEVELOPERS = ("dev", "train")
_OPENGL_SECONDS = 20
# In a process of its own, since a broken driver can crash the one that loads it.
_OPENGL_TRIAL = """
from ccstream.gl.context import context
print(context().info["GL_RENDERER"], "with OpenGL", context().info["GL_VERSION"])
"""


class Finding(NamedTuple):
    text: str
    remedy: str = ""  # empty if all is well


def _cameras() -> Iterator[Finding]:
    from ccstream.live import cameras
    from ccstream.media.read.devices import has_format

    if not has_format(cameras.device_format()):
        yield Finding("PyAV cannot read cameras, so OpenCV will", "install PyAV's own wheel")
    found = cameras.list_cameras()
    if not found:
        yield Finding("none found", cameras.missing_remedy())
    for camera in found:
        if camera.forbidden:
            yield Finding(f"{camera} is not allowed", cameras.forbidden_remedy())
        else:
            yield Finding(f"{camera}{', virtual' * camera.virtual}")


def _virtual_camera() -> Iterator[Finding]:
    from ccstream.live.virtual_camera import driver_remedy, has_driver

    version = _version("pyvirtualcam")
    if version is None:
        yield Finding("pyvirtualcam is not installed", "run 'pip install pyvirtualcam'")
    if not has_driver():
        yield Finding("no driver was found that you may use", driver_remedy())
    elif version:
        yield Finding(f"pyvirtualcam {version}, with a driver")


def _codecs() -> Iterator[Finding]:
    from ccstream.media.pyav.helpers import versions
    from ccstream.media.write.codecs import can_encode

    missing = [name for name in _CODECS if not can_encode(name)]
    yield Finding(f"{versions()}; writes {', '.join(x for x in _CODECS if x not in missing)}")
    if missing:
        remedy = "run 'pip install --force-reinstall --only-binary av av'"
        yield Finding(f"cannot write {', '.join(missing)}", remedy)


def _opengl() -> Iterator[Finding]:
    from ccstream.gl.context import DRIVER_REMEDY

    if _version("moderngl") is None:
        yield Finding("moderngl is not installed", "run 'pip install moderngl'")
        return
    command = [sys.executable, "-c", _OPENGL_TRIAL]
    try:
        yield Finding(
            subprocess.check_output(
                command, stderr=subprocess.DEVNULL, text=True, timeout=_OPENGL_SECONDS
            ).strip()
        )
    except subprocess.SubprocessError:
        yield Finding("no context can be made", DRIVER_REMEDY)


def _kernel_cache() -> Iterator[Finding]:
    from ccstream.kernels.jit import cached_kernels

    folder, count = cached_kernels()
    if folder is None or not os.access(folder, os.W_OK):
        remedy = "set NUMBA_CACHE_DIR to a folder of your own"
        yield Finding("no folder is writable, so every run compiles for some seconds", remedy)
    else:
        first = "" if count else "; the first run compiles for some seconds"
        yield Finding(f"{count} compiled in {folder}{first}")


def _extras() -> Iterator[Finding]:
    needs: dict[str, list[str]] = {}
    for requirement in importlib.metadata.requires("ccstream") or ():
        found = re.match(r"([\w.-]+).*extra == ['\"](\w+)", requirement)
        if found and found[2] not in _FOR_DEVELOPERS:
            needs.setdefault(found[2], []).append(found[1])
    for extra, packages in needs.items():
        if missing := [name for name in packages if _version(name) is None]:
            yield Finding(f"{extra} is not installed", f"run 'pip install {' '.join(missing)}'")
        else:
            yield Finding(f"{extra} is installed")


def _version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


_CHECKS: dict[str, Callable[[], Iterator[Finding]]] = {
    "cameras": _cameras,
    "virtual camera": _virtual_camera,
    "codecs": _codecs,
    "OpenGL": _opengl,
    "kernel cache": _kernel_cache,
    "extras": _extras,
}


@click.command()
def doctor() -> int:
    """Check cameras, the virtual camera, codecs, OpenGL, the kernel cache and the extras."""
    click.echo(f"ccstream {__version__}, Python {platform.python_version()}, {platform.platform()}")
    broken = False
    for topic, check in _CHECKS.items():
        try:
            findings = list(check())
        except Exception as error:  # finding such things is what it is for
            findings, broken = [Finding(describe_unexpected(error), "reinstall ccstream")], True
        for text, remedy in findings:
            click.echo(printable(f"{'--' if remedy else 'ok'}  {topic:15} {text}"))
            if remedy:
                click.echo(f"{'':20}remedy: {remedy}")
    return int(broken)
