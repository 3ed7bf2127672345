"""Sinks that record the light rather than the picture."""

from array import array
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ccstream.colour.kelvin import mired_and_tint
from ccstream.colour.primaries import rgb_to_rgb
from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.live_node import LiveNode
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.lut import cube_file
from ccstream.light.report import report_line
from ccstream.media.locations import check_location, extension, files_at, plot_format, shown
from ccstream.media.write.destination import Destination
from ccstream.media.write.staging import writing
from ccstream.nodes.balance import light_of_frame
from ccstream.nodes.encode import Overwrite


class _Record(LiveNode):
    """Writes one file at `path`, as safely as `encode` does."""

    inputs = {"in": Frame}
    outputs = {}
    _destination: Destination | None = None
    _live = False  # then being stopped is the ordinary end

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        check_location(self.params.path)
        self._name = shown(self.params.path, "standard output")

    def writes(self) -> list[Path]:
        return files_at(self.params.path, "/dev/stdout")

    def open(self) -> None:
        with writing(self._name):
            self._destination = Destination(self.params.path, self.params.overwrite)

    def close(self) -> None:
        if self._destination:
            self._destination.close()

    def expect(self, item: Frame) -> None:
        self._live = True

    def _write(self, content: bytes, last: bool = False) -> None:
        assert self._destination
        with writing(self._name):
            self._destination.write(content)
            self._destination.check()
            if last:
                self._destination.commit(complete=self._live or not self.interrupted)


class Report(_Record):
    """Write each frame's light, kelvin, mired shift, tint, confidence and cuts as JSON Lines."""

    class Params(params.Params):
        path: Annotated[str, param("Write each frame's light to this JSON Lines file.")]
        overwrite: Overwrite = False

    def process(self, item: Frame, port: str) -> None:
        if self._live and self._destination:
            with writing(self._name):
                self._destination.record()
        self._write(report_line(item, light_of_frame(item)))

    def flush(self) -> None:
        self._write(b"", last=True)


class Plot(_Record):
    """Draw the light's colour, mired shift, tint and confidence over time, with the cuts."""

    class Params(params.Params):
        path: Annotated[str, param("Draw the light over time in this PNG, JPEG or WebP picture.")]
        overwrite: Overwrite = False

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._kind = plot_format(self.params.path, self._name)
        self._rows = array("d")

    def process(self, item: Frame, port: str) -> None:
        light = light_of_frame(item)
        srgb = rgb_to_rgb(light.primaries, "bt709") @ light.rgb
        cut = bool(item.properties.get("cut"))
        self._rows.extend(
            [float(item.time), *mired_and_tint(srgb, "bt709"), light.confidence, cut, *srgb]
        )

    def flush(self) -> None:
        from ccstream.light.plot import COLUMNS, draw_plot

        if self._rows:
            self._write(
                draw_plot(np.reshape(self._rows, (-1, len(COLUMNS))), self._kind), last=True
            )


class Lut(_Record):
    """Export the correction as a 3-D lookup table. If the light varies, its median is used."""

    class Params(params.Params):
        path: Annotated[str, param("Export the correction to this .cube file.")]
        overwrite: Overwrite = False

    _MOST_KEPT = 512

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        if extension(self.params.path) != "cube":
            raise UsageError(f"cannot write a lookup table to {self._name}; name a .cube file")
        self._lights: list[Illuminant] = []
        self._seen, self._every = 0, 1

    def process(self, item: Frame, port: str) -> None:
        light, self._transfer = light_of_frame(item), item.tags.transfer
        if light.field.size > 3:
            raise UsageError(
                "a lookup table cannot hold a light that varies in space; choose a global method"
            )
        if self._seen % self._every == 0:
            self._lights.append(light)
        self._seen += 1
        if len(self._lights) == self._MOST_KEPT:  # an even sample, however long the clip
            self._lights, self._every = self._lights[::2], 2 * self._every

    def flush(self) -> None:
        if not self._lights:
            return
        chroma = np.array([light.chroma()[0, 0] for light in self._lights])
        distances = chroma_size(chroma - np.median(chroma, axis=0))
        chosen = self._lights[int(distances.argmin())]
        if distances.max() > 0.02:  # which moves a mid-grey by about two codes
            self.warn(f"the light varies; {self._name} holds its median, {chosen.mired:+.0f} mired")
        content, error = cube_file(chosen, self._transfer)
        if error > 4:  # at the very corners of the gamut; pictures see about half of it
            self.warn(f"the cast is so strong that {self._name} is up to {error:.0f} codes off")
        self._write(content, last=True)
