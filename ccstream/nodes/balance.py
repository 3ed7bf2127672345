import threading

from ccstream.errors import GraphError
from ccstream.frame import Frame
from ccstream.graph.node import Node
from ccstream.light.illuminant import Illuminant
from ccstream.light.removal import kernel_needed, load_kernel, remove_light
from ccstream.media.items import LIVE


class Balance(Node):
    """Remove the light in the property `illuminant` from each frame."""

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    def open(self) -> None:
        self._loaded: dict[object, bool] = {}  # False while it is loading
        self._last: Illuminant | None = None

    def process(self, item: Frame, port: str) -> None:
        light: Illuminant | None = light_of_frame(item)
        if LIVE in item.properties and self._loaded:
            # Compiling for a new method takes seconds, and a call must not freeze for them.
            choices = (x for x in (light, self._last) if x and self._can_remove(item, x))
            light = self._last = next(choices, None)
        self.emit(remove_light(item, light) if light else item)

    def _warm(self, item: Frame) -> Frame:
        if "illuminant" in item.properties:
            self._load(item, light_of_frame(item))
        return item

    def _can_remove(self, frame: Frame, light: Illuminant) -> bool:
        kernel = kernel_needed(frame, light)
        if kernel not in self._loaded:
            self._loaded[kernel] = False
            threading.Thread(target=self._load, args=(frame, light), daemon=True).start()
        return self._loaded[kernel]

    def _load(self, frame: Frame, light: Illuminant) -> None:
        try:
            load_kernel(frame, light)
        finally:  # after a failure too, so that the node itself meets and reports it
            self._loaded[kernel_needed(frame, light)] = True


def light_of_frame(frame: Frame) -> Illuminant:
    if "illuminant" not in frame.properties:
        raise GraphError("its frames carry no illuminant; put an estimate node before it")
    return frame.properties["illuminant"]
