"""A camera through OpenCV, for where FFmpeg cannot open it."""

import time
from dataclasses import replace

import cv2

from ccstream.core.frame import Frame
from ccstream.live.cameras import Camera, device_format
from ccstream.live.modes import Mode
from ccstream.media.items import Programme, Track
from ccstream.media.read.connection import SourceError


class OpenCvConnection:
    """As media.connection.Connection, but it gives frames. OpenCV sets the deadline of a read."""

    timed = finite = ahead = False

    def __init__(self, camera: Camera, mode: Mode) -> None:
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        if device_format() == "v4l2":
            self._capture = capture = cv2.VideoCapture(camera.device, cv2.CAP_V4L2)
        else:
            index = int(camera.device) if camera.device.isdecimal() else camera.number
            self._capture = capture = cv2.VideoCapture(index)
        if not capture.isOpened():
            raise SourceError("OpenCV cannot open it")
        if mode.format == "mjpeg":
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, mode.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, mode.size[1])
        capture.set(cv2.CAP_PROP_FPS, float(mode.rate))
        self.programme = Programme(str(camera), "opencv", Track(0, "video", "rawvideo"), mode.rate)
        try:
            first = self.read()
        except BaseException:
            self.close()
            raise
        self.size = first.width, first.height

    def read(self) -> Frame:
        read, pixels = self._capture.read()
        if not read:
            raise SourceError("OpenCV gets no picture from it")
        frame = Frame.from_array(pixels, order="bgr", copy=False)
        return replace(frame, duration=1 / self.programme.rate, captured=time.monotonic())

    def close(self) -> None:
        self._capture.release()
