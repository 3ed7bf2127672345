"""Make one connection to a camera or a URL, or say why not and what to do about it."""

import errno
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Union
from urllib.parse import urlsplit

from ccstream.core.errors import MediaError
from ccstream.live import cameras, log
from ccstream.live.cameras import Camera
from ccstream.live.modes import USUAL_RATE, USUAL_SIZE, Mode, Size, choose_mode
from ccstream.media.locations import CAMERA, shown
from ccstream.media.read.connection import Address, Connection, SourceError
from ccstream.media.read.devices import has_format
from ccstream.media.urls import for_ffmpeg, scheme_of
from ccstream.support.redaction import identity_of

if TYPE_CHECKING:
    from ccstream.live.opencv_capture import OpenCvConnection

AnyConnection = Union[Connection, "OpenCvConnection"]
Stopping = Callable[[], bool]

# A playlist or a redirection must not lead to the files of this machine.
_PROTOCOLS = "rtsp,rtsps,rtp,udp,tcp,tls,srt,http,https,httpproxy,rtmp,rtmps,crypto"
_FALLBACK = ", through OpenCV"
_REMEDIES = {
    "401": "check the user name and password in the address",
    "403": "check the user name and password in the address",
    "404": "check the path in the address",
    "Protocol not found": "PyAV's FFmpeg lacks this protocol, so use another",
    "Invalid data": "check that the address is that of the video, not of a page",
}


class UrlSource:
    def __init__(self, url: str, timeout: float) -> None:
        self.name, self._timeout = shown(url, ""), timeout
        self.identity = identity_of(url)
        options = {"protocol_whitelist": _PROTOCOLS}
        if (scheme_of(url) or "").startswith("rtsp"):  # over UDP, a lost packet smears a second
            options |= {"rtsp_flags": "prefer_tcp", "timeout": str(round(timeout * 10**6))}
        segmented = urlsplit(url).path.endswith((".m3u8", ".mpd"))
        self._address = Address(self.name, for_ffmpeg(url), options, patience=4 if segmented else 1)

    def connect(self, stopping: Stopping) -> Connection:
        try:
            return Connection(self._address, self._timeout, stopping)
        except SourceError as error:
            usual = "check the address, and that its server is running"
            remedy = next((text for sign, text in _REMEDIES.items() if sign in str(error)), usual)
            why = "its host is not known" if "resolve hostname" in error.detail else error
            raise MediaError(f"cannot open {self.name}: {why}; {remedy}") from None


class CameraSource:
    """After the first connection it looks for that same camera, whatever its number becomes."""

    def __init__(
        self, location: str, size: Size | None, rate: Fraction | None, driver: str, timeout: float
    ) -> None:
        self._location, self._size, self._rate = location, size, rate
        self._driver, self._timeout = driver, timeout
        self.name, self.identity = repr(location), location
        self.camera: Camera | None = None
        self.connections = 0
        self._said = ""

    def connect(self, stopping: Stopping) -> AnyConnection:
        camera = self._find()
        try:
            modes = cameras.modes_of(camera)
        except OSError as error:
            raise self._failure(camera, error.errno, str(error.strerror)) from None
        mode = Mode("", self._size or USUAL_SIZE, self._rate or USUAL_RATE)
        mode = choose_mode(str(camera), modes, self._size, self._rate) if modes else mode
        connection, how = self._open(camera, mode, stopping)
        if self._size not in (None, connection.size):
            connection.close()
            size = "{}x{}".format(*connection.size)
            raise MediaError(f"{camera} insists on {size}; leave the size out")
        said = f"{camera}: {Mode(mode.format, connection.size, mode.rate)}{how}"
        if said != self._said:
            log.info(said)
        self.camera, self.name, self._said = camera, str(camera), said
        self.identity = CAMERA + camera.identity
        self.connections += 1
        return connection

    def _find(self) -> Camera:
        present = cameras.list_cameras()
        if not present and not has_format(cameras.device_format()):  # only OpenCV can look
            number = self._location.removeprefix(CAMERA) or "0"
            present = [Camera(int(number), "camera", number, number)] if number.isdecimal() else []
        if self.camera is None:
            return cameras.find_camera(self._location, present)
        known = self.camera
        same = [camera for camera in present if camera.identity == known.identity]
        # An identity includes the socket only while a twin is plugged in, so it can change.
        alike = [c for c in present if (c.name, c.device) == (known.name, known.device)]
        if not (same or alike):
            raise self._failure(known, errno.ENODEV, "")
        return (same or alike)[0]

    def _open(self, camera: Camera, mode: Mode, stopping: Stopping) -> tuple[AnyConnection, str]:
        failure = None
        if self._driver != "opencv":
            try:
                if not has_format(cameras.device_format()):
                    raise SourceError("PyAV's FFmpeg has no camera support")
                return Connection(cameras.address_of(camera, mode), self._timeout, stopping), ""
            except SourceError as error:
                failure = self._failure(camera, error.number, str(error), error.detail)
                hopeless = cameras.explain(camera, error.number, error.detail)
                # A camera that PyAV has read before is only unwell, and will come back to it.
                read_before = self.connections and not self._said.endswith(_FALLBACK)
                if self._driver == "pyav" or hopeless or read_before:
                    raise failure from None
        from ccstream.live.opencv_capture import OpenCvConnection

        try:
            return OpenCvConnection(camera, mode), _FALLBACK
        except SourceError as error:
            raise failure or self._failure(camera, None, str(error)) from None

    @staticmethod
    def _failure(camera: Camera, number: int | None, why: str, detail: str = "") -> MediaError:
        return cameras.explain(camera, number, detail) or MediaError(
            f"cannot open {camera}: {why}; replug it, or try another size"
        )
