"""The invariant projection and the material edges, in shaders."""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array, Frame
from ccstream.gl.context import on_gl_thread
from ccstream.gl.planes import curve_of, load_frame
from ccstream.gl.renderer import Renderer
from ccstream.kernels.projection import Terms


def _chroma_shape(frame: Frame) -> tuple[int, int]:
    across, down = frame.layout.chroma_shift
    return -(-frame.height >> down), -(-frame.width >> across)


class GlProjection(Renderer):
    """A shadows.projection.Projector."""

    def __call__(self, frame: Frame, terms: Terms, backdrop: Floats) -> tuple[Array, Array]:
        return on_gl_thread(lambda: self._project(frame, terms, backdrop))

    def _project(self, frame: Frame, terms: Terms, backdrop: Floats) -> tuple[Array, Array]:
        source = load_frame(self, frame)
        self.upload("backdrop", backdrop)
        self.texture("values", _chroma_shape(frame))
        self.texture("valid", _chroma_shape(frame), "uint8")
        curve = curve_of(frame.tags.transfer)
        inputs = {f"terms.{name}": value for name, value in terms._asdict().items()}
        program = self.own_program("source", "curves", "projection", **curve)
        self.draw(program, ("values", "valid"), source | inputs | {"backdrop": "backdrop"})
        return self.download("values"), self.download("valid")


class GlEdges(Renderer):
    """A shadows.edges.EdgeFinder."""

    def __call__(
        self, frame: Frame, matrix: Floats, taps: tuple[Floats, Floats], dark: float
    ) -> Array:
        return on_gl_thread(lambda: self._find(frame, matrix, taps, dark))

    def _find(
        self, frame: Frame, matrix: Floats, taps: tuple[Floats, Floats], dark: float
    ) -> Array:
        source, shape = load_frame(self, frame), _chroma_shape(frame)
        for name in ("colour", "levels", "slopes", "invariants"):
            self.texture(name, (*shape, 4))
        self.texture("strength", shape)
        for name, table in zip(("across", "down"), taps, strict=True):
            self.upload(name, table.T[None].astype(np.float32))
        program = self.own_program("source", "curves", "gaussian", **curve_of(frame.tags.transfer))
        self.draw(program, ("colour",), source | {"toGaussian": matrix})
        inputs = {"colour": "colour", "taps": "down"}
        self.draw(self.own_program("edges_down"), ("levels", "slopes"), inputs)
        filtered = {"levels": "levels", "slopes": "slopes", "taps": "across", "dark": dark}
        self.draw(self.own_program("edges_across"), ("invariants", "strength"), filtered)
        return np.stack(
            [*np.moveaxis(self.download("invariants"), 2, 0), self.download("strength")]
        )
