from typing import Annotated

from ccstream.frame import Frame
from ccstream.graph.node import Node
from ccstream.light.controls import Controls
from ccstream.light.meter import Meter
from ccstream.media.orientation import turn_of
from ccstream.params import param


class Estimate(Node):
    """Find the light and track it over time. Frames gain the properties `illuminant` and `cut`."""

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(Controls):
        lookahead: Annotated[
            float,
            param(
                "Delay frames by this much; 0.5 makes each shot right from its first frame.",
                unit="seconds",
                low=0,
                high=2,
            ),
        ] = 0.0
        rebalance: Annotated[
            int, param("Change this number to find the light afresh, even when locked.", live=True)
        ] = 0

    def open(self) -> None:
        self._meter = Meter(self.params)
        self._presses = self.params.rebalance

    def process(self, item: Frame, port: str) -> None:
        params = self._meter.controls = self.params
        if params.rebalance != self._presses:
            self._presses = params.rebalance
            self._emit_all(self._meter.rebalance())
        self._emit_all(self._meter.push(item, turn_of(item), params.lookahead))

    def flush(self) -> None:
        self._emit_all(self._meter.flush())

    def _emit_all(self, frames: list[Frame]) -> None:
        for frame in frames:
            self.emit(frame)
