"""The nodes whose pictures have no shadows."""

import math
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.media.derived import derived, soundless
from ccstream.media.items import CAMERA
from ccstream.nodes.balance import Backend
from ccstream.shadows.controls import EdgeControls, ProjectionControls

if TYPE_CHECKING:
    from ccstream.gl.shadows import GlEdges, GlProjection
    from ccstream.shadows.steady import Steadier


class Invariant(Node):
    """Project shadows away, after Finlayson and Hordley.

    `out` is the picture to look at, `raw` the unscaled floats, and `mask` is white where they
    are valid. All three carry the properties `invariant`, `valid` and `theta`.
    """

    inputs = {"in": Frame}
    outputs = {"out": Frame, "raw": Frame, "mask": Frame}

    class Params(ProjectionControls):
        mode: Annotated[
            Literal["grey", "chroma"], param("Show it as grey, or as chromaticity.", live=True)
        ] = "grey"
        offset: Annotated[
            float | None,
            param(
                "For chroma: how warm; 0.5 if not given, and below 0 for blues.",
                low=-2,
                high=2,
                live=True,
            ),
        ] = None
        span: Annotated[
            tuple[float, float] | None,
            param("For grey: the values shown as black and white; the scene's own if not given."),
        ] = None
        backend: Backend = "cpu"

        def __post_init__(self) -> None:
            super().__post_init__()
            unused = "offset" if self.mode == "grey" else "span"
            if getattr(self, unused) is not None:
                raise UsageError(f"{unused} has no effect in the mode {self.mode}; leave it out")
            if self.span and not 1e-6 < abs(self.span[1] - self.span[0]) < math.inf:
                raise UsageError("span must be two different numbers, such as -0.5,0.5")

    _gl: "GlProjection | None" = None

    def reads(self) -> list[Path]:
        return [Path(self.params.profile)] if self.params.profile else []

    def open(self) -> None:
        from ccstream.shadows.steady import Steadier

        self._profile_theta = self.params.profile_theta()
        self._steadiers: defaultdict[object, Steadier] = defaultdict(Steadier)  # by camera
        if self.params.backend == "gl":
            from ccstream.gl.shadows import GlProjection

            self._gl = GlProjection()

    def process(self, item: Frame, port: str) -> None:
        results = self._results(item, self._steadiers[item.properties.get(CAMERA)])
        for output, frame in zip(self.outputs, results, strict=True):
            self.emit(frame, output)

    def close(self) -> None:
        if self._gl:
            self._gl.close()

    def prepare_for(self, item: Frame) -> Frame:
        from ccstream.shadows.steady import Steadier

        return self._results(item, Steadier())[0]

    def _results(self, frame: Frame, steadier: "Steadier") -> list[Frame]:
        from ccstream.shadows import pictures
        from ccstream.shadows.projection import check_colour, full_size, project

        check_colour(frame)
        p = self.params
        angle = next(x for x in (p.theta, self._profile_theta, p.angle) if x is not None)
        view = steadier.update(frame, angle)
        projection = project(frame, view.theta, p.denoise, self._gl)
        values, valid = full_size(projection.values, frame), full_size(projection.valid, frame)
        span, palette = p.span or (view.low, view.high), pictures.GREYS
        if p.mode == "chroma":
            span, offset = pictures.CHROMA_RANGE, 0.5 if p.offset is None else p.offset
            palette = pictures.chroma_palette(view.theta, offset, frame.tags.primaries)
        like = derived(frame, invariant=values, valid=valid > 0, theta=view.theta)
        shown = pictures.paint(values, span, palette, like)
        return [shown, *(pictures.as_frame(x, soundless(like)) for x in (values, valid))]


class Edges(Node):
    """Find the edges between materials and not those of shadows, after Geusebroek et al.

    `out` is the picture to look at, and `raw` the unscaled strength. Both carry the property
    `edges`, which is what `ccstream.edges` returns.
    """

    inputs = {"in": Frame}
    outputs = {"out": Frame, "raw": Frame}

    class Params(EdgeControls):
        gain: Annotated[
            float, param("How bright the edges are shown.", low=0.1, high=10, live=True)
        ] = 1.0
        backend: Backend = "cpu"

    _WHITE = 0.2  # the strength times the scale that is shown as white: a step of about 0.5
    _gl: "GlEdges | None" = None

    def open(self) -> None:
        if self.params.backend == "gl":
            from ccstream.gl.shadows import GlEdges

            self._gl = GlEdges()

    def process(self, item: Frame, port: str) -> None:
        for output, frame in zip(self.outputs, self._results(item), strict=True):
            self.emit(frame, output)

    def close(self) -> None:
        if self._gl:
            self._gl.close()

    def prepare_for(self, item: Frame) -> Frame:
        return self._results(item)[0]

    def _results(self, frame: Frame) -> list[Frame]:
        from ccstream.shadows.edges import find_edges
        from ccstream.shadows.pictures import GREYS, as_frame, paint
        from ccstream.shadows.projection import check_colour

        check_colour(frame)
        p = self.params
        edges = find_edges(frame, p.scale, p.denoise, self._gl)
        like, span = derived(frame, edges=edges), (0, self._WHITE / (p.scale * p.gain))
        return [paint(edges.strength, span, GREYS, like), as_frame(edges.strength, soundless(like))]
