from typing import TYPE_CHECKING, Annotated

from ccstream.core import params
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.live_node import LiveNode

if TYPE_CHECKING:
    from ccstream.live.virtual_camera import VirtualCamera


class Virtualcam(LiveNode):
    """Offer the frames to other programs as a camera. It needs the `virtualcam` extra."""

    inputs = {"in": Frame}
    outputs = {}

    class Params(params.Params):
        device: Annotated[
            str | None, param("Such as /dev/video9; the first that is free if not given.")
        ] = None

    _camera: "VirtualCamera | None" = None
    _started = False

    def open(self) -> None:
        from ccstream.live.virtual_camera import load_library

        load_library()

    def process(self, item: Frame, port: str) -> None:
        if not self._started:
            self.expect(item)  # a node on the way may have changed the size
            self._started = True
        assert self._camera
        self._camera.send(item)

    def close(self) -> None:
        if self._camera:
            self._camera.close()

    def expect(self, item: Frame) -> None:
        """Opening it this early reports a missing driver before the kernels are compiled."""
        from ccstream.live.virtual_camera import VirtualCamera
        from ccstream.media.display import shown_size

        if self._camera is None or self._camera.size != shown_size(item):
            self.close()
            self._camera = VirtualCamera(self.params.device, item)

    def prepare_for(self, item: Frame) -> Frame:
        assert self._camera
        self._camera.warm(item)
        return item
