"""Remove any Illuminant in a shader. The plan is the one that the kernels follow."""

import numpy as np

from ccstream.colour.gamut import GAMUT_KNEE, HIGHLIGHT_BAND
from ccstream.colour.tone import SCurve
from ccstream.core.frame import Frame
from ccstream.gl.context import on_gl_thread
from ccstream.gl.planes import RESULT, curve_of, load_frame, store_frame
from ccstream.gl.renderer import Renderer
from ccstream.kernels.balance import Plan
from ccstream.light.illuminant import Illuminant
from ccstream.light.removal import plan_for

_STRAIGHT = SCurve(centre=0.0, level=0.0, slope=1.0, bend=0.0)


class GlBalance(Renderer):
    def remove_light(self, frame: Frame, light: Illuminant) -> Frame:
        plan = plan_for(frame, light)
        return frame if plan is None else on_gl_thread(lambda: self._apply(frame, plan))

    def _apply(self, frame: Frame, plan: Plan) -> Frame:
        source = load_frame(self, frame)
        self.upload("grid", plan.grid.astype(np.float32))
        self.texture(RESULT, (frame.height, frame.width, 4))
        constants = {plan.operation.upper(): 1, "KNEE": GAMUT_KNEE, "BAND": HIGHLIGHT_BAND}
        program = self.own_program(
            "source", "curves", "balance", **curve_of(plan.curve), **constants
        )
        first, second = plan.matrices
        tone_curve = plan.tone_curve or _STRAIGHT
        inputs = {
            "undoTone": tuple(tone_curve.inverse()),
            "redoTone": tuple(tone_curve),
            "grid": "grid",
            "first": first,
            "second": second,
            "clipped": plan.transfer.clipped,
        }
        self.draw(program, (RESULT,), source | inputs)
        return store_frame(self, frame, source)
