from collections import deque
from typing import Annotated

from ccstream.core import params
from ccstream.core.errors import GraphError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.media.comparison import side_by_side
from ccstream.media.orientation import upright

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
                # Stored on its side, the halves would be stacked and mislabelled.
                pair = upright(before.popleft()), upright(after.popleft())
                self.emit(side_by_side(*pair, self.params.labels))
            else:  # its partner was dropped
                min(before, after, key=lambda frames: frames[0].sequence).popleft()
        if len(self._waiting[port]) > MAX_WAITING:
            raise GraphError(f"{port!r} is {MAX_WAITING} frames ahead; feed both from one source")
