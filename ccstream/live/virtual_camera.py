"""A camera that other programs can choose, through pyvirtualcam."""

import importlib
import os
import sys
from types import ModuleType

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame
from ccstream.live import cameras, log
from ccstream.media.display import Fitter, shown_size

_LOAD_MODULE = "sudo modprobe v4l2loopback exclusive_caps=1 card_label=ccstream"


def driver_remedy() -> str:
    if sys.platform == "win32":
        return "install OBS Studio, which brings the driver, and keep its own virtual camera off"
    if sys.platform == "darwin":
        return (
            "install OBS Studio 30 or later, start and stop its virtual camera once, and allow "
            "its camera extension in System Settings"
        )
    nodes = [node for node in cameras.v4l2_nodes() if cameras.is_virtual(node)]
    if not nodes:
        return (
            "run 'sudo apt install v4l2loopback-dkms' (on Fedora, akmod-v4l2loopback from RPM "
            f"Fusion), then '{_LOAD_MODULE}'"
        )
    if not any(os.access(node, os.W_OK) for node in nodes):
        return cameras.forbidden_remedy()
    return f"close the program that feeds {nodes[0]}, or name another, as in virtualcam:/dev/video9"


def has_driver() -> bool:
    if cameras.device_format() == "v4l2":
        return any(cameras.is_virtual(n) and os.access(n, os.W_OK) for n in cameras.v4l2_nodes())
    names = (camera.name for camera in cameras.list_cameras())
    return any(name in ("OBS Virtual Camera", "Unity Video Capture") for name in names)


def load_library() -> ModuleType:
    try:
        return importlib.import_module("pyvirtualcam")
    except ImportError:
        driver = "" if has_driver() else f"; for its driver, {driver_remedy()}"
        raise MediaError(
            f"the virtual camera needs pyvirtualcam; run 'pip install pyvirtualcam'{driver}"
        ) from None


class VirtualCamera:
    """Its size is fixed while programs use it, so later frames are fitted into that of `like`."""

    def __init__(self, device: str | None, like: Frame) -> None:
        library, size = load_library(), shown_size(like)
        self.size, self._fitter = size, Fitter(size, full_range=False)
        try:
            self._camera = library.Camera(
                *size, float(1 / like.duration), fmt=library.PixelFormat.I420, device=device
            )
        except RuntimeError as error:
            # Without a device it only repeats that it found none.
            said = (
                f" ({str(error).splitlines()[0].partition(': ')[2].rstrip('.')})" if device else ""
            )
            raise MediaError(
                f"no virtual camera can be opened{said}; {driver_remedy()}; "
                "or use preview: instead, which OBS takes with no driver"
            ) from None
        log.info(f"virtual camera: {self._camera.device}, {size[0]}x{size[1]}")

    def warm(self, frame: Frame) -> None:
        self._fitter.i420(frame)

    def send(self, frame: Frame) -> None:
        self._camera.send(self._fitter.i420(frame))

    def close(self) -> None:
        self._camera.close()
