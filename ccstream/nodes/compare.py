from collections import deque
from dataclasses import replace
from typing import Annotated

from ccstream import params
from ccstream.comparison import side_by_side
from ccstream.errors import GraphError
from ccstream.frame import Frame
from ccstream.graph.node import Node
from ccstream.media.items import ORIGIN, STILL
from ccstream.media.orientation import turn_upright
from ccstream.params import param

MAX_WAITING = 256  # frames of one input that the other has not caught up with


class Compare(Node):
    """Put two versions of each frame side by side, paired by sequence number."""

    inputs = {"before": Frame, "after": Frame}
    outputs = {"out": Frame}

    class Params(params.Params):
        labels: Annotated[bool, param("Write 'before' and 'after' on the halves.")] = True

    def open(self) -> None:
        self._waiting: dict[str, deque[Frame]] = {port: deque() for port in self.inputs}

    def process(self, item: Frame, port: str) -> None:
        self._waiting[port].append(item)
        before, after = self._waiting.values()
        while before and after:
            if before[0].sequence == after[0].sequence:
                pair = _upright(before.popleft()), _upright(after.popleft())
                self.emit(side_by_side(*pair, self.params.labels))
            else:  # its partner was dropped
                min(before, after, key=lambda frames: frames[0].sequence).popleft()
        if len(self._waiting[port]) > MAX_WAITING:
            raise GraphError(f"{port!r} is {MAX_WAITING} frames ahead; feed both from one source")


def _upright(frame: Frame) -> Frame:
    """A phone's video is stored on its side, where the halves would be stacked and mislabelled."""
    origin = frame.properties.get(ORIGIN)
    if origin is None or not origin.display_matrix:
        return frame
    if len(set(frame.layout.chroma_shift)) > 1:  # turned, its chroma would be no known layout
        frame = frame.with_rgb(frame.to_rgb())
    planes = tuple(turn_upright(plane, origin.display_matrix) for plane in frame.planes)
    sideways = abs(origin.display_matrix[1]) > abs(origin.display_matrix[0])
    aspect = origin.pixel_aspect and (1 / origin.pixel_aspect if sideways else origin.pixel_aspect)
    turned = replace(origin, display_matrix=None, pixel_aspect=aspect)
    kept = {k: v for k, v in frame.properties.items() if k != STILL}  # its EXIF would turn it again
    return replace(frame, planes=planes, properties=kept | {ORIGIN: turned})
