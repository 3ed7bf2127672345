from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ccstream.core import params
from ccstream.core.errors import UsageError, unknown
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.live_node import LiveNode
from ccstream.support.text_files import read_text

if TYPE_CHECKING:
    from ccstream.gl.effect import Effect

# Ours, and whether each works in linear light.
BUILT_IN = {"divide": True, "subtract": False, "shift": False, "intrinsic": True}


class Shader(LiveNode):
    """Run a GLSL fragment shader on each frame. It needs the `gl` extra.

    The shader may declare `sampler2D image`, `vec2 resolution`, `float time` and `in vec2 uv`.
    """

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(params.Params):
        shader: Annotated[str, param(f"A file, or one of Ebner's: {', '.join(BUILT_IN)}.")]
        uniforms: Annotated[
            dict[str, Any] | None, param("Numbers, or lists of them, by name.", live=True)
        ] = None
        linear: Annotated[
            bool | None, param("Read and write linear light with white at 1, not coded values.")
        ] = None

    _effect: "Effect | None" = None

    def reads(self) -> list[Path]:
        return [] if self.params.shader in BUILT_IN else [Path(self.params.shader)]

    def open(self) -> None:
        from ccstream.gl.effect import Effect
        from ccstream.gl.renderer import shader_source

        name, linear = self.params.shader, self.params.linear
        if name.isalpha() and name not in BUILT_IN and not Path(name).exists():
            raise UsageError(unknown("shader", name, BUILT_IN))
        try:
            text = shader_source(name) if name in BUILT_IN else read_text(Path(name), "shader")
        except UsageError as error:
            raise UsageError(f"{name!r}: {error}") from None
        linear = BUILT_IN.get(name, False) if linear is None else linear
        self._effect = Effect(repr(name), text, linear)
        self.validate_params(self.params)

    def process(self, item: Frame, port: str) -> None:
        self.emit(self._shaded(item))

    def close(self) -> None:
        if self._effect:
            self._effect.close()

    def prepare_for(self, item: Frame) -> Frame:
        return self._shaded(item)

    def validate_params(self, params: Any) -> None:
        if self._effect:
            self._effect.checked(params.uniforms or {})

    def _shaded(self, frame: Frame) -> Frame:
        assert self._effect
        return self._effect.apply(frame, self._effect.checked(self.params.uniforms or {}))
