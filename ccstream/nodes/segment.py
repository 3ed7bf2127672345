from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from ccstream.compositing.controls import ProfileName, check_profile
from ccstream.compositing.spaces import space_for
from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.core.params import param
from ccstream.graph.live_node import LiveNode
from ccstream.graph.neighbourhood import neighbourhood_of
from ccstream.light.regions import Box, check_box
from ccstream.media.derived import derived
from ccstream.media.orientation import upright

if TYPE_CHECKING:
    from ccstream.compositing.segmenter import Segmenter


class Segment(LiveNode):
    """Cut an object out from a rough start, and follow it through changes of light.

    `mask` is white on the object, and `cutout` is the frame with that as its alpha.
    """

    inputs = {"in": Frame}
    outputs = {"mask": Frame, "cutout": Frame}

    class Params(params.Params):
        box: Annotated[
            Box | None,
            param(
                "Left, top, width and height round all of the object, in pixels or shares.",
                live=True,
            ),
        ] = None
        start: Annotated[str | None, param("A picture that is white roughly on the object.")] = None
        smoothness: Annotated[
            float, param("How smooth the outline is kept.", low=0, high=10, live=True)
        ] = 1.0
        space: Annotated[
            Literal["chong", "gamma", "lab"], param("Where colours' distances are measured.")
        ] = "chong"
        profile: ProfileName = None

        def __post_init__(self) -> None:
            check_profile(self.space, self.profile)
            if (self.box is None) == (self.start is None):
                raise UsageError("give either a box round the object or a start picture")
            if self.box:
                check_box("box", self.box)

    _segmenter: "Segmenter | None" = None
    _seen: Frame | None = None

    def reads(self) -> list[Path]:
        return [Path(name) for name in (self.params.start, self.params.profile) if name]

    def open(self) -> None:
        from ccstream.compositing.masks import mask_of_frame
        from ccstream.media.read.files import first_frame

        self._space = space_for(self.params.space, self.params.profile)
        start, self._box = self.params.start, self.params.box
        self._start = mask_of_frame(upright(first_frame(start))) > 127 if start else None

    def process(self, item: Frame, port: str) -> None:
        from ccstream.compositing.placing import in_colour
        from ccstream.shadows.pictures import as_frame

        frame = self._seen = in_colour(upright(item))
        if self._segmenter is None or self._box != self.params.box:
            self._box, self._segmenter = self.params.box, self._begun(frame, self.params.box)
        mask = self._segmenter(frame, self.params.smoothness)
        self.emit(as_frame(mask, derived(frame)), "mask")
        if self._feeds("cutout"):
            self.emit(_with_alpha(frame, mask), "cutout")

    def prepare_for(self, item: Frame) -> Frame:
        from ccstream.light.thumbnail import make_thumbnail

        make_thumbnail(item)
        return item

    def validate_params(self, params: "Segment.Params") -> None:
        if self._seen and params.box:
            self._begun(self._seen, params.box)

    def _feeds(self, port: str) -> bool:
        around = neighbourhood_of(self)
        return not around.edges or any(
            (e.source, e.output) == (around.name, port) for e in around.edges
        )

    def _begun(self, frame: Frame, box: Box | None) -> "Segmenter":
        from ccstream.compositing.masks import mask_of_box
        from ccstream.compositing.segmenter import Segmenter

        start = mask_of_box(box, frame) if box else self._start
        assert start is not None
        return Segmenter(start, generous=bool(box), space=self._space)


def _with_alpha(frame: Frame, mask: Array) -> Frame:
    """Black elsewhere, so that a file type without alpha still shows the cut."""
    alpha = (mask / np.float32(255))[..., None]
    coded = np.dstack([frame.to_rgb() * alpha, alpha])
    whole = np.uint16 if frame.layout.depth > 8 else np.uint8
    return frame.with_rgb(np.rint(coded * np.iinfo(whole).max).astype(whole))
