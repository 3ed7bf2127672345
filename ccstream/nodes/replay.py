from fractions import Fraction
from pathlib import Path
from typing import Annotated

from ccstream.core import params
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.light.report import read_report

_SLACK = 0.002  # seconds; containers round timestamps differently


class Replay(Node):
    """Give frames the lights in a report, in place of `estimate`.

    The report's first line goes with the first frame, and from there they match by time.
    """

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(params.Params):
        path: Annotated[str, param("Apply the correction in this report, instead of estimating.")]

    def reads(self) -> list[Path]:
        return [Path(self.params.path)]

    def open(self) -> None:
        path = Path(self.params.path)
        for record in read_report(path):  # a bad line is better met now than an hour in
            self._last_time = record.time
        self._records = read_report(path)
        self._current = next(self._records)
        self._coming = next(self._records, None)
        self._shift: Fraction | None = None
        self._may_outlast = self._coming is None  # one line is a fixed correction

    def process(self, item: Frame, port: str) -> None:
        if self._shift is None:
            self._shift = Fraction(self._current.time) - item.time
        time, cut = float(item.time + self._shift), False
        while self._coming and self._coming.time <= time + _SLACK:
            self._current, self._coming = self._coming, next(self._records, None)
            cut |= self._current.cut
        if time > self._last_time + 1 and not self._may_outlast:
            self._may_outlast = True
            self.warn(f"the clip outlasts {self.params.path!r}, whose last light is kept")
        light = self._current.illuminant(item.tags.primaries)
        self.emit(item.with_properties(illuminant=light, cut=cut))

    def prepare_for(self, item: Frame) -> Frame:
        return item.with_properties(illuminant=self._current.illuminant(item.tags.primaries))
