import time
from dataclasses import replace
from fractions import Fraction
from typing import Annotated

from ccstream.core import params
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node


class Scene(Node):
    """Generate a room with moving objects and a lamp that changes. This is the source `test:`."""

    inputs = {}
    outputs = {"out": Frame}

    class Params(params.Params):
        width: Annotated[int, param("Picture width.", unit="pixels", low=16, high=7680)] = 640
        height: Annotated[int, param("Picture height.", unit="pixels", low=16, high=4320)] = 360
        rate: Annotated[int, param("Frame rate.", unit="frames a second", low=1, high=240)] = 25
        frames: Annotated[int, param("How many frames to make.", low=1)] = 200

    def open(self) -> None:
        from ccstream.media.scene import Room

        self._room = Room(self.params.width, self.params.height)
        self._sequence = 0
        self.expected = self.params.frames

    def produce(self) -> bool:
        interval = Fraction(1, self.params.rate)
        seconds = self._sequence * interval
        frame = Frame.from_array(
            self._room.picture(float(seconds)), time=seconds, sequence=self._sequence, copy=False
        )
        self.emit(replace(frame, duration=interval, captured=time.monotonic()))
        self._sequence += 1
        return self._sequence < self.params.frames
