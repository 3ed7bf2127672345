import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Literal

from ccstream.core import params
from ccstream.core.errors import GraphError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.light.illuminant import Illuminant
from ccstream.light.removal import kernel_needed, remove_light, with_cast
from ccstream.media.items import LIVE

if TYPE_CHECKING:
    from ccstream.gl.balance import GlBalance

Backend = Annotated[Literal["cpu", "gl"], param("What works on the pixels; gl needs the gl extra.")]


class Balance(Node):
    """Remove the light in the property `illuminant` from each frame."""

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(params.Params):
        backend: Backend = "cpu"

    _gl: "GlBalance | None" = None
    _warmed = False

    def open(self) -> None:
        self._remove: Callable[[Frame, Illuminant], Frame] = remove_light
        if self.params.backend == "gl":
            from ccstream.gl.balance import GlBalance

            self._gl = GlBalance()
            self._remove = self._gl.remove_light
        self._loaded: dict[object, bool] = {}  # False while it is loading
        self._last: Illuminant | None = None

    def process(self, item: Frame, port: str) -> None:
        light: Illuminant | None = light_of_frame(item)
        if LIVE in item.properties and self._warmed:
            # Compiling for a new method takes seconds, and a call must not freeze for them.
            choices = (x for x in (light, self._last) if x and self._can_remove(item, x))
            light = self._last = next(choices, None)
        self.emit(self._remove(item, light) if light else item)

    def close(self) -> None:
        if self._gl:
            self._gl.close()

    def prepare_for(self, item: Frame) -> Frame:
        self._warmed = True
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
            self._remove(frame, with_cast(light))
        finally:  # after a failure too, so that the node itself meets and reports it
            self._loaded[kernel_needed(frame, light)] = True


def light_of_frame(frame: Frame) -> Illuminant:
    if "illuminant" not in frame.properties:
        raise GraphError("its frames carry no illuminant; put an estimate node before it")
    return frame.properties["illuminant"]
