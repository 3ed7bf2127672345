"""The newest frames, made into JPEG only when someone asks."""

import threading
from collections import deque
from collections.abc import Callable

from ccstream.core.frame import Frame
from ccstream.media.display import JpegMaker

PAGE_WIDTH = 1280  # pixels at most; the stream has the full size
_ORIGINALS_KEPT = 4  # they arrive a little ahead of their corrected frames


class Pictures:
    """A node's thread shows it frames, and one other thread asks for JPEGs."""

    def __init__(self) -> None:
        self.count = 0
        self.on_frame: Callable[[], None] | None = None  # set only while someone waits
        self._originals: deque[Frame] = deque(maxlen=_ORIGINALS_KEPT)
        self._newest: tuple[int, Frame] | None = None
        self._lock = threading.Lock()
        self._for_page, self._for_stream = JpegMaker(PAGE_WIDTH), JpegMaker()
        self._pair: tuple[int, bytes, bytes] = (0, b"", b"")
        self._single: tuple[int, bytes] = (0, b"")

    def show_original(self, frame: Frame) -> None:
        with self._lock:
            self._originals.append(frame)

    def show(self, frame: Frame) -> None:
        self._newest = (self.count + 1, frame)
        self.count += 1
        if notify := self.on_frame:
            notify()

    def pair(self) -> tuple[int, bytes, bytes]:
        """The count, the original if there is one, and the corrected picture."""
        assert self._newest
        count, after = self._newest
        if count != self._pair[0]:
            with self._lock:
                gaps = {abs(frame.sequence - after.sequence): frame for frame in self._originals}
            before = self._for_page(gaps[min(gaps)]) if gaps else b""
            self._pair = (count, before, self._for_page(after))
        return self._pair

    def single(self) -> tuple[int, bytes]:
        assert self._newest
        count, frame = self._newest
        if count != self._single[0]:
            self._single = (count, self._for_stream(frame))
        return self._single
