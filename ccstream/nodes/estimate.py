from typing import Annotated, Literal

from ccstream import params
from ccstream.frame import Frame
from ccstream.graph.node import Node
from ccstream.light.methods import METHODS, estimate_light
from ccstream.params import param


class Estimate(Node):
    """Find each frame's light, and attach it as the property `illuminant`."""

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(params.Params):
        method: Annotated[
            Literal[METHODS],  # type: ignore[valid-type]
            param("How to find the light.", live=True),
        ] = "auto"

    def process(self, item: Frame, port: str) -> None:
        self.emit(item.with_properties(illuminant=estimate_light(item, self.params.method)))
